//! Recognises a function that an earlier run has simplified, and that no pass has touched since.
//!
//! Passes number functions and globals anew, so a fingerprint holds what is known of each in place of its
//! number. Two functions that share a fingerprint by chance cost an optimisation, and change no result.

use std::hash::{Hash, Hasher};
use std::mem::discriminant;

use hoc_kernel::{Atom, Exit, FunId, Op, Pattern, Stmt};
use rustc_hash::{FxHashSet, FxHasher};

use super::{Extension, Progress, Simplifier};

/// The fingerprints of the functions that have been left with nothing to do. It lasts for a pipeline.
#[derive(Default)]
pub(super) struct Settled(pub FxHashSet<u64>);

impl<E: Extension> Simplifier<'_, E> {
    pub(super) fn fingerprint(&self, id: FunId) -> u64 {
        let (fun, hasher) = (&self.program.funs[id], &mut FxHasher::default());
        (&fun.params, &fun.results).hash(hasher);
        fun.vars.values().for_each(|info| info.rep.hash(hasher));
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                match stmt {
                    Stmt::Let(vars, op) => {
                        vars.hash(hasher);
                        self.hash_op(op, hasher);
                    }
                    Stmt::Rec(group) => group.iter().for_each(|(_, op)| self.hash_op(op, hasher)),
                    Stmt::Join(join) => join.params.hash(hasher),
                }
            }
            discriminant(&block.exit).hash(hasher);
            block.exit.operands().iter().for_each(|&atom| self.hash_atom(atom, hasher));
            if let Exit::Case(case) = &block.exit {
                let arms = case.arms.iter().filter(|arm| !matches!(arm.pattern, Pattern::Closure(_)));
                arms.for_each(|arm| arm.pattern.hash(hasher));
            }
        });
        hasher.finish()
    }

    fn hash_op(&self, op: &Op, hasher: &mut FxHasher) {
        discriminant(op).hash(hasher);
        match *op {
            Op::Con(con, _) => con.hash(hasher),
            Op::Prim(prim, _) => prim.hash(hasher),
            Op::Call(fun, _) | Op::Thunk(fun, _) => self.hash_callee(fun, hasher),
            Op::Closure(..) | Op::Eval(_) | Op::Apply(..) => {}
        }
        op.operands().for_each(|atom| self.hash_atom(atom, hasher));
    }

    fn hash_atom(&self, atom: Atom, hasher: &mut FxHasher) {
        match atom {
            Atom::Fun(_) => discriminant(&atom).hash(hasher),
            Atom::Global(global) => {
                let init = &self.program.globals[global].init;
                let fails = init.callee().is_some_and(|fun| self.summaries[fun].never_returns);
                (discriminant(init), fails, self.aliases[global].is_some()).hash(hasher)
            }
            _ => atom.hash(hasher),
        }
    }

    /// What decides whether a call is inlined, and what it gives.
    fn hash_callee(&self, fun: FunId, hasher: &mut FxHasher) {
        let summary = &self.summaries[fun];
        self.program.funs[fun].results.hash(hasher);
        if summary.progress == Progress::Done {
            (summary.size, summary.is_used_once(), summary.breaks_cycle, summary.never_returns).hash(hasher);
            summary.stays_whole.hash(hasher);
        }
    }
}
