//! Copies a function for what a call gives it, or for what the caller does with its result.
//!
//!     call map(closure f(x), xs)     ==>  call map'(x, xs)        where map' calls f directly
//!     apply (call parser(p))(input)  ==>  call parser'(p, input)  where parser' builds no closure
//!     call sum(thunk upto(a, b))     ==>  call sum'(a, b)         where sum' builds no list
//!
//! Each only moves an allocation or an application across the call, so none repeats work or changes
//! what `seq` sees. The simplifier does the rest inside the copy, and finds there the same request
//! again wherever the function was recursive. That ties the knot.

mod append;
mod arguments;
mod arity;
mod budget;
mod copy;
mod fusion;
mod peel;
mod sites;
mod usage;

use hoc_kernel::{Context, Fun, FunId, Program};

use crate::rewrite::{Rewrite, Tidying};
use crate::simplify::{Extension, Simplifier};
use budget::Copies;

pub const PASS: Rewrite = Rewrite {
    name: "specialise",
    tidying: Tidying::Included,
    run: |program, context| run(Goal::Functions, program, context),
};

pub const VALUES_PASS: Rewrite = Rewrite {
    name: "specialise-values",
    tidying: Tidying::Included,
    run: |program, context| run(Goal::Values, program, context),
};

/// What copies are made for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// Closures, producers and applied results.
    Functions,
    /// Arguments that a recursion has evaluated or just built, though its first call has not.
    Values,
}

/// The simplifier, with the steps of this pass.
type Specialiser<'a> = Simplifier<'a, Copies>;

fn run(goal: Goal, program: &mut Program, context: &mut Context) -> bool {
    Specialiser::run(program, context, |program| Copies::new(goal, program))
}

impl Extension for Copies {
    fn step(specialiser: &mut Specialiser, fun: &mut Fun) -> bool {
        specialiser.specialise(fun)
    }

    fn last_step(specialiser: &mut Specialiser, id: FunId, fun: &mut Fun) -> bool {
        specialiser.extension.goal == Goal::Functions && specialiser.peel_producers(id, fun)
    }

    fn forget(&mut self, id: FunId) {
        self.usages.forget(id);
    }
}
