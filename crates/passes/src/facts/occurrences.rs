//! Which variables are used at most once each time that they are bound: those that are dead after each use.
//!
//!     case c of { A -> call f(t); B -> call g(t) }     `t` is linear, though it is written twice
//!     loop { call f(t); jump loop }                    `t` is shared, though it is written once
//!
//! A linear thunk can be moved to its use and never be built, since nobody else could have shared its value.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Block, Exit, Fun, JoinId, Stmt, Var};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Occurrences {
    count: SecondaryMap<Var, u32>,
    is_shared: SecondaryMap<Var, bool>,
}

impl Occurrences {
    pub fn of(fun: &Fun) -> Occurrences {
        let mut walk = Walk::default();
        fun.body.for_each_atom(&mut |atom| {
            if let Atom::Var(var) = atom {
                walk.found.count[var] += 1;
            }
        });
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

    /// Notes that a rewrite has added a use.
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
        for var in bound {
            live.remove(var);
        }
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
                    for var in vars {
                        live.remove(var);
                    }
                    self.note_uses(&mut live, op.operands());
                }
                Stmt::Rec(group) => {
                    self.note_uses(&mut live, group.iter().flat_map(|(_, op)| op.operands()));
                    for (var, _) in group {
                        live.remove(var);
                    }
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
