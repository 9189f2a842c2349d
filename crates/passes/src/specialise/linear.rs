//! Which variables are used at most once each time that they are bound: those that are dead after each use.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Block, Exit, Fun, JoinId, Stmt, Var};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub(super) struct Occurrences {
    count: SecondaryMap<Var, u32>,
    is_shared: SecondaryMap<Var, bool>,
}

impl Occurrences {
    pub fn of(fun: &Fun) -> Occurrences {
        let mut walk = Walk::default();
        fun.body
            .for_each_atom(&mut |atom| atom.as_var().into_iter().for_each(|var| walk.found.count[var] += 1));
        walk.block(&fun.body);
        if walk.has_loop {
            // Now a jump back knows what its loop uses.
            walk.block(&fun.body);
        }
        walk.found
    }

    /// Whether the text has just one use.
    pub fn is_single(&self, var: Var) -> bool {
        self.count[var] == 1
    }

    /// Whether no run uses it twice.
    pub fn is_linear(&self, var: Var) -> bool {
        !self.is_shared[var]
    }

    pub fn share(&mut self, var: Var) {
        self.is_shared[var] = true;
    }
}

type Live = FxHashSet<Var>;

#[derive(Default)]
struct Walk {
    found: Occurrences,
    joins: SecondaryMap<JoinId, Live>,
    has_loop: bool,
}

impl Walk {
    /// A variable that is known to be shared leaves the set, which keeps the sets small.
    fn note_uses(&mut self, live: &mut Live, atoms: impl Iterator<Item = Atom>) {
        for var in atoms.filter_map(Atom::as_var) {
            if self.found.is_linear(var) && !live.insert(var) {
                self.found.share(var);
                live.remove(&var);
            }
        }
    }

    /// What is live at the start of `block`, once `bound` is taken out.
    fn scope(&mut self, bound: &[Var], block: &Block) -> Live {
        let mut live = self.block(block);
        bound.iter().for_each(|var| _ = live.remove(var));
        live
    }

    fn block(&mut self, block: &Block) -> Live {
        for stmt in &block.stmts {
            if let Stmt::Join(join) = stmt {
                self.has_loop |= join.is_loop;
                self.joins[join.id] = self.scope(&join.params, &join.body);
            }
        }
        let mut live = match &block.exit {
            Exit::Jump(join, _) => self.joins[*join].clone(),
            Exit::Case(case) => {
                let arms = case.arms.iter().map(|arm| (&arm.fields[..], &arm.body));
                let branches = arms.chain(case.default.iter().map(|body| (&[][..], body)));
                branches.map(|(fields, body)| self.scope(fields, body)).reduce(union).unwrap_or_default()
            }
            Exit::Return(_) | Exit::Unreachable => Live::default(),
        };
        self.note_uses(&mut live, block.exit.operands().iter().copied());
        for stmt in block.stmts.iter().rev() {
            match stmt {
                Stmt::Let(vars, op) => {
                    vars.iter().for_each(|var| _ = live.remove(var));
                    self.note_uses(&mut live, op.operands());
                }
                Stmt::Rec(group) => {
                    self.note_uses(&mut live, group.iter().flat_map(|(_, op)| op.operands()));
                    group.iter().for_each(|(var, _)| _ = live.remove(var));
                }
                Stmt::Join(_) => {}
            }
        }
        live
    }
}

fn union(first: Live, second: Live) -> Live {
    let (mut larger, smaller) = if first.len() < second.len() { (second, first) } else { (first, second) };
    larger.extend(smaller);
    larger
}
