//! Makes a tail call of a recursive call whose result is only added to something.
//!
//!     fun length(xs) = ... 1 + call length(rest)   ==>   fun length(xs, sum) = ... call length(rest, sum + 1)
//!
//! Addition of `Int`s wraps, so it is associative. It needs unboxed results.

use hoc_kernel::{Atom, Block, Context, Exit, Fun, FunId, Op, Pass, Prim, Program, Rep, Stmt};

pub struct Accumulate;

impl Pass for Accumulate {
    fn name(&self) -> &str {
        "accumulate"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let chosen =
            Vec::from_iter(program.funs.iter().filter(|&(id, fun)| suits(id, fun)).map(|(id, _)| id));
        for fun in program.funs.values_mut().filter(|_| !chosen.is_empty()) {
            fun.body.for_each_op_mut(&mut |_, op| match op {
                Op::Call(callee, args) if chosen.binary_search(callee).is_ok() => args.push(Atom::Int(0)),
                _ => {}
            });
        }
        for id in chosen {
            let origin = program.funs[id].origin;
            context.applied(origin.span, || format!("`{}` adds up its result in a loop", origin.name));
            add_accumulator(id, &mut program.funs[id]);
        }
        Ok(())
    }
}

/// If `block` returns the sum of a call of `id` and something else: where the call stands, and that addend.
fn added_call(id: FunId, block: &Block) -> Option<(usize, Atom)> {
    let (Stmt::Let(sum, Op::Prim(Prim::IntAdd, addends)), earlier) = block.stmts.split_last()? else {
        return None;
    };
    let is_arithmetic = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, Op::Prim(prim, _)) if prim.effect() == hoc_kernel::Effect::Total);
    let index = earlier.iter().rposition(|stmt| !is_arithmetic(stmt))?;
    let Stmt::Let(result, Op::Call(callee, _)) = &earlier[index] else { return None };
    let result = Atom::Var(result[0]);
    let uses_result = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, op) if op.operands().any(|it| it == result));
    let is_plain = *callee == id
        && block.exit == Exit::Return(vec![sum[0].into()])
        && !earlier[index..].iter().any(uses_result);
    match addends[..] {
        [left, right] if is_plain && (left == result) != (right == result) => {
            Some((index, if left == result { right } else { left }))
        }
        _ => None,
    }
}

/// A tail call of another function would have to wait for its result, and so rules it out.
fn suits(id: FunId, fun: &Fun) -> bool {
    let (mut adds, mut leaves) = (false, false);
    if fun.results == [Rep::Int] && !fun.is_action() {
        fun.body.for_each_block(&mut |block| {
            adds |= added_call(id, block).is_some();
            leaves |= block.tail_call().is_some_and(|op| op.callee() != Some(id));
        });
    }
    adds && !leaves
}

fn add_accumulator(id: FunId, fun: &mut Fun) {
    let sum = fun.temporary(Rep::Int, fun.origin.span);
    fun.params.push(sum);
    let mut body = std::mem::replace(&mut fun.body, Exit::Unreachable.into());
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
        if let Some(Stmt::Let(result, Op::Call(_, args))) = call {
            block.stmts.push(Stmt::bind(
                result[0],
                Op::Call(id, [&args[..args.len() - 1], &[total.into()]].concat()),
            ));
            block.exit = Exit::Return(vec![result[0].into()]);
        }
    });
    fun.body = body;
}
