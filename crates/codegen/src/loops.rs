//! Makes a loop of a function that tail-calls itself.
//!
//! A parameter that every such call passes on unchanged stays outside the loop.

use std::borrow::Cow;

use hoc_kernel::{Atom, Block, Exit, Fun, FunId, Join, Op, Rep, Stmt, Var};

/// The last instruction of a block, if the block returns exactly what that gives.
pub fn returned_op<'a>(fun: &Fun, block: &'a Block) -> Option<&'a Op> {
    let (Some(Stmt::Let(vars, op)), Exit::Return(atoms)) = (block.stmts.last(), &block.exit) else {
        return None;
    };
    vars.iter().map(|&var| operand(fun, var)).eq(atoms.iter().copied()).then_some(op)
}

/// The arguments with which a block of the function `id` tail-calls it.
pub fn self_call<'a>(id: FunId, fun: &Fun, block: &'a Block) -> Option<&'a [Atom]> {
    match returned_op(fun, block)? {
        Op::Call(callee, args) if *callee == id => Some(args),
        _ => None,
    }
}

pub fn without_self_calls(id: FunId, original: &Fun) -> Cow<'_, Fun> {
    let mut calls = Vec::new();
    original.body.for_each_block(&mut |block| calls.extend(self_call(id, original, block)));
    if calls.is_empty() {
        return Cow::Borrowed(original);
    }
    let varies =
        |&index: &usize| calls.iter().any(|args| args[index] != operand(original, original.params[index]));
    let varying: Vec<usize> = (0..original.params.len()).filter(varies).collect();
    let mut fun = original.clone();
    let join = fun.new_join();
    fun.body.for_each_block_mut(&mut |block| {
        if let Some(args) = self_call(id, original, block) {
            block.exit = Exit::Jump(join, varying.iter().map(|&index| args[index]).collect());
            block.stmts.pop();
        }
    });
    let (mut params, mut first) = (Vec::new(), Vec::new());
    for &index in &varying {
        let fresh = fun.vars.push(fun.vars[fun.params[index]]);
        params.push(std::mem::replace(&mut fun.params[index], fresh));
        first.push(fresh.into());
    }
    let body = std::mem::replace(&mut fun.body, Exit::Jump(join, first).into());
    fun.body.stmts.push(Stmt::Join(Join { id: join, is_loop: true, params, body }));
    Cow::Owned(fun)
}

fn operand(fun: &Fun, var: Var) -> Atom {
    if fun.vars[var].rep == Rep::Token { Atom::Token } else { var.into() }
}
