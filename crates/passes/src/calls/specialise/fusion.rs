//! Joins a function that lazily produces a structure to one that takes it apart.
//!
//!     sum(thunk upto(a, b))    ==>    if a > b then 0 else a + sum(thunk upto(a + 1, b))
//!
//! The joined function takes one step of each. Its leftover, the consumer applied to the rest of the
//! producer's output, is a request of the same kind.

use cranelift_entity::EntitySet;
use hoc_kernel::{Atom, Block, Exit, Fun, FunId, Op, Program, Rep, Stmt, Var};

use super::copy::expand_param;
use crate::edit::{atoms, operand, take_body};
use crate::facts::{Occurrences, size};

/// Limits the consumer's code, which is repeated for each place where the producer gives a cell.
const MAX_JOINED: u32 = 900;

/// `consumer`, with the operands of `producer` for its parameter at `position`, and the labels of the
/// calls that must be inlined in it.
pub(super) fn fuse(
    program: &mut Program,
    consumer: FunId,
    position: usize,
    producer: FunId,
) -> Option<(Fun, Vec<Var>)> {
    let fun = &program.funs[consumer];
    if starts_by_evaluating(&fun.body, fun.params[position]) {
        producer_first(program, consumer, position, producer)
    } else {
        consumer_first(program, consumer, position, producer)
    }
}

/// Whether `param` is evaluated before any branch or effect. Only then may the producer run first.
fn starts_by_evaluating(block: &Block, param: Var) -> bool {
    for stmt in &block.stmts {
        match stmt {
            Stmt::Let(_, Op::Eval(pointer)) if *pointer == param.into() => return true,
            Stmt::Let(_, op) if op.operands().any(|operand| operand == Atom::Token) => return false,
            _ => {}
        }
    }
    matches!(&block.exit, Exit::Case(case) if case.branches().count() == 1
        && case.branches().all(|branch| starts_by_evaluating(branch, param)))
}

/// The producer's code, which hands each result to the consumer. Where the producer goes on to another
/// function without giving anything, as `filter` does, the consumer is given a thunk of that.
fn producer_first(program: &Program, id: FunId, position: usize, producer: FunId) -> Option<(Fun, Vec<Var>)> {
    let (consumer, mut fun) = (&program.funs[id], program.funs[producer].clone());
    let mut params: Vec<Var> =
        consumer.params.iter().map(|&param| fun.vars.push(consumer.vars[param])).collect();
    let operands: Vec<Atom> = params.iter().map(|&param| operand(&fun.vars, param)).collect();
    params.splice(position..=position, fun.params.iter().copied());
    (fun.params, fun.results, fun.origin) = (params, consumer.results.clone(), consumer.origin);

    let (mut body, mut forced, mut cells) = (take_body(&mut fun), Vec::new(), 0);
    let mut built = EntitySet::new();
    body.for_each_op(&mut |vars, op| {
        if matches!(op, Op::Con(..)) {
            built.insert(vars[0]);
        }
    });
    body.for_each_block_mut(&mut |block| {
        let Exit::Return(results) = &block.exit else { return };
        let mut args = operands.clone();
        args[position] = results[0];
        match (block.tail_call().cloned(), block.stmts.last_mut()) {
            (Some(Op::Call(next, operands)), Some(Stmt::Let(vars, op))) => {
                fun.vars[vars[0]].rep = Rep::Lazy;
                *op = Op::Thunk(next, operands);
            }
            (Some(Op::Eval(pointer)), _) => {
                args[position] = pointer;
                block.stmts.pop();
            }
            _ => {}
        }
        let results: Vec<Var> =
            consumer.results.iter().map(|&rep| fun.temporary(rep, fun.origin.span)).collect();
        let is_cell = args[position].as_var().is_some_and(|var| built.contains(var));
        cells += u32::from(is_cell);
        if is_cell || matches!(args[position], Atom::Con(_)) {
            forced.push(results[0]);
        }
        block.stmts.push(Stmt::Let(results[..].into(), Op::Call(id, args)));
        block.exit = Exit::Return(atoms(&results));
    });
    fun.body = body;
    if cells <= 1 || cells * size(&consumer.body) <= MAX_JOINED { Some((fun, forced)) } else { None }
}

/// The consumer's code, which runs one step of the producer where it needs the next cell.
fn consumer_first(
    program: &mut Program,
    id: FunId,
    position: usize,
    producer: FunId,
) -> Option<(Fun, Vec<Var>)> {
    let mut fun = program.funs[id].clone();
    // Each evaluation becomes a call of the producer, so a second one would repeat its work.
    if !Occurrences::of(&fun).is_linear(fun.params[position]) {
        return None;
    }
    let mut step = program.funs[producer].clone();
    let (param, operands) = expand_param(&mut fun, position, &step, step.params.len());
    let step = if step.make_loop(producer) { program.funs.push(step) } else { producer };
    let mut forced = Vec::new();
    fun.body.for_each_op_mut(&mut |vars, op| {
        if *op == Op::Eval(param.into()) {
            *op = Op::Call(step, operands.clone());
            forced.push(vars[0]);
        }
    });
    fun.vars[param].rep = Rep::Lazy;
    fun.body.stmts.insert(0, Stmt::bind(param, Op::Thunk(producer, operands)));
    if forced.len() as u32 * size(&program.funs[step].body) <= MAX_JOINED {
        Some((fun, forced))
    } else {
        None
    }
}
