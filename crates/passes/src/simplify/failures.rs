//! Moves the code that builds an error out of line, so that what is left is small enough to inline.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, Block, Exit, Fun, Op, Rep, Stmt, Var};

use super::{Progress, Simplifier, Summary};
use crate::measure::size;

const MIN_SIZE: u32 = 5;

impl Simplifier<'_> {
    pub(super) fn outline_failures(&mut self, fun: &mut Fun) {
        let Exit::Case(_) = fun.body.exit else { return };
        let mut body = std::mem::replace(&mut fun.body, Exit::Unreachable.into());
        body.for_each_block_mut(&mut |block| {
            if block.exit == Exit::Unreachable
                && block.stmts.len() > 1
                && block.stmts.iter().all(is_pure_step)
                && size(block) >= MIN_SIZE
            {
                let (failure, args) = function_of(std::mem::take(&mut block.stmts), fun);
                let size = size(&failure.body);
                let id = self.program.funs.push(failure);
                self.summaries[id] = Summary {
                    progress: Progress::Done,
                    mentions: 1,
                    size,
                    never_returns: true,
                    ..Summary::default()
                };
                block.stmts.push(Stmt::bind(fun.temporary(Rep::Value, fun.origin.span), Op::Call(id, args)));
            }
        });
        fun.body = body;
    }
}

fn is_pure_step(stmt: &Stmt) -> bool {
    matches!(stmt, Stmt::Let(_, op) if op.operands().all(|operand| operand != Atom::Token))
}

/// A function that runs `stmts`, and the variables of `owner` that it takes.
fn function_of(mut stmts: Vec<Stmt>, owner: &Fun) -> (Fun, Vec<Atom>) {
    let (mut fun, mut args) = (Fun::new(owner.origin, vec![Rep::Value]), Vec::new());
    let (mut copies, mut seen) = (SecondaryMap::<Var, Option<Var>>::new(), EntitySet::new());
    for stmt in &mut stmts {
        let Stmt::Let(vars, op) = stmt else { continue };
        for operand in op.operands_mut() {
            let Atom::Var(var) = *operand else { continue };
            let copy = *copies[var].get_or_insert_with(|| fun.vars.push(owner.vars[var]));
            if seen.insert(var) {
                fun.params.push(copy);
                args.push(var.into());
            }
            *operand = copy.into();
        }
        for var in vars {
            seen.insert(*var);
            *var = *copies[*var].insert(fun.vars.push(owner.vars[*var]));
        }
    }
    fun.body = Block { stmts, exit: Exit::Unreachable };
    (fun, args)
}
