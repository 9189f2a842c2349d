//! Writes a constant for an unboxed parameter that minimal function graphs show to have just one value.
//!
//!     fun scale(k, n) = if k == 1 then n else scale(k * k, n + 1)  ==>  fun scale(_, n) = n   given only scale(1, _)
//!
//! Unlike `constant-params` it follows arithmetic, and only the branches that the constants take.

use hoc_flow::Constants;
use hoc_kernel::{Atom, Context, Program, Rep};

use crate::edit::replace_var;
use crate::rewrite::{Rewrite, Tidying};
use crate::wording;

pub const PASS: Rewrite = Rewrite { name: "constant-numbers", tidying: Tidying::CanWait, run };

/// In instructions read. Past it nothing is known, and nothing changes.
const BUDGET: u64 = 200_000;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let constants = Constants::new(program, BUDGET);
    let mut changed = false;
    for (id, fun) in &mut program.funs {
        for (position, &param) in fun.params.iter().enumerate() {
            let info = fun.vars[param];
            if info.rep == Rep::Int
                && let Some(constant @ Atom::Int(number)) = constants.argument(id, position)
            {
                context.applied(info.span, || {
                    format!("{} is always {number} in some copy", wording::parameter(info))
                });
                changed |= replace_var(&mut fun.body, param, constant);
            }
        }
    }
    changed
}
