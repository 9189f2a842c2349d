//! Removes the instructions, join parameters and branches of a function that have no effect on it.
//!
//!     let t = thunk f(x); case n of { 0 -> unreachable; _ -> return n }    ==>    return n

use cranelift_entity::EntityRef;
use hoc_fixpoint::Propagation;
use hoc_kernel::{Block, Case, Exit, Fun, Stmt, Var};

use crate::facts::liveness::{Receivers, add_uses, is_removable, only_unpacks};

/// Other functions are taken to use whatever they are given.
struct Unknown;

impl Receivers for Unknown {}

/// How much a sweep has removed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Swept {
    Nothing,
    Instructions,
    /// A branch, a join point or a loop, which may let the simplifier do more.
    ControlFlow,
}

pub fn sweep(fun: &mut Fun) -> Swept {
    let mut liveness = Propagation::new(fun.vars.len());
    add_uses(&mut liveness, fun, 0, &Unknown);
    let joins = fun.join_count as usize;
    let mut sweeper =
        Sweeper { liveness, params: vec![Vec::new(); joins], jumps: vec![0; joins], swept: Swept::Nothing };
    sweeper.block(&mut fun.body);
    sweeper.swept
}

struct Sweeper {
    liveness: Propagation<bool>,
    /// The parameters that each join point had.
    params: Vec<Vec<Var>>,
    /// How many jumps to each join point have been met.
    jumps: Vec<u32>,
    swept: Swept,
}

impl Sweeper {
    fn is_live(&self, var: Var) -> bool {
        self.liveness.holds(var.index())
    }

    fn note(&mut self, has_removed: bool, what: Swept) {
        if has_removed {
            self.swept = self.swept.max(what);
        }
    }

    fn block(&mut self, block: &mut Block) {
        let (mut own_jumps, before) = (Vec::new(), block.stmts.len());
        block.stmts.retain_mut(|stmt| match stmt {
            Stmt::Let(vars, op) => !is_removable(op) || self.is_live(vars[0]),
            Stmt::Rec(group) => {
                let before = group.len();
                group.retain(|(var, _)| self.is_live(*var));
                self.note(group.len() < before, Swept::Instructions);
                !group.is_empty()
            }
            Stmt::Join(join) => {
                let live: Vec<Var> =
                    join.params.iter().copied().filter(|&param| self.is_live(param)).collect();
                self.note(live.len() < join.params.len(), Swept::Instructions);
                self.params[join.id.index()] = std::mem::replace(&mut join.params, live);
                self.block(&mut join.body);
                let from_inside = self.jumps[join.id.index()];
                self.note(join.is_loop && from_inside == 0, Swept::ControlFlow);
                join.is_loop = from_inside > 0;
                own_jumps.push((join.id, from_inside));
                true
            }
        });
        self.note(block.stmts.len() < before, Swept::Instructions);
        match &mut block.exit {
            Exit::Jump(join, args) => {
                self.jumps[join.index()] += 1;
                let mut params = self.params[join.index()].iter();
                args.retain(|_| params.next().is_some_and(|&param| self.liveness.holds(param.index())));
            }
            Exit::Case(case) => {
                if let Some(mut only) = self.case(case) {
                    block.stmts.append(&mut only.stmts);
                    block.exit = only.exit;
                    self.note(true, Swept::Instructions);
                }
            }
            _ => {}
        }
        for (id, from_inside) in own_jumps {
            if self.jumps[id.index()] == from_inside {
                block.stmts.retain(|stmt| !matches!(stmt, Stmt::Join(join) if join.id == id));
                self.swept = Swept::ControlFlow;
            }
        }
    }

    /// Sweeps the branches, and gives the block that can stand for the whole case, if one can.
    fn case(&mut self, case: &mut Case) -> Option<Block> {
        for branch in case.branches_mut() {
            self.block(branch);
        }
        let before = case.branches().count();
        let impossible = Block::from(Exit::Unreachable);
        case.default.take_if(|default| *default == impossible);
        // An arm that does what the default does can be left to it.
        let is_redundant = |body: &Block| body.stmts.is_empty() && case.default.as_ref() == Some(body);
        case.arms.retain(|arm| arm.body != impossible && !is_redundant(&arm.body));
        self.note(case.branches().count() < before, Swept::ControlFlow);

        if case.arms.is_empty() {
            return Some(case.default.take().unwrap_or(impossible));
        }
        let is_idle = only_unpacks(case) && !case.arms[0].fields.iter().any(|&field| self.is_live(field));
        if is_idle { Some(case.arms.remove(0).body) } else { None }
    }
}
