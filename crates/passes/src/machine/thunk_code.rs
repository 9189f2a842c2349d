//! Copies a small recursive function into the code of the thunks that call it.
//!
//!     fun rest(xs) = call map(eval xs)     ==>     fun rest(xs) = case eval xs of ... thunk rest(ys) ...
//!
//! Forcing, computing and updating then share one frame.

use hoc_kernel::{Context, Fun, FunId, Op, Program};

use crate::edit::graft;
use crate::facts::{Entries, Search, size};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "thunk-code", tidying: Tidying::Needed, run };

const MAX_THUNK: u32 = 12;
const MAX_CALLEE: u32 = 70;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let entries = context.facts::<Entries>(program);
    let mut changed = false;
    for id in program.funs.keys().filter(|&id| entries[id].is_delayed) {
        let Some(callee_id) = sole_callee(&program.funs[id]).filter(|&callee| callee != id) else { continue };
        let callee = &program.funs[callee_id];
        if size(&program.funs[id].body) <= MAX_THUNK
            && size(&callee.body) <= MAX_CALLEE
            && callee.body.any_op(|op| matches!(op, Op::Thunk(code, _) if *code == id))
        {
            let callee = callee.clone();
            graft(&mut program.funs[id], callee_id, &callee);
            changed = true;
        }
    }
    changed
}

/// The function that `fun` calls, if it has just one call.
fn sole_callee(fun: &Fun) -> Option<FunId> {
    let mut callees = Vec::new();
    fun.body.for_each_op(&mut |_, op| {
        if let Op::Call(callee, _) = op {
            callees.push(*callee);
        }
    });
    if let [callee] = callees[..] { Some(callee) } else { None }
}
