//! Hands a vector's elements straight to its only consumer, so that the vector is never built.
//!
//!     let v = call built(store, flow); let r = call opened(direct, by_flow, v)    ==>    let r = apply by_flow(flow)
//!
//! The library makes every vector of a pipeline through `built`, and reads it through `opened` (`Hoc.Vector.Flow`).
//! It vouches that both ways give the same result. This pass simplifies the program with those two functions held
//! back, and inlines the library's operations around them so that the two calls meet. `specialise` then turns each
//! chain of flows into one loop.

use hoc_kernel::{Atom, Block, Context, Exit, Fun, FunId, Op, OriginKind, Program, Stmt, Var};

use crate::edit::{graft, graft_at};
use crate::facts::{Occurrences, Search};
use crate::rewrite::{Rewrite, Tidying};
use crate::simplify::{Extension, Progress, Simplifier};

pub const PASS: Rewrite = Rewrite { name: "fuse-vectors", tidying: Tidying::Included, run };

const MODULE: &str = "Hoc.Vector.Flow";
const BUILT: (&str, usize) = ("built", 2);
const OPENED: (&str, usize) = ("opened", 3);
/// An operation only sets up a flow, which takes less than this.
const MAX_OPERATION_SIZE: u32 = 160;

fn run(program: &mut Program, context: &mut Context) -> bool {
    program.funs.values().any(|fun| is(fun, BUILT)) && Simplifier::run(program, context, |_| Fusion)
}

fn is(fun: &Fun, (name, params): (&str, usize)) -> bool {
    fun.origin.name.as_str() == name
        && fun.origin.module.as_str() == MODULE
        && matches!(fun.origin.kind, OriginKind::Binding { .. })
        && fun.params.len() == params
}

struct Fusion;

impl Extension for Fusion {
    /// Each stage of a composed pipeline comes into view only when the one after it has been inlined.
    const MAX_ROUNDS: usize = 100;

    fn step(simplifier: &mut Simplifier<Fusion>, fun: &mut Fun) -> bool {
        fuse(simplifier.program, fun) || inline_operations(simplifier, fun)
    }

    fn last_step(_: &mut Simplifier<Fusion>, _: FunId, _: &mut Fun) -> bool {
        false
    }

    fn forget(&mut self, _: FunId) {}

    fn holds_back(fun: &Fun) -> bool {
        is(fun, BUILT) || is(fun, OPENED)
    }
}

fn inline_operations(simplifier: &Simplifier<Fusion>, fun: &mut Fun) -> bool {
    let funs = &simplifier.program.funs;
    let mut operations = Vec::new();
    fun.body.for_each_op(&mut |_, op| {
        let Op::Call(id, _) = *op else { return };
        let summary = &simplifier.summaries[id];
        if summary.progress == Progress::Done
            && !summary.breaks_cycle
            && summary.size <= MAX_OPERATION_SIZE
            && !funs[id].origin.span.is_users()
            && !operations.contains(&id)
            && funs[id]
                .body
                .any_op(|op| matches!(*op, Op::Call(inner, _) if Fusion::holds_back(&funs[inner])))
        {
            operations.push(id);
        }
    });
    for &id in &operations {
        graft(fun, id, &funs[id]);
    }
    !operations.is_empty()
}

/// A call of `built`.
#[derive(Clone, Copy)]
struct Built {
    vector: Var,
    code: FunId,
    flow: Atom,
}

fn fuse(program: &Program, fun: &mut Fun) -> bool {
    if !fun.body.any_op(|op| matches!(*op, Op::Call(id, _) if is(&program.funs[id], BUILT))) {
        return false;
    }
    let mut search = Pairing { program, occurrences: Occurrences::of(fun), pairs: Vec::new() };
    search.block(&fun.body, Vec::new());
    for &(built, opening) in &search.pairs {
        fun.body.for_each_op_mut(&mut |vars, op| match op {
            Op::Call(..) if vars[0] == built.vector => *op = Op::Eval(built.flow),
            // `built` does no more than apply its first argument to its second.
            Op::Call(_, args) if vars[0] == opening => *op = Op::Call(built.code, vec![args[1], built.flow]),
            _ => {}
        });
        graft_at(fun, &program.funs[built.code], |label, _| label == opening);
    }
    !search.pairs.is_empty()
}

struct Pairing<'a> {
    program: &'a Program,
    occurrences: Occurrences,
    /// Each with the label of the call that opens it.
    pairs: Vec<(Built, Var)>,
}

impl Pairing<'_> {
    /// `waiting` has been built with no branch and no effect since. Across either, an element that fails could
    /// fail later than it did, or never.
    fn block(&mut self, block: &Block, mut waiting: Vec<Built>) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Join(join) => self.block(&join.body, Vec::new()),
                Stmt::Let(_, op) if op.operands().any(|operand| operand == Atom::Token) => waiting.clear(),
                Stmt::Let(vars, Op::Call(id, args))
                    if is(&self.program.funs[*id], BUILT) && self.occurrences.is_single(vars[0]) =>
                {
                    waiting.push(Built { vector: vars[0], code: *id, flow: args[1] });
                }
                Stmt::Let(vars, Op::Call(id, args)) if is(&self.program.funs[*id], OPENED) => {
                    let source = waiting.iter().find(|built| args[2] == built.vector.into());
                    self.pairs.extend(source.map(|&built| (built, vars[0])));
                }
                _ => {}
            }
        }
        if let Exit::Case(case) = &block.exit {
            if case.branches().count() > 1 {
                waiting.clear();
            }
            for branch in case.branches() {
                self.block(branch, waiting.clone());
            }
        }
    }
}
