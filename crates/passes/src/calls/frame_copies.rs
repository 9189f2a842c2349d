//! Makes one copy of a function for each group of its frames in which other closures are applied.
//!
//!     call run_all(handlers); call run_all(filters)   ==>   call run_all(handlers); call run_all'(filters)
//!
//! `specialise` needs to see a closure being built. This also works for closures that come from data, or
//! from far away. The copies are all alike, so any choice among them is right; a good one lets the next
//! flow analysis keep them apart in one frame, and `direct-calls` find fewer targets.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use hoc_flow::{Flow, Frame};
use hoc_kernel::{Context, Fun, FunId, Op, Program, Var};

use crate::edit::{Copier, prune};
use crate::facts::{Entries, Search, program_size, size};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "frame-copies", tidying: Tidying::CanWait, run };

const MAX_SIZE: u32 = 300;
const MAX_COPIES: usize = 8;
/// Through how many callers a difference is passed up.
const ROUNDS: usize = 4;

type Activation = (FunId, Frame);

/// What each activation enters, by label.
type Calls = BTreeMap<Activation, Vec<(Var, Activation)>>;

/// A number for each activation. Those of one function that have the same number behave alike.
type Groups = BTreeMap<Activation, usize>;

/// What an activation calls: at each label, a function, and for a known call the group of its frame.
type Behaviour = Vec<(Var, FunId, usize)>;

fn run(program: &mut Program, context: &mut Context) -> bool {
    if !program.funs.values().any(|fun| fun.body.has_application()) {
        return false;
    }
    let flow = context.facts::<Flow>(program);
    let mut calls = Calls::new();
    for call in flow.calls() {
        let own = calls.entry((call.site.caller, call.caller_frame)).or_default();
        own.push((call.site.label, (call.site.callee, call.callee_frame)));
    }
    let groups = group_frames(program, &flow, &context.facts::<Entries>(program), &calls);

    // The first frame of a group stands for all of it, and the first group keeps the original.
    let (mut copier, mut examples, mut homes) = (Copier::new(program), BTreeMap::new(), BTreeMap::new());
    for (&(id, frame), &group) in &groups {
        examples.entry((id, group)).or_insert(frame);
        let copy = if group == 0 { None } else { copier.order(id, group, |_| true) };
        homes.insert((id, frame), copy.unwrap_or(id));
    }
    let redirect = |fun: &mut Fun, id: FunId, group: usize| {
        if let Some(own) = examples.get(&(id, group)).and_then(|&frame| calls.get(&(id, frame))) {
            redirect_calls(fun, own, &homes);
        }
    };
    copier.write(program, |_, id, &group, copy| {
        let origin = copy.origin;
        context.applied(origin.span, || {
            format!("`{}` is copied for callers that give it other functions", origin.name)
        });
        redirect(copy, id, group);
    });
    let originals = program.funs.keys();
    if !copier.install(program) {
        return false;
    }
    for id in originals {
        redirect(&mut program.funs[id], id, 0);
    }
    prune(program);
    true
}

/// Makes each known call of `fun` name the function that is the home of the activation it starts.
fn redirect_calls(fun: &mut Fun, calls: &[(Var, Activation)], homes: &BTreeMap<Activation, FunId>) {
    let targets = BTreeMap::from_iter(calls.iter().copied());
    fun.body.for_each_op_mut(&mut |vars, op| {
        if let Op::Call(callee, _) | Op::Thunk(callee, _) = op
            && let Some(&home) = targets.get(&vars[0]).and_then(|target| homes.get(target))
        {
            *callee = home;
        }
    });
}

fn group_frames(program: &Program, flow: &Flow, entries: &Entries, calls: &Calls) -> Groups {
    let (mut groups, mut candidates) = (Groups::new(), Vec::new());
    for (id, fun) in &program.funs {
        groups.extend(flow.frames(id).map(|frame| ((id, frame), 0)));
        // A closure names its function where it is built, which is not where its frame is chosen.
        if entries[id].least_held.is_none() && flow.frames(id).count() > 1 && size(&fun.body) <= MAX_SIZE {
            candidates.push(id);
        }
    }
    let mut budget = 1000 + program_size(program) / 4;
    let mut counts: SecondaryMap<FunId, usize> = SecondaryMap::with_default(1);
    for &id in std::iter::repeat_n(&candidates, ROUNDS).flatten() {
        let (mut behaviours, mut numbers) = (Vec::new(), Vec::new());
        for frame in flow.frames(id) {
            let behaviour = behaviour((id, frame), calls, &groups);
            let number =
                behaviours.iter().position(|earlier| *earlier == behaviour).unwrap_or(behaviours.len());
            if number == behaviours.len() {
                behaviours.push(behaviour);
            }
            numbers.push(((id, frame), number));
        }
        let cost = behaviours.len().saturating_sub(counts[id]) as u32 * size(&program.funs[id].body);
        if differ_at_some_label(&behaviours) && behaviours.len() <= MAX_COPIES && cost <= budget {
            budget -= cost;
            counts[id] = behaviours.len();
            groups.extend(numbers);
        }
    }
    groups
}

fn behaviour(activation: Activation, calls: &Calls, groups: &Groups) -> Behaviour {
    let mut behaviour = Behaviour::new();
    for &(label, callee) in calls.get(&activation).into_iter().flatten() {
        // Its own groups are the ones being decided.
        let group = if callee.0 == activation.0 { 0 } else { groups[&callee] };
        behaviour.push((label, callee.0, group));
    }
    behaviour.sort_unstable();
    behaviour.dedup();
    behaviour
}

/// Frames that only take different branches gain nothing from copies.
fn differ_at_some_label(behaviours: &[Behaviour]) -> bool {
    let mut first_seen: BTreeMap<Var, &[(Var, FunId, usize)]> = BTreeMap::new();
    for behaviour in behaviours {
        for site in behaviour.chunk_by(|first, second| first.0 == second.0) {
            if *first_seen.entry(site[0].0).or_insert(site) != site {
                return true;
            }
        }
    }
    false
}
