//! Iterated refinement (Stefanescu and Zhou, section 6.2): a cheap run shows which functions merge
//! different closures, and the next run gives frames to just those.
//!
//! If `map` is given both `succ` and `negate`, the first run finds two callees for its `f x`, and two closures
//! in its parameter. The second run gives `map` a frame for each caller, and finds one callee in each. Every run
//! is a whole, sound analysis, so a finer one that costs too much or gains nothing is simply dropped.

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::Exhausted;
use hoc_fixpoint::differential::Token;
use hoc_kernel::{FunId, Program, Var};
use smallvec::SmallVec;

use crate::closures::solve::solve;
use crate::closures::system::{ActivationId, Instruction, Shape, Slot, System};
use crate::{Options, Partition, Site};

/// How many sites a merging function remembers, in each run after the first.
const DEPTHS: [usize; 2] = [2, 4];
const FRAMES_PER_FUNCTION: usize = 16;
/// A finer run is given up when it has cost this many times the first, or for a small program the floor.
const COST_FACTOR: u64 = 3;
const COST_FLOOR: u64 = 200_000;

/// How many sites each function remembers.
#[derive(Default)]
struct Selective(SecondaryMap<FunId, usize>);

impl Partition for Selective {
    fn advance(&self, class: &mut Vec<Site>, site: Site) {
        // A recursive call stays in the frame of the outer one, which knows the closures that it was given.
        match class.iter().position(|outer| outer.callee == site.callee) {
            Some(outer) => class.truncate(outer + 1),
            None => class.push(site),
        }
        class.drain(..class.len().saturating_sub(self.0[site.callee]));
    }
}

/// The finer run that was last dropped. A pipeline analyses much the same program many times, and on a large
/// one most of that work would be to drop the same run again.
#[derive(Default)]
pub struct Dropped {
    depth: usize,
    /// What the first run cost then.
    first_steps: u64,
}

impl Dropped {
    /// A small program can afford another try, and one that has shrunk by a quarter may fare better.
    fn rules_out(&self, depth: usize, first_steps: u64) -> bool {
        depth == self.depth
            && COST_FACTOR * first_steps > COST_FLOOR
            && 4 * first_steps > 3 * self.first_steps
    }
}

/// The finest solution that fits the budget, and the steps that all runs took.
pub fn refined(
    program: &Program,
    options: &Options,
    dropped: &mut Dropped,
) -> Result<(System, u64), Exhausted> {
    let mut partition = Selective::default();
    let mut best = solve(program, options, &partition)?;
    let first_steps = best.total_steps();
    let mut spent = first_steps;
    let allowance = (COST_FACTOR * spent).max(COST_FLOOR);
    let mut doubt = ambiguous_calls(&best);
    for depth in DEPTHS {
        if doubt == 0 || dropped.rules_out(depth, first_steps) {
            break;
        }
        for fun in merging_functions(&best) {
            partition.0[fun] = depth;
        }
        let budget = allowance.min(options.budget.saturating_sub(spent));
        let frames_per_function = options.frames_per_function.min(FRAMES_PER_FUNCTION);
        let Ok(finer) =
            solve(program, &Options { budget, frames_per_function, ..options.clone() }, &partition)
        else {
            *dropped = Dropped { depth, first_steps };
            return Ok((best, spent + budget));
        };
        spent += finer.total_steps();
        let remaining = ambiguous_calls(&finer);
        if remaining >= doubt {
            *dropped = Dropped { depth, first_steps };
            break;
        }
        (best, doubt) = (finer, remaining);
    }
    Ok((best, spent))
}

/// A call that an instruction may make in one frame.
struct Edge {
    site: (FunId, Var),
    activation: ActivationId,
    /// Absent if it may be anything that escapes.
    callee: Option<FunId>,
}

/// How far the call sites are from having one callee each: over all their frames, and in their worst frame.
fn ambiguous_calls(system: &System) -> usize {
    let edge = |Instruction { activation, label, .. }, callee| Edge {
        site: (system.activations[activation].fun, label),
        activation,
        callee,
    };
    let mut edges = Vec::new();
    for &(instruction, callee) in &system.calls {
        edges.push(edge(instruction, Some(system.activations[callee].fun)));
    }
    for &instruction in &system.unknown_calls {
        edges.push(edge(instruction, None));
    }
    edges.sort_unstable_by_key(|edge| (edge.site, edge.activation.as_u32()));
    let mut doubt = 0;
    for of_site in edges.chunk_by(|a, b| a.site == b.site) {
        let by_frame = of_site.chunk_by(|a, b| a.activation == b.activation);
        doubt += surplus_callees(of_site) + by_frame.map(surplus_callees).max().unwrap_or(0);
    }
    doubt
}

/// How many more callees than one these edges have.
fn surplus_callees(edges: &[Edge]) -> usize {
    /// An unknown callee counts as this many.
    const UNKNOWN: usize = 8;
    let mut callees = SmallVec::<[_; 4]>::from_iter(edges.iter().map(|edge| edge.callee));
    callees.sort_unstable();
    callees.dedup();
    if callees.contains(&None) { UNKNOWN } else { (callees.len() - 1).min(UNKNOWN) }
}

/// The functions that in some frame take or give several closures, bare or in a constructor, or that make
/// an unknown call.
fn merging_functions(system: &System) -> Vec<FunId> {
    let is_closure = |shape| matches!(shape, Shape::Closure(_));
    let holds_closure = |slot: &Slot| {
        let tokens = system.values_in(&slot.values).unwrap_or_default();
        tokens.iter().any(|&token| is_closure(system.value(token).shape))
    };
    let carries_closure = Vec::from_iter(
        system.values.iter().map(|value| is_closure(value.shape) || value.fields.iter().any(holds_closure)),
    );
    let merges = |slot: &Slot| {
        let tokens: &[Token] = system.values_in(&slot.values).unwrap_or_default();
        tokens.iter().filter(|&&token| carries_closure[token as usize]).count() > 1
    };
    let mut merging = Vec::new();
    for activation in system.activations.values() {
        if activation.params.iter().chain(&activation.results).any(merges) {
            merging.push(activation.fun);
        }
    }
    for instruction in &system.unknown_calls {
        merging.push(system.activations[instruction.activation].fun);
    }
    merging
}
