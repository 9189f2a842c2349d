//! Builds a constructor or closure of constants once, in the executable.
//!
//! Thunks stay where they are: a static one would keep its value, a long list perhaps, between calls.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, ConId, Context, Global, Op, Pass, Program, Stmt, Var};
use rustc_hash::FxHashMap;

pub struct StaticData;

impl Pass for StaticData {
    fn name(&self) -> &str {
        "static-data"
    }

    fn run(&self, program: &mut Program, _: &mut Context) -> Result<(), String> {
        let mut made: FxHashMap<Op, Atom> = FxHashMap::default();
        for fun in program.funs.values_mut() {
            let mut statics: SecondaryMap<Var, Option<Atom>> = SecondaryMap::new();
            let constant = |statics: &SecondaryMap<_, _>, atom: Atom| {
                atom.as_var().map_or(Some(atom), |var| statics[var])
            };
            fun.body.for_each_block(&mut |block| {
                for stmt in &block.stmts {
                    let Stmt::Let(vars, op @ (Op::Con(..) | Op::Closure(..))) = stmt else { continue };
                    if matches!(op, Op::Con(ConId::INT, _))
                        || op.operands().any(|atom| constant(&statics, atom).is_none())
                    {
                        continue;
                    }
                    let mut init = op.clone();
                    init.operands_mut().for_each(|atom| *atom = constant(&statics, *atom).unwrap_or(*atom));
                    let add = |init: &Op| {
                        Atom::Global(
                            program.globals.push(Global { name: fun.origin.name, init: init.clone() }),
                        )
                    };
                    statics[vars[0]] = Some(*made.entry(init).or_insert_with_key(add));
                }
            });
            fun.body.for_each_atom_mut(&mut |atom| *atom = constant(&statics, *atom).unwrap_or(*atom));
            fun.body.for_each_block_mut(&mut |block| {
                block.stmts.retain(|stmt| !matches!(stmt, Stmt::Let(vars, _) if statics[vars[0]].is_some()));
            });
        }
        Ok(())
    }
}
