//! Makes a call once where the same call has been made on the way to it.
//!
//!     let a = call height(l) ... let b = call height(l)    ==>    let a = call height(l) ... and `a` for `b`
//!
//! The first result now lives until the last use of the second, so it has to be of bounded size. Two calls
//! of `upto(1, n)` stay two streams.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Block, Context, Exit, FunId, Op, Program, Rep, Stmt, Var};
use rustc_hash::FxHashMap;

use crate::facts::{Classes, Purity};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "common-calls", tidying: Tidying::CanWait, run };

/// A call or thunk that repeats an earlier one.
struct Repeat {
    fun: FunId,
    label: Var,
    earlier: Var,
    call: Op,
}

fn run(program: &mut Program, context: &mut Context) -> bool {
    let mut repeats = Vec::new();
    for (id, fun) in &program.funs {
        let mut search =
            Search { fun: id, same: SecondaryMap::new(), made: FxHashMap::default(), repeats: &mut repeats };
        search.block(&fun.body);
    }
    if repeats.is_empty() {
        return false;
    }
    let (classes, purity) = (context.facts::<Classes>(program), context.facts::<Purity>(program));
    let mut chosen: SecondaryMap<FunId, FxHashMap<Var, Var>> = SecondaryMap::new();
    for Repeat { fun, label, earlier, call } in repeats {
        let info = program.funs[fun].vars[label];
        if info.rep.is_pointer() && !classes.is_bounded(program, classes.of_var(fun, label)) {
            context.missed(info.span, || {
                "this is computed again, since to keep the first result could take much memory".into()
            });
        } else if purity.is_pure(fun, label, &call) {
            context.applied(info.span, || "this has been computed already, and is not computed again".into());
            chosen[fun].insert(label, earlier);
        }
    }
    let mut changed = false;
    for (id, earlier) in chosen.iter().filter(|(_, earlier)| !earlier.is_empty()) {
        reuse(program, id, earlier);
        changed = true;
    }
    changed
}

/// Removes each repeat. One that was a call goes on evaluating, in case the earlier one is a thunk.
fn reuse(program: &mut Program, id: FunId, earlier: &FxHashMap<Var, Var>) {
    let fun = &mut program.funs[id];
    let mut replaced = FxHashMap::default();
    fun.body.for_each_block_mut(&mut |block| {
        block.stmts.retain_mut(|stmt| {
            let Stmt::Let(vars, op) = stmt else { return true };
            let Some(&first) = earlier.get(&vars[0]) else { return true };
            if fun.vars[first].rep.fits(fun.vars[vars[0]].rep) {
                replaced.insert(vars[0], first);
                return false;
            }
            debug_assert_eq!(fun.vars[first].rep, Rep::Lazy);
            *op = Op::Eval(first.into());
            true
        });
    });
    fun.body.for_each_atom_mut(&mut |atom| {
        if let Some(&first) = atom.as_var().and_then(|var| replaced.get(&var)) {
            *atom = first.into();
        }
    });
}

struct Search<'a> {
    fun: FunId,
    /// For the result of `eval`, its operand, so that a call on either is the same call.
    same: SecondaryMap<Var, Option<Atom>>,
    /// The calls on the way to the statement being read.
    made: FxHashMap<Op, Var>,
    repeats: &'a mut Vec<Repeat>,
}

impl Search<'_> {
    fn block(&mut self, block: &Block) {
        let mut own = Vec::new();
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, Op::Eval(pointer)) => self.same[vars[0]] = Some(self.canonical(*pointer)),
                Stmt::Let(vars, op) if let Some(call) = self.as_call(op).filter(|_| vars.len() == 1) => {
                    if let Some(&earlier) = self.made.get(&call) {
                        self.repeats.push(Repeat { fun: self.fun, label: vars[0], earlier, call });
                    } else {
                        self.made.insert(call.clone(), vars[0]);
                        own.push(call);
                    }
                }
                Stmt::Join(join) => self.block(&join.body),
                _ => {}
            }
        }
        if let Exit::Case(case) = &block.exit {
            for branch in case.branches() {
                self.block(branch);
            }
        }
        for call in own {
            self.made.remove(&call);
        }
    }

    fn canonical(&self, atom: Atom) -> Atom {
        atom.as_var().and_then(|var| self.same[var]).unwrap_or(atom)
    }

    /// What `op` computes, now or later, unless it is an action.
    fn as_call(&self, op: &Op) -> Option<Op> {
        let mut call = match op {
            _ if op.operands().any(|atom| atom == Atom::Token) => return None,
            Op::Call(callee, args) | Op::Thunk(callee, args) => Op::Call(*callee, args.clone()),
            Op::Apply(..) => op.clone(),
            _ => return None,
        };
        for operand in call.operands_mut() {
            *operand = self.canonical(*operand);
        }
        Some(call)
    }
}
