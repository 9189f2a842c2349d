//! The rules by which the marks "near" and "far" follow pointers through calls and the heap.

use std::rc::Rc;

use hoc_fixpoint::Propagation;
use hoc_kernel::{Atom, ConId, Exit, FunId, Op, Passing, Pattern, Program, Var};
use rustc_hash::FxHashMap;

use crate::facts::{Classes, Entries, transfers};

pub struct Marks {
    pub classes: Rc<Classes>,
    pub near: Propagation<bool>,
    pub far: Propagation<bool>,
    pub heap: FxHashMap<Route, usize>,
}

/// How a pointer gets from one function to another, other than by a known call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Route {
    Field {
        class: usize,
        con: ConId,
        position: usize,
    },
    /// An unknown call or a mutable cell, for the pointers of a class.
    Other {
        class: usize,
    },
}

impl Marks {
    pub fn route(&mut self, route: Route) -> usize {
        *self.heap.entry(route).or_insert_with(|| {
            self.near.add_node();
            self.far.add_node()
        })
    }

    /// The node of the unknown calls and mutable cells that the pointer at `node` may pass through.
    fn elsewhere(&mut self, node: usize) -> usize {
        self.route(Route::Other { class: self.classes.of_node(node) })
    }

    fn copy(&mut self, source: usize, target: usize) {
        self.near.connect(source, target);
        self.far.connect(source, target);
    }

    pub fn function(&mut self, program: &Program, entries: &Entries, id: FunId) {
        let (fun, classes) = (&program.funs[id], self.classes.clone());
        let node = |var: Var| classes.numbering.var(id, var);
        transfers::of_function(program, &classes.numbering, id, &mut |atom, target| {
            if let Atom::Var(var) = atom {
                self.copy(node(var), target);
            }
        });
        for (position, &param) in fun.params.iter().enumerate() {
            if entries[id].awaits(position) {
                let source = self.elsewhere(node(param));
                self.copy(source, node(param));
            }
        }
        fun.body.for_each_op(&mut |vars, op| self.instruction(program, id, vars, op));
        fun.body.for_each_block(&mut |block| {
            let Exit::Case(case) = &block.exit else { return };
            let Some(class) = classes.of_atom(id, case.scrutinee) else { return };
            for arm in &case.arms {
                for (position, &field) in arm.fields.iter().enumerate() {
                    let source = match arm.pattern {
                        Pattern::Con(con) => self.route(Route::Field { class, con, position }),
                        Pattern::Closure(code) => classes.numbering.param(program, code, position),
                        Pattern::Int(_) => continue,
                    };
                    self.copy(source, node(field));
                }
            }
        });
    }

    fn instruction(&mut self, program: &Program, id: FunId, vars: &[Var], op: &Op) {
        let classes = self.classes.clone();
        let (result, class) = (classes.numbering.var(id, vars[0]), classes.of_var(id, vars[0]));
        let is_pointer = program.funs[id].vars[vars[0]].rep.is_pointer();
        for (position, operand) in op.operands().enumerate() {
            let Atom::Var(var) = operand else { continue };
            let source = classes.numbering.var(id, var);
            let target = match *op {
                Op::Thunk(..) => result,
                Op::Con(con, _) => self.route(Route::Field { class, con, position }),
                Op::Prim(prim, _) if prim.passing() == Passing::Nothing => continue,
                Op::Prim(..) | Op::Apply(..) => self.elsewhere(source),
                Op::Closure(..) | Op::Call(..) | Op::Eval(_) => continue,
            };
            self.copy(source, target);
        }
        match op {
            Op::Call(callee, _) => {
                for (position, &var) in vars.iter().enumerate() {
                    self.copy(classes.numbering.result(*callee, position), classes.numbering.var(id, var));
                }
            }
            Op::Apply(..) | Op::Prim(..) if is_pointer => {
                let source = self.elsewhere(result);
                self.copy(source, result);
            }
            // A value is not far, since to evaluate it does nothing. It may still hold the near half.
            Op::Con(..) | Op::Closure(..) | Op::Eval(_) if !classes.is_flat(program, class) => {
                for var in op.operands().filter_map(Atom::as_var) {
                    self.near.connect(classes.numbering.var(id, var), result);
                }
            }
            Op::Thunk(code, _) => self.near.connect(classes.numbering.result(*code, 0), result),
            _ => {}
        }
    }
}
