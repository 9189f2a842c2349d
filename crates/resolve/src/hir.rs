//! The whole program after name resolution: every name is an index into one of its tables.
//!
//! The resolver has already
//! - associated operators, and turned `a + b` into an application and `f $ x` into `f x`;
//! - dropped parentheses, fixities, pragmas, imports and exports, and split `f, g :: T`;
//! - turned `\case` and tuple sections into lambdas, and a left section `(a +)` into `(+) a`;
//! - expanded field puns and record wildcards, and turned field names into positions;
//! - written out what `Strict` and `StrictData` mean, as bangs;
//! - quantified every signature, and tied each type variable to its binder (`ScopedTypeVariables`);
//! - sorted bindings into groups.
//!
//! It has also refused what is wrong whatever the types are: duplicates, clauses of unequal length,
//! a constructor pattern with the wrong number of fields, a field that the constructor lacks, a
//! method that the class lacks, a `do` that ends in no expression, and syntax that needs an
//! extension. Kinds, cycles of synonyms or classes, and the form of instances are left to `hoc_types`.

mod builtin;
mod term;

use cranelift_entity::{PrimaryMap, entity_impl};
use hoc_source::{Span, Symbol};

pub use builtin::MAX_TUPLE;
pub use term::*;

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

indices! {
    ModuleId "module";
    /// A variable, local or not. It has exactly one binder.
    VarId "var";
    ConId "con";
    /// A data type, newtype or synonym.
    TypeConId "type";
    /// A type variable. It has exactly one binder.
    TypeVarId "tvar";
    ClassId "class";
    InstanceId "instance";
}

/// `Program::default()` holds the types that have their own syntax: functions, lists and tuples.
pub struct Program {
    /// Each module comes after those that it imports.
    pub modules: PrimaryMap<ModuleId, Module>,
    pub vars: PrimaryMap<VarId, Var>,
    pub cons: PrimaryMap<ConId, Con>,
    pub type_cons: PrimaryMap<TypeConId, TypeCon>,
    pub type_vars: PrimaryMap<TypeVarId, TypeVar>,
    pub classes: PrimaryMap<ClassId, Class>,
    pub instances: PrimaryMap<InstanceId, Instance>,
    /// Absent when the root module is not a program, which only `hoc check` accepts.
    pub main: Option<VarId>,
}

pub struct Module {
    pub name: Symbol,
    pub is_library: bool,
    pub extensions: Extensions,
    /// The types of its `default` declaration, if it has one.
    pub defaults: Option<Vec<Type>>,
    /// Its top-level bindings, each group after those that it uses.
    pub groups: Vec<Group>,
}

/// The extensions that matter to type checking, with those that they imply switched on.
#[derive(Clone, Copy, Default, Debug)]
pub struct Extensions {
    pub derive_foldable: bool,
    pub derive_functor: bool,
    pub derive_traversable: bool,
    pub flexible_contexts: bool,
    pub flexible_instances: bool,
    pub generalized_newtype_deriving: bool,
    pub no_monomorphism_restriction: bool,
    pub rank_n_types: bool,
    pub type_synonym_instances: bool,
    pub undecidable_instances: bool,
}

pub struct Var {
    pub name: Symbol,
    pub span: Span,
    pub module: ModuleId,
    pub kind: VarKind,
}

pub enum VarKind {
    /// Bound by a pattern, or by a group inside an expression.
    Local,
    /// Bound by one of its module's groups.
    Top,
    /// A method, with its position in `Class::methods`.
    Method(ClassId, usize),
    /// The selector of a field of this type.
    Field(TypeConId),
    /// `foreign import prim "name" f :: T`
    Primitive(Symbol, Scheme),
}

pub struct TypeCon {
    pub name: Symbol,
    pub span: Span,
    pub module: ModuleId,
    pub params: Vec<TypeVarId>,
    pub definition: TypeDefinition,
}

