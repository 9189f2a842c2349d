//! Removes the functions and globals that `main` cannot reach, and numbers the rest again.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use hoc_kernel::{Atom, Exit, Fun, FunId, GlobalId, Op, Pattern, Program};

/// True if anything was removed.
pub fn prune(program: &mut Program) -> bool {
    let (live_funs, live_globals) = reachable(program);
    if live_funs.iter().count() == program.funs.len() && live_globals.iter().count() == program.globals.len()
    {
        return false;
    }
    let numbers = NewNumbers {
        funs: retain(&mut program.funs, &live_funs),
        globals: retain(&mut program.globals, &live_globals),
    };
    numbers.rename_fun(&mut program.main);
    for global in program.globals.values_mut() {
        numbers.rename_in_op(&mut global.init);
    }
    for fun in program.funs.values_mut() {
        numbers.rename_in_fun(fun);
    }
    true
}

fn reachable(program: &Program) -> (EntitySet<FunId>, EntitySet<GlobalId>) {
    let (mut funs, mut globals) = (EntitySet::new(), EntitySet::new());
    let mut pending = vec![Atom::Fun(program.main)];
    while let Some(atom) = pending.pop() {
        match atom {
            Atom::Fun(fun) if funs.insert(fun) => {
                program.funs[fun].body.for_each_reference(&mut |atom| pending.push(atom));
            }
            Atom::Global(global) if globals.insert(global) => {
                let init = &program.globals[global].init;
                pending.extend(init.operands().chain(init.callee().map(Atom::Fun)));
            }
            _ => {}
        }
    }
    (funs, globals)
}

/// Keeps the live entries, and gives the new number of each.
fn retain<K: EntityRef, V>(table: &mut PrimaryMap<K, V>, live: &EntitySet<K>) -> SecondaryMap<K, Option<K>> {
    let mut numbers = SecondaryMap::with_capacity(table.len());
    for (key, value) in std::mem::take(table) {
        if live.contains(key) {
            numbers[key] = Some(table.push(value));
        }
    }
    numbers
}

struct NewNumbers {
    funs: SecondaryMap<FunId, Option<FunId>>,
    globals: SecondaryMap<GlobalId, Option<GlobalId>>,
}

impl NewNumbers {
    fn rename_fun(&self, fun: &mut FunId) {
        *fun = self.funs[*fun].expect("what live code mentions is live");
    }

    fn rename_atom(&self, atom: &mut Atom) {
        match atom {
            Atom::Fun(fun) => self.rename_fun(fun),
            Atom::Global(global) => *global = self.globals[*global].expect("what live code mentions is live"),
            _ => {}
        }
    }

    fn rename_in_op(&self, op: &mut Op) {
        for atom in op.operands_mut() {
            self.rename_atom(atom);
        }
        if let Op::Call(fun, _) | Op::Thunk(fun, _) | Op::Closure(fun, _) = op {
            self.rename_fun(fun);
        }
    }

    fn rename_in_fun(&self, fun: &mut Fun) {
        // A hint keeps nothing alive.
        for hint in fun.expected.values_mut() {
            *hint = hint.and_then(|code| self.funs[code]);
        }
        fun.body.for_each_op_mut(&mut |_, op| self.rename_in_op(op));
        fun.body.for_each_block_mut(&mut |block| {
            for atom in block.exit.operands_mut() {
                self.rename_atom(atom);
            }
            let Exit::Case(case) = &mut block.exit else { return };
            for arm in &mut case.arms {
                if let Pattern::Closure(fun) = &mut arm.pattern {
                    self.rename_fun(fun);
                }
            }
        });
    }
}
