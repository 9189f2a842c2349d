//! Short ways to write the resolved code of derived methods.

use hoc_resolve::hir::{
    self, Clause, ConId, Expr, ExprKind, Literal, Pattern, PatternKind, TypeConId, VarId,
};
use hoc_resolve::known::{KnownCon, KnownVar};
use hoc_source::{Span, Symbol};

use crate::Checker;

pub(super) struct Writer<'c, 'p> {
    pub checker: &'c mut Checker<'p>,
    pub program: &'p hir::Program,
    pub id: TypeConId,
    pub data: &'p hir::TypeCon,
    /// The `deriving` clause.
    pub span: Span,
}

/// A field that a pattern has named.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub var: VarId,
    /// Its type in the declaration, where a missing instance is reported.
    pub span: Span,
}

impl<'c, 'p> Writer<'c, 'p> {
    pub fn new(checker: &'c mut Checker<'p>, type_con: TypeConId, span: Span) -> Self {
        let program = checker.program;
        Writer { checker, program, id: type_con, data: &program.type_cons[type_con], span }
    }

    /// A function of a library module which must be loaded, since it has the class being derived.
    pub fn library_var(&self, module: &str, name: &str) -> Expr {
        let name = Symbol::new(name);
        let is_it = |var: &hir::Var| {
            var.name == name
                && !matches!(var.kind, hir::VarKind::Local)
                && self.program.is_library_module(var.module, module)
        };
        self.var(
            self.program
                .vars
                .iter()
                .find(|it| is_it(it.1))
                .expect("the library defines what derived code uses")
                .0,
        )
    }

    pub fn is_enumeration(&self) -> bool {
        let cons = self.data.cons();
        !cons.is_empty() && cons.iter().all(|&con| self.program.cons[con].fields.is_empty())
    }

    pub fn fresh<const N: usize>(&mut self) -> [VarId; N] {
        std::array::from_fn(|_| self.checker.fresh_var())
    }

    pub fn expr(&self, kind: ExprKind) -> Expr {
        Expr { kind, span: self.span }
    }

    pub fn var(&self, var: VarId) -> Expr {
        self.expr(ExprKind::Var(var))
    }

    pub fn int(&self, value: usize) -> Expr {
        self.expr(ExprKind::Literal(Literal::Integer(value.into())))
    }

    pub fn text(&self, text: &str) -> Expr {
        self.expr(ExprKind::Literal(Literal::String(text.chars().map(u32::from).collect())))
    }

    pub fn apply(&self, function: Expr, args: impl IntoIterator<Item = Expr>) -> Expr {
        let args: Vec<Expr> = args.into_iter().collect();
        if args.is_empty() { function } else { self.expr(ExprKind::Apply(Box::new(function), args)) }
    }

    pub fn call(&self, name: KnownVar, args: impl IntoIterator<Item = Expr>) -> Expr {
        self.apply(self.var(self.checker.known.var(name)), args)
    }

    /// A call of a method at the type of a field.
    pub fn call_for(&self, field: Span, name: KnownVar, args: impl IntoIterator<Item = Expr>) -> Expr {
        let span = if field.is_none() { self.span } else { field };
        self.apply(Expr { kind: ExprKind::Var(self.checker.known.var(name)), span }, args)
    }

    pub fn build(&self, con: ConId, fields: impl IntoIterator<Item = Expr>) -> Expr {
        self.apply(self.expr(ExprKind::Con(con)), fields)
    }

    pub fn constant(&self, name: KnownCon) -> Expr {
        self.build(self.checker.known.con(name), [])
    }

    pub fn pair(&self, first: Expr, second: Expr) -> Expr {
        self.build(ConId::tuple(2), [first, second])
    }

    /// `a && b && c`
    pub fn all(&self, tests: impl DoubleEndedIterator<Item = Expr>) -> Expr {
        let and =
            |rest, test| self.expr(ExprKind::If(Box::new([test, rest, self.constant(KnownCon::False)])));
        tests.rev().reduce(and).unwrap_or_else(|| self.constant(KnownCon::True))
    }

    pub fn lambda(&self, params: impl IntoIterator<Item = VarId>, result: Expr) -> Expr {
        let clause = self.clause(params.into_iter().map(|param| self.bind(param)), result);
        self.expr(ExprKind::Lambda(vec![clause]))
    }

    pub fn case(&self, scrutinee: Expr, clauses: Vec<Clause>) -> Expr {
        self.expr(ExprKind::Case(Box::new(scrutinee), clauses))
    }

    pub fn clause(&self, patterns: impl IntoIterator<Item = Pattern>, result: Expr) -> Clause {
        Clause { patterns: patterns.into_iter().collect(), body: result.into(), span: self.span }
    }

    /// The single clause of a method whose parameters are variables.
    pub fn define(&self, params: impl IntoIterator<Item = VarId>, result: Expr) -> Option<Vec<Clause>> {
        Some(vec![self.clause(params.into_iter().map(|param| self.bind(param)), result)])
    }

    pub fn pattern(&self, kind: PatternKind) -> Pattern {
        Pattern { kind, span: self.span }
    }

    pub fn bind(&self, var: VarId) -> Pattern {
        self.pattern(PatternKind::Var(var))
    }

    pub fn wildcard(&self) -> Pattern {
        self.pattern(PatternKind::Wildcard)
    }

    pub fn pair_pattern(&self, first: Pattern, second: Pattern) -> Pattern {
        self.pattern(PatternKind::Con(ConId::tuple(2), vec![first, second]))
    }

    /// `C x y z`, with new variables.
    pub fn unpack(&mut self, con: ConId) -> (Pattern, Vec<Bound>) {
        let fields = self.program.cons[con].fields.iter();
        let fields: Vec<Bound> =
            fields.map(|it| Bound { var: self.checker.fresh_var(), span: it.ty.span }).collect();
        (self.pattern(PatternKind::Con(con, fields.iter().map(|it| self.bind(it.var)).collect())), fields)
    }

    /// The position of a value's constructor, as an `Int`.
    pub fn tag(&self, value: VarId) -> Expr {
        if self.is_enumeration() {
            return self.call(KnownVar::EnumTag, [self.var(value)]);
        }
        let arm =
            |(tag, &con)| self.clause([self.pattern(PatternKind::Record(con, Vec::new()))], self.int(tag));
        self.as_int(self.case(self.var(value), self.data.cons().iter().enumerate().map(arm).collect()))
    }

    pub fn as_int(&self, expr: Expr) -> Expr {
        let int = self.checker.known.type_con(hoc_resolve::known::KnownType::Int);
        let scheme = hir::Scheme::new(vec![], vec![], hir::Type::applied(int, vec![], self.span));
        self.expr(ExprKind::Typed(Box::new(expr), Box::new(scheme)))
    }
}
