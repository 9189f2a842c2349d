//! Copies a small recursive function into the code of the thunks that call it.
//!
//!     fun rest(xs) = call map(eval xs)     ==>     fun rest(xs) = case eval xs of ... thunk rest(ys) ...
//!
//! Forcing, computing and updating then share one frame.

use hoc_kernel::{Context, Op, Pass, Program};

use crate::graft::graft;
use crate::measure::{entries, size};

const MAX_THUNK: u32 = 12;
const MAX_CALLEE: u32 = 70;

pub struct ThunkCode;

impl Pass for ThunkCode {
    fn name(&self) -> &str {
        "thunk-code"
    }

    fn run(&self, program: &mut Program, _: &mut Context) -> Result<(), String> {
        let entries = entries(program);
        for id in program.funs.keys().filter(|&id| entries[id].is_delayed) {
            let mut callees = Vec::new();
            program.funs[id]
                .body
                .for_each_op(&mut |_, op| callees.extend(op.callee().filter(|_| matches!(op, Op::Call(..)))));
            let [callee] = callees[..] else { continue };
            let mut delays_it = false;
            program.funs[callee]
                .body
                .for_each_op(&mut |_, op| delays_it |= matches!(op, Op::Thunk(code, _) if *code == id));
            let size_of = |fun| size(&program.funs[fun].body);
            if delays_it && callee != id && size_of(id) <= MAX_THUNK && size_of(callee) <= MAX_CALLEE {
                let body = program.funs[callee].clone();
                graft(&mut program.funs[id], callee, &body);
            }
        }
        Ok(())
    }
}
