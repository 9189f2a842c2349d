//! Builds a constructor or closure of constants once, in the executable.
//!
//!     fun f() = return con Just(box(1))    ==>    global one = con Just(box(1));  fun f() = return one
//!
//! Thunks stay where they are: a static one would keep its value, a long list perhaps, between calls.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, ConId, Context, Global, Op, Program, Stmt, Var};
use rustc_hash::FxHashMap;

use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "static-data", tidying: Tidying::CanWait, run };

/// The global that stands for each variable of one function.
type Statics = SecondaryMap<Var, Option<Atom>>;

fn run(program: &mut Program, _: &mut Context) -> bool {
    let mut made: FxHashMap<Op, Atom> = FxHashMap::default();
    for fun in program.funs.values_mut() {
        let mut statics = Statics::new();
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                let Stmt::Let(vars, op) = stmt else { continue };
                let Some(init) = of_constants(op, &statics) else { continue };
                let global = made.entry(init).or_insert_with_key(|init| {
                    Atom::Global(program.globals.push(Global { name: fun.origin.name, init: init.clone() }))
                });
                statics[vars[0]] = Some(*global);
            }
        });
        fun.body.for_each_atom_mut(&mut |atom| *atom = constant(*atom, &statics).unwrap_or(*atom));
        fun.body.for_each_block_mut(&mut |block| {
            block.stmts.retain(|stmt| !matches!(stmt, Stmt::Let(vars, _) if statics[vars[0]].is_some()));
        });
    }
    !made.is_empty()
}

fn constant(atom: Atom, statics: &Statics) -> Option<Atom> {
    match atom {
        Atom::Var(var) => statics[var],
        _ => Some(atom),
    }
}

/// `op` with a constant for each operand, if it can be static. The box of an `Int` is free as it is.
fn of_constants(op: &Op, statics: &Statics) -> Option<Op> {
    let constants = |atoms: &[Atom]| atoms.iter().map(|&atom| constant(atom, statics)).collect::<Option<_>>();
    match op {
        Op::Con(con, fields) if *con != ConId::INT => Some(Op::Con(*con, constants(fields)?)),
        Op::Closure(fun, held) => Some(Op::Closure(*fun, constants(held)?)),
        _ => None,
    }
}
