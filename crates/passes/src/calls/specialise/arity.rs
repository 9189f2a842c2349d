//! Brings a call that gives a function next to the application of that function, so that one copy can do both.
//!
//! The call may *move down* past steps that have no effect. Or, if it builds a chain of closures in cheap
//! steps, it may be *made again* for each application:
//!
//!     let act = thunk for_each(1, n); apply act(token); apply act(token)
//!     ==>   call for_each'(1, n, token); call for_each'(1, n, token)
//!
//! Shared, the first run would unroll the whole chain in the heap for the second. Repeated, each is a loop.
//! Nothing that `seq` could see changes, since the first thunk or call stays for whatever else uses it.

use hoc_kernel::{Atom, Block, Exit, Fun, FunId, Op, Rep, Stmt};

use super::Specialiser;
use super::sites::Sites;
use crate::facts::liveness::only_unpacks;
use crate::facts::{Occurrences, Question, Search, Work, finishers, is_total, work};
use crate::simplify::Progress;

/// How many statements a call is moved past.
const MAX_DISTANCE: usize = 16;
const MAX_FINISHERS: usize = 4;

impl Specialiser<'_> {
    /// Whether `code` gives one link of a chain of any length, and each link takes a few steps.
    pub(super) fn is_chain(&self, code: FunId) -> bool {
        // One that never tests for its end, such as `many p`, is the same at every link, and is better shared.
        let has_test = |fun: &Fun| {
            fun.body.any_block(&mut |block| matches!(&block.exit, Exit::Case(case) if !only_unpacks(case)))
        };
        self.summaries[code].progress == Progress::Done
            && finishers(self.program, code, MAX_FINISHERS).any(has_test)
            && work(self.program, [code], Question::Repeating) == Work::Stream
    }

    /// Gives an application at `index` a call of its own, if its function is a chain that has other uses.
    pub(super) fn unshare_chain(
        &mut self,
        stmts: &mut Vec<Stmt>,
        index: usize,
        fun: &mut Fun,
        sites: &mut Sites,
    ) -> bool {
        let Stmt::Let(results, Op::Apply(function @ Atom::Var(_), _)) = &mut stmts[index] else {
            return false;
        };
        let Some((chain, Op::Thunk(code, args))) =
            function.as_var().zip(sites.delayed(self.program, *function).cloned())
        else {
            return false;
        };
        if !sites.is_shared(chain) || !self.is_chain(code) {
            return false;
        }
        let span = fun.vars[results[0]].span;
        self.context
            .applied(span, || "this runs as a loop each time, and is not kept unrolled in memory".into());
        let own = fun.temporary(Rep::Value, span);
        *function = own.into();
        sites.note_repeated(chain);
        stmts.insert(index, Stmt::bind(own, Op::Call(code, args)));
        true
    }
}

/// Moves a call at `index` down to the one application of its result, if more than allocations lie between.
pub(super) fn delay_call(block: &mut Block, index: usize, occurrences: &Occurrences) -> bool {
    let Stmt::Let(vars, call @ Op::Call(..)) = &block.stmts[index] else { return false };
    if vars.len() > 1 || !occurrences.is_single(vars[0]) || call.operands().any(|atom| atom == Atom::Token) {
        return false;
    }
    let Some((depth, position)) = find_application(block, index + 1, vars[0].into()) else { return false };
    let call = block.stmts.remove(index);
    let mut target = block;
    for _ in 0..depth {
        let Exit::Case(case) = &mut target.exit else { unreachable!("the search came this way") };
        target = &mut case.arms[0].body;
    }
    target.stmts.insert(if depth == 0 { position - 1 } else { position }, call);
    true
}

/// Where `function` is applied: inside how many matches, and at which statement. Only code without effects or
/// branches may come first. If both it and the call fail, either error may be the one that is raised.
fn find_application(mut block: &Block, mut start: usize, function: Atom) -> Option<(usize, usize)> {
    let (mut distance, mut is_blocked) = (0, false);
    for depth in 0..MAX_DISTANCE {
        for (position, stmt) in block.stmts.iter().enumerate().skip(start) {
            let Stmt::Let(_, op) = stmt else { return None };
            match op {
                Op::Apply(applied, _) if *applied == function && is_blocked => {
                    return Some((depth, position));
                }
                _ if op.is_allocation() => {}
                Op::Eval(_) => is_blocked = true,
                Op::Prim(prim, args) if is_total(*prim, args) => is_blocked = true,
                _ => return None,
            }
            distance += 1;
            if distance > MAX_DISTANCE {
                return None;
            }
        }
        let Exit::Case(case) = &block.exit else { return None };
        if !only_unpacks(case) {
            return None;
        }
        (block, start, is_blocked) = (&case.arms[0].body, 0, true);
    }
    None
}
