//! Tests the base case of a recursive function in its callers, which saves a call for each leaf.
//!
//!     fun fib(n) = if n < 2 then n else fib(n - 1) + fib(n - 2)
//!     ==>  fun fib(n)  = if n < 2 then n else fib'(n)
//!          fun fib'(n) = (if n < 3 then n - 1 else fib'(n - 1)) + (if n < 4 then n - 2 else fib'(n - 2))
//!
//! What comes before the test runs in both parts, so it may only be total arithmetic.

use hoc_kernel::{Block, Context, Exit, Fun, FunId, Op, Program};

use crate::edit::{forwarder, forwarding_call, graft};
use crate::facts::{is_total_step, size};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "base-cases", tidying: Tidying::CanWait, run };

/// The most code that is copied to each recursive call, and to all of them.
const MAX_TEST: u32 = 6;
const MAX_GROWTH: u32 = 48;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let mut changed = false;
    for id in program.funs.keys() {
        let Some((head, mut rest)) = split(&program.funs[id], id, program.funs.next_key()) else { continue };
        context
            .applied(head.origin.span, || format!("the base case of `{}` needs no call", head.origin.name));
        graft(&mut rest, id, &head);
        program.funs[id] = head;
        program.funs.push(rest);
        changed = true;
    }
    changed
}

/// The function's test and base cases, which go on to `rest_id`, and the rest of it.
fn split(fun: &Fun, id: FunId, rest_id: FunId) -> Option<(Fun, Fun)> {
    let Exit::Case(case) = &fun.body.exit else { return None };
    if !fun.body.stmts.iter().all(is_total_step) || !case.branches().any(is_base) {
        return None;
    }
    let (mut calls, mut tail_calls) = (0, 0);
    fun.body.for_each_op(&mut |_, op| calls += u32::from(matches!(op, Op::Call(callee, _) if *callee == id)));
    fun.body.for_each_block(&mut |block| tail_calls += u32::from(block.tail_call_of(id).is_some()));
    // Tail calls alone become a loop, which has no calls to save.
    if calls == tail_calls {
        return None;
    }

    let (mut head, mut rest) = (fun.clone(), fun.clone());
    let (Exit::Case(test), Exit::Case(retest)) = (&mut head.body.exit, &mut rest.body.exit) else {
        return None;
    };
    for (in_head, in_rest) in test.branches_mut().zip(retest.branches_mut()) {
        if is_base(in_head) {
            *in_rest = Exit::Unreachable.into();
        } else {
            *in_head = forwarding_call(&mut head.vars, &fun.params, &fun.results, rest_id, fun.origin.span);
        }
    }
    let cost = size(&head.body).saturating_sub(size(&forwarder(fun, id).body));
    if cost <= MAX_TEST && cost * calls <= MAX_GROWTH { Some((head, rest)) } else { None }
}

fn is_base(block: &Block) -> bool {
    matches!(block.exit, Exit::Return(_)) && block.stmts.iter().all(is_total_step)
}
