//! The rewrites of kernel programs, and their order.

use hoc_kernel::Pass;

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

pub const PASSES: &[&dyn Pass] = &[];

pub fn pipeline(_plan: Plan) -> Vec<&'static dyn Pass> {
    PASSES.to_vec()
}
