//! Deeper questions about one parameter, answered on demand: how much of a list is needed, on which
//! function argument its strictness depends, and where it goes unused.
//!
//! Each is a call in the forward interpretation, with one argument lowered and the others "anything". `length`
//! is undefined on an endless list but not on a list of undefined elements, so it needs the spine and no more.

use std::rc::Rc;

use hoc_fixpoint::higher_order::HigherOrder;
use hoc_flow::Flow;
use hoc_kernel::{ConId, FunId, Program};

use crate::graphs::level::{Level, ListDepth, ListTypes, UNDEFINED};
use crate::graphs::roles::{Roles, list_types};
use crate::graphs::slice::Slice;
use crate::graphs::{Calls, Forward, Name, Value, anything, probe};
use crate::outline::Outline;
use crate::{LazyPath, Strictness};

/// How many arguments of a function argument are asked about.
const MAX_ARGUMENTS: usize = 3;
/// One question may take this share of the higher-order budget.
const SHARES: u64 = 20;

/// Parameters are known by their positions. A question that runs out of steps is answered "no".
pub struct Questions<'p> {
    pub(crate) outline: Rc<Outline<'p>>,
    pub(crate) strictness: &'p Strictness,
    flow: &'p Flow,
    pub(crate) lists: ListTypes,
    roles: Roles,
    /// For every caller, on the list domain.
    pub(crate) general: HigherOrder<Forward<'p>>,
    /// For the closures that this program passes.
    particular: HigherOrder<Forward<'p>>,
}

/// The parameter at position `function` is strict in its `argument`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Condition {
    /// The position of a parameter that is a function.
    pub function: usize,
    /// A position among that function's own arguments.
    pub argument: usize,
}

/// The calls that an answer must hold for.
#[derive(Clone, Copy)]
enum Callers {
    Any,
    InProgram,
}

impl<'p> Questions<'p> {
    /// `strictness` and `flow` must be about `program`.
    pub fn new(program: &'p Program, strictness: &'p Strictness, flow: &'p Flow) -> Questions<'p> {
        let (outline, lists) = (Rc::new(strictness.outline(program)), list_types(program, flow));
        let forward = || Forward::new(&outline, strictness.summaries.plain.clone());
        let general =
            HigherOrder::new(Forward { lists: Some(lists.clone()), ..forward() }, strictness.options.solver);
        let particular =
            HigherOrder::new(Forward { flow: Some(flow), ..forward() }, strictness.options.solver);
        Questions {
            roles: Roles::new(&outline, &lists),
            outline,
            strictness,
            flow,
            lists,
            general,
            particular,
        }
    }

    /// The demands that the answers start from.
    pub fn strictness(&self) -> &'p Strictness {
        self.strictness
    }

    /// Whether the forward interpretation shows `call` to be undefined, within the budget of one question.
    fn is_undefined(&mut self, callers: Callers, call: impl FnOnce(&mut Calls<'_, 'p>) -> Level) -> bool {
        if !self.strictness.options.uses_graphs {
            return false;
        }
        let table = match callers {
            Callers::Any => &mut self.general,
            Callers::InProgram => &mut self.particular,
        };
        table.set_budget(self.strictness.options.higher_order_budget / SHARES);
        table.run(call) == Ok(UNDEFINED)
    }

    /// Whether every call needs a parameter. This sees more than [`Strictness::is_needed`], through the
    /// list domain: `length (xs ++ ys)` needs `ys`.
    pub fn is_needed(&mut self, fun: FunId, position: usize) -> bool {
        self.strictness.is_needed(fun, self.outline.program.funs[fun].params[position])
            || self.is_undefined(Callers::Any, |calls| probe(calls, fun, position, UNDEFINED))
    }

    /// The field that holds the rest of the list, if `con` is what continues a list-shaped type.
    pub fn tail_of(&self, con: ConId) -> Option<usize> {
        self.lists[self.outline.program.cons[con].data].filter(|cell| cell.con == con).map(|cell| cell.tail)
    }

