//! Checks a solution by what it means. Nothing here knows how it was found, and no rule is shared with the solver.
//!
//! A solution says which functions run in which frames, and gives a set of values for each of their variables and
//! for each field of those values. It is sound if it is *closed*: `main` runs, and whatever an instruction that runs
//! can make of the claimed operands is claimed of its result. Then, by induction on the steps of a run, every value
//! that a variable takes is one that its set stands for. So each function is read once for each of its frames.
//!
//! | file | job |
//! | --- | --- |
//! | [`sets`] | what it means for one set to stand for all that another does |
//! | [`rules`] | what each instruction can make |
//!
//! Any frame will do for a call, as long as it takes the arguments and its results come back. The ranges of
//! numbers are not checked: every branch on a number must count as reached.

mod rules;
mod sets;

use std::fmt;

use hoc_kernel::{Context, Program};

use crate::{Flow, Numbers, Options};

/// Why a solution cannot be trusted.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Unsound(String);

impl fmt::Display for Unsound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Unsound {}

/// What [`Options::certify`](crate::Options::certify) has found in a pipeline. It is kept in the memory of the
/// pipeline's context, and the build must fail if it holds a rejection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Audit {
    /// How many were checked.
    pub solutions: usize,
    /// Why the first one that failed did so.
    pub rejection: Option<Unsound>,
}

impl Flow {
    /// Accepts the solution only if every run of `program` stays within it. It must not follow numbers.
    pub fn check(&self, program: &Program) -> Result<(), Unsound> {
        if self.system.numbers != Numbers::One {
            return Err(Unsound("a flow solution that follows numbers cannot be checked".into()));
        }
        rules::Checker::new(program, &self.system).check_all()
    }

    pub(super) fn audit(&self, program: &Program, context: &mut Context) {
        if !context.setting::<Options>().certify {
            return;
        }
        let audit = context.memory::<Audit>();
        audit.solutions += 1;
        if audit.rejection.is_none() {
            audit.rejection = self.check(program).err();
        }
    }
}
