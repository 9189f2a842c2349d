//! One number for each variable and result of a program, for the passes that follow values around it.

use cranelift_entity::{EntityRef, PrimaryMap};
use hoc_kernel::{Atom, Exit, FunId, Op, Program, Var};

use crate::measure::join_params;

pub struct Numbering {
    /// The number of each function's first variable, and of its first result.
    firsts: PrimaryMap<FunId, (usize, usize)>,
    pub count: usize,
}

impl Numbering {
    pub fn of(program: &Program) -> Numbering {
        let mut count = 0;
        let firsts = program.funs.values().map(|fun| {
            let first = count;
            count += fun.vars.len() + fun.results.len();
            (first, first + fun.vars.len())
        });
        Numbering { firsts: firsts.collect(), count }
    }

    pub fn first(&self, fun: FunId) -> usize {
        self.firsts[fun].0
    }

    pub fn var(&self, fun: FunId, var: Var) -> usize {
        self.firsts[fun].0 + var.index()
    }

    pub fn param(&self, program: &Program, fun: FunId, position: usize) -> usize {
        self.var(fun, program.funs[fun].params[position])
    }

    pub fn result(&self, fun: FunId, position: usize) -> usize {
        self.firsts[fun].1 + position
    }

    /// Visits each operand of `op` that goes to a parameter, with that parameter's number.
    pub fn for_each_argument(&self, program: &Program, op: &Op, visit: &mut impl FnMut(Atom, usize)) {
        let Some(callee) = op.callee() else { return };
        op.operands()
            .zip(&program.funs[callee].params)
            .for_each(|(arg, &param)| visit(arg, self.var(callee, param)));
    }

    /// Visits each atom that function `id` passes to a known function or a join point, or returns, with
    /// the number of the place where it goes.
    pub fn for_each_transfer(&self, program: &Program, id: FunId, visit: &mut impl FnMut(Atom, usize)) {
        let fun = &program.funs[id];
        fun.body.for_each_op(&mut |_, op| self.for_each_argument(program, op, visit));
        let joins = join_params(fun);
        fun.body.for_each_block(&mut |block| match &block.exit {
            Exit::Jump(join, args) => {
                args.iter().zip(joins[*join]).for_each(|(&arg, &param)| visit(arg, self.var(id, param)))
            }
            Exit::Return(results) => results
                .iter()
                .enumerate()
                .for_each(|(position, &result)| visit(result, self.result(id, position))),
            _ => {}
        });
    }
}
