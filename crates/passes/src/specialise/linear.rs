//! Which variables are used at most once each time that they are bound.

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_kernel::{Atom, Block, Exit, Fun, Op, Stmt, Var};

#[derive(Default)]
pub(super) struct Occurrences {
    count: SecondaryMap<Var, u32>,
    is_shared: SecondaryMap<Var, bool>,
}

impl Occurrences {
    pub fn of(fun: &Fun) -> Occurrences {
        let mut walk = Walk { join_depths: vec![0; fun.join_count as usize], ..Walk::default() };
        walk.block(&fun.body);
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

#[derive(Default)]
struct Walk {
    found: Occurrences,
    clock: u32,
    last_use: SecondaryMap<Var, u32>,
    /// When each block or case around this point was entered, and whether it is a case.
    around: Vec<(u32, bool)>,
    /// How many loops were open where each variable was bound.
    loop_depths: SecondaryMap<Var, usize>,
    /// How many loops are open inside each join point.
    join_depths: Vec<usize>,
    depth: usize,
    /// Uses inside a loop of variables from outside it, unless on a way out of the loop.
    in_loops: Vec<Var>,
}

impl Walk {
    fn enter(&mut self, is_case: bool) {
        self.clock += 1;
        self.around.push((self.clock, is_case));
    }

    fn note_use(&mut self, atom: Atom) {
        let Atom::Var(var) = atom else { return };
        self.found.count[var] += 1;
        // Two uses exclude each other if the innermost thing around both is a case.
        let previous = std::mem::replace(&mut self.last_use[var], self.clock);
        if previous > 0 && !self.around[self.around.partition_point(|&(start, _)| start <= previous) - 1].1 {
            self.found.share(var);
        }
        match self.depth - self.loop_depths[var] {
            0 => {}
            1 => self.in_loops.push(var),
            _ => self.found.share(var),
        }
    }

    fn bind(&mut self, vars: &[Var]) {
        vars.iter().for_each(|&var| self.loop_depths[var] = self.depth);
    }

    fn note_uses(&mut self, op: &Op) {
        op.operands().for_each(|atom| self.note_use(atom));
    }

    /// Whether the block may go on inside the innermost loop around it.
    fn block(&mut self, block: &Block) -> bool {
        self.enter(false);
        let (first_in_loop, mut stays) = (self.in_loops.len(), false);
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => {
                    self.note_uses(op);
                    self.bind(vars);
                }
                Stmt::Rec(group) => {
                    group.iter().for_each(|(var, _)| self.bind(&[*var]));
                    group.iter().for_each(|(_, op)| self.note_uses(op));
                }
                Stmt::Join(join) if join.is_loop => {
                    let outer = std::mem::take(&mut self.in_loops);
                    self.depth += 1;
                    self.join_depths[join.id.index()] = self.depth;
                    self.bind(&join.params);
                    self.block(&join.body);
                    self.depth -= 1;
                    std::mem::replace(&mut self.in_loops, outer)
                        .into_iter()
                        .for_each(|var| self.found.share(var));
                    stays = true;
                }
                Stmt::Join(join) => {
                    self.bind(&join.params);
                    let goes_on = self.block(&join.body);
                    self.join_depths[join.id.index()] = if goes_on { self.depth } else { 0 };
                }
            }
        }
        block.exit.operands().iter().for_each(|&atom| self.note_use(atom));
        match &block.exit {
            Exit::Jump(join, _) => stays |= self.join_depths[join.index()] >= self.depth,
            Exit::Case(case) => {
                self.enter(true);
                case.arms.iter().for_each(|arm| self.bind(&arm.fields));
                case.branches().for_each(|branch| stays |= self.block(branch));
                self.around.pop();
            }
            _ => {}
        }
        if !stays {
            self.in_loops.truncate(first_in_loop);
        }
        self.around.pop();
        stays
    }
}
