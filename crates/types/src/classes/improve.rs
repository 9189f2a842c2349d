//! Functional dependencies: constraints that agree on some arguments must agree on others (Jones,
//! "Type classes with functional dependencies").

use hoc_resolve::hir::{ClassId, Dependency};
use rustc_hash::FxHashMap;

use super::Wanted;
use crate::Checker;
use crate::ty::{Fit, Matcher, Predicate, Substitution, Ty};

impl<'p> Checker<'p> {
    /// Improves a constraint from what is given, and from the instances.
    pub(super) fn improve(&mut self, wanted: &Wanted) {
        for (predicate, dependency) in self.dependencies(&wanted.predicate) {
            let (from, to) = (predicate.select(&dependency.from), predicate.select(&dependency.to));
            for (given, _) in self.givens_of(wanted, predicate.class) {
                if self.types.compare(&given.select(&dependency.from), &from) == Fit::Yes {
                    self.agree(&given.select(&dependency.to), &to);
                }
            }
            for id in self.candidates(&predicate) {
                let instance = self.instance(id);
                let determined = instance.head.select(&dependency.to);
                let mut matcher = Matcher::new(&instance.vars);
                if matcher.all(&mut self.types, &instance.head.select(&dependency.from), &from) == Fit::Yes {
                    let types = matcher.finish(&mut self.types, self.place.level + 1);
                    if matcher.all(&mut self.types, &determined, &to) == Fit::Maybe {
                        let with = Substitution::new(&instance.vars, &types);
                        let determined: Vec<Ty> =
                            determined.iter().map(|&it| self.types.substitute(it, &with)).collect();
                        self.agree(&determined, &to);
                    }
                }
            }
        }
        // Under `class F a ~ b => C a b`, the first argument determines the second as well.
        if (wanted.predicate.args.len() > 1 || self.has_wide_superclass(wanted.predicate.class))
            && !self.types.metas_in(&wanted.predicate.args).is_empty()
        {
            for implied in self.implied_by(&wanted.predicate) {
                if self.is_equality(&implied) {
                    self.agree(&implied.args[..1], &implied.args[1..]);
                }
            }
        }
    }

    /// Improves unsolved constraints from each other.
    pub(crate) fn improve_together(&mut self, stuck: &[Wanted]) {
        self.improve_families(stuck);
        let mut first_seen = FxHashMap::default();
        for wanted in stuck {
            for (predicate, dependency) in self.dependencies(&wanted.predicate) {
                let from = self.types.atoms(&predicate.select(&dependency.from));
                let to = predicate.select(&dependency.to);
                let earlier = first_seen
                    .entry((predicate.class, &dependency.from, &dependency.to, from))
                    .or_insert(to.clone());
                self.agree(earlier, &to);
            }
        }
    }

    /// Two equalities for one application of a family, in one scope, equate their other sides.
    fn improve_families(&mut self, stuck: &[Wanted]) {
        let mut first_seen = FxHashMap::default();
        for wanted in stuck {
            for side in (0..2).filter(|_| self.is_equality(&wanted.predicate)).collect::<Vec<usize>>() {
                let (application, other) = (wanted.predicate.args[side], wanted.predicate.args[1 - side]);
                if self.types.as_family(application).is_some() {
                    let key =
                        (wanted.givens.as_ref().map(std::rc::Rc::as_ptr), self.types.atoms(&[application]));
                    let earlier = *first_seen.entry(key).or_insert(other);
                    self.agree(&[earlier], &[other]);
                }
            }
        }
    }

    /// The dependencies of a constraint and of its superclasses.
    pub(super) fn dependencies(&mut self, predicate: &Predicate) -> Vec<(Predicate, &'p Dependency)> {
        if predicate.args.len() < 2 && !self.has_wide_superclass(predicate.class) {
            return Vec::new();
        }
        let classes = &self.program.classes;
        let all = std::iter::once(predicate.clone()).chain(self.implied_by(predicate));
        all.flat_map(|it| {
            classes[it.class].dependencies.iter().map(move |dependency| (it.clone(), dependency))
        })
        .collect()
    }

    fn has_wide_superclass(&self, class: ClassId) -> bool {
        // The library has no such class, and nearly every constraint is the library's.
        let class = &self.program.classes[class];
        !self.program.modules[class.module].is_library && !class.superclasses.is_empty()
    }

    /// Types that cannot agree are left alone: no instance will be found for them.
    fn agree(&mut self, first: &[Ty], second: &[Ty]) {
        for (&a, &b) in first.iter().zip(second) {
            if self.types.compare(&[a], &[b]) == Fit::Maybe {
                self.types.unify(a, b).ok();
            }
        }
    }
}
