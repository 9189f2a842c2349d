//! Traversals of kernel code.

use cranelift_entity::EntityRef;

use crate::{Atom, Block, Case, Exit, FunId, Op, Pattern, Program, Stmt, Var};

impl Op {
    /// Every operand, the function of an `apply` first.
    pub fn operands(&self) -> impl Iterator<Item = Atom> {
        let (head, rest) = match self {
            Op::Eval(atom) => (Some(*atom), &[][..]),
            Op::Apply(atom, args) => (Some(*atom), &args[..]),
            Op::Con(_, args)
            | Op::Thunk(_, args)
            | Op::Closure(_, args)
            | Op::Call(_, args)
            | Op::Prim(_, args) => (None, &args[..]),
        };
        head.into_iter().chain(rest.iter().copied())
    }

    /// The same as `operands`, to change them.
    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        let (head, rest) = match self {
            Op::Eval(atom) => (Some(atom), &mut [][..]),
            Op::Apply(atom, args) => (Some(atom), &mut args[..]),
            Op::Con(_, args)
            | Op::Thunk(_, args)
            | Op::Closure(_, args)
            | Op::Call(_, args)
            | Op::Prim(_, args) => (None, &mut args[..]),
        };
        head.into_iter().chain(rest)
    }

    /// The function that a call, thunk or closure names.
    pub fn callee(&self) -> Option<FunId> {
        match self {
            Op::Thunk(fun, _) | Op::Closure(fun, _) | Op::Call(fun, _) => Some(*fun),
            _ => None,
        }
    }

    /// The function that the instruction names, and those among its operands.
    pub fn mentioned_funs(&self) -> impl Iterator<Item = FunId> {
        self.callee().into_iter().chain(self.operands().filter_map(as_fun))
    }
}

fn as_fun(atom: Atom) -> Option<FunId> {
    match atom {
        Atom::Fun(fun) => Some(fun),
        _ => None,
    }
}

impl Exit {
    /// The operands of the exit itself, not of the blocks inside it.
    pub fn operands(&self) -> &[Atom] {
        match self {
            Exit::Return(atoms) | Exit::Jump(_, atoms) => atoms,
            Exit::Case(case) => std::slice::from_ref(&case.scrutinee),
            Exit::Unreachable => &[],
        }
    }

    /// The same as `operands`, to change them.
    pub fn operands_mut(&mut self) -> &mut [Atom] {
        match self {
            Exit::Return(atoms) | Exit::Jump(_, atoms) => atoms,
            Exit::Case(case) => std::slice::from_mut(&mut case.scrutinee),
            Exit::Unreachable => &mut [],
        }
    }
}

impl Case {
    /// The body of each arm, and then the default.
    pub fn branches(&self) -> impl Iterator<Item = &Block> {
        self.arms.iter().map(|arm| &arm.body).chain(&self.default)
    }

    /// The same as `branches`, to change them.
    pub fn branches_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        self.arms.iter_mut().map(|arm| &mut arm.body).chain(&mut self.default)
    }
}

impl Block {
    /// Visits this block and then every block inside it.
    pub fn for_each_block<'a>(&'a self, visit: &mut impl FnMut(&'a Block)) {
        visit(self);
        if let Exit::Case(case) = &self.exit {
            case.branches().for_each(|branch| branch.for_each_block(visit));
        }
        for stmt in self.stmts.iter().rev() {
            if let Stmt::Join(join) = stmt {
                join.body.for_each_block(visit);
            }
        }
    }

    /// Visits every block inside this one and then this one, so what `visit` adds is not visited.
    pub fn for_each_block_mut(&mut self, visit: &mut impl FnMut(&mut Block)) {
        for stmt in &mut self.stmts {
            if let Stmt::Join(join) = stmt {
                join.body.for_each_block_mut(visit);
            }
        }
        if let Exit::Case(case) = &mut self.exit {
            case.branches_mut().for_each(|branch| branch.for_each_block_mut(visit));
        }
        visit(self);
    }

    /// Visits every instruction, at any depth, with the variables that it binds.
    pub fn for_each_op<'a>(&'a self, visit: &mut impl FnMut(&'a [Var], &'a Op)) {
        self.for_each_block(&mut |block| block.for_each_own_op(visit));
    }

    fn for_each_own_op<'a>(&'a self, visit: &mut impl FnMut(&'a [Var], &'a Op)) {
        for stmt in &self.stmts {
            match stmt {
                Stmt::Let(vars, op) => visit(vars, op),
                Stmt::Rec(group) => group.iter().for_each(|(var, op)| visit(std::slice::from_ref(var), op)),
                Stmt::Join(_) => {}
            }
        }
    }

    /// Visits every instruction, to change it. Inner blocks come first.
    pub fn for_each_op_mut(&mut self, visit: &mut impl FnMut(&[Var], &mut Op)) {
        self.for_each_block_mut(&mut |block| {
            for stmt in &mut block.stmts {
                match stmt {
                    Stmt::Let(vars, op) => visit(vars, op),
                    Stmt::Rec(group) => group.iter_mut().for_each(|(var, op)| visit(&[*var], op)),
                    Stmt::Join(_) => {}
                }
            }
        });
    }

    /// Visits every use of an atom, at any depth.
    pub fn for_each_atom(&self, visit: &mut impl FnMut(Atom)) {
        self.for_each_op(&mut |_, op| op.operands().for_each(&mut *visit));
        self.for_each_block(&mut |block| block.exit.operands().iter().copied().for_each(&mut *visit));
    }

    /// Visits every use of an atom, to change it.
    pub fn for_each_atom_mut(&mut self, visit: &mut impl FnMut(&mut Atom)) {
        self.for_each_op_mut(&mut |_, op| op.operands_mut().for_each(&mut *visit));
        self.for_each_block_mut(&mut |block| block.exit.operands_mut().iter_mut().for_each(&mut *visit));
    }

    /// Visits every mention of a function: in an instruction, as an atom or in a pattern.
    pub fn for_each_fun(&self, visit: &mut impl FnMut(FunId)) {
        self.for_each_reference(&mut |atom| as_fun(atom).into_iter().for_each(&mut *visit));
    }

    /// Visits every mention of a function or a global, as an atom.
    pub fn for_each_reference(&self, visit: &mut impl FnMut(Atom)) {
        let mut offer = |atom: Atom| {
            if matches!(atom, Atom::Fun(_) | Atom::Global(_)) {
                visit(atom);
            }
        };
        self.for_each_block(&mut |block| {
            block.for_each_own_op(&mut |_, op| {
                op.callee().into_iter().for_each(|fun| offer(Atom::Fun(fun)));
                op.operands().for_each(&mut offer);
            });
            block.exit.operands().iter().copied().for_each(&mut offer);
            let Exit::Case(case) = &block.exit else { return };
            for arm in &case.arms {
                if let Pattern::Closure(fun) = arm.pattern {
                    offer(Atom::Fun(fun));
                }
            }
        });
    }
}

impl Program {
    /// The graph of mentions, on the indices of functions: the successors of one.
    pub fn mentions(&self, fun: usize) -> Vec<usize> {
        let mut found = Vec::new();
        self.funs[FunId::new(fun)].body.for_each_fun(&mut |other| found.push(other.index()));
        found
    }
}
