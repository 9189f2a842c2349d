//! Tests the base case of a recursive function in its callers, which saves a call for each leaf.
//!
//!     fun fib(n) = if n < 2 then n else fib(n - 1) + fib(n - 2)
//!     ==>  fun fib(n)  = if n < 2 then n else fib'(n)
//!          fun fib'(n) = (if n < 3 then n - 1 else fib'(n - 1)) + (if n < 4 then n - 2 else fib'(n - 2))

use hoc_kernel::{Block, Context, Effect, Exit, Fun, FunId, Op, Pass, Program, Stmt};

use crate::graft::graft;
use crate::measure::size;
use crate::reshape::{forwarder, forwarding_call};

/// The most code that is copied to each recursive call, and to all of them.
const MAX_TEST: u32 = 6;
const MAX_GROWTH: u32 = 48;

pub struct BaseCases;

impl Pass for BaseCases {
    fn name(&self) -> &str {
        "base-cases"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        for id in program.funs.keys() {
            if let Some((head, mut rest)) = split(&program.funs[id], id, program.funs.next_key()) {
                context.applied(head.origin.span, || {
                    format!("the base case of `{}` needs no call", head.origin.name)
                });
                graft(&mut rest, id, &head);
                program.funs[id] = head;
                program.funs.push(rest);
            }
        }
        Ok(())
    }
}

/// The function's test and base cases, which go on to `rest_id`, and the rest of it.
fn split(fun: &Fun, id: FunId, rest_id: FunId) -> Option<(Fun, Fun)> {
    let (mut calls, mut tail_calls) = (0, 0);
    fun.body.for_each_op(&mut |_, op| calls += u32::from(matches!(op, Op::Call(callee, _) if *callee == id)));
    fun.body.for_each_block(&mut |block| {
        tail_calls += u32::from(matches!(block.tail_call(), Some(Op::Call(callee, _)) if *callee == id));
    });
    let Exit::Case(case) = &fun.body.exit else { return None };
    if calls == tail_calls || !fun.body.stmts.iter().all(is_arithmetic) || !case.branches().any(is_base) {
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
    (cost <= MAX_TEST && cost * calls <= MAX_GROWTH).then_some((head, rest))
}

fn is_arithmetic(stmt: &Stmt) -> bool {
    matches!(stmt, Stmt::Let(_, Op::Prim(prim, _)) if prim.effect() == Effect::Total)
}

fn is_base(block: &Block) -> bool {
    matches!(block.exit, Exit::Return(_)) && block.stmts.iter().all(is_arithmetic)
}
