//! Finds the variables that are still needed at each point of a function.
//!
//! The answer must be exact: a pointer that a frame keeps past its last use can hold a whole stream alive.
//! One backward walk is enough, because a jump back to a loop makes the loop itself live, and that is
//! replaced afterwards by what the loop needs.

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_kernel::{Atom, Block, Exit, Fun, JoinId, Op, Stmt, Var};
use smallvec::SmallVec;

/// The words of a bit set that are not zero, each with its index, in rising order.
#[derive(Clone, Default)]
struct Bits(SmallVec<[(usize, u64); 1]>);

impl Bits {
    fn find(&self, word: usize) -> Result<usize, usize> {
        self.0.binary_search_by_key(&word, |&(index, _)| index)
    }

    fn contains(&self, member: usize) -> bool {
        self.find(member / 64).is_ok_and(|place| self.0[place].1 >> (member % 64) & 1 != 0)
    }

    fn insert(&mut self, member: usize) {
        self.insert_word((member / 64, 1 << (member % 64)));
    }

    fn insert_word(&mut self, (index, bits): (usize, u64)) {
        match self.find(index) {
            Ok(place) => self.0[place].1 |= bits,
            Err(place) => self.0.insert(place, (index, bits)),
        }
    }

    fn remove(&mut self, member: usize) {
        let Ok(place) = self.find(member / 64) else { return };
        self.0[place].1 &= !(1 << (member % 64));
        if self.0[place].1 == 0 {
            self.0.remove(place);
        }
    }

    fn union(&mut self, other: &Bits) {
        if self.0.is_empty() {
            return self.clone_from(other);
        }
        other.0.iter().for_each(|&word| self.insert_word(word));
    }
}

/// The positions of the bits that are set.
pub fn members(bits: u64) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(bits), |&rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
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

    pub fn insert(&mut self, var: Var) {
        self.vars.insert(var.index());
    }

    /// A bit for each of the 64 variables from number `64 * index` on.
    pub fn word(&self, index: usize) -> u64 {
        self.vars.find(index).map_or(0, |place| self.vars.0[place].1)
    }

    /// Whether some path from here jumps back to the loop.
    pub fn repeats(&self, join: JoinId) -> bool {
        self.loops.contains(join.index())
    }

    fn union(&mut self, other: &Live) {
        self.vars.union(&other.vars);
        self.loops.union(&other.loops);
    }

    /// Adds what is needed by the loops that can be repeated from here.
    fn add_loops(&mut self, needs: &SecondaryMap<JoinId, Live>) {
        for (index, bits) in self.loops.0.clone() {
            for member in members(bits) {
                self.union(&needs[JoinId::new(64 * index + member)]);
            }
        }
    }

    fn forget(&mut self, vars: &[Var]) {
        vars.iter().for_each(|var| self.vars.remove(var.index()));
    }
}

#[derive(Default)]
pub struct Liveness {
    /// After each instruction, by its label.
    pub after: SecondaryMap<Var, Live>,
    /// At the start of each join point, without its parameters.
    pub joins: SecondaryMap<JoinId, Live>,
    pub uses: SecondaryMap<Var, u32>,
    /// Each comes before those that it can jump back to.
    loops: Vec<JoinId>,
}

impl Liveness {
    pub fn new(fun: &Fun) -> Liveness {
        let mut this = Liveness::default();
        this.block(&fun.body);
        if this.loops.is_empty() {
            return this;
        }
        let mut needs: SecondaryMap<JoinId, Live> = SecondaryMap::new();
        for &join in this.loops.iter().rev() {
            let mut needed = this.joins[join].clone();
            needed.add_loops(&needs);
            needs[join] = needed;
        }
        for live in this.after.values_mut().chain(this.joins.values_mut()) {
            live.add_loops(&needs);
        }
        this
    }

    fn block(&mut self, block: &Block) -> Live {
        for stmt in &block.stmts {
            let Stmt::Join(join) = stmt else { continue };
            self.joins[join.id].loops.insert(join.id.index());
            let mut live = self.block(&join.body);
            live.forget(&join.params);
            live.loops.remove(join.id.index());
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
            live.vars.insert(var.index());
            self.uses[var] += 1;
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
