//! The table of instances, and the choice of one for a constraint.

use std::rc::Rc;

use cranelift_entity::{Keys, PrimaryMap, SecondaryMap};
use hoc_resolve::hir::{self, ClassId, InstanceId, ModuleId, TypeConId, TypeVarId, VarId};
use hoc_resolve::known::{KnownClass, KnownType};
use hoc_source::Span;
use rustc_hash::FxHashMap;

use super::Sight;
use super::supplied::Supplied;
use crate::Checker;
use crate::ty::{Fit, Matcher, Node, Predicate, Ty};
use crate::typed::{Implementation, InstanceDicts};

#[derive(Clone)]
pub(crate) struct Instance<'p> {
    pub module: ModuleId,
    pub vars: Vec<TypeVarId>,
    pub context: Vec<Predicate>,
    pub head: Predicate,
    pub source: Source<'p>,
    pub span: Span,
    pub overlap: hir::Overlap,
}

/// Where the methods of an instance come from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'p> {
    Written(&'p [hir::Function]),
    /// The compiler writes them from the constructors of the type.
    Derived(KnownClass, TypeConId),
    /// Those of a type with the same representation, such as the one inside a newtype.
    Borrowed(Ty, Sight),
    Supplied(Supplied),
}

/// These are numbered afresh: derived instances stand among the written ones.
#[derive(Default)]
pub(crate) struct Instances<'p> {
    pub all: PrimaryMap<InstanceId, Rc<Instance<'p>>>,
    by_class: SecondaryMap<ClassId, Vec<InstanceId>>,
    /// By the type constructor of the last argument, if it has one.
    by_head: FxHashMap<(ClassId, Option<TypeConId>), Vec<InstanceId>>,
    pub supplied: FxHashMap<Supplied, InstanceId>,
    pub dicts: FxHashMap<InstanceId, Rc<InstanceDicts>>,
    pub methods: FxHashMap<(InstanceId, VarId), Implementation>,
}

pub(crate) enum Choice {
    /// With the types of its variables.
    One(InstanceId, Vec<Ty>),
    None,
    /// It depends on metas that are still open.
    Undecided,
    /// Several fit, and none is more specific than the rest.
    Overlap(Vec<InstanceId>),
}

impl Instances<'_> {
    pub fn ids(&self) -> Keys<InstanceId> {
        self.all.keys()
    }
}

impl<'p> Checker<'p> {
    pub(crate) fn add_instance(&mut self, instance: Instance<'p>) -> InstanceId {
        let key = (instance.head.class, instance.head.args.last().and_then(|&it| self.types.head_con(it)));
        let id = self.instances.all.push(Rc::new(instance));
        self.instances.by_class[key.0].push(id);
        self.instances.by_head.entry(key).or_default().push(id);
        id
    }

    pub(crate) fn instance(&self, id: InstanceId) -> Rc<Instance<'p>> {
        self.instances.all[id].clone()
    }

    /// Includes every instance that could ever fit `predicate`.
    pub(crate) fn candidates(&mut self, predicate: &Predicate) -> Vec<InstanceId> {
        let head = match predicate.args.last().map(|&arg| self.types.spine(arg).0) {
            Some(Node::Con(con)) => Some(con),
            Some(Node::Rigid(_) | Node::Literal(_)) => None,
            _ => return self.instances.by_class[predicate.class].clone(),
        };
        let keys = head.map(Some).into_iter().chain([None]);
        keys.filter_map(|key| self.instances.by_head.get(&(predicate.class, key)))
            .flatten()
            .copied()
            .collect()
    }

    pub(crate) fn choose_instance(&mut self, predicate: &Predicate) -> Choice {
        if let Some(choice) = self.choose_supplied(predicate) {
            return choice;
        }
        if let [.., last] = predicate.args[..]
            && matches!(self.types.spine(last).0, Node::Meta(_))
            && !self.instances.by_head.contains_key(&(predicate.class, None))
        {
            return Choice::Undecided;
        }
        let (mut fitting, mut may_fit) = (Vec::new(), false);
        for id in self.candidates(predicate) {
            let instance = self.instance(id);
            let mut matcher = Matcher::new(&instance.vars);
            match matcher.all(&mut self.types, &instance.head.args, &predicate.args) {
                Fit::No => {}
                Fit::Maybe if instance.overlap.is_incoherent => may_fit = true,
                Fit::Maybe => return Choice::Undecided,
                Fit::Yes => fitting.push((id, matcher.finish(&mut self.types, self.place.level + 1))),
            }
        }
        let ids: Vec<InstanceId> = fitting.iter().map(|entry| entry.0).collect();
        let wins = |checker: &mut Self, id: InstanceId, other: InstanceId| {
            other == id
                || checker.covers(other, id)
                || checker.instance(other).overlap.is_incoherent && !checker.covers(id, other)
        };
        match fitting.into_iter().find(|&(id, _)| ids.iter().all(|&other| wins(self, id, other))) {
            Some((id, types)) => Choice::One(id, types),
            None if may_fit => Choice::Undecided,
            None if ids.is_empty() => Choice::None,
            None => Choice::Overlap(ids),
        }
    }

    /// Whether `general` fits whatever `specific` does.
    pub(crate) fn covers(&mut self, general: InstanceId, specific: InstanceId) -> bool {
        let (general, specific) = (self.instance(general), self.instance(specific));
        Matcher::new(&general.vars).all(&mut self.types, &general.head.args, &specific.head.args) == Fit::Yes
    }
}

impl Checker<'_> {
    /// The known type that an instance is for, if it is for one.
    pub fn known_instance_type(&mut self, instance: InstanceId) -> Option<KnownType> {
        let head = self.types.head_con(*self.instances.all[instance].head.args.last()?)?;
        self.known.as_type(head)
    }

    pub fn instance_module(&self, instance: InstanceId) -> ModuleId {
        self.instances.all[instance].module
    }

    /// Where an instance is declared.
    pub fn instance_span(&self, instance: InstanceId) -> Span {
        self.instances.all[instance].span
    }
}
