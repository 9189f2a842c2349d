//! The order of the passes: a few phases, each with its reason.
//!
//! `simplify` is not listed after each pass that needs it. One rule puts it there: see [`steps`].

use hoc_kernel::Pass;

use crate::boxes::{fields, flatten, local_cells, unbox_cells, unbox_params, unbox_results};
use crate::calls::{closure_data, direct_calls, frame_copies, fuse_vectors, specialise};
use crate::dead::{
    constant_numbers, constant_params, dead_params, dead_stores, impossible_branches, prune, signs,
};
use crate::laziness::{
    eager, eager_fields, eager_results, eager_runs, eager_spines, evaluated, follow_flow, knots,
    known_thunks, speculate,
};
use crate::machine::{accumulate, base_cases, loops, no_updates, static_data, thunk_code};
use crate::rewrite::{Rewrite, Tidying};
use crate::sharing::{common_calls, constant_joins, constants, invariants, localise};
use crate::simplify;

/// How much to optimise.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Level {
    /// No pass runs.
    O0,
    /// The passes that need neither flow nor strictness analysis run.
    O1,
    /// All run.
    O2,
}

/// Which passes to run. `flow` and `strictness` matter only at `O2`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Plan {
    /// How much to optimise.
    pub level: Level,
    /// Whether passes may use flow analysis.
    pub flow: bool,
    /// Whether passes may use strictness analysis.
    pub strictness: bool,
}

/// One run of a pass.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Step {
    /// The pass.
    pub pass: &'static dyn Pass,
    /// The name of its phase.
    pub phase: &'static str,
    /// How the pass stands to `simplify`.
    pub tidying: Tidying,
    /// Whether it only tidies up, and so is left out if nothing has changed since the program was simplified.
    pub only_tidies: bool,
}

/// The analyses with which a pass runs.
#[derive(Clone, Copy)]
enum When {
    Always,
    WithFlow,
    WithoutFlow,
    WithStrictness,
    WithBoth,
    WithStrictnessAlone,
}

struct Phase {
    name: &'static str,
    passes: &'static [(When, &'static Rewrite)],
}

/// Every pass, once.
pub const PASSES: &[&dyn Pass] = &[
    &prune::PASS,
    &localise::PASS,
    &fuse_vectors::PASS,
    &simplify::PASS,
    &specialise::PASS,
    &specialise::VALUES_PASS,
    &constant_params::PASS,
    &constant_numbers::PASS,
    &dead_params::PASS,
    &dead_stores::PASS,
    &frame_copies::PASS,
    &direct_calls::PASS,
    &closure_data::PASS,
    &impossible_branches::PASS,
    &eager::PASS,
    &eager_results::PASS,
    &eager_spines::PASS,
    &eager_fields::PASS,
    &eager_fields::FLOW_PASS,
    &evaluated::PASS,
    &evaluated::FLOW_PASS,
    &unbox_params::PASS,
    &unbox_results::PASS,
    &fields::PASS,
    &signs::PASS,
    &speculate::PASS,
    &accumulate::PASS,
    &base_cases::PASS,
    &loops::PASS,
    &thunk_code::PASS,
    &static_data::PASS,
    &known_thunks::PASS,
    &invariants::PASS,
    &invariants::CLOSURES_PASS,
    &constants::PASS,
    &common_calls::PASS,
    &constant_joins::PASS,
    &flatten::PASS,
    &local_cells::PASS,
    &unbox_cells::PASS,
    &knots::PASS,
    &eager_runs::PASS,
    &follow_flow::PASS,
    &no_updates::PASS,
];

const PHASES: &[Phase] = &[CALLS, LAZINESS, BOXES, SECOND_LOOK, LAYOUT, MACHINE];

use When::*;

/// Makes as many calls known as can be. It is first because every later pass sees further for it.
const CALLS: Phase = Phase {
    name: "calls",
    passes: &[
        (Always, &prune::PASS), // So that nothing pays for library code that is not used.
        (Always, &localise::PASS),
        (Always, &fuse_vectors::PASS), // Before `simplify` inlines the calls that it pairs.
        (Always, &simplify::PASS),     // So that `specialise` finds functions at their true size.
        (Always, &common_calls::PASS),
        (Always, &invariants::PASS), // Before fusion mixes invariant work with its consumer's.
        (Always, &constants::PASS),
        (Always, &localise::PASS),
        (Always, &specialise::PASS),
        (Always, &constant_params::PASS),
        (Always, &dead_params::PASS),
        (Always, &specialise::PASS),
        (Always, &invariants::CLOSURES_PASS), // Copies have put loops in view, and closures are not yet data.
        (Always, &constants::PASS),
        (Always, &knots::PASS),
        (WithFlow, &dead_stores::PASS),
        (WithFlow, &frame_copies::PASS),
        (WithFlow, &impossible_branches::PASS),
        (WithFlow, &direct_calls::PASS), // After `specialise`: a copy is better than a switch.
        (Always, &specialise::PASS),
        (WithFlow, &closure_data::PASS),
        (WithFlow, &specialise::PASS), // Machines that were closures are now producers and consumers of data.
        (Always, &local_cells::PASS),
    ],
};

