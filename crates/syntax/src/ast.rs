//! The syntax tree of one module, as it was written.
//!
//! Operators are not yet associated, since that needs their fixities. A pattern is an [`Expr`] too:
//! nothing tells the two apart until a `<-` or `=` follows, so the resolver sorts them out.

use std::fmt;

use hoc_source::{Span, Symbol};

use crate::Extensions;

#[derive(Clone, Copy, Debug)]
pub struct Name {
    /// Empty if there is none.
    pub qualifier: Symbol,
    pub text: Symbol,
    pub span: Span,
    /// Whether it is spelt as constructors, types and classes are.
    pub is_capital: bool,
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dot = if self.qualifier.is_empty() { "" } else { "." };
        write!(f, "{}{dot}{}", self.qualifier, self.text)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct ModuleName {
    pub text: Symbol,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Module<'a> {
    /// Absent if there is no header.
    pub name: Option<ModuleName>,
    /// Its first token.
    pub start: Span,
    pub extensions: Extensions,
    pub exports: Option<&'a [Export<'a>]>,
    pub imports: &'a [Import<'a>],
    pub declarations: &'a [TopDeclaration<'a>],
}

#[derive(Clone, Copy, Debug)]
pub enum Export<'a> {
    Item(Item<'a>),
    Module(ModuleName),
}

/// An entry in an import or export list.
#[derive(Clone, Copy, Debug)]
pub struct Item<'a> {
    pub name: Name,
    pub members: Members<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Members<'a> {
    None,
    /// `T(..)`
    All,
    Listed(&'a [Name]),
}

#[derive(Clone, Copy, Debug)]
pub struct Import<'a> {
    pub module: ModuleName,
    pub is_qualified: bool,
    pub alias: Option<Symbol>,
    pub is_hiding: bool,
    pub items: Option<&'a [Item<'a>]>,
}

#[derive(Clone, Copy, Debug)]
pub enum TopDeclaration<'a> {
    Value(Declaration<'a>),
    Data(&'a Data<'a>),
    Synonym(Head<'a>, &'a Type<'a>),
    Class(&'a Class<'a>),
    Instance(&'a Instance<'a>),
    Default(&'a [Type<'a>], Span),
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

#[derive(Clone, Copy, Debug)]
pub struct Binder<'a> {
    pub name: Name,
    pub kind: Option<&'a Kind<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub enum Kind<'a> {
    Type,
    Arrow(&'a Kind<'a>, &'a Kind<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub context: &'a [Type<'a>],
    pub head: Head<'a>,
    pub is_newtype: bool,
    pub constructors: &'a [Constructor<'a>],
    pub deriving: &'a [Type<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Constructor<'a> {
    pub name: Name,
    pub existentials: &'a [Binder<'a>],
    pub context: &'a [Type<'a>],
    pub fields: &'a [Field<'a>],
    pub form: ConstructorForm,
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
pub struct Class<'a> {
    pub context: &'a [Type<'a>],
    pub head: Head<'a>,
    /// Each is `from -> to`.
    pub dependencies: &'a [(&'a [Name], &'a [Name])],
    pub body: &'a [Declaration<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Instance<'a> {
    /// The head, with any `forall` and context.
    pub ty: Type<'a>,
    /// Absent in `deriving instance`.
    pub body: Option<&'a [Declaration<'a>]>,
}

/// What may stand in a `let` or a `where`.
#[derive(Clone, Copy, Debug)]
pub enum Declaration<'a> {
    Signature(&'a [Name], &'a Type<'a>),
    Fixity(Fixity, &'a [Name]),
    /// One clause of a function, or `x = e`.
    Clause(Name, &'a Clause<'a>),
    /// A clause with one pattern, which is the whole left-hand side.
    Pattern(&'a Clause<'a>),
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Fixity {
    pub associativity: Associativity,
    pub precedence: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Associativity {
    Left,
    Right,
    None,
}

/// A clause of a function, an alternative of a `case`, or a lambda.
#[derive(Clone, Copy, Debug)]
pub struct Clause<'a> {
    pub patterns: &'a [Expr<'a>],
    pub branches: &'a [Branch<'a>],
    pub wheres: &'a [Declaration<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Branch<'a> {
    pub guards: &'a [Statement<'a>],
    pub result: Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Statement<'a> {
    Expr(Expr<'a>),
    Bind(Expr<'a>, Expr<'a>),
    Let(&'a [Declaration<'a>], Span),
}

