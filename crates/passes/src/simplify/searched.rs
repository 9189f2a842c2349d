//! Writes out a short constant stream, such as a named string, where a loop does nothing but search it.
//!
//!     global vowels = thunk unpack("aeiou");  call elem(c, vowels)   ==>   call elem(c, ['a', 'e', 'i', 'o', 'u'])
//!
//! The search can then be unrolled into a switch. Other uses keep the stream, which is smaller and may be fused.
//! The cells are found by running the stream's code, which may only build, take apart and compute on constants.
//! The kernel's `Evaluator` would set up every global for each question, and would read references too.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use hoc_kernel::{Atom, ConId, Exit, Fun, FunId, Global, Op, Pattern, Program, Stmt};

use super::fold::of_constants;
use super::{Extension, Simplifier};

const MAX_CELLS: usize = 96;
/// For one stream. Each call counts as many steps as its function has variables.
const MAX_STEPS: usize = 8000;

impl<E: Extension> Simplifier<'_, E> {
    /// True if it has changed `fun`.
    pub(super) fn write_out_searched(&mut self, fun: &mut Fun) -> bool {
        let mut changed = false;
        fun.body.for_each_op_mut(&mut |_, op| {
            if let Op::Call(callee, args) | Op::Thunk(callee, args) = op
                && let Some(position) = self.summaries[*callee].walked
                && let Atom::Global(global) = args[position]
                && matches!(self.program.globals[global].init, Op::Thunk(..))
                && only_searches(*callee, self.program)
                && let Some((cells, mut list)) =
                    (Runner { program: self.program, steps: MAX_STEPS }).cells(args[position])
            {
                for (con, element) in cells.into_iter().rev() {
                    let cell = Global { name: "cell".into(), init: Op::Con(con, vec![element, list]) };
                    list = Atom::Global(self.program.globals.push(cell));
                }
                (args[position], changed) = (list, true);
            }
        });
        changed
    }
}

/// Whether a function builds nothing, and calls nothing but itself.
fn only_searches(id: FunId, program: &Program) -> bool {
    let mut only_searches = true;
    program.funs[id].body.for_each_op(&mut |_, op| {
        only_searches &=
            matches!(op, Op::Eval(_) | Op::Prim(..)) || matches!(op, Op::Call(callee, _) if *callee == id);
    });
    only_searches && !program.funs[id].is_action()
}

/// What a variable of the stream's code holds. A thunk is run each time that it is needed.
#[derive(Clone)]
enum Held {
    Constant(Atom),
    Delayed(FunId, Rc<[Held]>),
    Built(ConId, Rc<[Held]>),
}

struct Runner<'a> {
    program: &'a Program,
    steps: usize,
}

impl Runner<'_> {
    /// The constructor and element of each cell of a list of numbers, and what ends it.
    fn cells(&mut self, list: Atom) -> Option<(Vec<(ConId, Atom)>, Atom)> {
        let (mut cells, mut rest) = (Vec::new(), Held::Constant(list));
        while cells.len() <= MAX_CELLS {
            match self.force(&rest)? {
                Held::Constant(end @ Atom::Con(_)) => return Some((cells, end)),
                Held::Built(con, ref fields) if let [element, tail] = &fields[..] => {
                    let Held::Built(ConId::INT, boxed) = self.force(element)? else { return None };
                    let Held::Constant(Atom::Int(number)) = boxed[0] else { return None };
                    cells.push((con, Atom::BoxedInt(number)));
                    rest = tail.clone();
                }
                _ => return None,
            }
        }
        None
    }

    fn force(&mut self, held: &Held) -> Option<Held> {
        match *held {
            Held::Delayed(code, ref args) => self.call(code, args).and_then(|value| self.force(&value)),
            Held::Constant(Atom::BoxedInt(number)) => {
                Some(Held::Built(ConId::INT, [Held::Constant(Atom::Int(number))].into()))
            }
            Held::Constant(Atom::Global(global)) => {
                let init = &self.program.globals[global].init;
                let object = self.op(init, init.operands().map(Held::Constant).collect())?;
                self.force(&object)
            }
            _ => Some(held.clone()),
        }
    }

    fn op(&mut self, op: &Op, operands: Rc<[Held]>) -> Option<Held> {
        match *op {
            Op::Con(con, _) => Some(Held::Built(con, operands)),
            Op::Thunk(code, _) => Some(Held::Delayed(code, operands)),
            Op::Call(code, _) => self.call(code, &operands),
            Op::Eval(_) => self.force(&operands[0]),
            Op::Prim(prim, _) => {
                let constant = |held: &Held| if let Held::Constant(atom) = *held { Some(atom) } else { None };
                let atoms = operands.iter().map(constant).collect::<Option<Vec<_>>>()?;
                of_constants(self.program, prim, &atoms).map(Held::Constant)
            }
            Op::Closure(..) | Op::Apply(..) => None,
        }
    }

    fn call(&mut self, id: FunId, args: &[Held]) -> Option<Held> {
        let fun = &self.program.funs[id];
        self.steps = self.steps.checked_sub(fun.vars.len() + 1)?;
        let (mut vars, mut joins) = (vec![Held::Constant(Atom::Token); fun.vars.len()], Vec::new());
        let held = |vars: &[Held], atom: Atom| {
            atom.as_var().map_or(Held::Constant(atom), |var| vars[var.index()].clone())
        };
        let (mut params, mut args, mut block) = (&fun.params[..], Rc::<[Held]>::from(args), &fun.body);
        loop {
            for (param, arg) in params.iter().zip(args.iter()) {
                vars[param.index()] = arg.clone();
            }
            for stmt in &block.stmts {
                match stmt {
                    Stmt::Let(results, op) if results.len() == 1 => {
                        let operands = op.operands().map(|atom| held(&vars, atom)).collect();
                        vars[results[0].index()] = self.op(op, operands)?;
                    }
                    Stmt::Join(join) if !join.is_loop => joins.push(join),
                    _ => return None,
                }
            }
            (params, args, block) = match &block.exit {
                Exit::Return(results) => return Some(held(&vars, results[0])),
                Exit::Jump(target, atoms) => {
                    let join = joins.iter().find(|join| join.id == *target)?;
                    (&join.params[..], atoms.iter().map(|&atom| held(&vars, atom)).collect(), &join.body)
                }
                Exit::Case(case) => {
                    let (pattern, fields) = match self.force(&held(&vars, case.scrutinee))? {
                        Held::Constant(Atom::Int(number)) => (Pattern::Int(number), Rc::default()),
                        Held::Constant(Atom::Con(con)) => (Pattern::Con(con), Rc::default()),
                        Held::Built(con, fields) => (Pattern::Con(con), fields),
                        _ => return None,
                    };
                    match case.arms.iter().find(|arm| arm.pattern == pattern) {
                        Some(arm) => (&arm.fields[..], fields, &arm.body),
                        None => (&[][..], fields, case.default.as_ref()?),
                    }
                }
                Exit::Unreachable => return None,
            };
        }
    }
}
