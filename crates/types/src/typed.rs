//! The program after type checking. Every dictionary is explicit, and most sugar is gone.

use std::rc::Rc;

use cranelift_entity::entity_impl;
use hoc_resolve::hir::{ClassId, ConId, InstanceId, Literal, TypeVarId, VarId};
use hoc_source::{Span, Symbol};

use crate::Ty;

/// A class dictionary that the program needs or is given. [`Evidence`] says where it comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DictId(u32);
entity_impl!(DictId, "dict");

#[derive(Clone, Debug)]
pub enum Evidence {
    /// Not found yet. It stays so only in a program with errors.
    Wanted,
    /// Bound by a [`Function`] or a [`Pattern::Dict`].
    Parameter,
    Same(DictId),
    /// A superclass, by position, of a dictionary of this class.
    Superclass(DictId, ClassId, usize),
    Instance(Rc<InstanceUse>),
    /// An instance whose arguments lead back to this dictionary.
    Cyclic(Rc<InstanceUse>),
    /// Of an equality or a coercion, which holds nothing.
    Trivial,
    /// The value of an implicit parameter.
    Variable(VarId),
    /// Of a quantified constraint: makes the last dictionary from these parameters.
    Function(Rc<[DictId]>, DictId),
    Applied(DictId, Rc<[DictId]>),
    /// A call stack: a call of this name here, and then the calls that led to it.
    CallSite(Symbol, Span, DictId),
    NoCallers,
}

#[derive(Debug)]
pub struct InstanceUse {
    pub instance: InstanceId,
    pub types: Vec<Ty>,
    /// One for each constraint in the context of the instance.
    pub dicts: Vec<DictId>,
}

/// Dictionaries that an instance makes from the types and dictionaries that it is given.
pub struct InstanceDicts {
    pub class: ClassId,
    pub type_params: Vec<TypeVarId>,
    pub dict_params: Vec<DictId>,
    pub superclasses: Vec<DictId>,
    /// For a newtype that derives the class from the type inside it: the dictionary of that type.
    pub borrowed: Option<DictId>,
}

/// How an instance that borrows no dictionary provides a method.
#[derive(Clone)]
pub enum Implementation {
    /// Takes the types and dictionaries of the instance, and then those of the method.
    Own(Rc<Function>),
    /// Takes the same types and dictionaries as the method does.
    Default(Rc<Function>),
    Missing,
}

#[derive(Clone)]
pub enum Binding {
    Function(Rc<Function>),
    Pattern(Rc<PatternBinding>),
}

pub struct Group {
    pub is_recursive: bool,
    pub bindings: Vec<Binding>,
}

pub struct Function {
    pub var: VarId,
    pub type_params: Vec<TypeVarId>,
    pub dict_params: Vec<DictId>,
    /// At least one.
    pub clauses: Vec<Clause>,
    pub span: Span,
    /// Whether the compiler wrote it.
    pub is_derived: bool,
}

impl Function {
    pub fn arity(&self) -> usize {
        self.clauses[0].patterns.len()
    }
}

/// Takes no dictionaries.
pub struct PatternBinding {
    pub pattern: Pattern,
    pub vars: Vec<VarId>,
    pub is_strict: bool,
    pub body: Body,
    pub span: Span,
}

pub struct Clause {
    pub patterns: Vec<Pattern>,
    pub body: Body,
}

pub struct Body {
    pub groups: Vec<Group>,
    pub branches: Vec<Branch>,
}

pub struct Branch {
    pub guards: Vec<Qualifier>,
    pub result: Expr,
}

/// A guard, or a qualifier of a comprehension.
pub enum Qualifier {
    Test(Expr, Span),
    Bind(Pattern, Expr, Span),
    Let(Vec<Group>),
}

/// A variable with what it is instantiated at. A method takes its class's types and dictionary first.
pub struct Use {
    pub var: VarId,
    pub types: Vec<Ty>,
    pub dicts: Vec<DictId>,
}

