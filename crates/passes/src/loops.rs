//! Turns a function that calls itself only in tail position into a loop, so that it can be inlined.
//!
//!     fun go(limit, i) = ... call go(limit, j)  ==>  fun go(limit, i0) = loop(i) { ... jump(j) }
//!
//! It runs late, because copies and new signatures are made for functions, not for loops.

use hoc_kernel::{Context, Pass, Program};

pub struct Loops;

impl Pass for Loops {
    fn name(&self) -> &str {
        "loops"
    }

    fn run(&self, program: &mut Program, _: &mut Context) -> Result<(), String> {
        for (id, fun) in &mut program.funs {
            fun.make_loop(id);
        }
        Ok(())
    }
}
