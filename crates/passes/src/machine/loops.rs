//! Turns a function that calls itself only in tail position into a loop, so that it can be inlined.
//!
//!     fun go(limit, i) = ... call go(limit, j)  ==>  fun go(limit, i0) = loop(i) { ... jump(j) }
//!
//! It runs late, because copies and new signatures are made for functions, not for loops.

use hoc_kernel::{Context, Program};

use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "loops", tidying: Tidying::CanWait, run };

fn run(program: &mut Program, _: &mut Context) -> bool {
    let mut changed = false;
    for (id, fun) in &mut program.funs {
        changed |= fun.make_loop(id);
    }
    changed
}