/// A numeric literal, with the `fromInteger` or `fromRational` that gives it its type.
pub struct Number {
    pub literal: Literal,
    pub convert: Use,
    pub span: Span,
}

pub struct NumberPattern {
    pub number: Number,
    /// Present if the number has a minus sign.
    pub negate: Option<Use>,
    pub equals: Use,
}

pub enum Expr {
    Var(Use),
    /// A use of a function without a signature from inside its own recursive group. It takes the
    /// types and dictionaries that the group was given.
    Sibling(VarId),
    /// A function of its dictionaries and then its fields.
    Con(ConId),
    Dict(DictId),
    /// An argument or a scrutinee, which is evaluated at once if this type is unlifted.
    Operand(Box<Expr>, Ty),
    Number(Box<Number>),
    /// An `Int` or a `Char`.
    Int(i64),
    String(Box<[u32]>, Span),
    Apply(Box<Expr>, Vec<Expr>, Span),
    /// With no clauses it takes one argument.
    Lambda(Vec<Clause>, Span),
    Let(Vec<Group>, Box<Expr>),
    If(Box<[Expr; 3]>, Span),
    MultiIf(Body, Span),
    Case(Box<Expr>, Vec<Clause>, Span),
    List(Vec<Expr>, Span),
    Comprehension(Box<Expr>, Vec<Qualifier>, Span),
}

pub enum Pattern {
    Wildcard,
    Var(VarId),
    Dict(DictId),
    /// Evaluates the value, and matches.
    Force,
    /// Matches the first and then the second against the same value.
    Both(Box<[Pattern; 2]>),
    /// One pattern for each dictionary of the constructor, and then one for each field.
    Con(ConId, Vec<Pattern>),
    Char(u32),
    Number(Box<NumberPattern>),
    /// Matches what this function makes of the value.
    View(Box<Expr>, Box<Pattern>),
    /// Matches when this function gives `True`.
    Test(Box<Expr>),
    Lazy(Box<Pattern>, Span),
}

impl Expr {
    pub(crate) fn apply(self, args: Vec<Expr>, span: Span) -> Expr {
        if args.is_empty() { self } else { Expr::Apply(Box::new(self), args, span) }
    }

    /// A variable that takes no dictionaries, and whose types do not matter.
    pub(crate) fn plain(var: VarId) -> Expr {
        Expr::Var(Use { var, types: Vec::new(), dicts: Vec::new() })
    }

    pub(crate) fn text(text: &str) -> Expr {
        Expr::String(text.chars().map(u32::from).collect(), Span::NONE)
    }

    pub(crate) fn lambda(patterns: Vec<Pattern>, result: Expr, span: Span) -> Expr {
        if patterns.is_empty() { result } else { Expr::Lambda(vec![Clause::new(patterns, result)], span) }
    }

    /// `let var = value in self`
    pub(crate) fn given(self, var: VarId, value: Expr, span: Span) -> Expr {
        Expr::Case(Box::new(value), vec![Clause::new(vec![Pattern::Var(var)], self)], span)
    }
}

impl Clause {
    pub(crate) fn new(patterns: Vec<Pattern>, result: Expr) -> Clause {
        let branches = vec![Branch { guards: Vec::new(), result }];
        Clause { patterns, body: Body { groups: Vec::new(), branches } }
    }
}

impl Pattern {
    pub(crate) fn and(self, second: Pattern) -> Pattern {
        Pattern::Both(Box::new([self, second]))
    }

    /// The variables that it binds, from left to right.
    pub fn vars(&self) -> Vec<VarId> {
        let (mut vars, mut rest) = (Vec::new(), vec![self]);
        while let Some(pattern) = rest.pop() {
            match pattern {
                Pattern::Var(var) => vars.push(*var),
                Pattern::Both(both) => rest.extend(both.iter().rev()),
                Pattern::Con(_, fields) => rest.extend(fields.iter().rev()),
                Pattern::Lazy(inner, _) | Pattern::View(_, inner) => rest.push(inner),
                _ => {}
            }
        }
        vars
    }
}
