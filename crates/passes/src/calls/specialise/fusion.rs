//! Joins a function that lazily produces a structure to one that takes it apart.
//!
//!     sum(thunk upto(a, b))    ==>    if a > b then 0 else a + sum(thunk upto(a + 1, b))
//!
//! The joined function takes one step of each. Its leftover, the consumer applied to the rest of the
//! producer's output, is a request of the same kind.

use cranelift_entity::EntitySet;
use hoc_kernel::{Atom, Exit, Fun, FunId, Op, Program, Rep, Stmt, Var};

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
    match evaluated_before(&program.funs[consumer], position) {
        Some(earlier) => producer_first(program, consumer, position, producer, &earlier),
        None => consumer_first(program, consumer, position, producer),
    }
}

/// If the parameter at `position` is evaluated before any branch or effect, which is when the producer may run
/// first: the positions of those that are evaluated before it.
fn evaluated_before(fun: &Fun, position: usize) -> Option<Vec<usize>> {
    let (mut block, mut earlier) = (&fun.body, Vec::new());
    loop {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, Op::Eval(pointer)) => {
                    match fun.params.iter().position(|&param| *pointer == param.into()) {
                        Some(evaluated) if evaluated == position => return Some(earlier),
                        other => earlier.extend(other),
                    }
                }
                Stmt::Let(_, op) if op.operands().any(|operand| operand == Atom::Token) => return None,
                _ => {}
            }
        }
        let Exit::Case(case) = &block.exit else { return None };
        let mut branches = case.branches();
        let (Some(only), None) = (branches.next(), branches.next()) else { return None };
        block = only;
    }
}

/// The producer's code, which hands each result to the consumer. Where the producer goes on to another
/// function without giving anything, as `filter` does, the consumer is given a thunk of that.
fn producer_first(
    program: &Program,
    id: FunId,
    position: usize,
    producer: FunId,
    earlier: &[usize],
) -> Option<(Fun, Vec<Var>)> {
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
    // Their order is kept. Under `foldl'`, the sum so far may hold a line that the producer is about to run past.
    let evaluate = |&position: &usize| {
        Stmt::bind(fun.temporary(Rep::Value, fun.origin.span), Op::Eval(operands[position]))
    };
    body.stmts.splice(..0, Vec::from_iter(earlier.iter().map(evaluate)));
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
