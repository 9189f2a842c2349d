//! Why an allocation or an unknown call is still in the optimised program.

use hoc_flow::Flow;
use hoc_kernel::{Atom, Exit, FunId, Op, OriginKind, Passing, Program, Stmt, Var};
use hoc_strictness::{Questions, Strictness};

use super::Topic;
use super::costs::Cost;
use crate::functions::why_lazy;
use crate::names::{Names, ordinal};

const MAX_LISTED: usize = 4;

pub struct Reasons<'a> {
    pub names: Names<'a>,
    pub flow: &'a Flow,
    pub strictness: &'a Strictness,
    pub questions: Questions<'a>,
}

/// The first thing that happens to a variable.
enum Use<'a> {
    Operand(Var, &'a Op, usize),
    Exit(&'a Exit),
}

impl<'a> Reasons<'a> {
    pub fn of(&self, cost: &Cost) -> (Topic, String) {
        let program = self.names.program;
        let (fun, label) = (cost.fun, cost.label);
        let (topic, message) = match *cost.op {
            Op::Thunk(code, _) if self.holds_its_like(cost, code) => (
                Topic::Chain,
                format!(
                    "each thunk here may hold the one before, so a chain can grow until it is forced: {}; \
                     force it sooner with `seq`, a bang or a strict variant",
                    self.fate(fun, label)
                ),
            ),
            Op::Thunk(..) => (Topic::Thunk, format!("a thunk is built: {}", self.fate(fun, label))),
            Op::Closure(..) => (Topic::Closure, format!("a closure is built: {}", self.fate(fun, label))),
            Op::Con(con, _) => (Topic::Constructor, format!("a `{}` is allocated", program.cons[con].name)),
            _ => (Topic::UnknownCall, format!("the call stays indirect: {}", self.callees(fun, cost.op))),
        };
        match cost.library_function(program) {
            None => (topic, message),
            Some(name) => (topic, format!("in the library's `{name}`, {message}")),
        }
    }

    /// Whether the thunk needs an operand that may be another thunk of the same code.
    fn holds_its_like(&self, cost: &Cost, code: FunId) -> bool {
        let program = self.names.program;
        let may_be_like = |var| self.flow.thunks(cost.fun, var).is_some_and(|codes| codes.contains(&code));
        let mut operands = cost.op.operands().zip(&program.funs[code].params);
        !is_lazy_producer(program, code)
            && operands.any(|(operand, &param)| {
                self.strictness.is_needed(code, param) && operand.as_var().is_some_and(may_be_like)
            })
    }

    /// Where a new object goes.
    fn fate(&self, id: FunId, var: Var) -> String {
        let program = self.names.program;
        match first_use(program, id, var) {
            Some(Use::Operand(_, Op::Con(con, _), position)) => {
                match (program.cons[*con].name.as_str(), position) {
                    (":", 0) => "it is an element of a list, and may never be read".into(),
                    (":", _) => "it is the rest of a list, which is made on demand".into(),
                    (name, _) => format!("it is stored in a field of `{name}`"),
                }
            }
            Some(Use::Operand(_, &Op::Call(callee, _), position)) => {
                let origin = program.funs[callee].origin;
                match why_lazy(self.names, &self.questions, callee, position) {
                    Some(path) if matches!(origin.kind, OriginKind::Binding { .. }) => {
                        format!("in `{}` it is {path}", origin.name)
                    }
                    _ => format!("it is passed to `{}`", origin.name),
                }
            }
            Some(Use::Operand(holder, Op::Thunk(..), _)) => {
                let holder = program.funs[id].vars[holder].span;
                self.names
                    .quote(holder)
                    .map_or("a thunk holds it".into(), |text| format!("the thunk for `{text}` holds it"))
            }
            Some(Use::Operand(_, Op::Closure(..), _)) => {
                "a closure holds it, which may run any number of times".into()
            }
            Some(Use::Operand(_, Op::Apply(..), position @ 1..)) => {
                format!("it is the {} argument of an unknown function", ordinal(position - 1))
            }
            Some(Use::Operand(_, Op::Prim(prim, _), _))
                if matches!(prim.passing(), Passing::Raise | Passing::Handle) =>
            {
                "it belongs to an exception or its handler".into()
            }
            Some(Use::Operand(_, Op::Prim(..), _)) => "it is stored in a reference or an array".into(),
            Some(Use::Exit(Exit::Return(_))) => "it is returned".into(),
            Some(Use::Exit(Exit::Jump(..))) => {
                "it is passed on, and some path after that does not need it".into()
            }
            _ => "it is shared by several uses, none of which is certain".into(),
        }
    }

    fn callees(&self, fun: FunId, apply: &Op) -> String {
        let function = apply.operands().next().and_then(Atom::as_var);
        let Some(closures) = function.and_then(|function| self.flow.callees(fun, function)) else {
            return "too many functions may reach it".into();
        };
        let mut names =
            Vec::from_iter(closures.iter().map(|it| format!("`{}`", self.names.function(it.fun))));
        names.sort_unstable();
        names.dedup();
        match (closures.len(), names.len()) {
            (0, _) => "it is never reached".into(),
            (_, ..=MAX_LISTED) => format!("{} may reach it", names.join(" or ")),
            (count, _) => {
                format!("{count} functions may reach it, such as {}", names[..MAX_LISTED].join(", "))
            }
        }
    }
}

/// Whether `code` may give a constructor with a thunk in it. Such thunks nest, but each is one step of a stream.
fn is_lazy_producer(program: &Program, code: FunId) -> bool {
    let mut bodies = vec![&program.funs[code].body];
    program.funs[code].body.for_each_op(&mut |_, op| {
        if let Op::Call(callee, _) = op {
            bodies.push(&program.funs[*callee].body);
        }
    });
    let mut delays_itself = false;
    for body in bodies {
        body.for_each_op(&mut |_, op| delays_itself |= matches!(op, Op::Thunk(again, _) if *again == code));
    }
    delays_itself
}

fn first_use(program: &Program, fun: FunId, var: Var) -> Option<Use<'_>> {
    let (mut wanted, mut joins, mut found) = (vec![Atom::Var(var)], Vec::new(), None);
    program.funs[fun].body.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, Op::Eval(_)) | Stmt::Rec(_) => {}
                Stmt::Let(vars, op) => {
                    let position = op.operands().position(|operand| wanted.contains(&operand));
                    found = found.take().or(position.map(|position| Use::Operand(vars[0], op, position)));
                }
                Stmt::Join(join) => joins.push(join),
            }
        }
        let Some(position) = block.exit.operands().iter().position(|operand| wanted.contains(operand)) else {
            return;
        };
        match joins
            .iter()
            .find(|join| matches!(block.exit, Exit::Jump(id, _) if id == join.id && !join.is_loop))
        {
            Some(join) => wanted.push(join.params[position].into()),
            None => found = found.take().or(Some(Use::Exit(&block.exit))),
        }
    });
    found
}
