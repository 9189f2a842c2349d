//! Lets strictness analysis ask flow analysis what is applied, for the rest of the pipeline. It changes no code.
//!
//!     apply f(x)      needs `x` if every closure that may be `f` does
//!
//! `closure-data` has made known calls of most applications. This is for the families that had to stay closures.

use hoc_kernel::{Context, Program};
use hoc_strictness::{FollowsFlow, Options};

use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "follow-flow", tidying: Tidying::CanWait, run };

fn run(_: &mut Program, context: &mut Context) -> bool {
    // A textbook's demands know nothing of functions.
    context.memory::<FollowsFlow>().0 = context.setting::<Options>().uses_graphs;
    false
}
