//! Decides which variables and constraints an inferred type quantifies.

use hoc_resolve::hir::{Extension, TypeVarId, VarId};
use rustc_hash::FxHashSet;

use crate::Checker;
use crate::classes::Wanted;
use crate::ty::{Meta, Predicate, Ty};
use crate::typed::DictId;

/// What all the functions of one part take.
pub(super) struct Quantifier {
    pub vars: Vec<TypeVarId>,
    pub dicts: Vec<DictId>,
}

impl Checker<'_> {
    /// Gives each variable its final type. Constraints that are not quantified pass outwards; under
    /// the monomorphism restriction that is all of them.
    pub(super) fn generalise(
        &mut self,
        bound: &[(VarId, Ty)],
        mut wanted: Vec<Wanted>,
        is_restricted: bool,
    ) -> Quantifier {
        // A function takes the implicit parameters that it uses, even if they are bound around it.
        let implicit: Vec<Wanted> =
            wanted.extract_if(.., |it| !is_restricted && self.is_free_implicit(it)).collect();
        self.improve_together(&implicit);
        let level = self.place.level;
        let is_due = |checker: &mut Self, predicate: &Predicate| {
            checker.is_equality(predicate) && !checker.local_metas(&predicate.args).is_empty()
        };
        let mut stuck = self.solve_by_force(wanted, is_due);
        let refined = stuck
            .extract_if(.., |it| it.givens.as_ref().is_some_and(|givens| givens.has_equalities_below(level)));
        let mut refined: Vec<Wanted> = refined.collect();
        // What is wanted under a refining pattern is not quantified, nor are its metas, but for those that the
        // pattern itself refines: the constraint may hold once they are rigid.
        for wanted in &refined {
            let equated =
                self.types.metas_in(&wanted.givens.as_ref().map(|it| it.equated()).unwrap_or_default());
            for meta in
                self.types.metas_in(&wanted.predicate.args).into_iter().filter(|it| !equated.contains(it))
            {
                self.types.restrict(meta, level);
            }
        }
        self.wanted.append(&mut refined);
        for wanted in &stuck {
            let fixed = if is_restricted {
                wanted.predicate.args.to_vec()
            } else {
                self.fixed_from_outside(&wanted.predicate)
            };
            self.keep_open(&fixed);
        }

        let mut metas = Vec::new();
        for &(var, ty) in bound {
            if self.types.try_atoms(&[ty]).is_none() {
                self.report_too_large(self.program.vars[var].span);
            }
            metas.extend(self.local_metas(&[ty]));
        }
        for wanted in &implicit {
            metas.extend(self.local_metas(&wanted.predicate.args));
        }
        let (mut quantified, mut outer) = self.split_constraints(stuck, &mut metas);
        quantified.extend(implicit);
        let mut seen = FxHashSet::default();
        let vars: Vec<_> =
            metas.into_iter().filter(|&it| seen.insert(it)).map(|it| self.types.quantify(it)).collect();

        let context = self.minimal_context(quantified.iter().map(|wanted| wanted.predicate.clone()));
        let dicts = self.scoped(|checker| {
            let dicts = checker.give(&context);
            let givens = checker.place.givens.clone();
            let inside = quantified.into_iter().map(|wanted| Wanted { givens: givens.clone(), ..wanted });
            outer.extend(checker.solve(inside.collect()));
            dicts
        });
        self.wanted.append(&mut outer);
        for &(var, ty) in bound {
            self.signatures.vars[var] = Some(self.types.forall(vars.clone(), context.clone(), ty));
        }
        if let &[(var, _)] = bound
            && !vars.is_empty()
            && let Some(declared) = self.program.vars.get(var)
        {
            let ty = self.type_of(var);
            self.check_unambiguous(ty, declared.span);
        }
        Quantifier { vars, dicts }
    }

    /// Keeps the metas of some types from being generalised here.
    pub(super) fn keep_open(&mut self, types: &[Ty]) {
        for meta in self.types.metas_in(types) {
            self.types.restrict(meta, self.place.level);
        }
    }

    /// The metas that nothing outside the binding can see.
    fn local_metas(&mut self, types: &[Ty]) -> Vec<Meta> {
        let mut metas = self.types.metas_in(types);
        metas.retain(|&meta| self.types.level(meta) > self.place.level);
        metas
    }

    /// The arguments that a functional dependency determines from types outside the binding.
    fn fixed_from_outside(&mut self, predicate: &Predicate) -> Vec<Ty> {
        let mut fixed = Vec::new();
        for dependency in &self.program.classes[predicate.class].dependencies {
            if self.local_metas(&predicate.select(&dependency.from)).is_empty() {
                fixed.extend(predicate.select(&dependency.to));
            }
        }
        fixed
    }

    /// Separates the constraints that lead to `metas`, whose other local metas join them.
    fn split_constraints(
        &mut self,
        mut outer: Vec<Wanted>,
        metas: &mut Vec<Meta>,
    ) -> (Vec<Wanted>, Vec<Wanted>) {
        let mut quantified = Vec::new();
        let mut reached: FxHashSet<Meta> = metas.iter().copied().collect();
        loop {
            let before = reached.len();
            quantified.extend(outer.extract_if(.., |wanted| {
                let own = self.local_metas(&wanted.predicate.args);
                let joins =
                    own.iter().any(|meta| reached.contains(meta)) && self.can_quantify(&wanted.predicate);
                if joins {
                    metas.extend(own.into_iter().filter(|&meta| reached.insert(meta)));
                }
                joins
            }));
            if reached.len() == before {
                return (quantified, outer);
            }
        }
    }

    /// `Num [a]` is far more likely a mistake than a constraint that callers should meet.
    fn can_quantify(&mut self, predicate: &Predicate) -> bool {
        let is_particular = matches!(predicate.args[..], [arg] if self.types.head_con(arg).is_some());
        let rigids = self.types.rigids_in(&predicate.args);
        (!is_particular || self.extension_is_asked(Extension::FlexibleContexts))
            && rigids.into_iter().all(|var| self.types.rigids[var].level <= self.place.level)
    }
}
