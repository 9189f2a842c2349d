//! Makes a tail call of a recursive call whose result is only added to something.
//!
//!     fun length(xs) = ... 1 + call length(rest)   ==>   fun length(xs, sum) = ... call length(rest, sum + 1)
//!
//! Addition of `Int`s wraps, so it is associative. It needs unboxed results, which also means that only
//! known calls enter the function.

use cranelift_entity::EntitySet;
use hoc_kernel::{Atom, Block, Context, Exit, Fun, FunId, Op, Prim, Program, Rep, Stmt};

use crate::edit::take_body;
use crate::facts::{Search, is_total_step};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "accumulate", tidying: Tidying::CanWait, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let mut chosen = EntitySet::new();
    chosen.extend(program.funs.keys().filter(|&id| suits(id, &program.funs[id])));
    if chosen.is_empty() {
        return false;
    }
    for fun in program.funs.values_mut() {
        fun.body.for_each_op_mut(&mut |_, op| match op {
            Op::Call(callee, args) if chosen.contains(*callee) => args.push(Atom::Int(0)),
            _ => {}
        });
    }
    for id in chosen.iter() {
        let origin = program.funs[id].origin;
        context.applied(origin.span, || format!("`{}` adds up its result in a loop", origin.name));
        add_accumulator(id, &mut program.funs[id]);
    }
    true
}

/// If `block` returns the sum of a call of `id` and something else: where the call stands, and that addend.
fn added_call(id: FunId, block: &Block) -> Option<(usize, Atom)> {
    let (Stmt::Let(sum, Op::Prim(Prim::IntAdd, addends)), earlier) = block.stmts.split_last()? else {
        return None;
    };
    // The call will move down past these steps, so they must be total and must not use its result.
    let index = earlier.iter().rposition(|stmt| !is_total_step(stmt))?;
    let Stmt::Let(result, Op::Call(callee, _)) = &earlier[index] else { return None };
    let result = Atom::Var(result[0]);
    let uses_result = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, op) if op.operands().any(|it| it == result));
    if *callee != id
        || block.exit != Exit::Return(vec![sum[0].into()])
        || earlier[index..].iter().any(uses_result)
    {
        return None;
    }
    match (addends[0] == result, addends[1] == result) {
        (true, false) => Some((index, addends[1])),
        (false, true) => Some((index, addends[0])),
        _ => None,
    }
}

/// A tail call of another function would have to wait for its result, and so rules it out.
fn suits(id: FunId, fun: &Fun) -> bool {
    fun.results == [Rep::Int]
        && !fun.is_action()
        && fun.body.any_block(&mut |block| added_call(id, block).is_some())
        && !fun.body.any_block(&mut |block| block.tail_call().is_some_and(|op| op.callee() != Some(id)))
}

fn add_accumulator(id: FunId, fun: &mut Fun) {
    let sum = fun.temporary(Rep::Int, fun.origin.span);
    fun.params.push(sum);
    let mut body = take_body(fun);
    body.for_each_block_mut(&mut |block| {
        let Exit::Return(results) = &block.exit else { return };
        let (addend, call) = match added_call(id, block) {
            Some((index, addend)) => {
                block.stmts.pop();
                (addend, Some(block.stmts.remove(index)))
            }
            None if block.tail_call().is_some() => (Atom::Int(0), block.stmts.pop()),
            None => (results[0], None),
        };
        let total = fun.temporary(Rep::Int, fun.origin.span);
        block.stmts.push(Stmt::bind(total, Op::Prim(Prim::IntAdd, vec![sum.into(), addend])));
        block.exit = Exit::Return(vec![total.into()]);
        if let Some(Stmt::Let(result, Op::Call(_, mut args))) = call {
            // The total takes the place of the 0 that every call has been given.
            args.pop();
            args.push(total.into());
            block.stmts.push(Stmt::bind(result[0], Op::Call(id, args)));
            block.exit = Exit::Return(vec![result[0].into()]);
        }
    });
    fun.body = body;
}
