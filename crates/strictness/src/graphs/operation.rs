//! The value of one atom or instruction. A thunk is the value of its call, and `eval` is the identity.

use hoc_kernel::{Atom, ConId, Effect, FunId, Op, Passing, Var};

use super::level::{self, ANYTHING, Cell, Level, OBSERVED, UNDEFINED};
use super::{Calls, Forward, Name, Value, anything};
use crate::backward::demand::Demand;
use crate::backward::summary::Summary;
use crate::outline::takes_token;

/// The value of an atom, given those of the variables.
pub fn atom<'p>(
    atom: Atom,
    calls: &mut Calls<'_, 'p>,
    variable: &mut dyn FnMut(Var, &mut Calls<'_, 'p>) -> Value<'p>,
) -> Value<'p> {
    let outline = &calls.program().outline;
    match atom {
        Atom::Var(var) => variable(var, calls),
        Atom::Fun(fun) => calls.call(Name::Fun(fun), &[]),
        Atom::Global(global) => match outline.program.globals[global].init {
            Op::Con(..) => anything(),
            Op::Thunk(fun, _) if outline.funs[fun].gives_data => {
                Value::new(calls.program().summarised(fun, &[]).unwrap_or(ANYTHING).min(ANYTHING))
            }
            _ => calls.call(Name::Global(global), &[]),
        },
        _ => anything(),
    }
}

/// The value of an instruction. That of an action only says how it ends.
pub fn operation<'p>(
    op: &Op,
    calls: &mut Calls<'_, 'p>,
    variable: &mut dyn FnMut(Var, &mut Calls<'_, 'p>) -> Value<'p>,
) -> Value<'p> {
    let forward = calls.program();
    match op {
        Op::Prim(prim, _) if prim.effect() == Effect::Io => return Value::new(OBSERVED),
        Op::Prim(prim, _) if prim.effect() == Effect::Diverge => return Value::bottom(),
        Op::Prim(prim, _) if prim.passing() != Passing::Same => return anything(),
        Op::Con(con, _) if forward.cell(*con).is_none() => return anything(),
        _ => {}
    }
    let args: Vec<Value> = op.operands().map(|operand| atom(operand, calls, variable)).collect();
    let result = match *op {
        Op::Eval(_) | Op::Prim(..) => args[0].clone(),
        Op::Con(con, _) => Value::new(forward.construct(con, &args)),
        Op::Closure(fun, _) => calls.call(Name::Fun(fun), &args),
        Op::Apply(..) => calls.apply(&args[0], &args[1..]),
        Op::Call(fun, _) | Op::Thunk(fun, _) => match forward.summarised(fun, &args) {
            Some(level) => Value::new(level),
            None => calls.call(Name::Fun(fun), &args),
        },
    };
    // Only an action has effects. A function without a token that seems to is merely unknown.
    if *result.base() == OBSERVED && !takes_token(op) { anything() } else { result }
}

impl<'p> Forward<'p> {
    /// The result of a call, if the callee's summary tells all that reading it would.
    fn summarised(&self, callee: FunId, args: &[Value<'p>]) -> Option<Level> {
        let summaries = self.summaries.borrow();
        let Summary::Needs { params, does_io } = summaries[callee].as_ref()? else { return Some(UNDEFINED) };
        if params.iter().zip(args).any(|(demand, arg)| *demand != Demand::Lazy && *arg.base() == UNDEFINED) {
            return Some(UNDEFINED);
        }
        // The summary knows nothing of functions or of the depth of lists, among arguments or results.
        let is_plain = |arg: &Value| !arg.is_function() && (self.lists.is_none() || *arg.base() == ANYTHING);
        let tells_all =
            self.flow.is_none() && self.outline.funs[callee].gives_data && args.iter().all(is_plain);
        if !tells_all {
            return None;
        }
        Some(if *does_io { OBSERVED } else { ANYTHING })
    }

    /// How the type of `con` continues, if it is read as a list.
    pub(super) fn cell(&self, con: ConId) -> Option<Cell> {
        self.lists.as_ref()?[self.outline.program.cons[con].data]
    }

    /// The level of a constructor. All but the cell of a list are simply defined.
    fn construct(&self, con: ConId, fields: &[Value<'p>]) -> Level {
        let Some(cell) = self.cell(con).filter(|cell| cell.con == con) else { return ANYTHING };
        let elements = fields.iter().enumerate().filter(|(position, _)| *position != cell.tail);
        let head = elements.map(|(_, element)| *element.base()).min().unwrap_or(ANYTHING);
        level::cons(head, *fields[cell.tail].base())
    }
}
