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
use hoc_kernel::{Context, FunId, Op, Pass, Program, Var};

use crate::measure::{entries, has_application, size};
use crate::prune::prune;

const MAX_SIZE: u32 = 300;
const MAX_COPIES: usize = 8;
/// Through how many callers a difference is passed up.
const ROUNDS: usize = 4;

pub struct FrameCopies;

type Activation = (FunId, Frame);

/// What an activation calls: at each label, a function, and for a known call the group of its frame.
type Behaviour = Vec<(Var, FunId, usize)>;

impl Pass for FrameCopies {
    fn name(&self) -> &str {
        "frame-copies"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        if !program.funs.values().any(has_application) {
            return Ok(());
        }
        let flow = context.facts::<Flow>(program);
        let mut calls: BTreeMap<Activation, Vec<(Var, Activation)>> = BTreeMap::new();
        for call in flow.calls() {
            calls
                .entry((call.site.caller, call.caller_frame))
                .or_default()
                .push((call.site.label, (call.site.callee, call.callee_frame)));
        }
        let groups = group_frames(program, &flow, &calls);

        if groups.values().all(|&group| group == 0) {
            context.keep_facts();
            return Ok(());
        }
        // The first group of a function keeps the original.
        let mut copies: BTreeMap<(FunId, usize), (FunId, Frame)> = BTreeMap::new();
        for (&(id, frame), &group) in &groups {
            copies.entry((id, group)).or_insert_with(|| {
                let fun = &program.funs[id];
                if group == 0 {
                    return (id, frame);
                }
                context.applied(fun.origin.span, || {
                    format!("`{}` is copied for callers that give it other functions", fun.origin.name)
                });
                (program.funs.push(fun.clone()), frame)
            });
        }
        for (&(id, _), &(copy, frame)) in &copies {
            let targets = BTreeMap::from_iter(calls.get(&(id, frame)).into_iter().flatten().copied());
            program.funs[copy].body.for_each_op_mut(&mut |vars, op| {
                if let (Op::Call(callee, _) | Op::Thunk(callee, _), Some(target)) =
                    (op, targets.get(&vars[0]))
                {
                    *callee = groups.get(target).map_or(*callee, |&group| copies[&(target.0, group)].0);
                }
            });
        }
        prune(program);
        Ok(())
    }
}

/// Numbers the frames of each function, so that those with one number behave alike.
fn group_frames(
    program: &Program,
    flow: &Flow,
    calls: &BTreeMap<Activation, Vec<(Var, Activation)>>,
) -> BTreeMap<Activation, usize> {
    let (entries, mut groups) = (entries(program), BTreeMap::new());
    let mut budget = 1000 + program.funs.values().map(|fun| size(&fun.body)).sum::<u32>() / 4;
    let mut counts: SecondaryMap<FunId, usize> = SecondaryMap::with_default(1);
    groups.extend(program.funs.keys().flat_map(|id| flow.frames(id).map(move |frame| ((id, frame), 0))));
    // A closure names its function where it is built, which is not where its frame is chosen.
    let may_split = |&id: &FunId| {
        entries[id].least_held.is_none()
            && flow.frames(id).nth(1).is_some()
            && size(&program.funs[id].body) <= MAX_SIZE
    };
    let candidates = Vec::from_iter(program.funs.keys().filter(may_split));
    for &id in std::iter::repeat_n(&candidates, ROUNDS).flatten() {
        let mut behaviours: Vec<Behaviour> = Vec::new();
        let number = |frame: Frame| {
            let own = calls.get(&(id, frame)).into_iter().flatten();
            let mut behaviour =
                Behaviour::from_iter(own.map(|&(label, callee)| {
                    (label, callee.0, if callee.0 == id { 0 } else { groups[&callee] })
                }));
            behaviour.sort_unstable();
            behaviour.dedup();
            let known = behaviours.iter().position(|earlier| *earlier == behaviour);
            behaviours.extend(known.is_none().then_some(behaviour));
            ((id, frame), known.unwrap_or(behaviours.len() - 1))
        };
        let numbers = Vec::from_iter(flow.frames(id).map(number));
        let cost = behaviours.len().saturating_sub(counts[id]) as u32 * size(&program.funs[id].body);
        if differ_at_some_label(&behaviours) && behaviours.len() <= MAX_COPIES && cost <= budget {
            (budget, counts[id]) = (budget - cost, behaviours.len());
            groups.extend(numbers);
        }
    }
    groups
}

/// Frames that only take different branches gain nothing from copies.
fn differ_at_some_label(behaviours: &[Behaviour]) -> bool {
    let mut first_seen: BTreeMap<Var, &[(Var, FunId, usize)]> = BTreeMap::new();
    let mut sites =
        behaviours.iter().flat_map(|behaviour| behaviour.chunk_by(|first, second| first.0 == second.0));
    sites.any(|site| *first_seen.entry(site[0].0).or_insert(site) != site)
}
