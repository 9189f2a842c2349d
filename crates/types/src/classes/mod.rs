//! Classes: the table of instances, the constraint solver, and the bodies of methods.

mod ambiguity;
mod declare;
mod defaults;
mod improve;
mod instances;
mod methods;
mod solve;

use std::rc::Rc;

use hoc_resolve::hir::ClassId;
use hoc_resolve::known::KnownVar;
use hoc_source::{Span, Symbol};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

pub(crate) use instances::{Choice, Instance, Instances, Source};

use crate::Checker;
use crate::ty::{Fit, Predicate, Substitution, Ty};
use crate::typed::{DictId, Evidence};

/// A dictionary that some code needs. It remembers what was given there, so it can be solved later.
#[derive(Clone)]
pub(crate) struct Wanted {
    pub dict: DictId,
    pub predicate: Predicate,
    pub givens: Option<Rc<Givens>>,
    pub span: Span,
    pub cause: Cause,
    /// The constraint whose instance has this one in its context.
    pub parent: Option<Rc<Wanted>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// The name is empty if the expression has none.
    Use(Symbol),
    /// Syntax that stands for this function.
    Syntax(KnownVar),
    /// An instance of this class needs its superclasses.
    Superclass(ClassId),
    Deriving(ClassId),
}

/// The dictionaries that one signature or pattern provides, with all their superclasses.
pub(crate) struct Givens {
    pub dicts: Vec<(Predicate, DictId)>,
    pub outer: Option<Rc<Givens>>,
}

impl Wanted {
    /// Whether it is itself a superclass of an instance, and not what some other instance needs for that.
    pub fn is_superclass(&self) -> bool {
        matches!(self.cause, Cause::Superclass(_)) && self.parent.is_none()
    }

    pub fn scopes(&self) -> impl Iterator<Item = &Givens> {
        std::iter::successors(self.givens.as_deref(), |givens| givens.outer.as_deref())
    }

    pub fn ancestors(&self) -> impl Iterator<Item = &Wanted> {
        std::iter::successors(self.parent.as_deref(), |wanted| wanted.parent.as_deref())
    }
}

impl Predicate {
    pub fn select(&self, positions: &[usize]) -> SmallVec<[Ty; 2]> {
        positions.iter().map(|&position| self.args[position]).collect()
    }
}

impl Checker<'_> {
    pub(crate) fn want(&mut self, predicate: Predicate, span: Span, cause: Cause) -> DictId {
        let dict = self.evidence.push(Evidence::Wanted);
        let givens = self.place.givens.clone();
        self.wanted.push(Wanted { dict, predicate, givens, span, cause, parent: None });
        dict
    }

    /// Assumes a context in the current scope, and gives a parameter for each constraint.
    pub(crate) fn give(&mut self, context: &[Predicate]) -> Vec<DictId> {
        let params: Vec<DictId> = context.iter().map(|_| self.evidence.push(Evidence::Parameter)).collect();
        let dicts = self.with_superclasses(context, &params, usize::MAX);
        if !dicts.is_empty() {
            self.place.givens = Some(Rc::new(Givens { dicts, outer: self.place.givens.take() }));
        }
        params
    }

    /// Some dictionaries, and the superclasses that are reached through constraints smaller than `size`.
    fn with_superclasses(
        &mut self,
        context: &[Predicate],
        params: &[DictId],
        size: usize,
    ) -> Vec<(Predicate, DictId)> {
        let mut dicts: Vec<(Predicate, DictId)> =
            context.iter().cloned().zip(params.iter().copied()).collect();
        let mut next = 0;
        while let Some((predicate, dict)) = dicts.get(next).cloned() {
            next += 1;
            if size < usize::MAX && self.types.size(&predicate.args) >= size {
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

    pub(crate) fn superclasses_of(&mut self, predicate: &Predicate) -> Vec<Predicate> {
        let superclasses = self.superclasses(predicate.class);
        let with = Substitution::new(&self.program.classes[predicate.class].params, &predicate.args);
        self.types.substitute_context(&superclasses, &with)
    }

    /// The superclasses of a constraint, theirs, and so on.
    pub(crate) fn implied_by(&mut self, predicate: &Predicate) -> Vec<Predicate> {
        let (mut implied, mut seen) = (Vec::new(), FxHashSet::default());
        let mut rest = self.superclasses_of(predicate);
        while let Some(next) = rest.pop() {
            if seen.insert((next.class, self.types.atoms(&next.args))) {
                rest.extend(self.superclasses_of(&next));
                implied.push(next);
            }
        }
        implied
    }

    /// Drops repeats, and constraints that others imply.
    pub(crate) fn minimal_context(&mut self, context: impl IntoIterator<Item = Predicate>) -> Vec<Predicate> {
        let (mut seen, mut implied) = (FxHashSet::default(), FxHashSet::default());
        let mut context: Vec<_> =
            context.into_iter().filter(|it| seen.insert((it.class, self.types.atoms(&it.args)))).collect();
        for predicate in &context {
            implied
                .extend(self.implied_by(predicate).iter().map(|it| (it.class, self.types.atoms(&it.args))));
        }
        context.retain(|it| !implied.contains(&(it.class, self.types.atoms(&it.args))));
        context
    }
}
