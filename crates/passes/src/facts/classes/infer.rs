//! Reads a program, and merges two classes wherever a value may move from one to the other.

use hoc_fixpoint::domain::Flat;
use hoc_kernel::{Atom, Case, Exit, FunId, Numbering, Op, Passing, Pattern, Prim, Program};
use smallvec::SmallVec;

use super::global_node;
use super::unify::{Link, Unifier};
use crate::facts::{constant_con, transfers};

pub fn infer(program: &Program, numbering: &Numbering) -> Unifier {
    let mut classes = Unifier::new(numbering.count + program.globals.len());
    let exceptions = classes.fresh();
    let mut inference = Inference { program, numbering, classes, exceptions, id: program.main };
    for (id, global) in &program.globals {
        inference.instruction(&[global_node(numbering, id)], &global.init);
    }
    for id in program.funs.keys() {
        inference.function(id);
    }
    inference.classes
}

struct Inference<'a> {
    program: &'a Program,
    numbering: &'a Numbering,
    classes: Unifier,
    /// The node of all that is thrown, since any handler may get it.
    exceptions: usize,
    /// The function that is being read.
    id: FunId,
}

impl Inference<'_> {
    fn function(&mut self, id: FunId) {
        self.id = id;
        let (program, numbering) = (self.program, self.numbering);
        transfers::of_function(program, numbering, id, &mut |atom, target| self.put(atom, target));
        program.funs[id].body.for_each_op(&mut |vars, op| {
            let results: SmallVec<[usize; 2]> = vars.iter().map(|&var| numbering.var(id, var)).collect();
            self.instruction(&results, op);
        });
        program.funs[id].body.for_each_block(&mut |block| {
            if let Exit::Case(case) = &block.exit {
                self.case(case);
            }
        });
    }

    /// Classes have no direction, so to match a pattern says as much as to build it.
    fn case(&mut self, case: &Case) {
        for arm in &case.arms {
            let fields = || arm.fields.iter().map(|&field| field.into()).collect();
            let built = match arm.pattern {
                Pattern::Con(con) => Op::Con(con, fields()),
                Pattern::Closure(fun) => Op::Closure(fun, fields()),
                Pattern::Int(_) => return,
            };
            let scrutinee = self.node(case.scrutinee);
            self.instruction(&[scrutinee], &built);
        }
    }

    /// Each mention of a constant has its own node, so that one `Nil` does not join all lists.
    fn node(&mut self, atom: Atom) -> usize {
        match atom {
            Atom::Var(var) => self.numbering.var(self.id, var),
            Atom::Global(global) => global_node(self.numbering, global),
            _ => {
                let node = self.classes.fresh();
                self.put(atom, node);
                node
            }
        }
    }

    /// Notes that `atom` is in the class of `target`.
    fn put(&mut self, atom: Atom, target: usize) {
        match atom {
            Atom::Var(_) | Atom::Global(_) => {
                let node = self.node(atom);
                self.classes.unify(node, target);
            }
            Atom::Fun(fun) => self.instruction(&[target], &Op::Closure(fun, Vec::new())),
            _ => match constant_con(self.program, atom) {
                Some(con) => self.classes.include(target, Flat::Just(self.program.cons[con].data)),
                None => self.classes.include(target, Flat::Top),
            },
        }
    }

    /// The class of what `function` gives for one more argument. Arguments count one at a time, because
    /// `apply` may give a function too few or too many.
    fn apply(&mut self, function: usize, argument: usize) -> usize {
        self.classes.include(function, Flat::Top);
        let expected = self.classes.follow(function, Link::Argument);
        self.classes.unify(expected, argument);
        self.classes.follow(function, Link::Result)
    }

    fn apply_to_atoms(&mut self, mut function: usize, args: &[Atom], result: usize) {
        for &arg in args {
            let argument = self.node(arg);
            function = self.apply(function, argument);
        }
        self.classes.unify(function, result);
    }

    fn instruction(&mut self, results: &[usize], op: &Op) {
        let (program, numbering, result) = (self.program, self.numbering, results[0]);
        transfers::of_instruction(program, numbering, op, &mut |arg, param| self.put(arg, param));
        match op {
            Op::Con(con, fields) => {
                self.classes.include(result, Flat::Just(program.cons[*con].data));
                if con.is_box() {
                    return;
                }
                for (&field, position) in fields.iter().zip(0..) {
                    let place = self.classes.follow(result, Link::Field(*con, position));
                    self.put(field, place);
                }
            }
            Op::Call(callee, _) | Op::Thunk(callee, _) => {
                for (position, &result) in results.iter().enumerate() {
                    self.classes.unify(result, numbering.result(*callee, position));
                }
            }
            Op::Closure(callee, held) => {
                let mut function = result;
                for position in held.len()..program.funs[*callee].params.len() {
                    function = self.apply(function, numbering.param(program, *callee, position));
                }
                self.classes.unify(function, numbering.result(*callee, 0));
            }
            Op::Eval(pointer) => self.put(*pointer, result),
            Op::Apply(function, args) => {
                let function = self.node(*function);
                self.apply_to_atoms(function, args, result);
            }
            Op::Prim(prim, args) => self.primitive(result, *prim, args),
        }
    }

    fn primitive(&mut self, result: usize, prim: Prim, args: &[Atom]) {
        match prim.passing() {
            Passing::Same | Passing::Cast | Passing::CopyCell => self.put(args[0], result),
            Passing::NewCell(stored) => {
                let content = self.content(result);
                self.put(args[stored], content);
            }
            Passing::Store(stored) => {
                let cell = self.node(args[0]);
                let content = self.content(cell);
                self.put(args[stored], content);
            }
            Passing::Load => {
                let cell = self.node(args[0]);
                let content = self.content(cell);
                self.classes.unify(content, result);
            }
            Passing::Raise => self.put(args[0], self.exceptions),
            Passing::Handle => {
                let (action, handler) = (self.node(args[0]), self.node(args[1]));
                let recovery = self.apply(handler, self.exceptions);
                self.apply_to_atoms(action, &[Atom::Token], result);
                self.apply_to_atoms(recovery, &[Atom::Token], result);
            }
            Passing::Keep => {
                let (action, ignored) = (self.node(args[0]), self.classes.fresh());
                self.apply_to_atoms(action, &[Atom::Token], ignored);
                self.classes.include(result, Flat::Top);
            }
            _ => self.classes.include(result, Flat::Top),
        }
    }

    fn content(&mut self, cell: usize) -> usize {
        self.classes.include(cell, Flat::Top);
        self.classes.follow(cell, Link::Content)
    }
}
