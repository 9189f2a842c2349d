//! The declarations that stand only at the top of a module.

use hoc_source::{Span, Symbol};

use super::{Binder, Clause, Declaration, Expr, Name, Type};

#[derive(Clone, Copy, Debug)]
pub enum TopDeclaration<'a> {
    Value(Declaration<'a>),
    Data(Head<'a>, &'a Data<'a>),
    Synonym(Head<'a>, &'a Type<'a>),
    Family(&'a Family<'a>),
    TypeInstance(&'a Equation<'a>),
    DataInstance(FamilyPattern<'a>, &'a Data<'a>),
    /// `type T :: kind`
    KindSignature(Name, &'a Type<'a>),
    /// `type role T nominal _`
    Roles(Name, &'a [Option<Role>]),
    Class(&'a Class<'a>),
    Instance(&'a Instance<'a>),
    Default(&'a [Type<'a>], Span),
    /// `default method :: ty`, in a class.
    DefaultSignature(&'a [Name], &'a Type<'a>),
    Pattern(&'a PatternSynonym<'a>),
    PatternSignature(&'a [Name], &'a Type<'a>),
    /// `foreign import ccall "entity" name :: ty`
    Foreign {
        import: ForeignImport,
        name: Name,
        ty: &'a Type<'a>,
    },
    /// `foreign import prim "primitive" name :: ty`
    Primitive {
        primitive: Symbol,
        name: Name,
        ty: &'a Type<'a>,
    },
}

/// The name and parameters of a type or a class that is being declared.
#[derive(Clone, Copy, Debug)]
pub struct Head<'a> {
    pub name: Name,
    pub params: &'a [Binder<'a>],
}

/// All of a `data` or `newtype` declaration but its head.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub context: &'a [Type<'a>],
    pub kind: Option<&'a Type<'a>>,
    pub is_newtype: bool,
    pub constructors: &'a [Constructor<'a>],
    pub deriving: &'a [(Strategy<&'a Type<'a>>, Type<'a>)],
}

/// How an instance is to be derived. `T` is the type after `via`.
#[derive(Clone, Copy, Debug)]
pub enum Strategy<T> {
    Unstated,
    Stock,
    Newtype,
    AnyClass,
    Via(T),
}

#[derive(Clone, Copy, Debug)]
pub struct Constructor<'a> {
    pub name: Name,
    /// Those after `forall`.
    pub binders: Option<&'a [Binder<'a>]>,
    pub context: &'a [Type<'a>],
    pub fields: &'a [Field<'a>],
    pub form: ConstructorForm,
    /// Present in the syntax of GADTs.
    pub result: Option<&'a Type<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ConstructorForm {
    Prefix,
    Infix,
    Record,
}

#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    pub name: Option<Name>,
    /// Marked with `!`, or under `StrictData` not marked with `~`.
    pub is_strict: bool,
    pub ty: Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Family<'a> {
    pub head: Head<'a>,
    pub kind: Option<&'a Type<'a>>,
    /// The parameters that the result determines.
    pub injective: &'a [Name],
    pub is_data: bool,
    /// Present if it is closed.
    pub equations: Option<&'a [Equation<'a>]>,
}

/// The left-hand side of an instance of a family.
#[derive(Clone, Copy, Debug)]
pub struct FamilyPattern<'a> {
    pub binders: Option<&'a [Binder<'a>]>,
    pub ty: &'a Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Equation<'a> {
    pub left: FamilyPattern<'a>,
    pub right: Type<'a>,
}

/// How far the values of a type depend on one of its parameters.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Role {
    /// No value depends on it.
    Phantom,
    /// A newtype may stand for the type inside it.
    Representational,
    /// Only the very same type will do.
    Nominal,
}

#[derive(Clone, Copy, Debug)]
pub struct Class<'a> {
    pub context: &'a [Type<'a>],
    pub head: Head<'a>,
    /// Each is `from -> to`.
    pub dependencies: &'a [(&'a [Name], &'a [Name])],
    /// Values, default signatures, families and their defaults.
    pub body: &'a [TopDeclaration<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Instance<'a> {
    pub overlap: Overlap,
    /// The head, with any `forall` and context.
    pub ty: Type<'a>,
    /// Present in `deriving instance`.
    pub strategy: Option<Strategy<&'a Type<'a>>>,
    /// Values, and instances of families.
    pub body: &'a [TopDeclaration<'a>],
}

/// What the pragma of an instance allows.
#[derive(Clone, Copy, Default, Debug)]
pub struct Overlap {
    /// It may win over a more general instance.
    pub overlaps: bool,
    /// It may lose to a more specific one.
    pub is_overlappable: bool,
    pub is_incoherent: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct PatternSynonym<'a> {
    pub name: Name,
    pub params: &'a [Name],
    pub form: ConstructorForm,
    pub pattern: Expr<'a>,
    pub builder: Builder<'a>,
}

/// What a pattern synonym means in an expression.
#[derive(Clone, Copy, Debug)]
pub enum Builder<'a> {
    /// Nothing: it is defined with `<-`.
    None,
    /// Its pattern: it is defined with `=`.
    Pattern,
    Clauses(&'a [Clause<'a>]),
}

#[derive(Clone, Copy, Debug)]
pub struct ForeignImport {
    pub entity: ForeignEntity,
    pub header: Option<Symbol>,
    pub is_capi: bool,
    pub is_safe: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum ForeignEntity {
    Function(Symbol),
    Address(Symbol),
    Value(Symbol),
    Dynamic,
    Wrapper,
}
