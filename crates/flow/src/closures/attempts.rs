//! Finds the finest solution that can be afforded. An unfinished run lacks values that do arrive, so none of it can
//! be used, and a coarser one starts afresh:
//!
//! | if this costs too much | this is tried |
//! | --- | --- |
//! | the partition that was asked for | one frame |
//! | large sets, even in one frame, as with Church numerals | small sets |
//! | anything else | one frame, and sets so small that the time is linear |

use hoc_fixpoint::Exhausted;
use hoc_kernel::{Context, Program};

use super::refine::{Refusals, refine};
use super::solve::solve;
use super::system::System;
use crate::{LastSites, Options, Partitioning};

const SMALL_SET_LIMIT: usize = 32;
const COARSE_SET_LIMIT: usize = 2;
/// The steps, and the moves, that a run with large sets may take in one frame.
const WORK_PER_VARIABLE: u64 = 20;
const LEAST_WORK: u64 = 200_000;

/// The runs that were given up. A pipeline analyses much the same program many times, and on a large one most of
/// that work would be to give up the same run again.
#[derive(Default)]
pub struct Dropped {
    large_sets: bool,
    refinements: Refusals,
    has_one_frame: bool,
}

/// From now on the pipeline's analyses have one frame. Copies have been made for what frames could tell.
pub fn stop_refining(context: &mut Context) {
    context.memory::<Dropped>().has_one_frame = true;
}

/// The options of an analysis that has no use for frames or for large sets, which serve to tell closures apart.
pub fn plain(options: Options) -> Options {
    let set_limit = options.set_limit.min(SMALL_SET_LIMIT);
    Options { partition: Partitioning::fixed(LastSites(0)), set_limit, ..options }
}

pub struct Solution {
    pub system: System,
    /// Those of all runs.
    pub steps: u64,
    pub is_coarse: bool,
}

pub fn best_solution(program: &Program, options: &Options, dropped: &mut Dropped) -> Solution {
    let mut steps = 0;
    let outcome = attempt(program, options.clone(), dropped, &mut steps);
    let (system, is_coarse) = outcome.unwrap_or_else(|Exhausted| {
        let coarse = Options { budget: u64::MAX, set_limit: COARSE_SET_LIMIT, ..options.clone() };
        (counted(program, &coarse, &LastSites(0), &mut steps).expect("there is no budget"), true)
    });
    Solution { system, steps, is_coarse }
}

/// One run, whose work is added to `steps`.
pub fn counted(
    program: &Program,
    options: &Options,
    partition: &dyn crate::Partition,
    steps: &mut u64,
) -> Result<System, Exhausted> {
    let outcome = solve(program, options, partition);
    *steps += outcome.as_ref().map_or(options.budget, System::total_steps);
    outcome
}

/// Also says whether the solution is coarser than was asked for.
fn attempt(
    program: &Program,
    mut options: Options,
    dropped: &mut Dropped,
    steps: &mut u64,
) -> Result<(System, bool), Exhausted> {
    let variables: u64 = program.funs.values().map(|fun| fun.vars.len() as u64).sum();
    let allowance = LEAST_WORK + WORK_PER_VARIABLE * variables;
    let brief = Options { budget: options.budget.min(allowance), moves: allowance, ..options.clone() };
    if dropped.has_one_frame {
        options.partition = Partitioning::Refined;
    }
    let mut in_one_frame = None;
    if !dropped.large_sets && options.set_limit > SMALL_SET_LIMIT {
        if let Partitioning::Fixed(partition) = &options.partition
            && let Ok(system) = counted(program, &brief, &**partition, steps)
        {
            return Ok((system, false));
        }
        in_one_frame = counted(program, &brief, &LastSites(0), steps).ok();
    }
    if in_one_frame.is_none() {
        dropped.large_sets = true;
        options.set_limit = options.set_limit.min(SMALL_SET_LIMIT);
    }
    match (&options.partition, in_one_frame) {
        (Partitioning::Fixed(partition), in_one_frame) => {
            match counted(program, &Options { moves: options.budget, ..options.clone() }, &**partition, steps)
            {
                Ok(system) => Ok((system, false)),
                Err(exhausted) => {
                    dropped.has_one_frame = true;
                    Ok((in_one_frame.ok_or(exhausted)?, true))
                }
            }
        }
        (Partitioning::Refined, in_one_frame) => {
            let first = in_one_frame.map_or_else(|| counted(program, &options, &LastSites(0), steps), Ok)?;
            if dropped.has_one_frame {
                return Ok((first, false));
            }
            Ok((refine(program, &options, first, &mut dropped.refinements, steps), false))
        }
    }
}