    /// How much every call needs of a parameter, if that is a list and is needed at all.
    pub fn list_depth(&mut self, fun: FunId, position: usize) -> Option<ListDepth> {
        let program = self.outline.program;
        let param = program.funs[fun].params[position];
        let is_list = self.roles.lists.contains(&(fun, param))
            || self.flow.constructors(fun, param).is_some_and(|cons| {
                !cons.is_empty() && cons.iter().all(|&con| self.lists[program.cons[con].data].is_some())
            });
        if !is_list || !self.is_needed(fun, position) {
            return None;
        }
        // A call that always fails would seem to need lists inside its list, whatever the elements are.
        let deepest = if self.strictness.diverges(fun) { ListDepth::Full } else { ListDepth::InnerFull };
        let mut needed = ListDepth::Whnf;
        for &depth in &ListDepth::ALL[1..=deepest as usize] {
            if !self.is_undefined(Callers::Any, |calls| probe(calls, fun, position, depth.level())) {
                break;
            }
            needed = depth;
        }
        Some(needed)
    }

    /// The conditions on function arguments, each of which makes every call need a lazy parameter.
    pub fn conditions(&mut self, fun: FunId, position: usize) -> Vec<Condition> {
        let params = &self.outline.program.funs[fun].params;
        if self.is_needed(fun, position) {
            return Vec::new();
        }
        let mut conditions = Vec::new();
        for (function, &param) in params.iter().enumerate() {
            if function == position || !self.roles.functions.contains(&(fun, param)) {
                continue;
            }
            for argument in 0..MAX_ARGUMENTS {
                let suffices = self.is_undefined(Callers::Any, |calls| {
                    let mut args = vec![anything(); params.len()];
                    args[position] = Value::bottom();
                    args[function] = calls.call(Name::StrictIn(argument), &[]);
                    *calls.call(Name::Fun(fun), &args).base()
                });
                if suffices {
                    conditions.push(Condition { function, argument });
                }
            }
        }
        conditions
    }

    /// Whether every call in this program needs the parameter, given the closures that flow analysis
    /// finds at each application, be they arguments, results or fields.
    pub fn is_needed_in_program(&mut self, fun: FunId, position: usize) -> bool {
        self.is_needed(fun, position)
            || self.is_undefined(Callers::InProgram, |calls| probe(calls, fun, position, UNDEFINED))
    }

    /// A path on which the analysis sees no need of a parameter, if it is lazy.
    pub fn lazy_path(&self, fun: FunId, position: usize) -> Option<LazyPath> {
        let param = self.outline.program.funs[fun].params[position];
        LazyPath::find(&self.outline, self.strictness, fun, param)
    }

    /// The entries for `fun` in the table of need-instrumented graphs, as `arguments = outcome`: those
    /// behind the calls that give it known functions, and behind the questions asked so far.
    pub fn graph(&mut self, fun: FunId) -> Vec<String> {
        let mut asked: Vec<_> = self.strictness.insights.keys().copied().collect();
        asked.sort_unstable();
        for (caller, label) in asked {
            if let Some(op) = self.outline.definition(caller, label.into())
                && op.callee() == Some(fun)
                && let Some(slice) = Slice::new(&self.outline, caller, op)
            {
                self.general.set_budget(self.strictness.options.higher_order_budget / SHARES);
                // Out of steps, the table just has fewer entries to show.
                _ = slice.insight(&mut self.general, |_| false, false);
            }
        }
        for position in 0..self.outline.program.funs[fun].params.len() {
            self.is_undefined(Callers::Any, |calls| probe(calls, fun, position, UNDEFINED));
        }
        let mut entries: Vec<_> =
            self.general.table().filter(|(name, ..)| **name == Name::Fun(fun)).collect();
        entries.retain(|(_, point, outcome)| outcome.is_finished_at(point));
        entries.sort_by_key(|(_, point, _)| *point);
        entries.into_iter().map(|(_, point, outcome)| format!("{point} = {outcome}")).collect()
    }
}
