//! Recognises a *producer*: a function that gives one cell of a structure, and a thunk for the rest.
//!
//!     fun from(n) = let rest = thunk from(n + 1) in return con Cons(n, rest)
//!
//! The answer only says whether a rewrite would pay. A wrong one changes no result.

use cranelift_entity::EntitySet;
use hoc_kernel::{Atom, Exit, Fun, FunId, Op, Program, Stmt, Var};

use super::finishers;

const MAX_VISITED: usize = 6;

/// Whether `fun` can give a constructor that holds a thunk of its making, itself or by a tail call.
pub fn is_producer(program: &Program, fun: FunId) -> bool {
    finishers(program, fun, MAX_VISITED).any(gives_cell)
}

fn gives_cell(fun: &Fun) -> bool {
    let is_among = |set: &EntitySet<Var>, atom: Atom| atom.as_var().is_some_and(|var| set.contains(var));
    let (mut thunks, mut cells, mut found) = (EntitySet::new(), EntitySet::new(), false);
    fun.body.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, Op::Thunk(..)) => _ = thunks.insert(vars[0]),
                Stmt::Let(vars, Op::Con(_, fields))
                    if fields.iter().any(|&field| is_among(&thunks, field)) =>
                {
                    cells.insert(vars[0]);
                }
                _ => {}
            }
        }
        found |= matches!(&block.exit, Exit::Return(results) if is_among(&cells, results[0]));
    });
    found
}
