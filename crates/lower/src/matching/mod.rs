//! Pattern matching: the clauses of functions and cases, guards, and lazy patterns.

mod decide;
mod emit;
mod guards;
mod lazy;

use std::slice;

use hoc_kernel::tree::{Expr, Local};
use hoc_source::Span;
use hoc_types::known::KnownVar;
use hoc_types::typed::{self, Clause, Pattern};

use crate::lowering::{Label, Lowering, Meaning, lets, seq};

/// Writes the code that follows, once its variables are in scope. It is called at most once.
pub(crate) type Continuation<'a, L> = &'a mut dyn FnMut(&mut L) -> Expr;

/// Writes the body of the alternative at a position, which fails with the label if its guards do.
type Bodies<'a, L> = &'a mut dyn FnMut(&mut L, usize, Label) -> Expr;

#[derive(Clone, Copy)]
struct Alternative<'a> {
    /// One for each value being matched, or none to match anything.
    patterns: &'a [Pattern],
    /// Whether its guards may all fail.
    can_fail: bool,
}

impl Lowering<'_, '_> {
    /// The parameters and body of a function. `what` names it if no clause matches.
    pub fn clauses(
        &mut self,
        clauses: &[Clause],
        span: Span,
        what: impl FnOnce() -> String,
    ) -> (Vec<Local>, Expr) {
        let params = self.temporaries(clauses.first().map_or(1, |clause| clause.patterns.len()), span);
        let patterns = clauses.iter().map(|clause| &clause.patterns[..]).collect();
        let body = self.match_clauses(&params, clauses, patterns, span, what);
        (params, body)
    }

    pub fn case(&mut self, scrutinee: &typed::Expr, clauses: &[Clause], span: Span) -> Expr {
        let what = || "case".to_string();
        if let Some((components, patterns)) = self.as_tuple_case(scrutinee, clauses) {
            let values: Vec<Expr> = components.iter().map(|component| self.expr(component)).collect();
            let locals = self.temporaries(values.len(), span);
            let body = self.match_clauses(&locals, clauses, patterns, span, what);
            return locals
                .into_iter()
                .zip(values)
                .rfold(body, |body, (local, value)| self.supply(local, value, body));
        }
        let value = self.expr(scrutinee);
        if self.is_unlifted(scrutinee) {
            let patterns = clauses.iter().map(|clause| &clause.patterns[..]).collect();
            return self.given(value, span, |this, local| {
                seq(this.read(local), this.match_clauses(&[local], clauses, patterns, span, what), span)
            });
        }
        // With no `let` around it, a section such as `(+ 1)` is a closure and not a thunk.
        if let [Clause { patterns, body }] = clauses
            && let ([Pattern::Var(var)], Expr::Literal(_) | Expr::Top(_)) = (&patterns[..], &value)
        {
            self.vars[*var] = Meaning::Atom(value);
            return self.guarded(body, span, "case");
        }
        let patterns = clauses.iter().map(|clause| &clause.patterns[..]).collect();
        self.given(value, span, |this, local| this.match_clauses(&[local], clauses, patterns, span, what))
    }

    /// `case (a, b) of (p, q) -> ...` matches the components, and builds no pair.
    fn as_tuple_case<'a>(
        &self,
        scrutinee: &'a typed::Expr,
        clauses: &'a [Clause],
    ) -> Option<(&'a [typed::Expr], Vec<&'a [Pattern]>)> {
        let typed::Expr::Apply(head, components, _) = scrutinee else { return None };
        let typed::Expr::Con(con) = **head else { return None };
        let con = &self.source.cons[con];
        let fields = |clause: &'a Clause| match &clause.patterns[0] {
            Pattern::Con(_, fields) => Some(&fields[..]),
            Pattern::Wildcard => Some(&[][..]),
            _ => None,
        };
        let is_tuple = con.type_con.is_tuple() && con.fields.len() == components.len() && !clauses.is_empty();
        is_tuple.then_some(())?;
        Some((components, clauses.iter().map(fields).collect::<Option<_>>()?))
    }

    fn match_clauses(
        &mut self,
        values: &[Local],
        clauses: &[Clause],
        patterns: Vec<&[Pattern]>,
        span: Span,
        what: impl FnOnce() -> String,
    ) -> Expr {
        let alternative = |(patterns, clause): (_, &Clause)| Alternative {
            patterns,
            can_fail: self.can_fail(&clause.body),
        };
        let alternatives: Vec<Alternative> = patterns.into_iter().zip(clauses).map(alternative).collect();
        let matched = self.attempt(
            |this, failure| {
                let bodies = &mut |this: &mut Self, row: usize, next| this.body(&clauses[row].body, next);
                this.match_alternatives(values, &alternatives, failure, span, bodies)
            },
            |this| {
                this.raise(
                    KnownVar::PatternMatchFail,
                    span,
                    &format!("Non-exhaustive patterns in {}", what()),
                )
            },
        );
        if clauses.is_empty() { seq(self.read(values[0]), matched, span) } else { matched }
    }

    pub fn match_one(
        &mut self,
        value: Local,
        pattern: &Pattern,
        failure: Label,
        span: Span,
        body: Continuation<Self>,
    ) -> Expr {
        let only = Alternative { patterns: slice::from_ref(pattern), can_fail: false };
        self.match_alternatives(&[value], &[only], failure, span, &mut |this, _, _| body(this))
    }

    /// Matches the pattern of a binding, and throws if it does not fit.
    pub fn insist(&mut self, value: Local, pattern: &Pattern, span: Span, body: Continuation<Self>) -> Expr {
        self.attempt(
            |this, failure| this.match_one(value, pattern, failure, span, body),
            |this| this.raise(KnownVar::PatternMatchFail, span, "Non-exhaustive patterns in pattern binding"),
        )
    }

    /// `body`, given a name for `value`.
    pub fn given(&mut self, value: Expr, span: Span, body: impl FnOnce(&mut Self, Local) -> Expr) -> Expr {
        if let Expr::Local(local) = value {
            return body(self, local);
        }
        let local = self.temporary(span);
        let body = body(self, local);
        self.supply(local, value, body)
    }

    /// `let local = value in body`, with no thunk if all that `body` does with it is to begin by matching it.
    fn supply(&mut self, local: Local, value: Expr, mut body: Expr) -> Expr {
        let mut start = &mut body;
        while let Expr::Attempt(_, first, _) = start {
            start = first;
        }
        match (start, self.reads(local)) {
            (_, 0) => {}
            (Expr::Case(case), 1) if matches!(case.scrutinee, Expr::Local(it) if it == local) => {
                case.scrutinee = value
            }
            _ => return lets(vec![(local, value)], body),
        }
        body
    }
}
