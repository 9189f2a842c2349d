//! Classes: the table of instances, the constraint solver, and the bodies of methods.

mod ambiguity;
mod coerce;
mod declare;
mod defaults;
mod equalities;
mod givens;
mod implicit;
mod improve;
mod instances;
mod methods;
mod quantified;
mod solve;
mod supplied;

use std::rc::Rc;

use hoc_resolve::hir::{ClassId, TypeConId, TypeDefinition};
use hoc_resolve::known::{KnownClass, KnownVar};
use hoc_source::{Span, Symbol};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

pub(crate) use coerce::Sight;
pub(crate) use givens::Givens;
pub(crate) use instances::{Choice, Instance, Instances, Source};

use crate::Checker;
use crate::infer::Why;
use crate::ty::{Node, Predicate, Substitution, Ty};
use crate::typed::{DictId, Evidence};

/// The most constraints that one may imply. With `UndecidableSuperClasses` there may be no end of them.
const MAX_IMPLIED: usize = 500;

/// A dictionary that some code needs. It remembers what was given there, so it can be solved later.
#[derive(Clone)]
pub(crate) struct Wanted {
    pub dict: DictId,
    pub predicate: Predicate,
    pub givens: Option<Rc<Givens>>,
    pub level: u32,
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
    /// Two types must be equal, and it is too early to tell whether they are.
    Expected(Why),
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
        self.wanted.push(Wanted {
            dict,
            predicate,
            givens,
            level: self.place.level,
            span,
            cause,
            parent: None,
        });
        dict
    }

    /// A type of kind `Constraint`, as a class and its arguments.
    pub(crate) fn as_predicate(&mut self, ty: Ty) -> Predicate {
        let known = |checker: &Self, name| checker.known.class(name);
        if let (Node::Con(con), args) = self.types.spine(ty)
            && let declared = &self.program.type_cons[con]
            && declared.params.len() == args.len()
        {
            match (&declared.definition, &args[..]) {
                (&TypeDefinition::Class(class), _) => return Predicate { class, args: args[..].into() },
                _ if !con.is_tuple() => {}
                (_, []) => {
                    return Predicate { class: known(self, KnownClass::Trivial), args: SmallVec::new() };
                }
                (_, &[first, second]) => {
                    return Predicate::between(known(self, KnownClass::Both), first, second);
                }
                (_, [first, rest @ ..]) => {
                    let rest = self.types.apply(self.types.con(TypeConId::tuple(rest.len())), rest);
                    return Predicate::between(known(self, KnownClass::Both), *first, rest);
                }
            }
        }
        Predicate::on(known(self, KnownClass::Holds), ty)
    }

    /// The same constraint, with its class if that has become known.
    pub(crate) fn canonical(&mut self, predicate: Predicate) -> Predicate {
        if self.is_class(&predicate, KnownClass::Holds) {
            self.as_predicate(predicate.args[0])
        } else {
            predicate
        }
    }

    pub(crate) fn is_class(&self, predicate: &Predicate, name: KnownClass) -> bool {
        self.known.as_class(predicate.class) == Some(name)
    }

    pub(crate) fn is_equality(&self, predicate: &Predicate) -> bool {
        matches!(
            self.known.as_class(predicate.class),
            Some(KnownClass::Equality | KnownClass::AnyKindEquality)
        )
    }

    /// Whether it is a form of constraint, and no class that a program could give an instance.
    pub(crate) fn is_structural(&self, class: ClassId) -> bool {
        use KnownClass::*;
        matches!(
            self.known.as_class(class),
            Some(Equality | AnyKindEquality | Coercible | Holds | Trivial | Both | Implicit)
        )
    }

    pub(crate) fn superclasses_of(&mut self, predicate: &Predicate) -> Vec<Predicate> {
        let predicate = self.canonical(predicate.clone());
        let superclasses = self.superclasses(predicate.class);
        let with = Substitution::new(&self.program.classes[predicate.class].params, &predicate.args);
        self.types.substitute_context(&superclasses, &with).into_iter().map(|it| self.canonical(it)).collect()
    }

    /// The superclasses of a constraint, theirs, and so on.
    pub(crate) fn implied_by(&mut self, predicate: &Predicate) -> Vec<Predicate> {
        let (mut implied, mut seen) = (Vec::new(), FxHashSet::default());
        let mut rest = self.superclasses_of(predicate);
        while let Some(next) = rest.pop().filter(|_| implied.len() < MAX_IMPLIED) {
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
