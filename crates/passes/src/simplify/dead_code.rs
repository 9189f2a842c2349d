//! Removes the instructions, join parameters and branches of a function that have no effect on it.

use cranelift_entity::EntityRef;
use hoc_kernel::{Block, Case, Exit, Fun, Stmt, Var};

use crate::implications::Implications;
use crate::liveness::{Receivers, add_uses, is_removable, only_unpacks};

/// Other functions are taken to use whatever they are given.
struct Unknown;

impl Receivers for Unknown {}

/// True if that has changed the control flow, which the rewriter may be able to use.
pub(crate) fn remove(fun: &mut Fun) -> bool {
    let mut liveness = Implications::new(fun.vars.len());
    add_uses(&mut liveness, fun, 0, &Unknown);
    let joins = fun.join_count as usize;
    let mut sweeper =
        Sweeper { liveness, params: vec![Vec::new(); joins], jumps: vec![0; joins], again: false };
    sweeper.block(&mut fun.body);
    sweeper.again
}

struct Sweeper {
    liveness: Implications,
    /// The parameters that each join point had.
    params: Vec<Vec<Var>>,
    jumps: Vec<u32>,
    again: bool,
}

impl Sweeper {
    fn is_live(&self, var: Var) -> bool {
        self.liveness.holds(var.index())
    }

    fn block(&mut self, block: &mut Block) {
        let mut own_jumps = Vec::new();
        block.stmts.retain_mut(|stmt| match stmt {
            Stmt::Let(vars, op) => !is_removable(op) || self.is_live(vars[0]),
            Stmt::Rec(group) => {
                group.retain(|(var, _)| self.is_live(*var));
                !group.is_empty()
            }
            Stmt::Join(join) => {
                let live = join.params.iter().copied().filter(|&param| self.is_live(param)).collect();
                self.params[join.id.index()] = std::mem::replace(&mut join.params, live);
                self.block(&mut join.body);
                let from_inside = self.jumps[join.id.index()];
                self.again |= join.is_loop && from_inside == 0;
                join.is_loop = from_inside > 0;
                own_jumps.push((join.id, from_inside));
                true
            }
        });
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
                }
            }
            _ => {}
        }
        for (id, from_inside) in own_jumps {
            if self.jumps[id.index()] == from_inside {
                block.stmts.retain(|stmt| !matches!(stmt, Stmt::Join(join) if join.id == id));
                self.again = true;
            }
        }
    }

    /// Sweeps the branches, and gives the block that can stand for the whole case, if one can.
    fn case(&mut self, case: &mut Case) -> Option<Block> {
        case.branches_mut().for_each(|branch| self.block(branch));
        let before = case.branches().count();
        let impossible = Block::from(Exit::Unreachable);
        case.default.take_if(|default| *default == impossible);
        // An arm that does what the default does can be left to it.
        let is_redundant = |body: &Block| body.stmts.is_empty() && case.default.as_ref() == Some(body);
        case.arms.retain(|arm| arm.body != impossible && !is_redundant(&arm.body));
        self.again |= case.branches().count() < before;

        if case.arms.is_empty() {
            return Some(case.default.take().unwrap_or(impossible));
        }
        let is_idle = only_unpacks(case) && !case.arms[0].fields.iter().any(|&field| self.is_live(field));
        is_idle.then(|| case.arms.remove(0).body)
    }
}
