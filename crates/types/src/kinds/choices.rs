//! Unification knows no kinds, so `t a` fits `Fix Maybe`. What each use puts for a variable is checked
//! afterwards, which also finds the kind variables of that use.

use hoc_resolve::hir::{Extension, TypeVarId, VarId};
use hoc_source::Span;

use crate::Checker;
use crate::ty::{Node, Substitution, Ty};

pub(crate) struct Chosen {
    var: TypeVarId,
    ty: Ty,
    /// Absent if all that matters is that the type is lifted.
    kind: Option<Ty>,
    span: Span,
}

impl Checker<'_> {
    pub(crate) fn note_choices(&mut self, vars: &[TypeVarId], types: &[Ty], span: Span) {
        if self.is_library() {
            return;
        }
        let star = self.types.view(self.star());
        let (mut noted, mut kinds) = (Vec::new(), Vec::new());
        for (&var, &ty) in vars.iter().zip(types) {
            if let Some(kind) = self.types.var_kinds[var].filter(|&kind| self.types.view(kind) != star) {
                noted.push((var, ty));
                kinds.push(kind);
            }
        }
        if !noted.is_empty() {
            let kinds = self.types.loosen_all(&kinds, &Substitution::new(vars, types));
            self.choices.extend(noted.into_iter().zip(kinds).map(|((var, ty), kind)| Chosen {
                var,
                ty,
                kind: Some(kind),
                span,
            }));
        }
    }

    /// A variable that is given a kind, or that only the result mentions, as in `error`, may be unlifted.
    pub(crate) fn note_lifted_choices(&mut self, vars: &[TypeVarId], types: &[Ty], mut body: Ty, span: Span) {
        if self.is_library() || !self.may_unbox() {
            return;
        }
        let mut params = Vec::new();
        while let Some((param, result)) = self.types.as_function(body) {
            params.push(param);
            body = result;
        }
        let passed = self.types.rigids_in(&params);
        for (&var, &ty) in vars.iter().zip(types) {
            if passed.contains(&var) && self.program.type_vars.get(var).is_none_or(|it| it.kind.is_none()) {
                self.choices.push(Chosen { var, ty, kind: None, span });
            }
        }
    }

    pub(crate) fn may_unbox(&self) -> bool {
        [Extension::MagicHash, Extension::UnboxedTuples, Extension::UnboxedSums]
            .into_iter()
            .any(|it| self.has(it))
    }

    pub fn is_unlifted(&mut self, ty: Ty) -> bool {
        self.types.head_con(ty).is_some_and(|con| self.program.type_cons[con].is_unlifted())
    }

    pub fn is_unlifted_var(&mut self, var: VarId) -> bool {
        self.signatures.vars[var].is_some_and(|ty| self.is_unlifted(ty))
    }

    /// Checks the choices from position `first` on whose types are known by now.
    pub(crate) fn check_choices(&mut self, first: usize) {
        for chosen @ Chosen { var, ty, kind, span } in self.choices.split_off(first.min(self.choices.len())) {
            if matches!(self.types.spine(ty).0, Node::Meta(_)) {
                self.choices.push(chosen);
            } else if let Some(expected) = kind {
                if let Some(found) = self.types.kind_of(ty)
                    && !self.types.unify_kinds(expected, found)
                    && !self.types.could_be_same_kind(expected, found)
                {
                    self.report_wrong_choice(var, ty, [expected, found], span);
                }
            } else if self.is_unlifted(ty) {
                self.report_unlifted_choice(var, ty, span);
            }
        }
    }
}
