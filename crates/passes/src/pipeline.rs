//! The one list of passes.

use hoc_kernel::Pass;

use crate::accumulate::Accumulate;
use crate::base_cases::BaseCases;
use crate::closure_data::ClosureData;
use crate::constant_numbers::ConstantNumbers;
use crate::constant_params::ConstantParams;
use crate::dead_params::DeadParams;
use crate::dead_stores::DeadStores;
use crate::direct_calls::DirectCalls;
use crate::eager::Eager;
use crate::eager_fields::EagerFields;
use crate::eager_results::EagerResults;
use crate::eager_spines::EagerSpines;
use crate::evaluated::Evaluated;
use crate::fields::Fields;
use crate::frame_copies::FrameCopies;
use crate::impossible::ImpossibleBranches;
use crate::known_thunks::KnownThunks;
use crate::localise::Localise;
use crate::loops::Loops;
use crate::prune::Prune;
use crate::signs::KnownSigns;
use crate::simplify::Simplify;
use crate::specialise::{Goal, Specialise};
use crate::speculate::Speculate;
use crate::static_data::StaticData;
use crate::thunk_code::ThunkCode;
use crate::unbox_params::UnboxParams;
use crate::unbox_results::UnboxResults;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Level {
    O0,
    O1,
    O2,
}

/// Which passes to run. `flow` and `strictness` matter only at `O2`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Plan {
    pub level: Level,
    pub flow: bool,
    pub strictness: bool,
}

/// When a step of the pipeline runs.
#[derive(Clone, Copy)]
enum When {
    Always,
    WithFlow,
    WithoutFlow,
    WithStrictness,
    WithBoth,
    WithStrictnessAlone,
}

const SPECIALISE: Specialise = Specialise(Goal::Functions);
const SPECIALISE_VALUES: Specialise = Specialise(Goal::Values);
const EAGER_FIELDS: EagerFields = EagerFields { uses_flow: false };
const FLOW_EAGER_FIELDS: EagerFields = EagerFields { uses_flow: true };
const EVALUATED: Evaluated = Evaluated { uses_flow: false };
const FLOW_EVALUATED: Evaluated = Evaluated { uses_flow: true };

/// Every pass, once.
pub const PASSES: &[&dyn Pass] = &[
    &Prune,
    &Localise,
    &Simplify,
    &SPECIALISE,
    &SPECIALISE_VALUES,
    &ConstantParams,
    &ConstantNumbers,
    &DeadParams,
    &DeadStores,
    &FrameCopies,
    &DirectCalls,
    &ClosureData,
    &ImpossibleBranches,
    &Eager,
    &EagerResults,
    &EagerSpines,
    &EAGER_FIELDS,
    &FLOW_EAGER_FIELDS,
    &EVALUATED,
    &FLOW_EVALUATED,
    &UnboxParams,
    &UnboxResults,
    &Fields,
    &KnownSigns,
    &Speculate,
    &Accumulate,
    &BaseCases,
    &Loops,
    &ThunkCode,
    &StaticData,
    &KnownThunks,
];

#[rustfmt::skip]
const PIPELINE: &[(When, &dyn Pass)] = {
    use When::*;
    &[
        // Functions: make as many calls known as can be, because every later pass sees further for it.
        (Always, &Prune),
        (Always, &Localise),
        (Always, &Simplify), // Before `Specialise`, so that it copies small functions that are worth it.
        (Always, &Localise),
        (Always, &SPECIALISE),
        (Always, &ConstantParams),
        (Always, &DeadParams),
        (Always, &SPECIALISE),
        (WithFlow, &DeadStores),
        (WithFlow, &FrameCopies),
        (WithFlow, &ImpossibleBranches),
        (WithFlow, &DirectCalls), // After `Specialise`: a copy is better than a switch.
        (Always, &SPECIALISE),
        (WithFlow, &ClosureData),
        // Laziness: after fusion, which needs the thunks.
        (WithBoth, &EagerSpines),
        (WithBoth, &FLOW_EAGER_FIELDS), // Before `Eager`, which parts an `eval` from its `case`.
        (WithStrictnessAlone, &EAGER_FIELDS),
        (WithStrictness, &EagerResults),
        (WithStrictness, &Eager),
        (Always, &Simplify),
        (Always, &EVALUATED),
        (Always, &SPECIALISE_VALUES), // After `EVALUATED`, which needs no copy.
        (Always, &EVALUATED),
        (Always, &Simplify),
        // Boxes: only an evaluated value can lose one.
        (Always, &UnboxParams),
        (Always, &Simplify),
        (Always, &UnboxResults),
        (Always, &Simplify),
        (WithFlow, &ConstantNumbers),
        (Always, &ConstantParams),
        (Always, &DeadParams),
        // Again, for the fields that have become parameters and results.
        (Always, &SPECIALISE),
        (WithFlow, &ImpossibleBranches),
        (WithFlow, &DirectCalls),
        (WithFlow, &Simplify),
        (WithFlow, &ClosureData),
        (WithStrictness, &EagerResults),
        (WithStrictness, &Eager),
        (Always, &Simplify),
        (WithFlow, &FLOW_EVALUATED),
        (WithoutFlow, &EVALUATED),
        (Always, &Simplify),
        (Always, &UnboxParams),
        (Always, &Simplify),
        (Always, &UnboxResults),
        (Always, &Simplify),
        (WithStrictness, &Eager),
        (WithStrictness, &Simplify),
        (Always, &EVALUATED),
        (Always, &Fields), // Late, because a layout is final.
        (Always, &Simplify),
        (Always, &UnboxParams),
        (Always, &Simplify),
        (Always, &UnboxResults),
        (Always, &Simplify),
        (WithFlow, &KnownSigns),
        (Always, &DeadParams),
        // Last, what would hide thunks and recursion from the passes above.
        (Always, &Speculate),
        (Always, &Accumulate),
        (Always, &BaseCases),
        (Always, &Loops),
        (Always, &ThunkCode),
        (Always, &Simplify),
        (Always, &StaticData),
        (WithFlow, &KnownThunks),
    ]
};

/// The passes that `plan` runs, in order.
pub fn pipeline(plan: Plan) -> Vec<&'static dyn Pass> {
    let [flow, strictness] = [plan.flow, plan.strictness].map(|wanted| wanted && plan.level == Level::O2);
    let runs = |when: When| match when {
        When::Always => plan.level > Level::O0,
        When::WithFlow => flow,
        When::WithoutFlow => plan.level > Level::O0 && !flow,
        When::WithStrictness => strictness,
        When::WithBoth => strictness && flow,
        When::WithStrictnessAlone => strictness && !flow,
    };
    PIPELINE.iter().filter(|(when, _)| runs(*when)).map(|&(_, pass)| pass).collect()
}
