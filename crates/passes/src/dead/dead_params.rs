//! Removes the parameters and results that are never used, or only passed to others that are not.
//!
//!     fun go(log, n) = ... call go(con Cons(n, log), n - 1)    ==>    fun go(n) = ... call go(n - 1)
//!
//! This is liveness across known calls: an argument is used if its parameter is, and a returned value if some
//! caller uses that result. What `apply`, a thunk or a closure pattern relies on counts as used.

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::Propagation;
use hoc_kernel::{Atom, Block, Context, Exit, Fun, FunId, Numbering, Op, Program, Rep, Stmt};

use crate::edit::{Change, Changes, Swept, filler, reshape, sweep};
use crate::facts::liveness::{Receivers, add_uses};
use crate::facts::{Entries, pinned_funs};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "dead-params", tidying: Tidying::CanWait, run };

/// What is left of one function's signature.
#[derive(Clone, Default)]
struct Kept {
    /// For each dead parameter, a constant to pass until `reshape` removes it. A wrapper goes on taking it.
    fillers: Vec<Option<Atom>>,
    results: Vec<bool>,
}

fn run(program: &mut Program, context: &mut Context) -> bool {
    let numbering = Numbering::of(program);
    let live = find_live(program, &numbering, &context.facts::<Entries>(program));
    let (mut changes, mut kept) = (Changes::new(), SecondaryMap::<FunId, Kept>::new());
    for (id, fun) in &program.funs {
        kept[id].results =
            (0..fun.results.len()).map(|position| live.holds(numbering.result(id, position))).collect();
        kept[id].fillers = vec![None; fun.params.len()];
        for (position, &param) in fun.params.iter().enumerate() {
            if !live.holds(numbering.var(id, param)) {
                let info = fun.vars[param];
                kept[id].fillers[position] = Some(filler(info.rep));
                changes[id][param] = Change::Drop;
                context.applied(info.span, || {
                    format!("`{}` is not passed to a copy that never uses it", info.name)
                });
            }
        }
    }
    let mut changed = kept.values().any(|kept| kept.results.contains(&false));
    for (id, fun) in &mut program.funs {
        remove_dead_uses(fun, id, &kept);
        changed |= sweep(fun) != Swept::Nothing;
    }
    reshape(program, &changes) || changed
}

fn remove_dead_uses(fun: &mut Fun, id: FunId, kept: &SecondaryMap<FunId, Kept>) {
    fun.body.for_each_op_mut(&mut |_, op| {
        let Some(callee) = op.callee() else { return };
        for (arg, filler) in op.operands_mut().zip(&kept[callee].fillers) {
            *arg = filler.unwrap_or(*arg);
        }
    });
    fun.body.for_each_block_mut(&mut |block| {
        for stmt in &mut block.stmts {
            if let Stmt::Let(vars, Op::Call(callee, _)) = stmt {
                *vars = keep(vars, &kept[*callee].results).collect();
            }
        }
        if let Exit::Return(results) = &mut block.exit {
            *results = keep(results, &kept[id].results).collect();
        }
    });
    fun.results = keep(&fun.results, &kept[id].results).collect();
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
    fn of_argument(&self, op: &Op, position: usize) -> Option<usize> {
        op.callee().map(|callee| self.numbering.param(self.program, callee, position))
    }

    fn of_result(&self, position: usize) -> Option<usize> {
        Some(self.numbering.result(self.id, position))
    }
}

fn find_live(program: &Program, numbering: &Numbering, entries: &Entries) -> Propagation<bool> {
    let pinned = pinned_funs(program);
    let mut live = Propagation::new(numbering.count);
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
        fun.body.for_each_block(&mut |block| add_uses_of_results(&mut live, numbering, id, block));
    }
    // Every function gives something.
    for (id, fun) in &program.funs {
        if !(0..fun.results.len()).any(|position| live.holds(numbering.result(id, position))) {
            live.mark(numbering.result(id, 0));
        }
    }
    live
}

fn add_uses_of_results(live: &mut Propagation<bool>, numbering: &Numbering, id: FunId, block: &Block) {
    for (index, stmt) in block.stmts.iter().enumerate() {
        let Stmt::Let(vars, Op::Call(callee, _)) = stmt else { continue };
        let is_tail = index + 1 == block.stmts.len() && block.tail_call().is_some();
        for (position, &var) in vars.iter().enumerate() {
            let result = numbering.result(*callee, position);
            live.connect(numbering.var(id, var), result);
            // A tail call stays one only while both functions give the same results.
            if is_tail {
                live.connect(result, numbering.result(id, position));
            }
        }
    }
}
