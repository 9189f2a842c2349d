//! `do` blocks, comprehensions and guards.

use hoc_resolve::hir::{self, PatternKind, Statement};
use hoc_resolve::known::KnownVar;
use hoc_source::Span;

use super::{Expect, Why};
use crate::Checker;
use crate::classes::Cause;
use crate::ty::Ty;
use crate::typed::{Clause, Expr, Pattern, Qualifier};

impl Checker<'_> {
    /// Checks a guard, or if `is_generator` a qualifier of a comprehension.
    pub(super) fn check_qualifier(&mut self, qualifier: &Statement, is_generator: bool) -> Qualifier {
        match qualifier {
            Statement::Expr(test) => Qualifier::Test(self.check_condition(test), test.span),
            Statement::Let(groups) => Qualifier::Let(self.check_groups(groups)),
            Statement::Bind(pattern, source) => {
                let ty = self.fresh();
                let expect = match is_generator {
                    true => Expect::new(self.types.list(ty), Why::Generator),
                    false => Expect::plain(ty),
                };
                let checked = self.check(source, expect);
                Qualifier::Bind(self.check_pattern(pattern, ty), checked, pattern.span.to(source.span))
            }
        }
    }

    pub(super) fn check_comprehension(
        &mut self,
        result: &hir::Expr,
        qualifiers: &[Statement],
        element: Expect,
        span: Span,
    ) -> Expr {
        self.scoped(|checker| {
            let qualifiers = qualifiers.iter().map(|it| checker.check_qualifier(it, true)).collect();
            Expr::Comprehension(Box::new(checker.check(result, element)), qualifiers, span)
        })
    }

    /// Writes a `do` block out with `>>=` and `>>`.
    pub(super) fn check_do(
        &mut self,
        statements: &[Statement],
        last: &hir::Expr,
        expect: Expect,
        span: Span,
    ) -> Expr {
        let [statement, rest @ ..] = statements else { return self.check(last, expect) };
        let (pattern, action) = match statement {
            Statement::Let(groups) => {
                return self.scoped(|checker| {
                    Expr::Let(
                        checker.check_groups(groups),
                        Box::new(checker.check_do(rest, last, expect, span)),
                    )
                });
            }
            Statement::Expr(action) => (None, action),
            Statement::Bind(pattern, action) => (Some(pattern), action),
        };
        let here = pattern.map_or(action.span, |pattern| pattern.span.to(action.span));
        let (operator, ty) =
            self.use_known(if pattern.is_some() { KnownVar::Bind } else { KnownVar::Then }, here);
        let (first, ty) = self.parts_of_known(ty);
        let (second, whole) = self.parts_of_known(ty);
        let fits = self.try_expect(expect, whole, span).is_ok();
        let action = self.check(action, Expect::new(first, Why::Statement));
        let why = if fits { expect.why } else { Why::Statement };
        let continuation = match pattern {
            None => self.check_do(rest, last, Expect::new(second, why), span),
            Some(pattern) => {
                let (value, result) = self.parts_of_known(second);
                let mut clauses = vec![self.scoped(|checker| {
                    let pattern = checker.check_pattern(pattern, value);
                    Clause::new(vec![pattern], checker.check_do(rest, last, Expect::new(result, why), span))
                })];
                clauses.extend(self.can_fail(pattern).then(|| self.call_fail(result, pattern.span)));
                Expr::Lambda(clauses, here)
            }
        };
        if !fits {
            self.expect(expect, whole, span);
        }
        operator.apply(vec![action, continuation], here)
    }

    fn parts_of_known(&mut self, function: Ty) -> (Ty, Ty) {
        self.types.as_function(function).expect("the library gives known functions their standard types")
    }

    /// `_ -> fail "..."`
    fn call_fail(&mut self, result: Ty, span: Span) -> Clause {
        let (fail, ty) =
            self.use_var(self.known.var(KnownVar::Fail), &[], span, Cause::Syntax(KnownVar::Fail));
        let (_, found) = self.parts_of_known(ty);
        self.expect(Expect::plain(result), found, span);
        let message = format!("Pattern match failure in do expression at {}", self.run_time_place(span));
        Clause::new(vec![Pattern::Wildcard], fail.apply(vec![Expr::text(&message)], span))
    }

    fn can_fail(&self, pattern: &hir::Pattern) -> bool {
        let has_rivals =
            |con: hir::ConId| self.program.type_cons[self.program.cons[con].type_con].cons().len() > 1;
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Var(_) | PatternKind::Lazy(_) => false,
            PatternKind::As(_, inner)
            | PatternKind::Bang(inner)
            | PatternKind::Typed(inner, ..)
            | PatternKind::View(_, inner) => self.can_fail(inner),
            PatternKind::Literal(_)
            | PatternKind::Negated(_)
            | PatternKind::List(_)
            | PatternKind::Test(_) => true,
            // The library's `I#` and its like are constructors in all but their definition.
            PatternKind::Synonym(con, fields) => {
                let home =
                    &self.program.modules[self.program.type_cons[self.program.cons[*con].type_con].module];
                let is_constructor = home.is_library && home.name.as_str().starts_with("GHC.");
                !is_constructor || fields.iter().any(|it| self.can_fail(&it.1))
            }
            PatternKind::Con(con, fields) => has_rivals(*con) || fields.iter().any(|it| self.can_fail(it)),
            PatternKind::Record(con, fields) => {
                has_rivals(*con) || fields.iter().any(|it| self.can_fail(&it.1))
            }
        }
    }
}
