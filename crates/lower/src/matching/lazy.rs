//! Lazy patterns. Each variable becomes a thunk that only selects a field, which the collector can
//! run: otherwise, in `let (line, rest) = break (== '\n') s`, `rest` would hold on to all of `line`.

use hoc_kernel::tree::{Expr, Local};
use hoc_source::Span;
use hoc_types::hir::VarId;
use hoc_types::typed::Pattern;

use crate::lowering::{Lowering, apply};

impl Lowering<'_, '_> {
    /// Brings the variables of a lazy pattern into scope. [`Lowering::lazy_match`] defines them.
    pub fn declare_lazily(&mut self, vars: &[VarId]) -> Vec<(VarId, Local)> {
        let declare = |&var: &VarId| {
            let local = self.temporary(Span::NONE);
            self.bind(var, local);
            (var, local)
        };
        vars.iter().map(declare).collect()
    }

    /// Definitions for those of `vars` that have been read.
    pub fn lazy_match(
        &mut self,
        value: Local,
        pattern: &Pattern,
        vars: &[(VarId, Local)],
        span: Span,
    ) -> Vec<(Local, Expr)> {
        let read: Vec<(VarId, Local)> = vars.iter().copied().filter(|it| self.reads(it.1) > 0).collect();
        if read.len() < 2 || self.is_plain_product(pattern) {
            let select = |(var, local)| (local, self.select_variable(value, pattern, var, span));
            return read.into_iter().map(select).collect();
        }
        let (matched, con) = (self.temporary(span), self.bundle(read.len()));
        let bundle = self.with_matched(value, pattern, span, |this| {
            let fields = read.iter().map(|it| this.variable(it.0, Vec::new(), Vec::new())).collect();
            apply(Expr::Con(con), fields, span)
        });
        let selections = read.iter().enumerate().map(|(at, it)| (it.1, self.project(matched, con, at, span)));
        std::iter::once((matched, bundle)).chain(selections).collect()
    }

    /// `case value of pattern -> var`
    pub fn select_variable(&mut self, value: Local, pattern: &Pattern, var: VarId, span: Span) -> Expr {
        self.with_matched(value, pattern, span, |this| this.variable(var, Vec::new(), Vec::new()))
    }

    /// Inside `result` the variables are the parts of `value`; afterwards they are what they were.
    fn with_matched(
        &mut self,
        value: Local,
        pattern: &Pattern,
        span: Span,
        mut result: impl FnMut(&mut Self) -> Expr,
    ) -> Expr {
        let outer: Vec<_> = pattern.vars().into_iter().map(|var| (var, self.vars[var].clone())).collect();
        let matched = self.insist(value, pattern, span, &mut result);
        outer.into_iter().for_each(|(var, meaning)| self.vars[var] = meaning);
        matched
    }

    /// Whether matching is no more than taking the only constructor apart.
    fn is_plain_product(&self, pattern: &Pattern) -> bool {
        let Pattern::Con(con, fields) = pattern else { return false };
        self.source.type_cons[self.source.cons[*con].type_con].cons().len() == 1
            && fields.iter().all(|field| matches!(field, Pattern::Var(_) | Pattern::Wildcard))
    }
}
