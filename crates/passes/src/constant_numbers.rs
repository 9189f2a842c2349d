//! Writes a constant for an unboxed parameter that minimal function graphs show to have just one value.
//!
//!     fun scale(k, n) = if k == 1 then n else scale(k * k, n + 1)  ==>  fun scale(_, n) = n   given only scale(1, _)
//!
//! Unlike `constant-params` it follows arithmetic, and only the branches that the constants take.

use hoc_flow::Constants;
use hoc_kernel::{Atom, Context, Pass, Program, Rep};

use crate::measure::in_words;

/// In instructions read. Past it nothing is known, and nothing changes.
const BUDGET: u64 = 200_000;

pub struct ConstantNumbers;

impl Pass for ConstantNumbers {
    fn name(&self) -> &str {
        "constant-numbers"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let constants = Constants::new(program, BUDGET);
        for (id, fun) in &mut program.funs {
            for (position, &param) in
                fun.params.iter().enumerate().filter(|&(_, &param)| fun.vars[param].rep == Rep::Int)
            {
                let Some(constant @ Atom::Int(number)) = constants.argument(id, position) else { continue };
                let info = fun.vars[param];
                context.applied(info.span, || format!("{} is always {number} in some copy", in_words(info)));
                fun.body.for_each_atom_mut(&mut |atom| {
                    *atom = if *atom == param.into() { constant } else { *atom }
                });
            }
        }
        Ok(())
    }
}
