//! Stores nothing in a lazy field whose value cannot affect the program, so that the thunk for it goes.
//!
//!     con Machine(stack, con Cons(thunk describe(step), log))   ==>   con Machine(stack, 0)    where no log is read
//!
//! Liveness sees through data, which `dead-params` does not. `fields` later removes the field itself.

use hoc_flow::Liveness;
use hoc_kernel::{Context, Op, Program, Rep};

use crate::edit::filler;
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "dead-stores", tidying: Tidying::CanWait, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let liveness = context.facts::<Liveness>(program);
    let mut changed = false;
    for fun in program.funs.values_mut() {
        fun.body.for_each_op_mut(&mut |vars, op| {
            let Op::Con(con, fields) = op else { return };
            let declared = &program.cons[*con];
            for (position, field) in fields.iter_mut().enumerate() {
                if declared.fields[position] == Rep::Lazy
                    && field.as_var().is_some()
                    && !liveness.is_field_live(*con, position)
                {
                    *field = filler(Rep::Lazy);
                    changed = true;
                    context.applied(fun.vars[vars[0]].span, || {
                        format!("a field of `{}` is never read, so it is not computed", declared.name)
                    });
                }
            }
        });
    }
    changed
}
