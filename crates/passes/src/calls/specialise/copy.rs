//! A request for a copy of a function, and the copy as it is before it is simplified.
//!
//! The copy only builds again, at its start, what the caller used to build:
//!
//!     fun map(f, xs) = body    ==>    fun map'(n, xs) = let f = closure add(n) in body

use hoc_kernel::{Atom, Block, ConId, Exit, Fun, FunId, Join, Op, Program, Rep, Stmt, Var, VarInfo};
use smallvec::SmallVec;

use super::fusion;
use crate::edit::{atoms, operand, replace_var};

/// What a copy knows about one argument.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Argument {
    Any,
    Constant(Atom),
    /// A closure with this many operands, which are passed in its place.
    Closure(FunId, usize),
    /// A thunk that nothing else uses, whose operands are passed in its place.
    Producer(FunId),
    /// The same, where it gives a function or is held by a thunk.
    Delayed(FunId),
    Evaluated,
    /// A constructor, whose fields are passed in its place.
    Built(ConId),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Request {
    pub fun: FunId,
    /// The first arguments, up to the last about which something is known.
    arguments: Vec<Argument>,
    /// The operands that the result is applied to.
    applied: SmallVec<[Rep; 4]>,
}

impl Request {
    pub fn new(fun: FunId, mut arguments: Vec<Argument>, applied: &[Atom]) -> Request {
        while arguments.pop_if(|argument| *argument == Argument::Any).is_some() {}
        let applied =
            applied.iter().map(|&atom| if atom == Atom::Token { Rep::Token } else { Rep::Lazy }).collect();
        Request { fun, arguments, applied }
    }

    pub fn is_fusion(&self) -> bool {
        matches!(self.arguments.last(), Some(Argument::Producer(_)))
    }

    pub fn is_applied(&self) -> bool {
        !self.applied.is_empty()
    }

    /// The copy, and the labels of the calls in it that must be inlined.
    pub fn write(&self, program: &mut Program) -> Option<(Fun, Vec<Var>)> {
        for (position, argument) in self.arguments.iter().enumerate() {
            if let Argument::Producer(producer) = *argument {
                return fusion::fuse(program, self.fun, position, producer);
            }
        }
        let mut fun = program.funs[self.fun].clone();
        for (position, argument) in self.arguments.iter().enumerate().rev() {
            match *argument {
                Argument::Constant(constant) => {
                    let param = fun.params.remove(position);
                    replace_var(&mut fun.body, param, constant);
                }
                Argument::Closure(code, held) => {
                    let (param, operands) = expand_param(&mut fun, position, &program.funs[code], held);
                    fun.vars[param].rep = Rep::Value;
                    fun.body.stmts.insert(0, Stmt::bind(param, Op::Closure(code, operands)));
                }
                Argument::Delayed(code) => {
                    let model = &program.funs[code];
                    let (param, operands) = expand_param(&mut fun, position, model, model.params.len());
                    fun.body.stmts.insert(0, Stmt::bind(param, Op::Thunk(code, operands)));
                }
                Argument::Evaluated => fun.vars[fun.params[position]].rep = Rep::Value,
                Argument::Built(con) => {
                    let (param, info) = (fun.params[position], fun.vars[fun.params[position]]);
                    let fields: Vec<Var> = program.cons[con]
                        .fields
                        .iter()
                        .map(|&rep| fun.vars.push(VarInfo { rep, ..info }))
                        .collect();
                    fun.body.stmts.insert(0, Stmt::bind(param, Op::Con(con, atoms(&fields))));
                    fun.params.splice(position..=position, fields);
                }
                Argument::Any | Argument::Producer(_) => {}
            }
        }
        if !self.applied.is_empty() {
            apply_result(&mut fun, &self.applied);
        }
        Some((fun, Vec::new()))
    }

    pub fn describe(&self, program: &Program) -> String {
        let name = |fun: FunId| program.funs[fun].origin.name;
        match self.arguments.last() {
            Some(Argument::Producer(_)) => {
                format!("`{}` is fused with the producer of its argument, which is not built", name(self.fun))
            }
            Some(Argument::Evaluated | Argument::Built(_)) => {
                format!("`{}` is copied for arguments that are already evaluated", name(self.fun))
            }
            Some(Argument::Delayed(_)) => "a thunk is made only when the code that needs it runs".into(),
            Some(_) => format!("`{}` is copied for the function that it is given here", name(self.fun)),
            None => {
                format!("`{}` takes all its arguments at once here, and builds no closure", name(self.fun))
            }
        }
    }
}

/// Replaces a parameter by new ones like the first `count` of `model`. Gives the old one and the new.
pub(super) fn expand_param(fun: &mut Fun, position: usize, model: &Fun, count: usize) -> (Var, Vec<Atom>) {
    let added: Vec<Var> =
        model.params[..count].iter().map(|&param| fun.vars.push(model.vars[param])).collect();
    let param = fun.params[position];
    fun.params.splice(position..=position, added.iter().copied());
    (param, atoms(&added))
}

/// Adds parameters, to which the function's result is applied.
fn apply_result(fun: &mut Fun, reps: &[Rep]) {
    let span = fun.origin.span;
    let added: Vec<Var> = reps.iter().map(|&rep| fun.temporary(rep, span)).collect();
    let operands = added.iter().map(|&var| operand(&fun.vars, var)).collect();
    fun.params.extend(added);
    fun.results = vec![if fun.is_action() { Rep::Lazy } else { Rep::Value }];

    let (id, function) = (fun.new_join(), fun.temporary(Rep::Value, span));
    let result = fun.vars.push(VarInfo { rep: fun.results[0], ..fun.vars[function] });
    fun.body.for_each_block_mut(&mut |block| {
        if let Exit::Return(results) = &mut block.exit {
            block.exit = Exit::Jump(id, std::mem::take(results));
        }
    });
    let stmts = vec![Stmt::bind(result, Op::Apply(function.into(), operands))];
    let body = Block { stmts, exit: Exit::Return(vec![result.into()]) };
    fun.body.stmts.insert(0, Stmt::Join(Join { id, is_loop: false, params: vec![function], body }));
}
