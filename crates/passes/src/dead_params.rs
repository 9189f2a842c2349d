//! Removes the parameters and results that are never used, or only passed to others that are not.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Context, Exit, FunId, Op, Pass, Program, Rep, Stmt, Var};

use crate::implications::Implications;
use crate::liveness::{Receivers, add_uses};
use crate::measure::{entries, filler, pinned_funs};
use crate::numbering::Numbering;
use crate::reshape::{Change, Changes, reshape};
use crate::simplify::remove_dead_code;

pub struct DeadParams;

impl Pass for DeadParams {
    fn name(&self) -> &str {
        "dead-params"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let numbering = Numbering::of(program);
        let live = find_live(program, &numbering);
        let mut changes = Changes::new();
        let mut kept_results: SecondaryMap<FunId, Vec<bool>> = SecondaryMap::new();
        let mut fillers: SecondaryMap<FunId, Vec<Option<Atom>>> = SecondaryMap::new();
        for (id, fun) in &program.funs {
            kept_results[id] =
                (0..fun.results.len()).map(|position| live.holds(numbering.result(id, position))).collect();
            for &param in &fun.params {
                let (is_dead, info) = (!live.holds(numbering.var(id, param)), fun.vars[param]);
                fillers[id].push(is_dead.then(|| filler(info.rep)));
                if is_dead {
                    changes[id][param] = Change::Drop;
                    context.applied(info.span, || {
                        format!("`{}` is not passed to a copy that never uses it", info.name)
                    });
                }
            }
        }
        for (id, fun) in &mut program.funs {
            // A wrapper still takes the old parameters, so something has to stand in their place.
            fun.body.for_each_op_mut(&mut |_, op| {
                let Some(callee) = op.callee() else { return };
                op.operands_mut()
                    .zip(&fillers[callee])
                    .for_each(|(arg, filler)| *arg = filler.unwrap_or(*arg));
            });
            fun.body.for_each_block_mut(&mut |block| {
                for stmt in &mut block.stmts {
                    if let Stmt::Let(vars, Op::Call(callee, _)) = stmt {
                        *vars = keep(vars, &kept_results[*callee]).collect();
                    }
                }
                if let Exit::Return(results) = &mut block.exit {
                    *results = keep(results, &kept_results[id]).collect();
                }
            });
            fun.results = keep(&fun.results, &kept_results[id]).collect();
            remove_dead_code(fun);
        }
        reshape(program, &changes);
        Ok(())
    }
}

fn keep<'a, T: Copy>(all: &'a [T], is_kept: &'a [bool]) -> impl Iterator<Item = T> {
    all.iter().zip(is_kept).filter(|(_, is_kept)| **is_kept).map(|(&item, _)| item)
}

struct InProgram<'a> {
    program: &'a Program,
    numbering: &'a Numbering,
    id: FunId,
}

impl Receivers for InProgram<'_> {
    fn of_argument(&self, op: &Op, _: Var, position: usize) -> Option<usize> {
        op.callee().map(|callee| self.numbering.param(self.program, callee, position))
    }

    fn of_result(&self, position: usize) -> Option<usize> {
        Some(self.numbering.result(self.id, position))
    }
}

fn find_live(program: &Program, numbering: &Numbering) -> Implications {
    let (pinned, entries) = (pinned_funs(program), entries(program));
    let mut live = Implications::new(numbering.count);
    for (id, fun) in &program.funs {
        add_uses(&mut live, fun, numbering.first(id), &InProgram { program, numbering, id });
        for (position, &param) in fun.params.iter().enumerate() {
            if pinned.contains(id) || entries[id].awaits(position) || fun.vars[param].rep == Rep::Token {
                live.mark(numbering.var(id, param));
            }
        }
        if !entries[id].only_calls() {
            live.mark(numbering.result(id, 0));
        }
        fun.body.for_each_block(&mut |block| {
            for (index, stmt) in block.stmts.iter().enumerate() {
                let Stmt::Let(vars, Op::Call(callee, _)) = stmt else { continue };
                let is_tail = index + 1 == block.stmts.len() && block.tail_call().is_some();
                for (position, &var) in vars.iter().enumerate() {
                    let result = numbering.result(*callee, position);
                    live.imply(numbering.var(id, var), result);
                    // A tail call stays one only while both functions give the same results.
                    if is_tail {
                        live.imply(result, numbering.result(id, position));
                    }
                }
            }
        });
    }
    // Every function gives something.
    for (id, fun) in &program.funs {
        if !(0..fun.results.len()).any(|position| live.holds(numbering.result(id, position))) {
            live.mark(numbering.result(id, 0));
        }
    }
    live
}
