//! Removes the functions and globals that `main` cannot reach, and numbers the rest again.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use hoc_kernel::{Atom, Context, Exit, FunId, GlobalId, Op, Pass, Pattern, Program};

pub struct Prune;

impl Pass for Prune {
    fn name(&self) -> &str {
        "prune"
    }

    fn run(&self, program: &mut Program, _: &mut Context) -> Result<(), String> {
        prune(program);
        Ok(())
    }
}

pub fn prune(program: &mut Program) {
    let (live_funs, live_globals) = reachable(program);
    if program.funs.keys().all(|fun| live_funs[fun]) && program.globals.keys().all(|id| live_globals[id]) {
        return;
    }
    let funs = retain(&mut program.funs, &live_funs);
    let globals = retain(&mut program.globals, &live_globals);
    let rename_atom = |atom: &mut Atom| match atom {
        Atom::Fun(fun) => *fun = funs[fun.index()],
        Atom::Global(global) => *global = globals[global.index()],
        _ => {}
    };
    let rename_op = |op: &mut Op| {
        op.operands_mut().for_each(rename_atom);
        if let Op::Call(fun, _) | Op::Thunk(fun, _) | Op::Closure(fun, _) = op {
            *fun = funs[fun.index()];
        }
    };
    program.main = funs[program.main.index()];
    program.globals.values_mut().for_each(|global| rename_op(&mut global.init));
    for fun in program.funs.values_mut() {
        fun.expected
            .values_mut()
            .for_each(|hint| *hint = hint.filter(|&code| live_funs[code]).map(|code| funs[code.index()]));
        fun.body.for_each_op_mut(&mut |_, op| rename_op(op));
        fun.body.for_each_block_mut(&mut |block| {
            block.exit.operands_mut().iter_mut().for_each(rename_atom);
            let Exit::Case(case) = &mut block.exit else { return };
            for arm in &mut case.arms {
                if let Pattern::Closure(fun) = &mut arm.pattern {
                    *fun = funs[fun.index()];
                }
            }
        });
    }
}

fn reachable(program: &Program) -> (SecondaryMap<FunId, bool>, SecondaryMap<GlobalId, bool>) {
    let (mut funs, mut globals) = (SecondaryMap::<FunId, bool>::new(), SecondaryMap::<GlobalId, bool>::new());
    let mut pending = vec![Atom::Fun(program.main)];
    while let Some(atom) = pending.pop() {
        match atom {
            Atom::Fun(fun) if !std::mem::replace(&mut funs[fun], true) => {
                program.funs[fun].body.for_each_reference(&mut |atom| pending.push(atom));
            }
            Atom::Global(global) if !std::mem::replace(&mut globals[global], true) => {
                let init = &program.globals[global].init;
                pending.extend(init.operands().chain(init.callee().map(Atom::Fun)));
            }
            _ => {}
        }
    }
    (funs, globals)
}

/// Keeps the live entries, and gives the new index of each.
fn retain<K: EntityRef, V>(table: &mut PrimaryMap<K, V>, live: &SecondaryMap<K, bool>) -> Vec<K> {
    let all = std::mem::take(table);
    all.into_iter().map(|(key, value)| if live[key] { table.push(value) } else { key }).collect()
}
