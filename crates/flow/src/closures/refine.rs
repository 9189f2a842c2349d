//! Iterated refinement (Stefanescu and Zhou, section 6.2): a cheap run shows which functions merge
//! different closures, and the next run gives frames to just those.

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::Exhausted;
use hoc_kernel::{FunId, Program};
use smallvec::SmallVec;

use crate::closures::solve::solve;
use crate::closures::system::{Shape, Slot, System};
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

/// The finest solution that fits the budget, and the steps that all runs took.
pub fn refined(program: &Program, options: &Options) -> Result<(System, u64), Exhausted> {
    let mut partition = Selective::default();
    let mut best = solve(program, options, &partition)?;
    let mut spent = best.total_steps();
    let allowance = (COST_FACTOR * spent).max(COST_FLOOR);
    let mut doubt = ambiguous_calls(&best);
    for depth in DEPTHS {
        if doubt == 0 {
            break;
        }
        merging_functions(&best).for_each(|fun| partition.0[fun] = depth);
        let budget = allowance.min(options.budget.saturating_sub(spent));
        let frames_per_function = options.frames_per_function.min(FRAMES_PER_FUNCTION);
        let Ok(finer) =
            solve(program, &Options { budget, frames_per_function, ..options.clone() }, &partition)
        else {
            return Ok((best, spent + budget));
        };
        spent += finer.total_steps();
        let remaining = ambiguous_calls(&finer);
        if remaining >= doubt {
            break;
        }
        (best, doubt) = (finer, remaining);
    }
    Ok((best, spent))
}

/// How far the call sites are from having one callee each: over all their frames, and in their worst frame.
fn ambiguous_calls(system: &System) -> usize {
    /// An unknown callee counts as this many.
    const UNKNOWN: usize = 8;
    let fun = |activation| system.activations[activation].fun;
    let known = system.calls.iter().map(|&(at, callee)| (at, Some(fun(callee))));
    let all = known.chain(system.unknown_calls.iter().map(|&at| (at, None)));
    let mut edges =
        Vec::from_iter(all.map(|(at, callee)| ((fun(at.activation), at.label), at.activation, callee)));
    edges.sort_unstable_by_key(|&(site, activation, _)| (site, activation.as_u32()));
    let surplus = |edges: &[(_, _, Option<FunId>)]| {
        let mut callees = SmallVec::<[_; 4]>::from_iter(edges.iter().map(|edge| edge.2));
        callees.sort_unstable();
        callees.dedup();
        if callees[0].is_none() { UNKNOWN } else { (callees.len() - 1).min(UNKNOWN) }
    };
    let sites = edges.chunk_by(|a, b| a.0 == b.0);
    sites.map(|site| surplus(site) + site.chunk_by(|a, b| a.1 == b.1).map(surplus).max().unwrap_or(0)).sum()
}

/// The functions that in some frame take or give several closures, bare or in a constructor.
fn merging_functions(system: &System) -> impl Iterator<Item = FunId> {
    let tokens = |slot| system.values_in(slot).unwrap_or_default();
    let is_closure = |token: &u32| matches!(system.value(*token).shape, Shape::Closure(_));
    let carries_closure: Vec<bool> = (system.values.iter().zip(0..))
        .map(|(value, token)| {
            is_closure(&token)
                || value.fields.iter().any(|field| tokens(&field.values).iter().any(is_closure))
        })
        .collect();
    let merges = move |slot: &Slot| {
        let tokens = system.values_in(&slot.values).unwrap_or_default();
        tokens.iter().filter(|&&token| carries_closure[token as usize]).nth(1).is_some()
    };
    let merging =
        system.activations.values().filter(move |it| it.params.iter().chain(&it.results).any(&merges));
    let saturating = system.unknown_calls.iter().map(|place| &system.activations[place.activation]);
    merging.chain(saturating).map(|activation| activation.fun)
}
