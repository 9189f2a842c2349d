//! Iterated refinement (Stefanescu and Zhou, section 6.2): a cheap run shows which functions merge
//! different closures, and the next run gives frames to just those.
//!
//! If `map` is given both `succ` and `negate`, the first run finds two callees for its `f x`, and two closures
//! in its parameter. The second run gives `map` a frame for each caller, and finds one callee in each.
//!
//! A function merges closures however deep in data they are, so each link of a chain of callers that hands a
//! difference down gets frames, and the difference is followed to where it comes from. A closure's code runs in
//! the frame that built the closure. So a machine that builds its own successor stays apart from its like:
//!
//! ```text
//! g . f = Machine (\a -> ... (c, g' . f'))      one frame for each place that composes two machines
//! ```
//!
//! Every run is a whole, sound analysis, so a finer one that costs too much or gains nothing is simply dropped.

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::Exhausted;
use hoc_kernel::{FunId, Program, Var};
use smallvec::SmallVec;

use crate::closures::attempts::counted;
use crate::closures::system::{ActivationId, Instruction, Slot, System};
use crate::{Options, Partition, Site};

/// How many sites a merging function remembers. The second is tried if the first costs too much.
const DEPTHS: [usize; 2] = [8, 2];
const FRAMES_PER_FUNCTION: usize = 40;
/// A finer run is given up when it has cost this many times the first, or for a small program the floor.
const COST_FACTOR: u64 = 3;
const COST_FLOOR: u64 = 100_000;

/// Frames for some functions only.
struct Selective {
    merges: SecondaryMap<FunId, bool>,
    depth: usize,
}

impl Partition for Selective {
    fn advance(&self, class: &mut Vec<Site>, site: Site) {
        if !self.merges[site.callee] {
            return class.clear();
        }
        // A recursive call stays in the frame of the outer one, which knows the closures that it was given.
        match class.iter().position(|outer| outer.callee == site.callee) {
            Some(outer) => class.truncate(outer + 1),
            None => class.push(site),
        }
        class.drain(..class.len().saturating_sub(self.depth));
    }
}

/// The finer runs that cost too much.
#[derive(Default)]
pub struct Refusals {
    /// How many of the depths are no use.
    depths: usize,
    /// What the first run cost then.
    first_steps: u64,
}

impl Refusals {
    /// A program that has shrunk by a quarter may fare better.
    fn depths_left(&self, first_steps: u64) -> std::ops::Range<usize> {
        let useless = if 4 * first_steps > 3 * self.first_steps { self.depths } else { 0 };
        useless..DEPTHS.len()
    }
}

/// A finer solution than `coarse`, which has one frame, if one can be afforded and gains anything.
pub fn refine(
    program: &Program,
    options: &Options,
    coarse: System,
    refusals: &mut Refusals,
    steps: &mut u64,
) -> System {
    let (first_steps, doubt) = (coarse.total_steps(), ambiguous_calls(&coarse));
    let depths = refusals.depths_left(first_steps);
    if doubt == 0 || depths.is_empty() {
        return coarse;
    }
    let mut partition = Selective { merges: merging_functions(&coarse), depth: 0 };
    for index in depths {
        partition.depth = DEPTHS[index];
        let finer = Options {
            budget: (COST_FACTOR * first_steps).max(COST_FLOOR).min(options.budget.saturating_sub(*steps)),
            frames_per_function: options.frames_per_function.min(FRAMES_PER_FUNCTION),
            moves: (COST_FACTOR * coarse.network.moves()).max(COST_FLOOR),
            closures_keep_frames: true,
            ..options.clone()
        };
        match counted(program, &finer, &partition, steps) {
            Ok(system) if ambiguous_calls(&system) < doubt => return system,
            Ok(_) => break,
            Err(Exhausted) => *refusals = Refusals { depths: index + 1, first_steps },
        }
    }
    coarse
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
        let in_frames = by_frame.map(surplus_callees);
        // The best frame counts too: one client may be set free of a crowd that stays as it is.
        doubt +=
            surplus_callees(of_site) + in_frames.clone().max().unwrap_or(0) + in_frames.min().unwrap_or(0);
    }
    doubt
}

/// How many more callees than one these edges have.
fn surplus_callees(edges: &[Edge]) -> usize {
    /// An unknown callee counts as this many.
    const UNKNOWN: usize = 64;
    let mut callees = SmallVec::<[_; 4]>::from_iter(edges.iter().map(|edge| edge.callee));
    callees.sort_unstable();
    callees.dedup();
    if callees.contains(&None) { UNKNOWN } else { (callees.len() - 1).min(UNKNOWN) }
}

/// The functions that take or give closures, bare or in data, or that make an unknown call.
fn merging_functions(system: &System) -> SecondaryMap<FunId, bool> {
    let carriers = system.closure_carriers();
    let carries = |slot: &Slot| {
        let tokens = system.values_in(&slot.values).unwrap_or_default();
        tokens.iter().any(|&token| carriers[token as usize])
    };
    let mut merges = SecondaryMap::new();
    for activation in system.activations.values() {
        merges[activation.fun] |= activation.params.iter().chain(&activation.results).any(carries);
    }
    for instruction in &system.unknown_calls {
        merges[system.activations[instruction.activation].fun] = true;
    }
    merges
}
