//! Takes the first step of a producer in a function that looks at the first cell, and has a recursion
//! consume the others, as `maximum` does. The rest is then a thunk in plain view, which can be fused.
//!
//!     case call upto(a, b) of Cons(x, rest) -> call go(x, rest)    ==>    ... call go(a, thunk upto(a + 1, b))

use hoc_kernel::{Atom, Block, Exit, Fun, FunId, Op, Stmt, Var};

use super::Specialiser;
use super::usage::Param;
use crate::edit::graft_at;
use crate::facts::Occurrences;
use crate::simplify::{Progress, is_producer};

const MAX_STEP: u32 = 120;

impl Specialiser<'_> {
    /// True if any call has been replaced by its first step.
    pub(super) fn peel_producers(&mut self, id: FunId, fun: &mut Fun) -> bool {
        let (mut occurrences, mut chosen) = (None, Vec::new());
        fun.body.for_each_block(&mut |block| {
            let Some((label, producer, rests)) = first_cell(block) else { return };
            let summary = &self.summaries[producer];
            if producer == id
                || summary.progress != Progress::Done
                || summary.size > MAX_STEP
                || !is_producer(self.program, &self.summaries, producer)
            {
                return;
            }
            let occurrences = occurrences.get_or_insert_with(|| Occurrences::of(fun));
            let is_fusible = |&(rest, consumer): &Rest| {
                occurrences.is_single(rest)
                    && consumer.0 != id
                    && self.extension.usages.is_consumed(self.program, consumer)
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
type Rest = (Var, Param);

/// The label and callee of a call whose result `block` takes apart at once, and what becomes of its last fields.
fn first_cell(block: &Block) -> Option<(Var, FunId, Vec<Rest>)> {
    let (Some(Stmt::Let(vars, Op::Call(callee, _))), Exit::Case(case)) = (block.stmts.last(), &block.exit)
    else {
        return None;
    };
    if case.scrutinee != vars[0].into() || case.branches().count() == 1 {
        return None;
    }
    let mut rests = Vec::new();
    for arm in &case.arms {
        let [_, .., rest] = arm.fields[..] else { continue };
        for stmt in &arm.body.stmts {
            if let Stmt::Let(_, op) = stmt
                && let Some(consumer) = op.callee()
                && let Some(position) = op.operands().position(|operand| operand == Atom::Var(rest))
            {
                rests.push((rest, (consumer, position)));
            }
        }
    }
    if rests.is_empty() { None } else { Some((vars[0], *callee, rests)) }
}
