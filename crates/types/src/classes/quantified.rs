//! Constraints with a `forall` or a context of their own, whose dictionaries are functions.

use std::rc::Rc;

use hoc_resolve::hir::ClassId;
use hoc_resolve::known::KnownClass;

use super::solve::Outcome;
use super::{MAX_IMPLIED, Wanted};
use crate::Checker;
use crate::ty::{Fit, Matcher, Predicate, Substitution};
use crate::typed::{DictId, Evidence};

/// A given quantified constraint that fits a wanted one.
pub(super) struct Quantified {
    dict: DictId,
    pub context: Vec<Predicate>,
    /// The superclasses that lead from its head to what is wanted, each as a class and a position.
    path: Vec<(ClassId, usize)>,
}

impl Checker<'_> {
    pub(super) fn reduce_quantified(&mut self, wanted: Wanted, stuck: &mut Vec<Wanted>) -> Outcome {
        self.scoped(|checker| {
            let opened = checker.open(wanted.predicate.args[0]);
            let (dict, predicate) =
                (checker.evidence.push(Evidence::Wanted), checker.as_predicate(opened.ty));
            checker.evidence[wanted.dict] = Evidence::Function(opened.dicts.into(), dict);
            let (givens, level) = (checker.place.givens.clone(), checker.place.level);
            let parent = Some(Rc::new(wanted.clone()));
            checker.reduce(Wanted { dict, predicate, givens, level, parent, ..wanted }, stuck)
        })
    }

    /// The given that fits, or else how near any comes.
    pub(super) fn find_quantified(&mut self, wanted: &Wanted) -> Result<Quantified, Fit> {
        let mut nearest = Fit::No;
        for (given, dict) in self.givens_of(wanted, self.known.class(KnownClass::Holds)) {
            let Some(scheme) = self.types.as_scheme(given.args[0]) else { continue };
            let mut heads = vec![(self.as_predicate(scheme.body), Vec::new())];
            for _ in 0..MAX_IMPLIED {
                let Some((head, path)) = heads.pop() else { break };
                let mut matcher = Matcher::new(&scheme.vars);
                let is_same_class = head.class == wanted.predicate.class;
                let fit = if is_same_class {
                    matcher.all(&mut self.types, &head.args, &wanted.predicate.args)
                } else {
                    Fit::No
                };
                if fit == Fit::Yes {
                    let with = Substitution::new(
                        &scheme.vars,
                        &matcher.finish(&mut self.types, self.place.level + 1),
                    );
                    return Ok(Quantified {
                        dict,
                        context: self.types.substitute_context(&scheme.context, &with),
                        path,
                    });
                }
                nearest = nearest.max(fit);
                for (position, superclass) in self.superclasses_of(&head).into_iter().enumerate() {
                    heads.push((superclass, [&path[..], &[(head.class, position)]].concat()));
                }
            }
        }
        Err(nearest)
    }

    pub(super) fn apply_quantified(
        &mut self,
        wanted: Wanted,
        found: Quantified,
        stuck: &mut Vec<Wanted>,
    ) -> Outcome {
        let args: Vec<DictId> = found.context.iter().map(|_| self.evidence.push(Evidence::Wanted)).collect();
        let mut evidence = Evidence::Applied(found.dict, args[..].into());
        for (class, position) in found.path {
            evidence = Evidence::Superclass(self.evidence.push(evidence), class, position);
        }
        self.evidence[wanted.dict] = evidence;
        self.reduce_children(wanted, found.context, args, stuck)
    }
}
