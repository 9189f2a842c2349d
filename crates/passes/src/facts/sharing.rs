//! Counts the uses of thunks, as far as "at most once" and "perhaps more often".
//!
//!     sum (map f xs)             each tail of the mapped list is forced once, by `sum`
//!     let ys = map f xs in (sum ys, length ys)            each is forced by both
//!
//! Two facts go from each use of a pointer back to where it came from:
//!
//! | the pointer is | if |
//! | --- | --- |
//! | *reused* | it may be forced twice: its variable is used twice, or it is held by a value that is reopened |
//! | *reopened* | its value may be taken apart twice: it is reused, or the result of forcing it is |
//!
//! Fields are told apart by class. What a closure holds, or is given, or a primitive keeps, counts as reused.

use hoc_fixpoint::Propagation;
use hoc_kernel::{Atom, Block, ConId, Exit, FunId, Op, Passing, Pattern, Program, Stmt, Var};
use rustc_hash::FxHashMap;

use super::{Classes, Entries, Occurrences, transfers};

/// The two facts, for each node of the classes' numbering and each field.
pub struct Sharing<'a> {
    program: &'a Program,
    classes: &'a Classes,
    facts: Propagation<bool>,
    fields: FxHashMap<(usize, ConId, usize), usize>,
}

fn reused(node: usize) -> usize {
    2 * node
}

fn reopened(node: usize) -> usize {
    2 * node + 1
}

impl<'a> Sharing<'a> {
    pub fn of(program: &'a Program, classes: &'a Classes, entries: &Entries) -> Sharing<'a> {
        let numbering = &classes.numbering;
        let facts = Propagation::new(2 * numbering.count);
        let mut sharing = Sharing { program, classes, facts, fields: FxHashMap::default() };
        for global in program.globals.values() {
            if let Op::Thunk(code, _) = global.init {
                sharing.facts.mark(reopened(numbering.result(code, 0)));
            }
        }
        for (id, fun) in &program.funs {
            let occurrences = Occurrences::of(fun);
            for var in fun.vars.keys().filter(|&var| !occurrences.is_linear(var)) {
                sharing.share(id, var.into());
            }
            if entries[id].least_held.is_some() {
                sharing.share_node(numbering.result(id, 0));
            }
            transfers::of_function(program, numbering, id, &mut |atom, target| {
                sharing.pass(id, atom, target)
            });
            fun.body.for_each_op(&mut |vars, op| sharing.instruction(id, vars, op));
            fun.body.for_each_block(&mut |block| sharing.block(id, block));
        }
        sharing
    }

    /// Whether what `var` points to may be forced more than once.
    pub fn is_reused(&self, fun: FunId, var: Var) -> bool {
        self.facts.holds(reused(self.classes.numbering.var(fun, var)))
    }

    fn share_node(&mut self, node: usize) {
        self.facts.mark(reused(node));
        self.facts.mark(reopened(node));
    }

    fn share(&mut self, id: FunId, atom: Atom) {
        if let Atom::Var(var) = atom {
            self.share_node(self.classes.numbering.var(id, var));
        }
    }

    /// Notes that the pointer at `source` goes on to `target`.
    fn link(&mut self, source: usize, target: usize) {
        self.facts.connect(reused(target), reused(source));
        self.facts.connect(reopened(target), reopened(source));
    }

    fn pass(&mut self, id: FunId, atom: Atom, target: usize) {
        if let Atom::Var(var) = atom
            && self.program.funs[id].vars[var].rep.is_pointer()
        {
            self.link(self.classes.numbering.var(id, var), target);
        }
    }

    fn field(&mut self, class: usize, con: ConId, position: usize) -> usize {
        *self.fields.entry((class, con, position)).or_insert_with(|| {
            self.facts.add_node();
            self.facts.add_node() / 2
        })
    }

    fn instruction(&mut self, id: FunId, vars: &[Var], op: &Op) {
        let numbering = &self.classes.numbering;
        let result = numbering.var(id, vars[0]);
        match op {
            Op::Con(con, operands) => {
                for (position, &operand) in operands.iter().enumerate() {
                    let Atom::Var(var) = operand else { continue };
                    let field = self.field(self.classes.of_node(result), *con, position);
                    self.pass(id, operand, field);
                    self.facts.connect(reopened(result), reused(numbering.var(id, var)));
                    self.facts.connect(reopened(result), reopened(numbering.var(id, var)));
                }
            }
            Op::Thunk(code, _) => self.facts.connect(reopened(result), reopened(numbering.result(*code, 0))),
            Op::Call(callee, _) => {
                for (position, &var) in vars.iter().enumerate() {
                    self.link(numbering.result(*callee, position), numbering.var(id, var));
                }
            }
            Op::Eval(Atom::Var(pointer)) => {
                self.facts.connect(reopened(result), reopened(numbering.var(id, *pointer)))
            }
            Op::Prim(prim, args) if prim.passing() == Passing::Same => self.pass(id, args[0], result),
            Op::Eval(_) | Op::Closure(..) | Op::Apply(..) | Op::Prim(..) => {
                for operand in op.operands() {
                    self.share(id, operand);
                }
            }
        }
    }

    fn block(&mut self, id: FunId, block: &Block) {
        for stmt in &block.stmts {
            if let Stmt::Rec(group) = stmt {
                for (member, _) in group {
                    self.share(id, (*member).into());
                }
            }
        }
        let Exit::Case(case) = &block.exit else { return };
        let Some(class) = self.classes.of_atom(id, case.scrutinee) else { return };
        for arm in &case.arms {
            let Pattern::Con(con) = arm.pattern else { continue };
            for (position, &var) in arm.fields.iter().enumerate() {
                let field = self.field(class, con, position);
                self.link(field, self.classes.numbering.var(id, var));
            }
        }
    }
}
