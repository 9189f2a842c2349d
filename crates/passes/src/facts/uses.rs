//! How many times the text of a program mentions each function and each global.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Analysis, Atom, Context, FunId, GlobalId, Program};

pub struct Uses {
    /// The entry point has one mention from outside.
    pub funs: SecondaryMap<FunId, u32>,
    pub globals: SecondaryMap<GlobalId, u32>,
}

impl Uses {
    pub fn of(program: &Program) -> Uses {
        let mut uses = Uses {
            funs: SecondaryMap::with_capacity(program.funs.len()),
            globals: SecondaryMap::with_capacity(program.globals.len()),
        };
        uses.count(Atom::Fun(program.main));
        for fun in program.funs.values() {
            fun.body.for_each_reference(&mut |atom| uses.count(atom));
        }
        for global in program.globals.values() {
            for atom in global.init.operands().chain(global.init.callee().map(Atom::Fun)) {
                uses.count(atom);
            }
        }
        uses
    }

    fn count(&mut self, atom: Atom) {
        match atom {
            Atom::Fun(fun) => self.funs[fun] += 1,
            Atom::Global(global) => self.globals[global] += 1,
            _ => {}
        }
    }
}

impl Analysis for Uses {
    const IS_FRAGILE: bool = true;

    fn compute(program: &Program, _: &mut Context) -> Uses {
        Uses::of(program)
    }
}