/// Removes thunks. It waits for `calls`, whose fusion needs them.
const LAZINESS: Phase = Phase {
    name: "laziness",
    passes: &[
        (Always, &knots::PASS),
        (WithBoth, &follow_flow::PASS),
        (WithBoth, &eager_spines::PASS),
        (WithBoth, &eager_fields::FLOW_PASS), // Before `eager`, which parts an `eval` from its `case`.
        (WithStrictnessAlone, &eager_fields::PASS),
        (WithStrictness, &eager_results::PASS),
        (WithStrictness, &eager::PASS),
        (Always, &evaluated::PASS),
        (Always, &specialise::VALUES_PASS), // After `evaluated`, which needs no copy.
        (Always, &evaluated::PASS),
    ],
};

/// Takes boxes off parameters and results. Only an evaluated value can lose one.
const BOXES: Phase = Phase {
    name: "boxes",
    passes: &[
        (Always, &common_calls::PASS), // Thunks have become calls, and results still have their classes.
        (Always, &unbox_params::PASS),
        (Always, &unbox_results::PASS),
        (WithFlow, &constant_numbers::PASS),
        (Always, &constant_params::PASS),
        (Always, &dead_params::PASS),
    ],
};

/// The same three in brief, for the closures, thunks and boxes that were fields and are now parameters.
const SECOND_LOOK: Phase = Phase {
    name: "second-look",
    passes: &[
        (WithoutFlow, &specialise::PASS),
        (WithFlow, &impossible_branches::PASS),
        (WithFlow, &direct_calls::PASS),
        (WithFlow, &closure_data::PASS),
        (Always, &local_cells::PASS),
        (WithStrictness, &eager_results::PASS),
        (WithStrictness, &eager::PASS),
        (Always, &constant_joins::PASS), // While results are still single values.
        (Always, &evaluated::PASS),
        (Always, &unbox_params::PASS),
        (Always, &unbox_results::PASS),
    ],
};

/// Lays out the data that is left. It is late because a layout is final.
const LAYOUT: Phase = Phase {
    name: "layout",
    passes: &[
        (WithStrictness, &eager::PASS),
        (WithFlow, &signs::PASS), // It removes the tests for zero that keep a division from being cheap.
        (WithFlow, &evaluated::FLOW_PASS),
        (WithoutFlow, &evaluated::PASS),
        (Always, &unbox_cells::PASS),
        (Always, &fields::PASS),
        (Always, &unbox_params::PASS),
        (Always, &unbox_results::PASS),
        (Always, &evaluated::PASS),
        (WithStrictness, &eager_runs::PASS), // Only now are lists in variables, and their elements evaluated.
        (Always, &flatten::PASS), // Last, because values of different types then share their slots.
        (Always, &dead_params::PASS),
    ],
};

/// Shapes the code for the machine. It is last because it hides thunks and recursion from the other passes.
const MACHINE: Phase = Phase {
    name: "machine",
    passes: &[
        (Always, &speculate::PASS),
        (Always, &accumulate::PASS),
        (Always, &base_cases::PASS),
        (Always, &loops::PASS),
        (Always, &thunk_code::PASS),
        (Always, &static_data::PASS),
        (WithFlow, &known_thunks::PASS),
        (WithFlow, &no_updates::PASS),
    ],
};

impl Plan {
    fn runs(self, when: When) -> bool {
        let flow = self.flow && self.level == Level::O2;
        let strictness = self.strictness && self.level == Level::O2;
        match when {
            _ if self.level == Level::O0 => false,
            Always => true,
            WithFlow => flow,
            WithoutFlow => !flow,
            WithStrictness => strictness,
            WithBoth => strictness && flow,
            WithStrictnessAlone => strictness && !flow,
        }
    }
}

/// The names of the phases, in order.
pub fn phase_names() -> impl Iterator<Item = &'static str> {
    PHASES.iter().map(|phase| phase.name)
}

/// The steps of `plan`, in order.
///
/// A pass that needs tidying is followed by `simplify`, unless the next one simplifies by itself.
pub fn steps(plan: Plan) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for phase in PHASES {
        for &(when, pass) in phase.passes {
            if !plan.runs(when) {
                continue;
            }
            if pass.tidying == Tidying::Included {
                steps.pop_if(|last| last.only_tidies);
            }
            let step = Step { pass, phase: phase.name, tidying: pass.tidying, only_tidies: false };
            steps.push(step);
            if pass.tidying == Tidying::Needed {
                steps.push(Step {
                    pass: &simplify::PASS,
                    tidying: Tidying::Included,
                    only_tidies: true,
                    ..step
                });
            }
        }
    }
    steps
}

/// The passes of [`steps`], for a caller that runs every one.
pub fn pipeline(plan: Plan) -> Vec<&'static dyn Pass> {
    steps(plan).iter().map(|step| step.pass).collect()
}
