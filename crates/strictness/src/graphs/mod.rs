//! The forward interpretation, on need-instrumented graphs (Rosendahl, "Abstract Interpretation as a
//! Programming Language").
//!
//! A kernel program is read as monotone functions on [`Level`]s, each an upper bound on how defined a value
//! is. To ask whether a call needs `z`, run it with `z` undefined and the rest "anything". If even the bound
//! on the result is "undefined", so is the result.
//!
//! A function argument cannot be a key of the solver's table, and its whole graph is too large. So it is known
//! by its graph at just the points where the callee turns out to need it. For `foldl (+) undefined xs`, with
//! 0 for undefined and 5 for anything, the entry is
//!
//! ```text
//! foldl ([(0, 5) -> 0], 0, 5) = 0 needing {#1(0, 5)}
//! ```
//!
//! and it serves every other function that maps `(0, 5)` to 0. `hoc_fixpoint::higher_order` keeps the table.
//! Here are the meaning of an instruction ([`operation`]) and of a body ([`body`]), and the choice of what to
//! ask ([`mod@slice`], [`roles`]).

pub mod body;
pub mod level;
mod operation;
pub mod roles;
pub mod slice;

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::higher_order::{self, Limits};
use hoc_flow::Flow;
use hoc_kernel::{FunId, GlobalId};

use crate::backward::summary::Summary;
use crate::outline::Outline;
use body::Body;
use level::{ANYTHING, Level, ListTypes, OBSERVED, UNDEFINED};
use operation::operation;

/// A level, and for a function what its calls give.
pub type Value<'p> = higher_order::Value<Forward<'p>>;
/// The solver's table, as the code of one entry sees it.
pub type Calls<'a, 'p> = higher_order::Calls<'a, Forward<'p>>;

/// What the table has entries for.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Name {
    Fun(FunId),
    Global(GlobalId),
    /// Stands for every function that is strict in the argument at this position.
    StrictIn(usize),
}

/// A kernel program, as the higher-order solver sees it.
pub struct Forward<'p> {
    pub outline: Rc<Outline<'p>>,
    /// What the backward pass has found so far. It answers calls on plain data.
    pub summaries: RefCell<SecondaryMap<FunId, Option<Summary>>>,
    /// Absent when lists are not asked about.
    pub lists: Option<ListTypes>,
    /// Says what an unknown function may be. With it, answers hold only for the calls that this program makes.
    pub flow: Option<&'p Flow>,
}

impl<'p> higher_order::Program for Forward<'p> {
    type Name = Name;
    type Base = Level;

    fn arity(&self, name: &Name) -> usize {
        match *name {
            Name::Fun(fun) => self.outline.program.funs[fun].params.len(),
            Name::Global(_) => 0,
            Name::StrictIn(position) => position + 1,
        }
    }

    fn body(&self, name: &Name, args: &[Value<'p>], calls: &mut Calls<'_, 'p>) -> Value<'p> {
        match *name {
            Name::Fun(fun) => Body::run(fun, args, calls),
            Name::Global(global) => {
                operation(&self.outline.program.globals[global].init, calls, &mut |_, _| anything())
            }
            Name::StrictIn(position) if *args[position].base() == UNDEFINED => Value::bottom(),
            Name::StrictIn(_) => Value::new(OBSERVED),
        }
    }

    /// A closure is defined even if all its calls are not: `seq (\_ -> undefined) ()` returns.
    fn closure_base(&self) -> Level {
        ANYTHING
    }

    /// An unknown function may be an action that prints before it looks at any argument.
    fn apply_opaque(&self, function: &Level) -> Level {
        if *function == UNDEFINED { UNDEFINED } else { OBSERVED }
    }

    fn limits(&self) -> Limits {
        Limits { order: 3, extra_arguments: 8 }
    }
}

pub fn anything<'p>() -> Value<'p> {
    Value::new(ANYTHING)
}

impl<'p> Forward<'p> {
    pub fn new(outline: &Rc<Outline<'p>>, summaries: SecondaryMap<FunId, Option<Summary>>) -> Forward<'p> {
        Forward { outline: outline.clone(), summaries: RefCell::new(summaries), lists: None, flow: None }
    }
}

/// A call whose argument at `position` is at most `level`, and whose others are anything.
pub fn probe<'p>(calls: &mut Calls<'_, 'p>, fun: FunId, position: usize, level: Level) -> Level {
    let mut args = vec![anything(); calls.program().outline.program.funs[fun].params.len()];
    args[position] = Value::new(level);
    *calls.call(Name::Fun(fun), &args).base()
}
