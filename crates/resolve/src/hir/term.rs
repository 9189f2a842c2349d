//! Bindings, expressions and patterns.

pub use dashu_int::IBig;
use hoc_source::{Span, Symbol};

use super::{ConId, Scheme, Type, TypeConId, TypeVarId, VarId};
use crate::known::KnownVar;

/// A strongly connected component of bindings.
#[derive(Clone, Debug)]
pub struct Group {
    pub is_recursive: bool,
    /// The components that remain when uses of variables with signatures are ignored, each after
    /// those that it uses. Each part is generalised on its own.
    pub parts: Vec<Vec<Binding>>,
}

#[derive(Clone, Debug)]
pub enum Binding {
    /// Also `x = e`, which has one clause with no patterns.
    Function(Function),
    Pattern(PatternBinding),
    /// `?x = e`. Those of one `let` are one part, and its only one.
    Implicit(Symbol, Expr),
}

#[derive(Clone, Debug)]
pub struct Function {
    pub var: VarId,
    pub signature: Option<Scheme>,
    /// At least one, all with the same number of patterns.
    pub clauses: Vec<Clause>,
    /// From the name in the first clause to the end of the last.
    pub span: Span,
}

/// A binding of anything but a bare variable. It is strict if its pattern is a `Bang`.
#[derive(Clone, Debug)]
pub struct PatternBinding {
    pub pattern: Pattern,
    /// Each variable of the pattern, with its signature.
    pub vars: Vec<(VarId, Option<Scheme>)>,
    pub body: Body,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub patterns: Vec<Pattern>,
    pub body: Body,
    pub span: Span,
}

/// A right-hand side.
#[derive(Clone, Debug)]
pub struct Body {
    /// The `where` bindings, each group after those that it uses.
    pub groups: Vec<Group>,
    /// At least one. A body without guards has one, whose `guards` are empty.
    pub branches: Vec<Branch>,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub guards: Vec<Statement>,
    pub result: Expr,
}

/// A statement of a `do`, a qualifier of a comprehension, or a guard.
#[derive(Clone, Debug)]
pub enum Statement {
    Expr(Expr),
    Bind(Pattern, Expr),
    Let(Vec<Group>),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Var(VarId),
    Con(ConId),
    /// A function of the library's that some syntax stands for.
    Known(KnownVar),
    /// `_` or `_name`, with the local variables in scope.
    Hole(Symbol, Vec<VarId>),
    /// A selector or an update whose fields several types have, with what it is for each.
    Ambiguous(Vec<(TypeConId, Expr)>),
    Literal(Literal),
    /// At least one argument. A tuple is an application of `ConId::tuple`.
    Apply(Box<Expr>, Vec<Expr>),
    /// `e @T`
    TypeApply(Box<Expr>, Box<Type>),
    Negate(Box<Expr>),
    /// `(op operand)`
    RightSection {
        op: Box<Expr>,
        operand: Box<Expr>,
    },
    /// One clause for a written lambda, and any number of one pattern each for `\case`.
    Lambda(Vec<Clause>),
    /// Each group comes after those that it uses.
    Let(Vec<Group>, Box<Expr>),
    If(Box<[Expr; 3]>),
    MultiIf(Vec<Branch>),
    /// Each clause has one pattern.
    Case(Box<Expr>, Vec<Clause>),
    /// The statements before the last, and the last.
    Do(Vec<Statement>, Box<Expr>),
    List(Vec<Expr>),
    /// `[from, then .. to]`
    Range {
        from: Box<Expr>,
        then: Option<Box<Expr>>,
        to: Option<Box<Expr>>,
    },
    Comprehension(Box<Expr>, Vec<Statement>),
    /// `C { f = e }`, with the position of each field that is given.
    Record(ConId, Vec<(usize, Expr)>),
    /// `r { f = e }`, with at least one selector.
    Update(Box<Expr>, Vec<(VarId, Expr)>),
    /// `e :: T`
    Typed(Box<Expr>, Box<Scheme>),
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Literal {
    /// Negative only in a pattern, like the mantissa of a `Decimal`.
    Integer(IBig),
    /// `mantissa * 10 ^ exponent`
    Decimal {
        mantissa: IBig,
        exponent: i64,
    },
    Char(u32),
    /// Code points, among which may be surrogates.
    String(Box<[u32]>),
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Wildcard,
    Var(VarId),
    /// `x@p`
    As(VarId, Box<Pattern>),
    Literal(Literal),
    /// `-1`, with the number after the sign.
    Negated(Literal),
    /// One pattern for each field. Also tuples.
    Con(ConId, Vec<Pattern>),
    /// `C { f = p }`, with the position of each field that is given, in the order written.
    Record(ConId, Vec<(usize, Pattern)>),
    List(Vec<Pattern>),
    /// `~p`
    Lazy(Box<Pattern>),
    /// `!p`
    Bang(Box<Pattern>),
    /// `p :: T`, with the type variables that `T` brings into scope.
    Typed(Box<Pattern>, Box<Type>, Vec<TypeVarId>),
    /// `f -> p`
    View(Box<Expr>, Box<Pattern>),
    /// Matches a value for which this function gives `True`.
    Test(Box<Expr>),
    /// A pattern synonym, with the position of each field that is given.
    Synonym(ConId, Vec<(usize, Pattern)>),
}

impl From<Expr> for Body {
    fn from(result: Expr) -> Body {
        Body { groups: Vec::new(), branches: vec![Branch { guards: Vec::new(), result }] }
    }
}

impl Literal {
    /// The number with the other sign.
    pub fn negated(&self) -> Literal {
        match self {
            Literal::Integer(value) => Literal::Integer(-value),
            Literal::Decimal { mantissa, exponent } => {
                Literal::Decimal { mantissa: -mantissa, exponent: *exponent }
            }
            Literal::Char(_) | Literal::String(_) => unreachable!("only a number has a sign"),
        }
    }
}

impl Function {
    /// Its signature, unless that leaves something to inference.
    pub fn complete_signature(&self) -> Option<&Scheme> {
        self.signature.as_ref().filter(|scheme| !scheme.is_partial)
    }
}

impl Expr {
    pub fn var(var: VarId, span: Span) -> Expr {
        Expr { kind: ExprKind::Var(var), span }
    }

    /// A call of a function of the library's.
    pub fn call(name: KnownVar, args: Vec<Expr>, span: Span) -> Expr {
        Expr { kind: ExprKind::Known(name), span }.with_args(args, span)
    }

    pub fn with_args(self, args: Vec<Expr>, span: Span) -> Expr {
        if args.is_empty() { self } else { Expr { kind: ExprKind::Apply(Box::new(self), args), span } }
    }

    pub fn with_type(self, ty: Type) -> Expr {
        Expr { span: self.span, kind: ExprKind::TypeApply(Box::new(self), Box::new(ty)) }
    }

    pub fn lambda(patterns: Vec<Pattern>, result: Expr, span: Span) -> Expr {
        Expr { kind: ExprKind::Lambda(vec![Clause { patterns, body: result.into(), span }]), span }
    }
}
