//! Which functions run at most once: the entry point, the code of a global thunk, and any whose only mention is
//! a call or thunk in one of those that has no loop.

use cranelift_entity::EntitySet;
use hoc_kernel::{Fun, FunId, Op, Program};

use super::{Search, Uses};

pub fn runs_once(program: &Program, uses: &Uses) -> EntitySet<FunId> {
    let mut pending = vec![program.main];
    for global in program.globals.values() {
        if let Op::Thunk(code, _) = global.init {
            pending.push(code);
        }
    }
    pending.retain(|&fun| uses.funs[fun] == 1);
    let mut found = EntitySet::new();
    while let Some(id) = pending.pop() {
        if !program.funs[id].body.has_loop() && found.insert(id) {
            pending.extend(sole_callees(&program.funs[id], uses));
        }
    }
    found
}

/// The functions whose only mention in the program is a call or thunk in `fun`.
pub fn sole_callees(fun: &Fun, uses: &Uses) -> Vec<FunId> {
    let mut found = Vec::new();
    fun.body.for_each_op(&mut |_, op| match op {
        Op::Call(callee, _) | Op::Thunk(callee, _) if uses.funs[*callee] == 1 => found.push(*callee),
        _ => {}
    });
    found
}
