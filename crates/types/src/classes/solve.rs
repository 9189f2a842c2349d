//! Finds the dictionaries that a program wants, among those that it is given and its instances.

use std::rc::Rc;

use hoc_resolve::known::KnownClass;

use super::{Choice, Wanted};
use crate::Checker;
use crate::checker::Place;
use crate::ty::{Fit, Predicate, Substitution};
use crate::typed::{DictId, Evidence, InstanceUse};

/// The longest chain of instances that one constraint may lead to, as in GHC.
const MAX_INSTANCE_DEPTH: usize = 200;

/// A chain of instances went too deep, and that has been reported.
pub(super) struct TooDeep;

pub(super) type Outcome = Result<(), TooDeep>;

impl Checker<'_> {
    /// Records the evidence for what can be solved, and gives back the rest, simplified.
    pub(crate) fn solve(&mut self, mut wanted: Vec<Wanted>) -> Vec<Wanted> {
        let place = self.place.clone();
        // Instances that never settle can go on improving each other.
        for _ in 0..MAX_INSTANCE_DEPTH * 10 {
            let (mut stuck, progress) = (Vec::new(), self.types.progress);
            for next in wanted {
                let (before, span) = (stuck.len(), next.span);
                self.types.take_runaway();
                self.enter(Place { level: next.level.max(place.level), givens: next.givens.clone() });
                if self.reduce(next, &mut stuck).is_err() || self.report_runaway(span) {
                    stuck.truncate(before);
                }
            }
            self.enter(place.clone());
            self.improve_together(&stuck);
            wanted = stuck;
            if wanted.is_empty() || self.types.progress == progress {
                break;
            }
        }
        wanted
    }

    /// The place of `wanted` has been entered.
    pub(super) fn reduce(&mut self, mut wanted: Wanted, stuck: &mut Vec<Wanted>) -> Outcome {
        wanted.predicate = self.canonical(wanted.predicate);
        if wanted.ancestors().count() > MAX_INSTANCE_DEPTH {
            self.report_too_deep(&wanted, MAX_INSTANCE_DEPTH);
            return Err(TooDeep);
        }
        match self.known.as_class(wanted.predicate.class) {
            Some(KnownClass::Equality | KnownClass::AnyKindEquality) => self.reduce_equality(wanted, stuck),
            Some(KnownClass::Coercible) => return self.reduce_coercible(wanted, stuck),
            Some(KnownClass::Implicit) => self.reduce_implicit(wanted, stuck),
            Some(KnownClass::Holds) if self.types.as_scheme(wanted.predicate.args[0]).is_some() => {
                return self.reduce_quantified(wanted, stuck);
            }
            _ => return self.reduce_class(wanted, stuck),
        }
        Ok(())
    }

    fn reduce_class(&mut self, wanted: Wanted, stuck: &mut Vec<Wanted>) -> Outcome {
        self.improve(&wanted);
        let choice = match self.find_given(&wanted) {
            Ok(given) => {
                self.evidence[wanted.dict] = Evidence::Same(given);
                return Ok(());
            }
            // An instance chosen now might be the wrong one once more is known.
            Err(Fit::Maybe) => Choice::Undecided,
            Err(_) if self.close_cycle(&wanted) => return Ok(()),
            Err(_) => match self.find_quantified(&wanted) {
                Ok(found) => return self.apply_quantified(wanted, found, stuck),
                Err(Fit::Maybe) => Choice::Undecided,
                Err(_) => self.choose_instance(&wanted.predicate),
            },
        };
        let Choice::One(id, types) = choice else {
            stuck.push(wanted);
            return Ok(());
        };
        let instance = self.instance(id);
        let context =
            self.types.substitute_context(&instance.context, &Substitution::new(&instance.vars, &types));
        let dicts: Vec<DictId> = context.iter().map(|_| self.evidence.push(Evidence::Wanted)).collect();
        let used = InstanceUse { instance: id, types, dicts: dicts.clone() };
        self.evidence[wanted.dict] = Evidence::Instance(Rc::new(used));
        self.reduce_children(wanted, context, dicts, stuck)
    }

    /// Solves the constraints that `parent` has led to.
    pub(super) fn reduce_children(
        &mut self,
        parent: Wanted,
        context: Vec<Predicate>,
        dicts: Vec<DictId>,
        stuck: &mut Vec<Wanted>,
    ) -> Outcome {
        let parent = Rc::new(parent);
        context.into_iter().zip(dicts).try_for_each(|(predicate, dict)| {
            self.reduce(Wanted { dict, predicate, parent: Some(parent.clone()), ..(*parent).clone() }, stuck)
        })
    }

    /// The given dictionary that is wanted, or else how near any comes.
    fn find_given(&mut self, wanted: &Wanted) -> Result<DictId, Fit> {
        let mut nearest = Fit::No;
        if wanted.is_superclass() && !self.is_structural(wanted.predicate.class)
            || self.is_class(&wanted.predicate, KnownClass::Both)
        {
            // `superclass_dict` has tried the givens that it may use, and a pair is solved by its parts.
            return Err(nearest);
        }
        for (given, dict) in self.givens_of(wanted, wanted.predicate.class) {
            match self.types.compare_predicates(&given, &wanted.predicate) {
                Fit::Yes => return Ok(dict),
                fit => nearest = nearest.max(fit),
            }
        }
        Err(nearest)
    }

    /// `Show (Fix Maybe)` needs `Show (Maybe (Fix Maybe))`, which needs the first again.
    fn close_cycle(&mut self, wanted: &Wanted) -> bool {
        let mut ancestors = wanted.ancestors();
        let same =
            ancestors.find(|it| self.types.compare_predicates(&it.predicate, &wanted.predicate) == Fit::Yes);
        let Some(&Wanted { dict: ancestor, .. }) = same else { return false };
        let (Evidence::Instance(used) | Evidence::Cyclic(used)) = &self.evidence[ancestor] else {
            return false;
        };
        self.evidence[ancestor] = Evidence::Cyclic(used.clone());
        self.evidence[wanted.dict] = Evidence::Same(ancestor);
        true
    }
}