#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    /// A variable or a constructor.
    Name(Name),
    Literal(&'a Literal<'a>),
    Apply(&'a Expr<'a>, &'a [Expr<'a>]),
    TypeApply(&'a Expr<'a>, &'a Type<'a>),
    /// Operands with operators between them, and minus signs before them.
    Infix(&'a [InfixItem<'a>]),
    /// The items of `(op e)` or `(e op)`, which start or end with the operator.
    Section(&'a [InfixItem<'a>]),
    Parens(&'a Expr<'a>),
    /// None, or two or more. Some are missing in a tuple section, and all in `(,)`.
    Tuple(&'a [Option<Expr<'a>>]),
    List(&'a [Expr<'a>]),
    Range {
        from: &'a Expr<'a>,
        then: Option<&'a Expr<'a>>,
        to: Option<&'a Expr<'a>>,
    },
    Comprehension(&'a Expr<'a>, &'a [Statement<'a>]),
    /// One clause for `\x -> e`, and any number for `\case`.
    Lambda(&'a [Clause<'a>]),
    Let(&'a [Declaration<'a>], &'a Expr<'a>),
    If(&'a [Expr<'a>; 3]),
    MultiIf(&'a [Branch<'a>]),
    Case(&'a Expr<'a>, &'a [Clause<'a>]),
    Do(&'a [Statement<'a>]),
    /// A construction or pattern if the head is a constructor, and otherwise an update.
    Record(&'a Record<'a>),
    Typed(&'a Expr<'a>, &'a Type<'a>),

    // The rest are only patterns.
    Wildcard,
    As(&'a Name, &'a Expr<'a>),
    Lazy(&'a Expr<'a>),
    Bang(&'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub enum InfixItem<'a> {
    Operand(Expr<'a>),
    Operator(Name),
    Negate(Span),
}

#[derive(Clone, Copy, Debug)]
pub struct Record<'a> {
    pub head: Expr<'a>,
    /// A pun `f` is written out as `f = f`.
    pub fields: &'a [(Name, Expr<'a>)],
    /// The place of `..`.
    pub wildcard: Option<Span>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Literal<'a> {
    Integer {
        digits: &'a str,
        radix: u32,
    },
    /// `digits * 10 ^ exponent`
    Decimal {
        digits: &'a str,
        exponent: i64,
    },
    Char(u32),
    /// Code points, among which may be surrogates.
    String(&'a [u32]),
}

#[derive(Clone, Copy, Debug)]
pub struct Type<'a> {
    pub kind: TypeKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeKind<'a> {
    /// A variable, a type or a class.
    Name(Name),
    Apply(&'a Type<'a>, &'a [Type<'a>]),
    /// A type with its own syntax, given all its arguments, as in `[a]`, or none, as in `[]`.
    Builtin(BuiltinType, &'a [Type<'a>]),
    Forall(&'a [Binder<'a>], &'a Type<'a>),
    /// `context => ty`
    Qualified(&'a [Type<'a>], &'a Type<'a>),
    Kinded(&'a Type<'a>, &'a Kind<'a>),
    Wildcard,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum BuiltinType {
    Arrow,
    List,
    Tuple(usize),
}

impl<'a> Type<'a> {
    /// What is applied, and all its arguments.
    pub fn spine(&self) -> (Type<'a>, Vec<Type<'a>>) {
        let TypeKind::Apply(head, args) = self.kind else { return (*self, Vec::new()) };
        let (head, mut all) = head.spine();
        all.extend(args);
        (head, all)
    }
}
