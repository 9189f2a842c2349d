//! Recognises a *producer*: a function that gives one cell of a structure, and a thunk for the rest.
//!
//!     fun from(n) = let rest = thunk from(n + 1) in return con Cons(n, rest)
//!
//! The answer only says whether a rewrite would pay. A wrong one changes no result.

use cranelift_entity::EntitySet;
use hoc_kernel::{Atom, Exit, Fun, FunId, Op, Program, Stmt, Var};
use smallvec::SmallVec;

use super::nearby;

const MAX_VISITED: usize = 6;

/// Whether `fun` can give a constructor that holds a thunk of its making, itself or by a tail call.
pub fn is_producer(program: &Program, fun: FunId) -> bool {
    Production::is_reached(fun, |id| Production::of(&program.funs[id]))
}

/// What one body adds to the answer. Whoever asks often can keep it.
#[derive(Clone)]
pub struct Production {
    gives_cell: bool,
    /// The first few.
    tail_callees: SmallVec<[FunId; MAX_VISITED]>,
}

impl Production {
    pub fn of(fun: &Fun) -> Production {
        let mut tail_callees = SmallVec::new();
        fun.body.for_each_block(&mut |block| {
            if let Some(callee) = block.tail_call().and_then(Op::callee)
                && tail_callees.len() < MAX_VISITED
                && !tail_callees.contains(&callee)
            {
                tail_callees.push(callee);
            }
        });
        Production { gives_cell: gives_cell(fun), tail_callees }
    }

    /// Whether `start` is a producer, given a way to learn about each function.
    pub fn is_reached(start: FunId, of: impl Fn(FunId) -> Production) -> bool {
        let tail_callees = |id, found: &mut Vec<FunId>| found.extend(of(id).tail_callees);
        nearby(start, MAX_VISITED, tail_callees).take(MAX_VISITED).any(|id| of(id).gives_cell)
    }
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
