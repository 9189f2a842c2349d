//! Takes the first step of a producer in a function that looks at the first cell, and has a recursion
//! consume the others, as `maximum` does. The rest is then a thunk in plain view, which can be fused.

use hoc_kernel::{Atom, Block, Exit, Fun, FunId, Op, Stmt, Var};

use super::linear::Occurrences;
use super::{Goal, is_producer};
use crate::graft::graft_at;
use crate::simplify::{Progress, Simplifier};

const MAX_STEP: u32 = 120;

impl Simplifier<'_> {
    /// True if any call has been replaced by its first step.
    pub(crate) fn peel_producers(&mut self, id: FunId, fun: &mut Fun) -> bool {
        if self.copies.as_ref().is_none_or(|copies| copies.goal != Goal::Functions) {
            return false;
        }
        let (mut occurrences, mut chosen) = (None, Vec::new());
        fun.body.for_each_block(&mut |block| {
            let Some((label, producer, rests)) = first_cell(block) else { return };
            let summary = &self.summaries[producer];
            if producer == id
                || summary.progress != Progress::Done
                || summary.size > MAX_STEP
                || !is_producer(self.program, producer)
            {
                return;
            }
            let occurrences = occurrences.get_or_insert_with(|| Occurrences::of(fun));
            let is_fusible = |&(rest, consumer): &(Var, (FunId, usize))| {
                occurrences.is_single(rest)
                    && consumer.0 != id
                    && self.ask(|usages, program| usages.is_consumed(program, consumer))
            };
            if occurrences.is_single(label) && rests.iter().any(is_fusible) {
                chosen.push((label, producer));
            }
        });
        for &(label, producer) in &chosen {
            let mut step = self.program.funs[producer].clone();
            step.make_loop(producer);
            step.body.for_each_fun(&mut |mentioned| self.summaries[mentioned].mentions += 1);
            graft_at(fun, &step, |var, _| var == label);
        }
        !chosen.is_empty()
    }
}

/// A field, and a parameter that it is passed to.
type Rest = (Var, (FunId, usize));

/// The label and callee of a call whose result `block` takes apart at once, and what becomes of its last fields.
fn first_cell(block: &Block) -> Option<(Var, FunId, Vec<Rest>)> {
    let (Some(Stmt::Let(vars, Op::Call(callee, _))), Exit::Case(case)) = (block.stmts.last(), &block.exit)
    else {
        return None;
    };
    let mut rests = Vec::new();
    for arm in case
        .arms
        .iter()
        .filter(|arm| case.scrutinee == vars[0].into() && case.branches().count() > 1 && arm.fields.len() > 1)
    {
        let rest = arm.fields[arm.fields.len() - 1];
        let mut note = |op: &Op| {
            rests.extend(
                op.callee().zip(op.operands().position(|it| it == Atom::Var(rest))).map(|it| (rest, it)),
            )
        };
        arm.body.stmts.iter().for_each(|stmt| {
            if let Stmt::Let(_, op) = stmt {
                note(op)
            }
        });
    }
    (!rests.is_empty()).then_some((vars[0], *callee, rests))
}
