//! Copies a function's body in place of a call, for the passes that unroll what `simplify` will not.
//!
//!     let r = call f(x); rest    ==>    join after(r) { rest }; the body of f, which jumps to `after`

use cranelift_entity::EntityRef;
use hoc_kernel::{Atom, Block, Builder, Exit, Fun, FunId, JoinId, Op, Stmt, Var};

use super::{take_body, take_exit};

/// Replaces each call of `id` in `fun` by the body of `callee`.
pub fn graft(fun: &mut Fun, id: FunId, callee: &Fun) {
    graft_at(fun, callee, |_, called| called == id);
}

/// The same for the calls that are chosen by label and callee.
pub fn graft_at(fun: &mut Fun, callee: &Fun, is_chosen: impl Fn(Var, FunId) -> bool) {
    let mut body = take_body(fun);
    body.for_each_block_mut(&mut |block| {
        let tail_index = block.tail_call().map(|_| block.stmts.len() - 1);
        let (mut code, mut exit) = (Builder::default(), take_exit(block));
        for (index, stmt) in std::mem::take(&mut block.stmts).into_iter().enumerate() {
            match stmt {
                // The callee's own tail calls must stay tail calls.
                Stmt::Let(results, Op::Call(called, args))
                    if is_chosen(results[0], called) && Some(index) == tail_index =>
                {
                    let copy = copy_body(fun, callee, &args, None);
                    for stmt in copy.stmts {
                        code.push(stmt);
                    }
                    exit = copy.exit;
                }
                Stmt::Let(results, Op::Call(called, args)) if is_chosen(results[0], called) => {
                    let join = fun.new_join();
                    code.merge(copy_body(fun, callee, &args, Some(join)), join, results.to_vec());
                }
                other => code.push(other),
            }
        }
        *block = code.finish(exit);
    });
    fun.body = body;
}

/// The body of `callee`, in new variables of `fun`. With `after`, it jumps there instead of returning.
fn copy_body(fun: &mut Fun, callee: &Fun, args: &[Atom], after: Option<JoinId>) -> Block {
    let (first_var, first_join) = (fun.vars.len(), fun.join_count as usize);
    for &info in callee.vars.values() {
        fun.vars.push(info);
    }
    fun.join_count += callee.join_count;
    let rename = |var: &mut Var| *var = Var::new(first_var + var.index());
    let rename_join = |join: &mut JoinId| *join = JoinId::new(first_join + join.index());

    let mut body = callee.body.clone();
    body.for_each_atom_mut(&mut |atom| {
        let Atom::Var(var) = atom else { return };
        match callee.params.iter().position(|param| param == var) {
            Some(position) => *atom = args[position],
            None => rename(var),
        }
    });
    body.for_each_block_mut(&mut |block| {
        for stmt in &mut block.stmts {
            match stmt {
                Stmt::Let(vars, _) => vars.iter_mut().for_each(rename),
                Stmt::Rec(group) => group.iter_mut().for_each(|(var, _)| rename(var)),
                Stmt::Join(join) => {
                    rename_join(&mut join.id);
                    join.params.iter_mut().for_each(rename);
                }
            }
        }
        match &mut block.exit {
            Exit::Jump(join, _) => rename_join(join),
            Exit::Case(case) => case.arms.iter_mut().flat_map(|arm| &mut arm.fields).for_each(rename),
            Exit::Return(results) if let Some(after) = after => {
                block.exit = Exit::Jump(after, results.clone())
            }
            Exit::Return(_) | Exit::Unreachable => {}
        }
    });
    body
}
