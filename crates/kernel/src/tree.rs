//! A small lazy language with nested functions, which a front end writes and lambda lifting reads.
//!
//! It is untyped, and every variable holds a boxed, perhaps unevaluated value. Lifting adds the
//! thunks, the evaluations, and the boxing around primitives and unboxed fields.

use cranelift_entity::{PrimaryMap, entity_impl};
use hoc_source::{Span, Symbol};

use crate::{ConId, Origin, Prim, Program, TextId};

/// A top-level binding.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TopId(u32);
entity_impl!(TopId, "top");

/// A local variable, bound exactly once in the whole tree.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Local(u32);
entity_impl!(Local, "local");

/// A whole program, before lambda lifting.
pub struct Tree {
    /// Holds the data types and string literals; lifting adds the functions and globals.
    /// A lazy field is `Lazy`, and a strict one `Value`, or `Int` or `Float` if it is known to be a box.
    pub program: Program,
    /// The top-level bindings.
    pub tops: PrimaryMap<TopId, Top>,
    /// The name, perhaps empty, and the binding place of each variable.
    pub locals: PrimaryMap<Local, (Symbol, Span)>,
    /// The action that the program runs.
    pub main: TopId,
    /// What tests and actions without a result give.
    pub false_con: ConId,
    /// See `false_con`.
    pub true_con: ConId,
    /// See `false_con`.
    pub unit_con: ConId,
}

/// A top-level binding.
pub struct Top {
    /// The source text that it stands for.
    pub origin: Origin,
    /// A `Lambda` becomes a function of just that many parameters, and anything else a global,
    /// which takes its name from `origin` and so may be soft.
    pub body: Expr,
}

/// A lazy expression.
#[derive(Clone, Debug)]
pub enum Expr {
    /// A local variable.
    Local(Local),
    /// A top-level binding.
    Top(TopId),
    /// A constant.
    Literal(Literal),
    /// A constructor, as a function of its fields. A full application forces the strict ones.
    Con(ConId),
    /// An operation that is built in, as a function.
    Builtin(Builtin),
    /// A function and its arguments, which are delayed.
    Apply(Box<Expr>, Vec<Expr>, Span),
    /// At least one parameter. Nested lambdas are not merged.
    Lambda(Vec<Local>, Box<Expr>, Origin),
    /// Lazy, and not recursive.
    Let(Local, Box<Expr>, Box<Expr>),
    /// Lazy; best kept to one strongly connected component.
    Rec(Vec<(Local, Expr)>, Box<Expr>),
    /// A choice.
    Case(Box<Case>),
    /// The first expression, or the second if the first reaches `Fail` with this label.
    Attempt(u32, Box<Expr>, Box<Expr>),
    /// Stands only where its value would be that of the nearest enclosing `Attempt` with this label:
    /// under lets, branches and other attempts, but not under a lambda or in an argument or binding.
    Fail(u32),
}

/// Forces the scrutinee and takes the first arm that matches. With a default alone it is `seq`.
#[derive(Clone, Debug)]
pub struct Case {
    /// What is forced.
    pub scrutinee: Expr,
    /// Each with its result.
    pub arms: Vec<(Pattern, Expr)>,
    /// Absent when the arms cover every constructor.
    pub default: Option<Expr>,
    /// Where it is written.
    pub span: Span,
}

/// What an arm matches. Patterns do not nest.
#[derive(Clone, Debug)]
pub enum Pattern {
    /// Binds every field.
    Con(ConId, Vec<Local>),
    /// A boxed `Int`, `Word` or `Char`.
    Int(i64),
}

/// A constant.
#[derive(Clone, Copy, Debug)]
pub enum Literal {
    /// A boxed `Int`, `Word` or `Char`.
    Int(i64),
    /// A boxed `Double`, or a `Float` whose bits are the low half of these.
    Double(f64),
    /// An `Integer` that fits a word.
    Integer(i64),
    /// A boxed `Int` that `text_at` reads.
    Text(TextId),
}

/// The operations that the library imports by name.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Builtin {
    /// A primitive as a function of boxed values. `Int`, `Float` and `Value` operands are forced from
    /// left to right, a test gives a `Bool`, and one that takes a token is an action, which gives `()`
    /// if the primitive gives nothing.
    Prim(Prim),
    /// `seq :: a -> b -> b`
    Seq,
    /// `coerce :: a -> b`, the identity.
    Coerce,
    /// `io_return :: a -> IO a`
    Return,
    /// `io_bind :: IO a -> (a -> IO b) -> IO b`
    Bind,
    /// `io_then :: IO a -> IO b -> IO b`
    Then,
    /// `io_run :: IO a -> a`
    Run,
}

impl Builtin {
    /// The operation that `foreign import prim` calls `name`.
    pub fn from_name(name: &str) -> Option<Builtin> {
        Some(match name {
            "seq" => Builtin::Seq,
            "coerce" => Builtin::Coerce,
            "io_return" => Builtin::Return,
            "io_bind" => Builtin::Bind,
            "io_then" => Builtin::Then,
            "io_run" => Builtin::Run,
            _ => Builtin::Prim(Prim::from_name(name)?),
        })
    }
}
