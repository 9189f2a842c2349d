//! Makes a global thunk a local one when its only use is in code that runs once.
//!
//!     global act = thunk f();  fun main() = ... act ...    ==>    fun main() = let act = thunk f() in ... act ...
//!
//! This matters most for `main`: as a global it would be an action that might be run again, and so a
//! tree of closures. As a local thunk that is run at once, it becomes straight code.
//!
//! In code that ran twice the thunk would be computed twice.

use hoc_kernel::{Atom, Context, Global, Op, Program, Rep, Stmt, VarInfo};

use crate::facts::{Search, Uses, sole_callees};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "localise", tidying: Tidying::Needed, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let uses = context.facts::<Uses>(program);
    let (mut run_once, mut changed) = (Vec::new(), false);
    if uses.funs[program.main] == 1 {
        run_once.push(program.main);
    }
    while let Some(id) = run_once.pop() {
        let (fun, globals) = (&mut program.funs[id], &program.globals);
        if fun.body.has_loop() {
            continue;
        }
        let mut thunks = Vec::new();
        fun.body.for_each_atom_mut(&mut |atom| {
            if let Atom::Global(global) = *atom
                && uses.globals[global] == 1
                && matches!(globals[global].init, Op::Thunk(..))
            {
                let var = fun.vars.push(VarInfo {
                    rep: Rep::Lazy,
                    name: Global::plain_name(globals[global].name),
                    span: fun.origin.span,
                });
                thunks.push(Stmt::bind(var, globals[global].init.clone()));
                *atom = var.into();
            }
        });
        changed |= !thunks.is_empty();
        fun.body.stmts.splice(..0, thunks);
        run_once.extend(sole_callees(fun, &uses));
    }
    changed
}
