//! Names the code that an `eval` will run, where flow analysis finds thunks of just one function.
//!
//!     let v = eval rest   ==>   expect rest = thunk from;  let v = eval rest
//!
//! The generated code then calls it directly. `simplify` forgets such hints, so this pass comes last.

use hoc_flow::Flow;
use hoc_kernel::{Atom, Context, Op, Program};

use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "known-thunks", tidying: Tidying::CanWait, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let flow = context.facts::<Flow>(program);
    let mut changed = false;
    for (id, fun) in &mut program.funs {
        fun.body.for_each_op(&mut |vars, op| {
            if let Op::Eval(Atom::Var(pointer)) = *op
                && let Some(&[code]) = flow.thunks(id, pointer).as_deref()
            {
                fun.expected[pointer] = Some(code);
                changed = true;
                context.applied(fun.vars[vars[0]].span, || {
                    "one kind of thunk comes here, and is called directly".into()
                });
            }
        });
    }
    changed
}
