//! The one budget for growth, which inlining and the copies of `specialise` share across all their runs.
//!
//! The program's size when it is first simplified fixes a ceiling. Each run measures the program again, so
//! what has died is given back, and what other passes have added is counted. Within a run, a function is charged
//! for what it gains, less the size of the functions that have moved into it.
//!
//! The last part of the room is kept for loops, so a large grammar cannot starve a `map` that is met after it.
//! With no room left, code still moves to its only user, and a call still gives way to a body no larger than it.

use hoc_kernel::{Context, Fun, FunId, Program, Span, Stmt};

/// The reason that a remark gives.
pub const SPENT: &str = "the program has used up its budget for growth";

/// A program may double, or grow by this much. Much of what a run charges for is dead by its end, so a small
/// program needs several times what it keeps.
const LEAST_ALLOWED: i64 = 10_000;
/// The largest function through which a recursion still counts as a loop.
const MAX_DETOUR: usize = 60;

/// The size of the program when it was first simplified. It lasts for a pipeline.
#[derive(Default)]
struct FirstSize(Option<u32>);

/// What is left of the budget.
#[derive(Clone, Copy)]
pub struct Growth {
    /// How far the program is below its ceiling.
    left: i64,
    /// How much of that only loops may use.
    reserve: i64,
}

impl Growth {
    /// The budget of a program that is now of this size.
    pub(super) fn resume(context: &mut Context, size: u32) -> Growth {
        let first = i64::from(*context.memory::<FirstSize>().0.get_or_insert(size));
        let allowed = first.max(LEAST_ALLOWED);
        let reserve = allowed / 4;
        Growth { left: first + allowed + reserve - i64::from(size), reserve }
    }

    /// How much may be added to a loop, or to other code.
    pub fn room(&self, is_for_loop: bool) -> u32 {
        let kept = if is_for_loop { 0 } else { self.reserve };
        (self.left - kept).clamp(0, u32::MAX.into()) as u32
    }

    /// Notes that code of one size has been added, and code of another has gone.
    pub fn charge(&mut self, added: u32, removed: u32) {
        self.left -= i64::from(added) - i64::from(removed);
    }
}

/// What inlining does to the budget while one function is simplified.
#[derive(Default)]
pub(super) struct Account {
    /// How much more may be copied into the function.
    pub room: u32,
    /// Its size when it was last charged.
    pub size: u32,
    /// The size of the functions that have moved into it since, and so will go.
    pub absorbed: u32,
    /// The calls that there was no room for.
    pub declined: Vec<(Span, FunId)>,
}

impl Account {
    /// Charges for one round. That cannot wait for the last: the copies between rounds nest deeply, and all
    /// would count on the same room.
    pub fn settle(&mut self, size: u32, growth: &mut Growth) {
        growth.charge(size, self.size + self.absorbed);
        (self.size, self.absorbed) = (size, 0);
    }
}

/// Whether `id` holds a loop, or comes back to itself at once or through one small function.
pub(super) fn is_loop(program: &Program, id: FunId) -> bool {
    let (body, mut found) = (&program.funs[id].body, false);
    body.for_each_block(&mut |block| {
        found |= block.stmts.iter().any(|stmt| matches!(stmt, Stmt::Join(join) if join.is_loop));
    });
    body.for_each_fun(&mut |next| {
        let detour = &program.funs[next];
        found = found || next == id || detour.vars.len() <= MAX_DETOUR && mentions(detour, id);
    });
    found
}

fn mentions(fun: &Fun, id: FunId) -> bool {
    let mut found = false;
    fun.body.for_each_fun(&mut |mentioned| found |= mentioned == id);
    found
}
