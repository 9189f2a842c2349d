//! Sorts the frames of each function into groups that can share one copy.
//!
//! All start in one group, which is split until no two of its frames *disagree* at any instruction that both reach:
//!
//! | the instruction | two frames disagree if |
//! | --- | --- |
//! | names a function | they enter different groups of it |
//! | is an `apply` | one has a single callee and the other not that one alone; or their callees have nothing in common; or the graphs of their callees differ |
//!
//! A split makes the callers disagree in turn, so a difference climbs to where it comes from. What is left of the
//! budget then goes to frames that apply nothing, but keep the closures of different clients in their data.

use std::collections::{BTreeMap, VecDeque};

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_flow::Flow;
use hoc_kernel::{Context, FunId, Op, Program, Var};
use rustc_hash::FxHashMap;

use super::graphs::{Graph, graphs};
use crate::facts::{overlapping, pinned_funs, program_size, size};

const MAX_SIZE: u32 = 400;
/// A program may grow by this much, and a share of its size.
const LEAST_BUDGET: u32 = 2000;
const BUDGET_SHARE: u32 = 4;

/// Some frames of a function.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Group {
    pub fun: FunId,
    pub number: usize,
}

/// A function in a frame.
#[derive(Default)]
struct Activation {
    group: usize,
    /// What each call, thunk and closure leads to, as a function and a position among its activations.
    named: Vec<(Var, (FunId, usize))>,
    /// The same for each `apply`, which may have several.
    applied: BTreeMap<Var, Vec<(FunId, usize)>>,
}

/// What a frame does at one place.
#[derive(Clone, Copy, PartialEq)]
enum Habit {
    Enters(Group),
    /// Has several callees: the number of the overlapping sets that they belong to, and the graph of their join.
    Chooses(usize, Graph),
    /// A parameter holds closures of the overlapping sets with this number.
    Carries(usize),
}

/// The habits of a frame or group, by label or parameter.
type Behaviour = BTreeMap<Var, Habit>;

pub struct Groups(FxHashMap<FunId, Vec<Activation>>);

impl Groups {
    pub fn find(program: &Program, flow: &Flow, context: &mut Context) -> Groups {
        let groups = Groups::undivided(program, flow);
        let graphs = graphs(program, flow, &groups.contested_callees(), context);
        let budget = LEAST_BUDGET + program_size(program) / BUDGET_SHARE;
        let mut splitter = Splitter { program, flow, groups, graphs, budget, context };
        splitter.run(false);
        splitter.run(true);
        splitter.groups
    }

    /// How many groups `fun` has.
    pub fn count(&self, fun: FunId) -> usize {
        self.0[&fun].iter().map(|activation| activation.group + 1).max().unwrap_or(1)
    }

    /// By label, the group that each call, thunk or closure of `group` should name.
    pub fn targets(&self, group: Group) -> FxHashMap<Var, Group> {
        let mut targets = FxHashMap::default();
        for activation in self.0[&group.fun].iter().filter(|activation| activation.group == group.number) {
            for &(label, target) in &activation.named {
                targets.entry(label).or_insert(self.group_of(target));
            }
        }
        targets
    }

    fn group_of(&self, (fun, position): (FunId, usize)) -> Group {
        Group { fun, number: self.0[&fun][position].group }
    }

    fn undivided(program: &Program, flow: &Flow) -> Groups {
        let (mut activations, mut positions) = (FxHashMap::default(), FxHashMap::default());
        let mut applications = SecondaryMap::<FunId, EntitySet<Var>>::new();
        let mut naming = SecondaryMap::<FunId, SecondaryMap<Var, Option<FunId>>>::new();
        for (id, fun) in &program.funs {
            let mut own = Vec::new();
            for frame in flow.frames(id) {
                positions.insert((id, frame), own.len());
                own.push(Activation::default());
            }
            activations.insert(id, own);
            fun.body.for_each_op(&mut |vars, op| match op {
                Op::Apply(..) => _ = applications[id].insert(vars[0]),
                _ => naming[id][vars[0]] = op.callee(),
            });
        }
        for call in flow.calls().into_iter().chain(flow.closure_frames()) {
            let site = call.site;
            let target = (site.callee, positions[&(site.callee, call.callee_frame)]);
            let own = activations.get_mut(&site.caller).expect("every function has an entry");
            let caller = &mut own[positions[&(site.caller, call.caller_frame)]];
            if applications[site.caller].contains(site.label) {
                caller.applied.entry(site.label).or_default().push(target);
            } else if naming[site.caller][site.label] == Some(site.callee) {
                caller.named.push((site.label, target));
            }
        }
        Groups(activations)
    }

    /// The callees of the applications at which only their graphs can tell two frames apart.
    fn contested_callees(&self) -> Vec<FunId> {
        let mut contested = Vec::new();
        for activations in self.0.values() {
            let mut sets = BTreeMap::<Var, Vec<Vec<FunId>>>::new();
            for (&label, targets) in activations.iter().flat_map(|activation| &activation.applied) {
                let set = sorted(targets.iter().map(|&(fun, _)| fun));
                if set.len() > 1 {
                    sets.entry(label).or_default().push(set);
                }
            }
            for sets in sets.into_values().map(sorted) {
                let numbers = overlapping(&sets);
                for (set, number) in sets.iter().zip(&numbers) {
                    if numbers.iter().filter(|&other| other == number).count() > 1 {
                        contested.extend(set);
                    }
                }
            }
        }
        sorted(contested)
    }
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
}

