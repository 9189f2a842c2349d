//! What signatures and patterns provide to the code under them: dictionaries and equalities.

use std::cell::OnceCell;
use std::rc::Rc;

use hoc_resolve::known::KnownClass;

use super::{MAX_IMPLIED, Wanted};
use crate::Checker;
use crate::checker::Place;
use crate::ty::{Assumptions, Fit, Predicate, Ty};
use crate::typed::{DictId, Evidence};

pub(crate) type Given = (Predicate, DictId);

/// What one signature or pattern provides, with all its superclasses.
pub(crate) struct Givens {
    pub dicts: Vec<Given>,
    pub outer: Option<Rc<Givens>>,
    pub level: u32,
    /// Those of this scope and of all around it.
    equalities: Option<Rc<Equalities>>,
}

struct Equalities {
    pairs: Vec<(Ty, Ty)>,
    level: u32,
    /// Kept once the pairs hold no meta. Until then each visit may learn more from them.
    digested: OnceCell<Rc<Assumptions>>,
}

impl Givens {
    /// Both sides of each equality.
    pub fn equated(&self) -> Vec<Ty> {
        self.equalities.iter().flat_map(|it| &it.pairs).flat_map(|&(left, right)| [left, right]).collect()
    }

    /// Whether a scope deeper than `level` has added an equality.
    pub fn has_equalities_below(&self, level: u32) -> bool {
        self.equalities.as_ref().is_some_and(|it| it.level > level)
    }
}

impl Checker<'_> {
    /// Goes to a place, and assumes its equalities.
    pub(crate) fn enter(&mut self, place: Place) {
        let equalities = place.givens.as_ref().and_then(|givens| givens.equalities.clone());
        self.place = place;
        let Some(equalities) = equalities else { return self.types.assume(None) };
        if let Some(digested) = equalities.digested.get() {
            return self.types.assume(Some(digested.clone()));
        }
        self.types.assume(None);
        let sides: Vec<Ty> = equalities.pairs.iter().flat_map(|&(left, right)| [left, right]).collect();
        let is_final = self.types.metas_in(&sides).is_empty();
        let digested = self.types.assume_pairs(&equalities.pairs, equalities.level);
        if is_final {
            equalities.digested.get_or_init(|| digested);
        }
    }

    /// Assumes a context in the current scope, and gives a parameter for each constraint.
    pub(crate) fn give(&mut self, context: &[Predicate]) -> Vec<DictId> {
        self.give_with(context, Vec::new())
    }

    /// The same, with some equalities besides.
    pub(crate) fn give_with(&mut self, context: &[Predicate], pairs: Vec<(Ty, Ty)>) -> Vec<DictId> {
        let params: Vec<DictId> = context.iter().map(|_| self.evidence.push(Evidence::Parameter)).collect();
        let dicts = self.with_superclasses(context, &params, usize::MAX);
        if self.add_scope(dicts, pairs) {
            // Under `xs ~ (y : ys)`, a constraint `All c xs` from outside may reduce.
            let revealed = self.revealed(self.place.givens.clone().as_deref());
            self.add_scope(revealed, Vec::new());
        }
        params
    }

    /// Says whether the scope has equalities of its own.
    pub(super) fn add_scope(&mut self, dicts: Vec<Given>, mut pairs: Vec<(Ty, Ty)>) -> bool {
        pairs
            .extend(dicts.iter().filter(|it| self.is_equality(&it.0)).map(|it| (it.0.args[0], it.0.args[1])));
        if dicts.is_empty() && pairs.is_empty() {
            return false;
        }
        let Place { mut level, givens: outer } = self.place.clone();
        let (has_equalities, mut equalities) =
            (!pairs.is_empty(), outer.as_ref().and_then(|it| it.equalities.clone()));
        if has_equalities {
            level += 1;
            pairs.splice(..0, equalities.iter().flat_map(|it| it.pairs.clone()));
            equalities = Some(Rc::new(Equalities { pairs, level, digested: OnceCell::new() }));
        }
        self.enter(Place { level, givens: Some(Rc::new(Givens { dicts, outer, level, equalities })) });
        has_equalities
    }

    /// What follows from the givens whose class was not known when they were given, and now is.
    fn revealed(&mut self, innermost: Option<&Givens>) -> Vec<Given> {
        let (holds, mut found) = (self.known.class(KnownClass::Holds), Vec::new());
        for (given, dict) in
            std::iter::successors(innermost, |it| it.outer.as_deref()).flat_map(|it| &it.dicts)
        {
            if given.class == holds && self.canonical(given.clone()).class != holds {
                found.extend(self.with_superclasses(std::slice::from_ref(given), &[*dict], usize::MAX));
            }
        }
        found
    }

    /// The givens of one class that a constraint can see, the innermost first.
    pub(crate) fn givens_of(&mut self, wanted: &Wanted, class: hoc_resolve::hir::ClassId) -> Vec<Given> {
        let revealed = self.revealed(wanted.givens.as_deref());
        let all = wanted.scopes().flat_map(|givens| &givens.dicts).chain(&revealed);
        all.filter(|given| given.0.class == class).cloned().collect()
    }

    /// Some dictionaries, and the superclasses that are reached through constraints smaller than `size`.
    pub(super) fn with_superclasses(
        &mut self,
        context: &[Predicate],
        params: &[DictId],
        size: usize,
    ) -> Vec<Given> {
        let mut dicts: Vec<Given> =
            context.iter().map(|it| self.canonical(it.clone())).zip(params.iter().copied()).collect();
        let mut next = 0;
        while let Some((predicate, dict)) =
            dicts.get(next).cloned().filter(|_| next < context.len() + MAX_IMPLIED)
        {
            next += 1;
            if size < usize::MAX
                && self.types.size(&predicate.args) >= size
                && !self.is_structural(predicate.class)
            {
                continue;
            }
            for (position, superclass) in self.superclasses_of(&predicate).into_iter().enumerate() {
                if dicts.iter().all(|given| self.types.compare_predicates(&given.0, &superclass) != Fit::Yes)
                {
                    let evidence = Evidence::Superclass(dict, predicate.class, position);
                    dicts.push((superclass, self.evidence.push(evidence)));
                }
            }
        }
        dicts
    }
}
