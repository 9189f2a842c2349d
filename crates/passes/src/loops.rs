//! Turns a function that calls itself only in tail position into a loop, so that it can be inlined.
//!
//!     fun go(limit, i) = ... call go(limit, j)  ==>  fun go(limit, i0) = loop(i) { ... jump(j) }
//!
//! It runs late, because copies and new signatures are made for functions, not for loops.

use hoc_kernel::{Atom, Block, Context, Exit, Fun, FunId, Join, Op, Pass, Program, Stmt, Var};

pub struct Loops;

impl Pass for Loops {
    fn name(&self) -> &str {
        "loops"
    }

    fn run(&self, program: &mut Program, _: &mut Context) -> Result<(), String> {
        for (id, fun) in &mut program.funs {
            make_loop(fun, id);
        }
        Ok(())
    }
}

fn tail_call_of(block: &Block, id: FunId) -> Option<&[Atom]> {
    match block.tail_call() {
        Some(Op::Call(callee, args)) if *callee == id => Some(args),
        _ => None,
    }
}

/// Replaces the tail calls of `id` in `fun` by jumps to its start. True if there were any.
pub fn make_loop(fun: &mut Fun, id: FunId) -> bool {
    let (mut varies, mut is_loop) = (vec![false; fun.params.len()], false);
    fun.body.for_each_block(&mut |block| {
        let Some(args) = tail_call_of(block, id) else { return };
        is_loop = true;
        for ((varies, &param), &arg) in varies.iter_mut().zip(&fun.params).zip(args) {
            *varies |= arg != param.into() && arg != Atom::Token;
        }
    });
    if !is_loop {
        return false;
    }

    let join = fun.new_join();
    fun.body.for_each_block_mut(&mut |block| {
        let Some(args) = tail_call_of(block, id) else { return };
        block.exit = Exit::Jump(
            join,
            args.iter().zip(&varies).filter(|(_, varies)| **varies).map(|(&arg, _)| arg).collect(),
        );
        block.stmts.pop();
    });
    let (mut params, mut first): (Vec<Var>, Vec<Atom>) = (Vec::new(), Vec::new());
    for (param, _) in fun.params.iter_mut().zip(&varies).filter(|(_, varies)| **varies) {
        params.push(*param);
        *param = fun.vars.push(fun.vars[*param]);
        first.push((*param).into());
    }
    let body = std::mem::replace(&mut fun.body, Exit::Jump(join, first).into());
    fun.body.stmts.push(Stmt::Join(Join { id: join, is_loop: true, params, body }));
    true
}
