//! Finds the parameters that could be unpacked, where their boxes come from, and where they go.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, Block, ConId, Exit, FunId, JoinId, Op, Program, Rep, Stmt, Var};

use crate::facts::{Classes, Definitions, Entries, constant_con, definitions, join_params, pinned_funs};

/// A function with more parameters passes many of them on the stack.
const MAX_PARAMS: usize = 14;

/// A parameter of a function or join point that is certain to hold one constructor.
pub struct Candidate {
    pub fun: FunId,
    pub var: Var,
    pub con: ConId,
    /// The fields that the function reads, as bits.
    pub read: u64,
    /// Whether the box itself is needed, other than to fail.
    pub escapes: bool,
    /// The candidates that it is passed to, and that are passed to it.
    pub targets: Vec<usize>,
    pub sources: Vec<usize>,
    /// Whether some box is built to be passed to it, and whether that is in its own function.
    pub is_built: bool,
    pub is_built_each_turn: bool,
    /// Whether it is given a box that exists anyway, and whether that is in its own function.
    pub is_found: bool,
    pub is_found_each_turn: bool,
}

pub fn candidates(program: &Program, classes: &Classes, entries: &Entries) -> Vec<Candidate> {
    let pinned = pinned_funs(program);
    let mut survey = Survey { program, classes, indices: SecondaryMap::new(), candidates: Vec::new() };
    for (id, fun) in &program.funs {
        if entries[id].is_called {
            survey.add_params(id, &fun.params, MAX_PARAMS);
        } else if !pinned.contains(id) {
            // More parameters would only make its thunks and closures larger.
            survey.add_params(id, &fun.params, 0);
        }
        for params in join_params(fun).values() {
            survey.add_params(id, params, MAX_PARAMS);
        }
    }
    for (id, fun) in &program.funs {
        let mut code =
            Code { id, joins: join_params(fun), definitions: definitions(fun), used: EntitySet::new() };
        fun.body.for_each_atom(&mut |atom| code.used.extend(atom.as_var()));
        fun.body.for_each_block(&mut |block| survey.block(&code, block));
    }
    survey.candidates
}

/// The function that is being read.
struct Code<'a> {
    id: FunId,
    joins: SecondaryMap<JoinId, &'a [Var]>,
    definitions: Definitions<'a>,
    used: EntitySet<Var>,
}

struct Survey<'a> {
    program: &'a Program,
    classes: &'a Classes,
    indices: SecondaryMap<FunId, SecondaryMap<Var, Option<usize>>>,
    candidates: Vec<Candidate>,
}

impl Survey<'_> {
    /// Adds the candidates among `params`, as far as their fields fit in `limit` parameters or add none.
    fn add_params(&mut self, fun: FunId, params: &[Var], limit: usize) {
        let mut room = limit.saturating_sub(params.len());
        for &var in params {
            if self.program.funs[fun].vars[var].rep == Rep::Value
                && let Some(con) = self.classes.product(self.program, self.classes.of_var(fun, var))
                && let Some(left) = room.checked_sub(self.program.cons[con].fields.len() - 1)
            {
                room = left;
                self.add(fun, var, con);
            }
        }
    }

    fn add(&mut self, fun: FunId, var: Var, con: ConId) {
        self.indices[fun][var] = Some(self.candidates.len());
        self.candidates.push(Candidate {
            fun,
            var,
            con,
            read: 0,
            escapes: false,
            targets: Vec::new(),
            sources: Vec::new(),
            is_built: false,
            is_built_each_turn: false,
            is_found: false,
            is_found_each_turn: false,
        });
    }

    fn index(&self, fun: FunId, atom: Atom) -> Option<usize> {
        self.indices[fun][atom.as_var()?]
    }

    fn block(&mut self, code: &Code, block: &Block) {
        // To build a box on the way to an error costs nothing that matters.
        if block.exit == Exit::Unreachable {
            return;
        }
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, op) => {
                    for (position, arg) in op.operands().enumerate() {
                        let receiver = self.receiver(op, position);
                        self.pass(code, arg, receiver);
                    }
                }
                Stmt::Rec(group) => {
                    for arg in group.iter().flat_map(|(_, op)| op.operands()) {
                        self.pass(code, arg, None);
                    }
                }
                Stmt::Join(_) => {}
            }
        }
        match &block.exit {
            Exit::Jump(join, args) => {
                for (&param, &arg) in code.joins[*join].iter().zip(args) {
                    self.pass(code, arg, self.indices[code.id][param]);
                }
            }
            Exit::Case(case) if let Some(index) = self.index(code.id, case.scrutinee) => {
                for (position, &field) in case.arms.iter().flat_map(|arm| arm.fields.iter().enumerate()) {
                    if code.used.contains(field) {
                        self.candidates[index].read |= 1 << position;
                    }
                }
            }
            exit => {
                for &atom in exit.operands() {
                    self.pass(code, atom, None);
                }
            }
        }
    }

    /// The candidate that takes an operand of `op` with no wrapper in between.
    fn receiver(&mut self, op: &Op, position: usize) -> Option<usize> {
        let callee = op.callee()?;
        let index = self.indices[callee][self.program.funs[callee].params[position]]?;
        if matches!(op, Op::Call(..)) || self.program.cons[self.candidates[index].con].fields.len() == 1 {
            return Some(index);
        }
        self.candidates[index].is_found = true;
        None
    }

    /// Notes that `arg` goes to the candidate `target`, or with none to a place that needs the box.
    fn pass(&mut self, code: &Code, arg: Atom, target: Option<usize>) {
        match (self.index(code.id, arg), target) {
            (None, None) => {}
            (Some(source), None) => self.candidates[source].escapes = true,
            (Some(source), Some(target)) => {
                self.candidates[source].targets.push(target);
                self.candidates[target].sources.push(source);
            }
            (None, Some(_)) if constant_con(self.program, arg).is_some() => {}
            (None, Some(target)) => {
                let target = &mut self.candidates[target];
                let each_turn = target.fun == code.id;
                if arg.as_var().is_some_and(|var| matches!(code.definitions[var], Some((Op::Con(..), _)))) {
                    target.is_built = true;
                    target.is_built_each_turn |= each_turn;
                } else {
                    target.is_found = true;
                    target.is_found_each_turn |= each_turn;
                }
            }
        }
    }
}