pub enum TypeDefinition {
    /// A newtype has one constructor, with one field.
    Data {
        cons: Vec<ConId>,
        is_newtype: bool,
        /// Each lacks its last argument: `Eq` has none, and `MonadState Int` has one.
        deriving: Vec<Deriving>,
    },
    Synonym(Type),
}

pub struct Con {
    pub name: Symbol,
    pub span: Span,
    pub type_con: TypeConId,
    /// Its position among the constructors of its type.
    pub tag: usize,
    pub existentials: Vec<TypeVarId>,
    pub context: Vec<Constraint>,
    pub fields: Vec<Field>,
    pub syntax: ConSyntax,
}

/// How a constructor was declared, which derived `Show` and `Read` follow.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ConSyntax {
    Prefix,
    Infix { precedence: u8 },
    Record,
}

pub struct Field {
    /// Constructors of one type share the selector of a name.
    pub selector: Option<VarId>,
    pub is_strict: bool,
    pub ty: Type,
}

pub struct TypeVar {
    pub name: Symbol,
    pub span: Span,
    pub kind: Option<Kind>,
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Kind {
    Type,
    Arrow(Box<Kind>, Box<Kind>),
}

pub struct Class {
    pub name: Symbol,
    pub span: Span,
    pub module: ModuleId,
    pub params: Vec<TypeVarId>,
    pub superclasses: Vec<Constraint>,
    pub dependencies: Vec<Dependency>,
    pub methods: Vec<Method>,
}

/// A functional dependency, as positions among the parameters of its class.
pub struct Dependency {
    pub from: Vec<usize>,
    pub to: Vec<usize>,
}

pub struct Method {
    pub var: VarId,
    /// Does not quantify the parameters of the class.
    pub scheme: Scheme,
    /// Its `var` is the method.
    pub default: Option<Function>,
}

pub struct Instance {
    pub module: ModuleId,
    pub vars: Vec<TypeVarId>,
    pub context: Vec<Constraint>,
    pub head: Constraint,
    /// The `var` of each is the method that it defines. Absent for `deriving instance`.
    pub methods: Option<Vec<Function>>,
}

/// `forall vars. context => ty`, with implicit variables in the order of their first appearance.
#[derive(Clone, Debug)]
pub struct Scheme {
    pub vars: Vec<TypeVarId>,
    pub context: Vec<Constraint>,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub struct Constraint {
    pub class: ClassId,
    pub args: Vec<Type>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Var(TypeVarId),
    Con(TypeConId),
    /// Also `a -> b`, `[a]` and `(a, b)`: see [`Type::applied`].
    Apply(Box<Type>, Vec<Type>),
    /// A `forall` or a context anywhere but at the top of a signature.
    Forall(Box<Scheme>),
    /// `(t :: k)`
    Kinded(Box<Type>, Kind),
    /// `_`, in a type application.
    Wildcard,
}

impl Type {
    /// A type constructor with some arguments, such as `TypeConId::ARROW` with two.
    pub fn applied(con: TypeConId, args: Vec<Type>, span: Span) -> Type {
        let head = Type { kind: TypeKind::Con(con), span };
        if args.is_empty() { head } else { Type { kind: TypeKind::Apply(Box::new(head), args), span } }
    }
}

impl TypeCon {
    /// Its constructors: none for a synonym or an abstract type.
    pub fn cons(&self) -> &[ConId] {
        match &self.definition {
            TypeDefinition::Data { cons, .. } => cons,
            TypeDefinition::Synonym(_) => &[],
        }
    }

    pub fn is_newtype(&self) -> bool {
        matches!(self.definition, TypeDefinition::Data { is_newtype: true, .. })
    }
}

impl Con {
    /// The position of the field that `selector` reads.
    pub fn position_of(&self, selector: VarId) -> Option<usize> {
        self.fields.iter().position(|field| field.selector == Some(selector))
    }
}

/// One class of a `deriving` clause.
#[derive(Clone, Debug)]
pub struct Deriving {
    /// The variables that are not the type's parameters, such as `r` in `MonadReader r`.
    pub vars: Vec<TypeVarId>,
    /// Without its last argument.
    pub class: Constraint,
}
