//! Expressions.

use hoc_resolve::hir::{self, ExprKind, Literal};
use hoc_resolve::known::{KnownType, KnownVar};
use hoc_source::Span;

use super::{Expect, Why};
use crate::Checker;
use crate::report::Hole;
use crate::ty::Ty;
use crate::typed::{Body, Expr, Number, Pattern};

impl Checker<'_> {
    pub(crate) fn check(&mut self, expr: &hir::Expr, expect: Expect) -> Expr {
        if self.types.as_scheme(expect.ty).is_none() {
            return self.check_monomorphic(expr, expect);
        }
        self.scoped(|checker| {
            let opened = checker.open(expect.ty);
            let inner = checker.check_monomorphic(expr, Expect { ty: opened.ty, ..expect });
            Expr::lambda(opened.dicts.into_iter().map(Pattern::Dict).collect(), inner, expr.span)
        })
    }

    /// The expected type has no outermost quantifier.
    fn check_monomorphic(&mut self, expr: &hir::Expr, expect: Expect) -> Expr {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Var(_)
            | ExprKind::Con(_)
            | ExprKind::Known(_)
            | ExprKind::Ambiguous(_)
            | ExprKind::Apply(..)
            | ExprKind::TypeApply(..)
            | ExprKind::Typed(..) => self.check_application(expr, expect),
            ExprKind::Literal(literal) => self.check_literal(literal, expect, span),
            ExprKind::Negate(operand) => self.check_known_call(KnownVar::Negate, &[operand], expect, span),
            ExprKind::RightSection { op, operand } => self.check_section(op, operand, expect, span),
            ExprKind::Lambda(clauses) => Expr::Lambda(self.check_clauses(clauses, expect, None, span), span),
            ExprKind::Let(groups, body) => self.scoped(|checker| {
                Expr::Let(checker.check_groups(groups), Box::new(checker.check(body, expect)))
            }),
            ExprKind::Hole(name, in_scope) => {
                self.holes.push(Hole { name: *name, ty: expect.ty, in_scope: in_scope.clone(), span });
                Expr::Int(0)
            }
            ExprKind::If(parts) => {
                let [test, yes, no] = &**parts;
                let test = self.check_condition(test);
                Expr::If(Box::new([test, self.check(yes, expect), self.check(no, expect)]), span)
            }
            ExprKind::MultiIf(branches) => Expr::MultiIf(
                Body { groups: Vec::new(), branches: self.check_branches(branches, expect) },
                span,
            ),
            ExprKind::Case(scrutinee, clauses) => {
                self.check_coverage(clauses, None, scrutinee.span);
                let ty = self.hole();
                let scrutinee = self.check_operand(scrutinee, Expect::plain(ty));
                let clauses =
                    clauses.iter().map(|clause| self.check_alternative(clause, ty, expect)).collect();
                Expr::Case(Box::new(scrutinee), clauses, span)
            }
            ExprKind::Do(statements, last) => self.check_do(statements, last, expect, span),
            ExprKind::List(elements) => self.check_list(expect, span, |checker, element| {
                Expr::List(elements.iter().map(|it| checker.check(it, element)).collect(), span)
            }),
            ExprKind::Comprehension(result, qualifiers) => {
                self.check_list(expect, span, |checker, element| {
                    checker.check_comprehension(result, qualifiers, element, span)
                })
            }
            ExprKind::Range { from, then, to } => {
                let name = match (then, to) {
                    (None, None) => KnownVar::EnumFrom,
                    (None, Some(_)) => KnownVar::EnumFromTo,
                    (Some(_), None) => KnownVar::EnumFromThen,
                    (Some(_), Some(_)) => KnownVar::EnumFromThenTo,
                };
                let bounds: Vec<&hir::Expr> =
                    [from].into_iter().chain(then).chain(to).map(|it| &**it).collect();
                self.check_known_call(name, &bounds, expect, span)
            }
            ExprKind::Record(con, fields) => self.check_construction(*con, fields, expect, span),
            ExprKind::Update(record, fields) => self.check_update(record, fields, expect, span),
        }
    }

    pub(super) fn check_operand(&mut self, operand: &hir::Expr, expect: Expect) -> Expr {
        let checked = self.check(operand, expect);
        if self.may_unbox() { Expr::Operand(Box::new(checked), expect.ty) } else { checked }
    }

    pub(super) fn check_condition(&mut self, test: &hir::Expr) -> Expr {
        self.check(test, Expect::new(self.known_type(KnownType::Bool), Why::Condition))
    }

    fn check_list(
        &mut self,
        expect: Expect,
        span: Span,
        elements: impl FnOnce(&mut Self, Expect) -> Expr,
    ) -> Expr {
        let element = self.fresh();
        let list = self.types.list(element);
        let fits = self.try_expect(expect, list, span).is_ok();
        let checked = elements(self, Expect::new(element, Why::Element));
        if !fits {
            self.expect(expect, list, span);
        }
        checked
    }

    fn check_literal(&mut self, literal: &Literal, expect: Expect, span: Span) -> Expr {
        let (expr, ty) = match literal {
            Literal::Char(code) => (Expr::Int(i64::from(*code)), self.known_type(KnownType::Char)),
            Literal::String(text) => (Expr::String(text.clone(), span), self.string_type()),
            _ => return Expr::Number(self.number(literal, expect.ty, span)),
        };
        self.expect(expect, ty, span);
        expr
    }

    pub(crate) fn number(&mut self, literal: &Literal, ty: Ty, span: Span) -> Box<Number> {
        let is_whole = matches!(literal, Literal::Integer(_));
        let convert = if is_whole { KnownVar::FromInteger } else { KnownVar::FromRational };
        Box::new(Number { literal: literal.clone(), convert: self.method_at(convert, ty, span), span })
    }

    pub(crate) fn string_type(&mut self) -> Ty {
        self.types.list(self.known_type(KnownType::Char))
    }
}
