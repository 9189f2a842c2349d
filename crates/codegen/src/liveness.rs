//! Finds the variables that are still needed at each point of a function.
//!
//! The answer must be exact: a pointer that a frame keeps past its last use can hold a whole stream alive.
//! One backward walk is enough, because a jump back to a loop makes the loop itself live, and that is
//! replaced afterwards by what the loop needs.

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_kernel::{Atom, Block, Exit, Fun, JoinId, Op, Stmt, Var};
use smallvec::SmallVec;

#[derive(Clone, Default)]
struct Bits(SmallVec<[u64; 2]>);

impl Bits {
    fn contains(&self, index: usize) -> bool {
        self.0.get(index / 64).is_some_and(|word| word >> (index % 64) & 1 != 0)
    }

    fn set(&mut self, index: usize, is_member: bool) {
        if self.contains(index) != is_member {
            self.0.resize(self.0.len().max(index / 64 + 1), 0);
            self.0[index / 64] ^= 1 << (index % 64);
        }
    }

    fn union(&mut self, other: &Bits) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(word, more)| *word |= more);
    }
}

#[derive(Clone, Default)]
pub struct Live {
    vars: Bits,
    loops: Bits,
}

impl Live {
    pub fn contains(&self, var: Var) -> bool {
        self.vars.contains(var.index())
    }

    /// Whether some path from here jumps back to the loop.
    pub fn repeats(&self, join: JoinId) -> bool {
        self.loops.contains(join.index())
    }

    fn union(&mut self, other: &Live) {
        self.vars.union(&other.vars);
        self.loops.union(&other.loops);
    }

    fn forget(&mut self, vars: &[Var]) {
        vars.iter().for_each(|var| self.vars.set(var.index(), false));
    }
}

#[derive(Default)]
pub struct Liveness {
    /// After each instruction, by its label.
    pub after: SecondaryMap<Var, Live>,
    /// At the start of each join point, without its parameters.
    pub joins: SecondaryMap<JoinId, Live>,
    pub is_used: SecondaryMap<Var, bool>,
    /// Each comes before those that it can jump back to.
    loops: Vec<JoinId>,
}

impl Liveness {
    pub fn new(fun: &Fun) -> Liveness {
        let mut this = Liveness::default();
        this.block(&fun.body);
        for &join in &this.loops {
            let needed = this.joins[join].clone();
            let points = this.after.values_mut().chain(this.joins.values_mut());
            points.filter(|live| live.repeats(join)).for_each(|live| live.union(&needed));
        }
        this
    }

    fn block(&mut self, block: &Block) -> Live {
        for stmt in &block.stmts {
            let Stmt::Join(join) = stmt else { continue };
            self.joins[join.id].loops.set(join.id.index(), join.is_loop);
            let mut live = self.block(&join.body);
            live.forget(&join.params);
            live.loops.set(join.id.index(), false);
            self.joins[join.id] = live;
            self.loops.extend(join.is_loop.then_some(join.id));
        }
        let mut live = self.exit(&block.exit);
        for stmt in block.stmts.iter().rev() {
            let Some(label) = label(stmt) else { continue };
            self.after[label] = live.clone();
            ops(stmt).flat_map(Op::operands).for_each(|atom| self.note_use(&mut live, atom));
            match stmt {
                Stmt::Let(vars, _) => live.forget(vars),
                Stmt::Rec(group) => group.iter().for_each(|&(var, _)| live.forget(&[var])),
                Stmt::Join(_) => {}
            }
        }
        live
    }

    fn exit(&mut self, exit: &Exit) -> Live {
        let mut live = Live::default();
        match exit {
            Exit::Jump(join, _) => live = self.joins[*join].clone(),
            Exit::Case(case) => {
                for arm in &case.arms {
                    live.union(&self.block(&arm.body));
                    live.forget(&arm.fields);
                }
                case.default.iter().for_each(|default| live.union(&self.block(default)));
            }
            Exit::Return(_) | Exit::Unreachable => {}
        }
        exit.operands().iter().for_each(|&atom| self.note_use(&mut live, atom));
        live
    }

    fn note_use(&mut self, live: &mut Live, atom: Atom) {
        if let Atom::Var(var) = atom {
            live.vars.set(var.index(), true);
            self.is_used[var] = true;
        }
    }
}

/// The first variable that a statement binds.
pub fn label(stmt: &Stmt) -> Option<Var> {
    match stmt {
        Stmt::Let(vars, _) => vars.first().copied(),
        Stmt::Rec(group) => group.first().map(|&(var, _)| var),
        Stmt::Join(_) => None,
    }
}

/// The instructions that run where a statement stands.
pub fn ops(stmt: &Stmt) -> impl Iterator<Item = &Op> {
    let (single, group) = match stmt {
        Stmt::Let(_, op) => (Some(op), &[][..]),
        Stmt::Rec(group) => (None, &group[..]),
        Stmt::Join(_) => (None, &[][..]),
    };
    single.into_iter().chain(group.iter().map(|(_, op)| op))
}
