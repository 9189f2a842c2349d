//! The clauses of functions, lambdas and cases, and their guards.

use hoc_resolve::hir::{self, VarId};
use hoc_source::Span;

use super::Expect;
use crate::Checker;
use crate::ty::Ty;
use crate::typed::{Body, Branch, Clause, DictId, Pattern};

#[derive(Clone, Copy)]
enum Param {
    Value(Ty),
    /// From a quantifier to the right of an arrow.
    Dict(DictId),
}

impl Checker<'_> {
    /// Checks the clauses of a lambda, or of the function `owner`.
    pub(crate) fn check_clauses(
        &mut self,
        clauses: &[hir::Clause],
        expect: Expect,
        owner: Option<VarId>,
        span: Span,
    ) -> Vec<Clause> {
        let arity = clauses.first().map_or(1, |clause| clause.patterns.len());
        if let Some(var) = owner {
            self.check_coverage(clauses, Some(var), clauses[0].span);
        }
        self.scoped(|checker| {
            let (mut params, mut ty) = (Vec::with_capacity(arity), expect.ty);
            for taken in 0..arity {
                let (param, result) = checker.split_function(ty, span).unwrap_or_else(|| {
                    let extra = clauses.first().map_or(span, |clause| clause.patterns[taken].span);
                    checker.report_extra_parameters(owner, expect, arity, extra);
                    (checker.fresh(), checker.fresh())
                });
                let opened = checker.open(result);
                params.push(Param::Value(param));
                params.extend(opened.dicts.into_iter().map(Param::Dict));
                ty = opened.ty;
            }
            clauses
                .iter()
                .map(|clause| checker.check_clause(clause, &params, Expect { ty, ..expect }))
                .collect()
        })
    }

    pub(super) fn check_alternative(
        &mut self,
        clause: &hir::Clause,
        scrutinee: Ty,
        expect: Expect,
    ) -> Clause {
        self.check_clause(clause, &[Param::Value(scrutinee)], expect)
    }

    fn check_clause(&mut self, clause: &hir::Clause, params: &[Param], expect: Expect) -> Clause {
        self.scoped(|checker| {
            let mut written = clause.patterns.iter();
            let check_param = |param: &Param| match *param {
                Param::Dict(dict) => Pattern::Dict(dict),
                Param::Value(ty) => {
                    checker.check_pattern(written.next().expect("clauses agree in length"), ty)
                }
            };
            let patterns = params.iter().map(check_param).collect();
            Clause { patterns, body: checker.check_body(&clause.body, expect) }
        })
    }

    pub(super) fn check_body(&mut self, body: &hir::Body, expect: Expect) -> Body {
        self.scoped(|checker| {
            let groups = checker.check_groups(&body.groups);
            Body { groups, branches: checker.check_branches(&body.branches, expect) }
        })
    }

    pub(super) fn check_branches(&mut self, branches: &[hir::Branch], expect: Expect) -> Vec<Branch> {
        let check_branch = |branch: &hir::Branch| {
            self.scoped(|checker| {
                let guards =
                    branch.guards.iter().map(|guard| checker.check_qualifier(guard, false)).collect();
                Branch { guards, result: checker.check(&branch.result, expect) }
            })
        };
        branches.iter().map(check_branch).collect()
    }
}
