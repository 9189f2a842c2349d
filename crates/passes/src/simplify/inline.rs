//! When a call is replaced by the callee's body, and how.

use cranelift_entity::EntityRef;
use hoc_kernel::{Atom, Exit, FunId, Op, Pattern, Stmt, Var};

use super::Progress;
use super::continuation::Target;
use super::facts::Definition;
use super::rewrite::{Code, End, Frame, Rewriter};

/// No larger than the call would be.
const TINY: u32 = 6;
const SMALL: u32 = 16;
/// Allowed on top for each argument or result that inlining would stop building or testing.
const BONUS: u32 = 20;
/// For a function with one caller. Larger ones would gain little and slow the register allocator.
const SOLE_USE: u32 = 400;
/// For a function that only converts a value, whose result is taken apart at once. Most of it then goes.
const CONVERSION: u32 = 400;
const MAX_DEPTH: usize = 24;

/// How much one run may inline into a function of this size, however much room the program has.
pub(super) fn allowance(size: u32) -> u32 {
    1500 + size
}

impl<'a> Rewriter<'a> {
    pub fn should_inline(&mut self, vars: &[Var], fun: FunId, args: &[Atom], rest: Code<'a>) -> bool {
        if rest.frame == 0 && self.around.forced.contains(&vars[0]) {
            return true;
        }
        if !self.should_unroll(fun, args) && !self.would_pay(vars, fun, args, rest) {
            return false;
        }
        let has_room = self.growth_by(fun) <= self.around.account.room;
        if !has_room {
            self.around.account.declined.push((self.frames[rest.frame].info(vars[0]).span, fun));
        }
        has_room
    }

    /// How much the program grows if `fun` is inlined.
    fn growth_by(&self, fun: FunId) -> u32 {
        let summary = &self.around.summaries[fun];
        if summary.is_movable() {
            return 0;
        }
        // Sizes leave out jumps, so a tiny loop is larger than a call.
        if summary.has_loop { summary.size } else { summary.size.saturating_sub(TINY) }
    }

    /// A closure that is applied here may be passed on as well, and then its one mention stays. Without room
    /// for a second body, it waits for the next run, which counts the mentions again.
    pub fn note_application(&mut self, fun: FunId) {
        let summary = &mut self.around.summaries[fun];
        if summary.size > self.around.account.room.max(SMALL) {
            summary.mentions += 1;
        }
    }

    fn would_pay(&self, vars: &[Var], fun: FunId, args: &[Atom], rest: Code<'a>) -> bool {
        let summary = &self.around.summaries[fun];
        if (summary.breaks_cycle || self.may_inline(fun, rest.frame))
            && !summary.never_returns
            && self.decided_size(fun, args).is_some_and(|size| size.max(summary.size) <= *self.around.fuel)
        {
            return true;
        }
        if !self.may_inline(fun, rest.frame) {
            return false;
        }
        if summary.size <= TINY {
            return !summary.never_returns || summary.size <= 3;
        }
        let leads_to_failure = rest.stmts.len() <= 1 && matches!(rest.end, End::Exit(Exit::Unreachable));
        if summary.never_returns || leads_to_failure || summary.size > *self.around.fuel {
            return false;
        }
        if summary.is_used_once() {
            return summary.size <= SOLE_USE;
        }
        if summary.has_loop {
            return summary.size <= SMALL;
        }
        if summary.only_converts && summary.builds_result && inspects_at_once(rest, vars[0]) {
            return summary.size <= CONVERSION;
        }
        let is_known = |(position, &arg): (usize, &Atom)| {
            let is_thunk =
                matches!(self.definition(arg), Definition::Thunk) && summary.applied >> position & 1 == 1;
            is_thunk || summary.inspected >> position & 1 == 1 && self.shape(arg).is_some()
        };
        let is_number = |&&arg: &&Atom| matches!(self.shape(arg), Some(shape) if matches!(shape.pattern, Pattern::Con(con) if con.is_box()));
        let known = args.iter().take(64).enumerate().filter(|&arg| is_known(arg)).count() as u32;
        let result = u32::from(summary.builds_result && inspects_at_once(rest, vars[0]));
        let numbers = args.iter().filter(is_number).count() as u32;
        summary.size <= SMALL + BONUS * (known + result).min(3) + 3 * numbers
    }

    /// Whether inlining is certain to come to an end.
    pub fn may_inline(&self, fun: FunId, frame: usize) -> bool {
        let summary = &self.around.summaries[fun];
        let callers =
            std::iter::successors(self.frames[frame].inlined, |&(_, outer)| self.frames[outer].inlined);
        summary.progress == Progress::Done
            && !summary.breaks_cycle
            && !summary.stays_whole
            && (*self.around.fuel > 0 || self.frames[frame].inlined.is_none())
            && callers.enumerate().all(|(depth, (caller, _))| caller != fun && depth < MAX_DEPTH)
    }

    /// Writes the body of `fun` and then the `rest`. For a thunk, `is_delayed` is set.
    pub fn inline(&mut self, vars: &[Var], fun: FunId, args: Vec<Atom>, is_delayed: bool, rest: Code<'a>) {
        self.around.account.room = self.around.account.room.saturating_sub(self.growth_by(fun));
        let summary = &mut self.around.summaries[fun];
        let is_copy = !summary.is_movable();
        if !is_copy {
            summary.is_absorbed = true;
            self.around.account.absorbed += summary.size;
        }
        let is_free = summary.size <= TINY && rest.frame == 0;
        *self.around.fuel = self.around.fuel.saturating_sub(if is_free { 0 } else { summary.size });
        self.again = true;

        let callee = &self.around.program.funs[fun];
        let continuation = self.postpone(vars.to_vec(), rest);
        let mut frame = Frame::new(callee, Target::Continuation(continuation));
        (frame.inlined, frame.is_copy, frame.is_delayed) = (Some((fun, rest.frame)), is_copy, is_delayed);
        frame.site = self.frames[rest.frame].info(vars[0]).span;
        for (param, arg) in callee.params.iter().zip(args) {
            frame.atoms[param.index()] = arg;
        }
        self.frames.push(frame);
        self.code(Code::of(self.frames.len() - 1, &callee.body));
        self.resolve(continuation);
    }
}

/// Whether `code` starts by taking `var` apart or applying it.
fn inspects_at_once(code: Code<'_>, var: Var) -> bool {
    let is_passed_over = |stmt: &&Stmt| match stmt {
        Stmt::Let(_, op) => op.is_allocation(),
        _ => true,
    };
    match (code.stmts.iter().take(8).find(|stmt| !is_passed_over(stmt)), code.end) {
        (Some(Stmt::Let(_, Op::Apply(used, _) | Op::Eval(used))), _) => *used == var.into(),
        (None, End::Exit(Exit::Case(case))) => case.scrutinee == var.into(),
        _ => false,
    }
}
