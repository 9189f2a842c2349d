//! Makes a global thunk a local one when its only use is in code that runs once.
//!
//! This matters most for `main`: as a global it would be an action that might be run again, and so a
//! tree of closures. As a local thunk that is run at once, it becomes straight code.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Context, FunId, GlobalId, Op, Pass, Program, Rep, Stmt, VarInfo};

use crate::measure::mention_counts;

pub struct Localise;

impl Pass for Localise {
    fn name(&self) -> &str {
        "localise"
    }

    fn run(&self, program: &mut Program, _: &mut Context) -> Result<(), String> {
        let (fun_mentions, global_mentions) = (mention_counts(program), global_mentions(program));
        let mut run_once: Vec<FunId> =
            Vec::from_iter((fun_mentions[program.main] == 1).then_some(program.main));
        while let Some(id) = run_once.pop() {
            let (fun, globals) = (&mut program.funs[id], &program.globals);
            let mut has_loop = false;
            fun.body.for_each_block(&mut |block| {
                has_loop |= block.stmts.iter().any(|stmt| matches!(stmt, Stmt::Join(join) if join.is_loop));
            });
            if has_loop {
                continue;
            }
            let mut thunks = Vec::new();
            fun.body.for_each_atom_mut(&mut |atom| {
                if let Atom::Global(global) = *atom
                    && global_mentions[global] == 1
                    && matches!(globals[global].init, Op::Thunk(..))
                {
                    let var = fun.vars.push(VarInfo {
                        rep: Rep::Lazy,
                        name: globals[global].name,
                        span: fun.origin.span,
                    });
                    thunks.push(Stmt::bind(var, globals[global].init.clone()));
                    *atom = var.into();
                }
            });
            fun.body.stmts.splice(..0, thunks);
            fun.body.for_each_op(&mut |_, op| match op {
                Op::Call(callee, _) | Op::Thunk(callee, _) if fun_mentions[*callee] == 1 => {
                    run_once.push(*callee)
                }
                _ => {}
            });
        }
        Ok(())
    }
}

fn global_mentions(program: &Program) -> SecondaryMap<GlobalId, u32> {
    let mut counts = SecondaryMap::new();
    let mut count = |atom| {
        if let Atom::Global(global) = atom {
            counts[global] += 1;
        }
    };
    program.funs.values().for_each(|fun| fun.body.for_each_atom(&mut count));
    program.globals.values().flat_map(|global| global.init.operands()).for_each(count);
    counts
}
