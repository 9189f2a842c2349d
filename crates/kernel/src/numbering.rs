//! One number for each variable and result of a program, so that facts about them fit one flat table.

use cranelift_entity::{EntityRef, PrimaryMap};

use crate::{FunId, Program, Var};

/// The numbers run through each function in turn: first its variables, and then its results.
pub struct Numbering {
    firsts: PrimaryMap<FunId, Firsts>,
    /// Every number is below this.
    pub count: usize,
}

struct Firsts {
    var: usize,
    result: usize,
}

impl Numbering {
    /// Numbers `program` as it is now. A pass that adds variables must not ask about those.
    pub fn of(program: &Program) -> Numbering {
        let mut firsts = PrimaryMap::with_capacity(program.funs.len());
        let mut count = 0;
        for fun in program.funs.values() {
            firsts.push(Firsts { var: count, result: count + fun.vars.len() });
            count += fun.vars.len() + fun.results.len();
        }
        Numbering { firsts, count }
    }

    /// The number of the first variable of `fun`. The others follow it in order.
    pub fn first(&self, fun: FunId) -> usize {
        self.firsts[fun].var
    }

    /// The number of a variable.
    pub fn var(&self, fun: FunId, var: Var) -> usize {
        self.firsts[fun].var + var.index()
    }

    /// The number of the parameter at `position`.
    pub fn param(&self, program: &Program, fun: FunId, position: usize) -> usize {
        self.var(fun, program.funs[fun].params[position])
    }

    /// The number of the result at `position`.
    pub fn result(&self, fun: FunId, position: usize) -> usize {
        self.firsts[fun].result + position
    }
}
