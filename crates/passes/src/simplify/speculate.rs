//! Decides when a thunk costs as much as the work that it puts off.
//!
//!     thunk successor(x)  ==>  x + 1          where `x` is evaluated
//!     thunk first(pair)   ==>  the field      where `pair` is evaluated
//!
//! The body has to be total and bounded, given what is known of the operands. It may end by evaluating
//! or calling something: that last step stays delayed.

use cranelift_entity::EntityRef;
use hoc_kernel::{Atom, Block, Case, ConId, Effect, Exit, Fun, FunId, Op, Prim, Rep, Stmt, Var};

use super::is_producer;
use super::rewrite::Rewriter;

const MAX_BODY: u32 = 80;
/// In units of a machine instruction or so. Building and running a thunk costs about twice this.
const BUDGET: i32 = 16;

#[derive(Clone, Copy)]
enum Operand {
    /// An atom of the function that builds the thunk.
    Outer(Atom),
    Evaluated,
    Unknown,
}

/// What has happened on the way to a block.
#[derive(Clone, Copy, Default)]
struct Way {
    has_allocated: bool,
    has_branched: bool,
}

struct Trial<'r, 'a> {
    rewriter: &'r Rewriter<'a>,
    fun: &'r Fun,
    operands: Vec<Operand>,
    budget: i32,
}

impl Rewriter<'_> {
    pub fn is_cheap(&self, id: FunId, args: &[Atom], frame: usize) -> bool {
        if self.around.summaries[id].size > MAX_BODY || !self.may_inline(id, frame) {
            return false;
        }
        let fun = &self.around.program.funs[id];
        let by_rep = |rep| if rep == Rep::Lazy { Operand::Unknown } else { Operand::Evaluated };
        let mut operands: Vec<Operand> = fun.vars.values().map(|info| by_rep(info.rep)).collect();
        for (param, &arg) in fun.params.iter().zip(args) {
            operands[param.index()] = Operand::Outer(arg);
        }
        Trial { rewriter: self, fun, operands, budget: BUDGET }.block(&fun.body, Way::default())
    }
}

impl Trial<'_, '_> {
    fn block(&mut self, block: &Block, mut way: Way) -> bool {
        let tail_call = block.tail_call();
        for stmt in &block.stmts[..block.stmts.len() - usize::from(tail_call.is_some())] {
            let is_cheap = match stmt {
                Stmt::Let(vars, op) => self.instruction(vars[0], op, &mut way),
                Stmt::Join(join) => {
                    !join.is_loop && self.block(&join.body, Way { has_branched: true, ..way })
                }
                Stmt::Rec(_) => false,
            };
            if !is_cheap || self.budget < 0 {
                return false;
            }
        }
        match (tail_call, &block.exit) {
            // The call becomes a thunk again, which must not come on top of other allocations.
            (Some(Op::Call(callee, args)), _) => {
                let is_action = self.rewriter.around.program.funs[*callee].is_action();
                !is_action
                    && !way.has_allocated
                    && !way.has_branched
                    && args.len() <= self.fun.params.len() + 2
            }
            (Some(op), _) => matches!(op, Op::Eval(_)),
            (None, Exit::Case(case)) => self.case(case, way),
            (None, exit) => *exit != Exit::Unreachable,
        }
    }

    fn instruction(&mut self, var: Var, op: &Op, way: &mut Way) -> bool {
        let around = &self.rewriter.around;
        self.budget -= match op {
            Op::Eval(pointer) => {
                let operand = self.operand(*pointer);
                self.operands[var.index()] = operand;
                return match operand {
                    Operand::Outer(atom) => self.rewriter.rep(atom) == Rep::Value,
                    _ => matches!(operand, Operand::Evaluated),
                };
            }
            // What showed this held for every thunk of this function, forced or not.
            Op::Prim(Prim::Evaluated, _) => 0,
            Op::Prim(prim, _) if prim.effect() == Effect::Total => 1,
            Op::Prim(
                Prim::IntQuot | Prim::IntRem | Prim::IntDiv | Prim::IntMod | Prim::WordQuot | Prim::WordRem,
                args,
            ) if matches!(self.operand(args[1]), Operand::Outer(Atom::Int(1..))) => 3,
            Op::Con(ConId::INT, _) => 0,
            // A list that has been started is no longer a thunk, which its consumer could fuse with.
            Op::Thunk(rest, _) if is_producer(around.program, around.summaries, *rest) => return false,
            _ if op.is_allocation() => {
                way.has_allocated = true;
                2
            }
            _ => return false,
        };
        true
    }

    fn case(&mut self, case: &Case, way: Way) -> bool {
        if let Operand::Outer(atom) = self.operand(case.scrutinee)
            && let Some(shape) = self.rewriter.shape(atom)
        {
            let arm = case
                .arms
                .iter()
                .find(|arm| arm.pattern == shape.pattern && arm.fields.len() == shape.parts.len());
            let Some(arm) = arm else {
                return case.default.as_ref().is_some_and(|body| self.block(body, way));
            };
            for (field, part) in arm.fields.iter().zip(shape.parts) {
                self.operands[field.index()] = Operand::Outer(part);
            }
            return self.block(&arm.body, way);
        }
        let forks = case.branches().count() as i32 - 1;
        self.budget -= 2 * forks;
        let way = Way { has_branched: way.has_branched || forks > 0, ..way };
        self.budget >= 0 && case.branches().all(|branch| self.block(branch, way))
    }

    fn operand(&self, atom: Atom) -> Operand {
        atom.as_var()
            .map_or_else(|| Operand::Outer(self.rewriter.best(atom)), |var| self.operands[var.index()])
    }
}
