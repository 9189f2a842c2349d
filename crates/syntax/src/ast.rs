//! The syntax tree of one module, as it was written.
//!
//! Operators are not yet associated, since that needs their fixities. A pattern is an [`Expr`] too:
//! nothing tells the two apart until a `<-` or `=` follows, so the resolver sorts them out.

mod top;

use std::fmt;

use hoc_source::{Span, Symbol};

pub use self::top::*;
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
    /// Whether it names a type or class. Otherwise it is a variable or, after `pattern`, a constructor.
    pub is_type: bool,
    /// Whether it has `(..)`.
    pub has_all_members: bool,
    /// Those in its parentheses, if it has any.
    pub members: Option<&'a [Name]>,
}

#[derive(Clone, Copy, Debug)]
pub struct Import<'a> {
    pub module: ModuleName,
    /// Marked `SOURCE`, and so of the module's boot file.
    pub is_boot: bool,
    pub package: Option<Symbol>,
    pub is_qualified: bool,
    pub alias: Option<Symbol>,
    pub is_hiding: bool,
    pub items: Option<&'a [Item<'a>]>,
}

#[derive(Clone, Copy, Debug)]
pub struct Binder<'a> {
    pub name: Name,
    pub kind: Option<&'a Type<'a>>,
    /// In braces, and so not to be chosen with `@`.
    pub is_inferred: bool,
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
    /// `?x = e`
    Implicit(Name, &'a Expr<'a>),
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
    Rec(&'a [Statement<'a>], Span),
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
    /// With several lists of qualifiers if it is parallel.
    Comprehension(&'a Expr<'a>, &'a [&'a [Statement<'a>]]),
    UnboxedTuple(&'a [Option<Expr<'a>>]),
    /// `(# | e | #)`
    UnboxedSum {
        tag: usize,
        size: usize,
        value: &'a Expr<'a>,
    },
    /// `?x`
    Implicit(Name),
    /// `#x`
    Label(Name),
    /// `r.x.y`, or `(.x.y)`.
    Select(Option<&'a Expr<'a>>, &'a [Name]),
    Quotation,
    /// One clause for `\x -> e`, and any number for `\case`.
    Lambda(&'a [Clause<'a>]),
    Let(&'a [Declaration<'a>], &'a Expr<'a>),
    If(&'a [Expr<'a>; 3]),
    MultiIf(&'a [Branch<'a>]),
    Case(&'a Expr<'a>, &'a [Clause<'a>]),
    /// With the `M` of `M.do`, which may be empty.
    Do(Symbol, &'a [Statement<'a>]),
    Mdo(&'a [Statement<'a>]),
    /// A construction or pattern if the head is a constructor, and otherwise an update.
    Record(&'a Record<'a>),
    Typed(&'a Expr<'a>, &'a Type<'a>),

    // The rest are only patterns.
    Wildcard,
    As(&'a Name, &'a Expr<'a>),
    Lazy(&'a Expr<'a>),
    Bang(&'a Expr<'a>),
    /// `f -> p`
    View(&'a [Expr<'a>; 2]),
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
    /// `digits * 2 ^ exponent`
    HexFloat {
        digits: &'a str,
        exponent: i64,
    },
    /// A number whose minus sign is part of it.
    Negative(&'a Literal<'a>),
    /// Followed by `#`, or by `##`.
    Unboxed {
        plain: &'a Literal<'a>,
        is_doubled: bool,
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
    /// A variable, a type, a class or a constructor. An operator counts as capital.
    Name(Name),
    /// `'C`
    Promoted(Name),
    Literal(&'a Literal<'a>),
    Apply(&'a Type<'a>, &'a [Type<'a>]),
    /// `T @k`
    KindApply(&'a [Type<'a>; 2]),
    /// Operands and operators by turns.
    Infix(&'a [Type<'a>]),
    /// A type with its own syntax, given all its arguments, as in `[a]`, or none, as in `[]`.
    Builtin(BuiltinType, &'a [Type<'a>]),
    Forall(&'a [Binder<'a>], &'a Type<'a>),
    /// `forall k -> kind`
    Dependent(&'a [Binder<'a>], &'a Type<'a>),
    /// `context => ty`
    Qualified(&'a [Type<'a>], &'a Type<'a>),
    Kinded(&'a [Type<'a>; 2]),
    /// `?x :: ty`
    Implicit(Name, &'a Type<'a>),
    Wildcard,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum BuiltinType {
    Arrow,
    List,
    Tuple(usize),
    UnboxedTuple(usize),
    UnboxedSum(usize),
    /// With any number of elements.
    PromotedList,
    PromotedTuple(usize),
    /// `*`
    Star,
}

impl<'a> Type<'a> {
    /// What is applied, and all its arguments but the kinds. `a + b` is `(+) a b`.
    pub fn spine(&self) -> (Type<'a>, Vec<Type<'a>>) {
        match self.kind {
            TypeKind::Apply(head, args) => {
                let (head, mut all) = head.spine();
                all.extend(args);
                (head, all)
            }
            TypeKind::KindApply([head, _]) => head.spine(),
            TypeKind::Infix(&[left, operator, right]) => (operator, vec![left, right]),
            _ => (*self, Vec::new()),
        }
    }

    /// The types that it is made of, from left to right.
    pub fn parts(&self) -> Vec<&'a Type<'a>> {
        match self.kind {
            TypeKind::Name(_) | TypeKind::Promoted(_) | TypeKind::Literal(_) | TypeKind::Wildcard => {
                Vec::new()
            }
            TypeKind::Apply(head, args) => std::iter::once(head).chain(args).collect(),
            TypeKind::KindApply(parts) | TypeKind::Kinded(parts) => parts.iter().collect(),
            TypeKind::Infix(parts) | TypeKind::Builtin(_, parts) => parts.iter().collect(),
            TypeKind::Forall(binders, body) | TypeKind::Dependent(binders, body) => {
                binders.iter().filter_map(|binder| binder.kind).chain([body]).collect()
            }
            TypeKind::Qualified(context, body) => context.iter().chain([body]).collect(),
            TypeKind::Implicit(_, ty) => vec![ty],
        }
    }
}
