//! Right-hand sides: `where` bindings and guards.

use hoc_kernel::tree::Expr;
use hoc_source::Span;
use hoc_types::known::{KnownCon, KnownVar};
use hoc_types::typed::{self, Body, Branch, Qualifier};

use crate::lowering::{Label, Lowering};

impl Lowering<'_, '_> {
    /// A right-hand side with nothing to fall through to. `what` names it if every guard fails.
    pub fn guarded(&mut self, body: &Body, span: Span, what: &str) -> Expr {
        self.attempt(
            |this, failure| this.body(body, failure),
            |this| this.raise(KnownVar::PatternMatchFail, span, &format!("Non-exhaustive guards in {what}")),
        )
    }

    pub(super) fn body(&mut self, body: &Body, failure: Label) -> Expr {
        self.groups(&body.groups, &mut |this| this.branches(&body.branches, failure))
    }

    pub(super) fn can_fail(&self, body: &Body) -> bool {
        !body.branches.iter().any(|branch| branch.guards.iter().all(|guard| self.always_holds(guard)))
    }

    fn always_holds(&self, guard: &Qualifier) -> bool {
        let known = &self.checker.known;
        match guard {
            Qualifier::Test(typed::Expr::Var(used), _) => used.var == known.var(KnownVar::Otherwise),
            Qualifier::Test(typed::Expr::Con(con), _) => *con == known.con(KnownCon::True),
            Qualifier::Test(..) | Qualifier::Bind(..) => false,
            Qualifier::Let(_) => true,
        }
    }

    fn branches(&mut self, branches: &[Branch], failure: Label) -> Expr {
        let [Branch { guards, result }, later @ ..] = branches else { return self.fail(failure) };
        match &guards[..] {
            [guard @ Qualifier::Test(test, span)] if !self.always_holds(guard) => {
                let (test, yes, no) = (self.expr(test), self.expr(result), self.branches(later, failure));
                self.choose(test, yes, no, *span)
            }
            _ if later.is_empty() => self.guards(guards, result, failure),
            _ => self.attempt(
                |this, next| this.guards(guards, result, next),
                |this| this.branches(later, failure),
            ),
        }
    }

    fn guards(&mut self, guards: &[Qualifier], result: &typed::Expr, failure: Label) -> Expr {
        let [guard, later @ ..] = guards else { return self.expr(result) };
        let rest = &mut |this: &mut Self| this.guards(later, result, failure);
        match guard {
            Qualifier::Let(groups) => self.groups(groups, rest),
            Qualifier::Test(..) if self.always_holds(guard) => rest(self),
            Qualifier::Test(test, span) => {
                let (test, yes, no) = (self.expr(test), rest(self), self.fail(failure));
                self.choose(test, yes, no, *span)
            }
            Qualifier::Bind(pattern, value, span) => {
                let value = self.expr(value);
                self.given(value, *span, |this, local| this.match_one(local, pattern, failure, *span, rest))
            }
        }
    }
}
