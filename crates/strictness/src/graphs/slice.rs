//! Questions about one call that is given known functions.
//!
//! In `total z xs = foldl (+) z xs` the summary of `foldl` cannot need `z`. But the call, with the
//! instructions that built its function operands, is undefined when `z` is. Those instructions
//! are the call's *slice*. Every other variable is "anything", so a smaller slice loses only precision.

use hoc_fixpoint::Exhausted;
use hoc_fixpoint::higher_order::HigherOrder;
use hoc_kernel::{Atom, FunId, Op, Rep, Var};
use rustc_hash::FxHashMap;

use super::level::{Level, OBSERVED, UNDEFINED};
use super::operation::operation;
use super::{Calls, Forward, Value, anything};
use crate::outline::{Outline, takes_token};

/// How many instructions behind a call are read with it.
const MAX_SLICE: usize = 24;
/// How many of its variables are asked about.
const MAX_CANDIDATES: usize = 64;
/// How long a chain of evaluations and applications may be followed to a function.
const MAX_CHAIN: usize = 8;

/// What a call does beyond what the summary of its callee says.
#[derive(Clone, Default)]
pub struct Insight {
    /// The variables without which it is undefined.
    pub needs: Vec<Var>,
    /// It runs an action that has no barrier.
    pub is_quiet: bool,
}

impl Insight {
    pub fn tells_anything(&self) -> bool {
        self.is_quiet || !self.needs.is_empty()
    }
}

/// By function and label.
pub type Insights = FxHashMap<(FunId, Var), Insight>;

/// A call, and the instructions that built its function operands.
pub struct Slice<'p> {
    call: &'p Op,
    built: Vec<(Var, &'p Op)>,
    /// The `Lazy` variables that they mention.
    candidates: Vec<Var>,
}

/// Whether the instructions of `fun` show how to compute a function value.
fn is_known_function(outline: &Outline, fun: FunId, mut atom: Atom) -> bool {
    for _ in 0..MAX_CHAIN {
        atom = match outline.definition(fun, atom) {
            None => return matches!(atom, Atom::Fun(_)),
            // Reading an action again would count its effects as the call's.
            Some(op) if takes_token(op) => return false,
            Some(Op::Closure(..)) => return true,
            Some(Op::Call(callee, _) | Op::Thunk(callee, _)) => {
                return !outline.funs[*callee].gives_data
                    && outline.program.funs[*callee].results == [Rep::Value];
            }
            Some(Op::Eval(inner) | Op::Apply(inner, _)) => *inner,
            Some(Op::Con(..) | Op::Prim(..)) => return false,
        };
    }
    false
}

impl<'p> Slice<'p> {
    /// The slice of an instruction of `fun`, if any operand may be a known function.
    pub fn new(outline: &Outline<'p>, fun: FunId, call: &'p Op) -> Option<Slice<'p>> {
        if !call.operands().any(|operand| is_known_function(outline, fun, operand)) {
            return None;
        }
        let mut slice = Slice { call, built: Vec::new(), candidates: Vec::new() };
        let mut unread = vec![call];
        while let Some(op) = unread.pop() {
            for var in op.operands().filter_map(Atom::as_var) {
                let is_lazy = outline.program.funs[fun].vars[var].rep == Rep::Lazy;
                if is_lazy && slice.candidates.len() < MAX_CANDIDATES && !slice.candidates.contains(&var) {
                    slice.candidates.push(var);
                }
                if let Some(definition) = outline.definition(fun, var.into())
                    && slice.built.len() < MAX_SLICE
                    && slice.built.iter().all(|(built, _)| *built != var)
                    && is_known_function(outline, fun, var.into())
                {
                    slice.built.push((var, definition));
                    unread.push(definition);
                }
            }
        }
        Some(slice)
    }

    /// Like [`Slice::new`], for the instruction with this label.
    pub fn at(outline: &Outline<'p>, fun: FunId, label: Var) -> Option<Slice<'p>> {
        Slice::new(outline, fun, outline.definition(fun, label.into())?)
    }

    /// Asks about each variable that is not known to be needed.
    pub fn insight(
        &self,
        table: &mut HigherOrder<Forward<'p>>,
        is_needed: impl Fn(Var) -> bool,
        may_do_io: bool,
    ) -> Result<Insight, Exhausted> {
        let mut level = |undefined: &[Var]| table.run(|calls| self.level(calls, undefined));
        let mut insight = Insight { needs: Vec::new(), is_quiet: may_do_io && level(&[])? != OBSERVED };
        let open: Vec<Var> = self.candidates.iter().copied().filter(|&var| !is_needed(var)).collect();
        // If the call can do without all of them at once, it can do without each.
        if !open.is_empty() && level(&open)? == UNDEFINED {
            for var in open {
                if level(&[var])? == UNDEFINED {
                    insight.needs.push(var);
                }
            }
        }
        Ok(insight)
    }

    /// Whether the table bears out all that `insight` says.
    pub fn confirms(&self, calls: &mut Calls<'_, 'p>, insight: &Insight) -> bool {
        (!insight.is_quiet || self.level(calls, &[]) != OBSERVED)
            && insight.needs.iter().all(|&var| self.level(calls, &[var]) == UNDEFINED)
    }

    /// The level of the call when these variables are undefined.
    fn level(&self, calls: &mut Calls<'_, 'p>, undefined: &[Var]) -> Level {
        let mut known: FxHashMap<_, _> = undefined.iter().map(|&var| (var, Value::bottom())).collect();
        *operation(self.call, calls, &mut |var, calls| self.value(var, calls, &mut known)).base()
    }

    fn value(&self, var: Var, calls: &mut Calls<'_, 'p>, known: &mut FxHashMap<Var, Value<'p>>) -> Value<'p> {
        if let Some(value) = known.get(&var) {
            return value.clone();
        }
        let Some((_, op)) = self.built.iter().find(|(built, _)| *built == var) else { return anything() };
        // What a member of a recursive group sees of itself.
        known.insert(var, anything());
        let value = operation(op, calls, &mut |operand, calls| self.value(operand, calls, known));
        known.insert(var, value.clone());
        value
    }
}
