//! Finds the dictionaries that a program wants, among those that it is given and its instances.

use std::rc::Rc;

use super::{Choice, Wanted};
use crate::Checker;
use crate::ty::{Fit, Substitution};
use crate::typed::{DictId, Evidence, InstanceUse};

/// The longest chain of instances that one constraint may lead to, as in GHC.
const MAX_INSTANCE_DEPTH: usize = 200;

/// A chain of instances went too deep, and that has been reported.
struct TooDeep;

impl Checker<'_> {
    /// Records the evidence for what can be solved, and gives back the rest, simplified.
    pub(crate) fn solve(&mut self, mut wanted: Vec<Wanted>) -> Vec<Wanted> {
        // Instances that never settle can go on improving each other.
        for _ in 0..MAX_INSTANCE_DEPTH * 10 {
            let (mut stuck, mut improved) = (Vec::new(), false);
            for next in wanted {
                let before = stuck.len();
                if let Err(TooDeep) = self.reduce(next, &mut stuck, &mut improved) {
                    stuck.truncate(before);
                }
            }
            improved |= self.improve_together(&stuck);
            wanted = stuck;
            if !improved {
                break;
            }
        }
        wanted
    }

    fn reduce(
        &mut self,
        wanted: Wanted,
        stuck: &mut Vec<Wanted>,
        improved: &mut bool,
    ) -> Result<(), TooDeep> {
        *improved |= self.improve(&wanted);
        let choice = match self.find_given(&wanted) {
            Ok(given) => {
                self.evidence[wanted.dict] = Evidence::Same(given);
                return Ok(());
            }
            // An instance chosen now might be the wrong one once more is known.
            Err(Fit::Maybe) => Choice::Undecided,
            Err(_) if self.close_cycle(&wanted) => return Ok(()),
            Err(_) => self.choose_instance(&wanted.predicate),
        };
        let Choice::One(id, types) = choice else {
            stuck.push(wanted);
            return Ok(());
        };
        if wanted.ancestors().count() >= MAX_INSTANCE_DEPTH {
            self.report_too_deep(&wanted, MAX_INSTANCE_DEPTH);
            return Err(TooDeep);
        }
        let instance = self.instance(id);
        let context =
            self.types.substitute_context(&instance.context, &Substitution::new(&instance.vars, &types));
        let dicts: Vec<DictId> = context.iter().map(|_| self.evidence.push(Evidence::Wanted)).collect();
        let used = InstanceUse { instance: id, types, dicts: dicts.clone() };
        self.evidence[wanted.dict] = Evidence::Instance(Rc::new(used));
        let parent = Rc::new(wanted);
        context.into_iter().zip(dicts).try_for_each(|(predicate, dict)| {
            let child = Wanted { dict, predicate, parent: Some(parent.clone()), ..(*parent).clone() };
            self.reduce(child, stuck, improved)
        })
    }

    /// The given dictionary that is wanted, or else how near any comes.
    fn find_given(&mut self, wanted: &Wanted) -> Result<DictId, Fit> {
        let mut nearest = Fit::No;
        if wanted.is_superclass() {
            // `superclass_dict` has tried the givens that it may use.
            return Err(nearest);
        }
        for (given, dict) in wanted.scopes().flat_map(|givens| &givens.dicts) {
            match self.types.compare_predicates(given, &wanted.predicate) {
                Fit::Yes => return Ok(*dict),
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
        if let Evidence::Instance(used) = &self.evidence[ancestor] {
            self.evidence[ancestor] = Evidence::Cyclic(used.clone());
        }
        self.evidence[wanted.dict] = Evidence::Same(ancestor);
        true
    }
}
