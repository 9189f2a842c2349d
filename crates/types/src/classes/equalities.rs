//! Equalities that could not be decided where they arose, because of a family that did not yet reduce
//! or a meta from outside a pattern that refines types.

use hoc_resolve::known::KnownClass;
use hoc_source::Span;

use super::{Cause, Wanted};
use crate::Checker;
use crate::checker::Place;
use crate::infer::{Expect, Why};
use crate::ty::{Mismatch, Node, Predicate, Reach, Ty};
use crate::typed::Evidence;

impl Wanted {
    /// For an equality: what it expects, and what it has found.
    pub fn sides(&self) -> (Expect, Ty) {
        let why = if let Cause::Expected(why) = self.cause { why } else { Why::Context };
        (Expect::new(self.predicate.args[0], why), self.predicate.args[1])
    }
}

impl Checker<'_> {
    pub(crate) fn equality(&self, first: Ty, second: Ty) -> Predicate {
        Predicate::between(self.known.class(KnownClass::Equality), first, second)
    }

    /// Makes `found` the expected type, leaving to the solver what cannot be decided yet.
    pub(crate) fn try_expect(&mut self, expect: Expect, found: Ty, span: Span) -> Result<(), Mismatch> {
        for (first, second) in self.types.unify_partly(expect.ty, found, Reach::Inner)? {
            let why = if (first, second) == (expect.ty, found) { expect.why } else { Why::Context };
            self.want(self.equality(first, second), span, Cause::Expected(why));
        }
        Ok(())
    }

    pub(super) fn reduce_equality(&mut self, wanted: Wanted, stuck: &mut Vec<Wanted>) {
        self.evidence[wanted.dict] = Evidence::Trivial;
        let (expect, found) = wanted.sides();
        let undecided = match self.types.unify_partly(expect.ty, found, Reach::Inner) {
            Ok(undecided) => undecided,
            Err(mismatch) => return self.report_mismatch(expect, found, mismatch, wanted.span),
        };
        for (first, second) in undecided {
            let level = self.place.level + 1;
            let mut consequences = self.types.consequences(first, second, level);
            consequences.extend(self.types.consequences(second, first, level));
            for (argument, meaning) in consequences {
                self.types.unify(argument, meaning).ok();
            }
            stuck.push(Wanted { predicate: self.equality(first, second), ..wanted.clone() });
        }
    }

    /// Whether the patterns between an equality and the meta that it would solve say anything of the types
    /// around that meta. If so, the meta could be what they say or what they say it of. Leaves the place changed.
    pub(crate) fn is_refined(&mut self, wanted: &Wanted) -> bool {
        self.enter(Place { level: wanted.level, givens: wanted.givens.clone() });
        let levels = wanted.predicate.args.iter().filter_map(|&side| match self.types.view(side) {
            Node::Meta(meta) => Some(self.types.level(meta)),
            _ => None,
        });
        let Some(level) = levels.max() else { return false };
        let inside = self.types.assumptions_at(level);
        let mut scopes = std::iter::successors(wanted.givens.clone(), |scope| scope.outer.clone());
        self.enter(Place { level, givens: scopes.find(|scope| !scope.has_equalities_below(level)) });
        inside > self.types.assumptions_at(level)
    }

    /// When nothing else will solve a meta, an equality may do so from inside a harmless pattern, and a coercion
    /// may be taken for an equality. Only those that `is_due` picks are used.
    pub(crate) fn solve_by_force(
        &mut self,
        wanted: Vec<Wanted>,
        is_due: impl Fn(&mut Self, &Predicate) -> bool,
    ) -> Vec<Wanted> {
        let mut stuck = self.solve(wanted);
        let place = self.place.clone();
        loop {
            let progress = self.types.progress;
            for wanted in &stuck {
                let may_be_forced = self.is_equality(&wanted.predicate)
                    || self.is_class(&wanted.predicate, KnownClass::Coercible);
                if may_be_forced && self.types.progress == progress && is_due(self, &wanted.predicate) {
                    let is_harmless =
                        self.is_library() || !self.is_equality(&wanted.predicate) || !self.is_refined(wanted);
                    self.enter(Place { level: wanted.level, givens: wanted.givens.clone() });
                    if is_harmless {
                        self.types
                            .unify_partly(wanted.predicate.args[0], wanted.predicate.args[1], Reach::All)
                            .ok();
                    }
                    self.enter(place.clone());
                }
            }
            if self.types.progress == progress {
                return stuck;
            }
            stuck = self.solve(stuck);
        }
    }
}
