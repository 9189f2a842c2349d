//! Where an atom is handed to a known place: a parameter of a function or join point, or a result.
//!
//! Places are given by their [`Numbering`], so that a pass can state one rule for each transfer.

use hoc_kernel::{Atom, Exit, FunId, Numbering, Op, Program};

use super::join_params;

/// Visits each operand of `op` that goes to a parameter, with that parameter's number.
pub fn of_instruction(
    program: &Program,
    numbering: &Numbering,
    op: &Op,
    visit: &mut impl FnMut(Atom, usize),
) {
    let Some(callee) = op.callee() else { return };
    for (arg, &param) in op.operands().zip(&program.funs[callee].params) {
        visit(arg, numbering.var(callee, param));
    }
}

/// Visits each atom that function `id` passes to a known function or a join point, or returns, with
/// the number of the place where it goes.
pub fn of_function(program: &Program, numbering: &Numbering, id: FunId, visit: &mut impl FnMut(Atom, usize)) {
    let fun = &program.funs[id];
    fun.body.for_each_op(&mut |_, op| of_instruction(program, numbering, op, visit));
    let joins = join_params(fun);
    fun.body.for_each_block(&mut |block| match &block.exit {
        Exit::Jump(join, args) => {
            for (&arg, &param) in args.iter().zip(joins[*join]) {
                visit(arg, numbering.var(id, param));
            }
        }
        Exit::Return(results) => {
            for (position, &result) in results.iter().enumerate() {
                visit(result, numbering.result(id, position));
            }
        }
        Exit::Case(_) | Exit::Unreachable => {}
    });
}