struct Splitter<'a> {
    program: &'a Program,
    flow: &'a Flow,
    groups: Groups,
    graphs: FxHashMap<FunId, Graph>,
    /// How much more code the copies may come to.
    budget: u32,
    context: &'a mut Context,
}

impl Splitter<'_> {
    fn run(&mut self, minds_data: bool) {
        let pinned = pinned_funs(self.program);
        let (mut callers, mut queue) = (SecondaryMap::<FunId, Vec<FunId>>::new(), VecDeque::new());
        let mut is_queued = EntitySet::new();
        for id in self.program.funs.keys() {
            let activations = &self.groups.0[&id];
            if activations.len() < 2 || pinned.contains(id) {
                continue;
            }
            for activation in activations {
                let named = activation.named.iter().map(|(_, target)| target);
                for &(callee, _) in named.chain(activation.applied.values().flatten()) {
                    callers[callee].push(id);
                }
            }
            is_queued.insert(id);
            queue.push_back(id);
        }
        while let Some(id) = queue.pop_front() {
            is_queued.remove(id);
            if self.split(id, minds_data) {
                queue.extend(callers[id].iter().filter(|&&caller| is_queued.insert(caller)));
            }
        }
    }

    /// Divides the groups of `id` whose frames disagree. True if there were any, and the copies can be afforded.
    fn split(&mut self, id: FunId, minds_data: bool) -> bool {
        let (fun, count) = (&self.program.funs[id], self.groups.count(id));
        // For each group, the one that it is split from and what its frames do.
        let mut groups: Vec<(usize, Behaviour)> = (0..count).map(|old| (old, Behaviour::new())).collect();
        let mut numbers = Vec::new();
        for (activation, behaviour) in self.groups.0[&id].iter().zip(self.behaviours(id, minds_data)) {
            let suits =
                |(old, known): &(usize, Behaviour)| *old == activation.group && agree(known, &behaviour);
            let number = groups.iter().position(suits).unwrap_or(groups.len());
            if number == groups.len() {
                groups.push((activation.group, Behaviour::new()));
            }
            groups[number].1.extend(behaviour);
            numbers.push(number);
        }
        if groups.len() == count {
            return false;
        }
        let own_size = size(&fun.body);
        let cost = (groups.len() - count) as u32 * own_size;
        if own_size > MAX_SIZE || cost > self.budget {
            self.context.missed(fun.origin.span, || {
                format!(
                    "`{}` is not copied for each of its clients: the copies would be too large",
                    fun.origin.name
                )
            });
            return false;
        }
        self.budget -= cost;
        for (activation, number) in self.groups.0.get_mut(&id).into_iter().flatten().zip(numbers) {
            activation.group = number;
        }
        true
    }

    /// What each activation of `id` does.
    fn behaviours(&self, id: FunId, minds_data: bool) -> Vec<Behaviour> {
        let activations = &self.groups.0[&id];
        let mut behaviours = vec![Behaviour::new(); activations.len()];
        let mut choices = BTreeMap::<Var, Vec<(usize, Vec<Group>)>>::new();
        for (position, activation) in activations.iter().enumerate() {
            for &(label, target) in &activation.named {
                behaviours[position].insert(label, Habit::Enters(self.groups.group_of(target)));
            }
            for (&label, targets) in &activation.applied {
                let callees = sorted(targets.iter().map(|&target| self.groups.group_of(target)));
                match callees[..] {
                    [only] => _ = behaviours[position].insert(label, Habit::Enters(only)),
                    _ => choices.entry(label).or_default().push((position, callees)),
                }
            }
        }
        for (label, choices) in choices {
            let (positions, sets): (Vec<_>, Vec<_>) = choices.into_iter().unzip();
            for ((position, set), number) in positions.into_iter().zip(&sets).zip(overlapping(&sets)) {
                behaviours[position].insert(label, Habit::Chooses(number, self.graph_of_join(set)));
            }
        }
        if minds_data {
            self.add_carried_closures(id, &mut behaviours);
        }
        behaviours
    }

    /// A choice among functions needs what all of them need.
    fn graph_of_join(&self, callees: &[Group]) -> Graph {
        let mut graph = Graph::MAX;
        for callee in callees {
            graph &= self.graphs.get(&callee.fun).copied().unwrap_or(0);
        }
        graph
    }

    fn add_carried_closures(&self, id: FunId, behaviours: &mut [Behaviour]) {
        let carried = self.flow.carried_closures(id);
        for (position, &param) in self.program.funs[id].params.iter().enumerate() {
            let sets = Vec::from_iter(carried.iter().map(|(_, params)| params[position].clone()));
            for ((behaviour, set), number) in behaviours.iter_mut().zip(&sets).zip(overlapping(&sets)) {
                if !set.is_empty() {
                    behaviour.insert(param, Habit::Carries(number));
                }
            }
        }
    }
}

/// Frames that only take different branches gain nothing from copies.
fn agree(first: &Behaviour, second: &Behaviour) -> bool {
    second.iter().all(|(place, habit)| first.get(place).is_none_or(|other| other == habit))
}
