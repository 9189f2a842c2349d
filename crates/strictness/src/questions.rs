//! Deeper questions about one parameter, answered on demand: how much of a list is needed, on which
//! function argument its strictness depends, and where it goes unused.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::higher_order::HigherOrder;
use hoc_flow::Flow;
use hoc_kernel::{Atom, Block, ConId, Exit, FunId, Pattern, Program, Stmt};

use crate::Strictness;
use crate::backward::{Backward, Use};
use crate::graphs::forward::{Calls, Forward, Name, Value, anything, probe};
use crate::graphs::level::{Level, ListDepth, ListTypes, UNDEFINED};
use crate::graphs::roles::{Roles, list_types};
use crate::graphs::slice::Slice;
use crate::outline::Outline;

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
    pub function: usize,
    pub argument: usize,
}

/// A way through a function that does not need some parameter.
#[derive(Clone, PartialEq, Eq, Debug, Default)]
pub struct LazyPath {
    pub choices: Vec<Choice>,
    /// Whether the path ends at input or output, past which no need counts.
    pub after_io: bool,
}

/// A branch of a `case` that has several. The default has no pattern.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Choice {
    pub scrutinee: Atom,
    pub pattern: Option<Pattern>,
    /// The patterns of the other branches.
    pub others: Vec<Pattern>,
}

impl<'p> Questions<'p> {
    pub fn new(program: &'p Program, strictness: &'p Strictness, flow: &'p Flow) -> Questions<'p> {
        let (outline, lists) = (Rc::new(Outline::new(program)), list_types(program, flow));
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

    fn is_undefined(&mut self, is_general: bool, call: impl FnOnce(&mut Calls<'_, 'p>) -> Level) -> bool {
        if !self.strictness.options.uses_graphs {
            return false;
        }
        let table = if is_general { &mut self.general } else { &mut self.particular };
        table.set_budget(self.strictness.options.higher_order_budget / SHARES);
        table.run(call) == Ok(UNDEFINED)
    }

    /// Whether every call needs a parameter. This sees more than [`Strictness::is_needed`], through the
    /// list domain: `length (xs ++ ys)` needs `ys`.
    pub fn is_needed(&mut self, fun: FunId, position: usize) -> bool {
        self.strictness.is_needed(fun, self.outline.program.funs[fun].params[position])
            || self.is_undefined(true, |calls| probe(calls, fun, position, UNDEFINED))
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
        let deeper = ListDepth::ALL.into_iter().skip(1).filter(|&depth| depth <= deepest);
        let needed = deeper
            .take_while(|depth| self.is_undefined(true, |calls| probe(calls, fun, position, depth.level())));
        needed.last().or(Some(ListDepth::Whnf))
    }

    /// The conditions on function arguments, each of which makes every call need a lazy parameter.
    pub fn conditions(&mut self, fun: FunId, position: usize) -> Vec<Condition> {
        let params = &self.outline.program.funs[fun].params;
        if self.is_needed(fun, position) {
            return Vec::new();
        }
        let is_function =
            |&other: &usize| other != position && self.roles.functions.contains(&(fun, params[other]));
        let on = |function| (0..MAX_ARGUMENTS).map(move |argument| Condition { function, argument });
        let mut conditions: Vec<Condition> = (0..params.len()).filter(is_function).flat_map(on).collect();
        conditions.retain(|condition| {
            self.is_undefined(true, |calls| {
                let mut args = vec![anything(); params.len()];
                args[position] = Value::bottom();
                args[condition.function] = calls.call(Name::StrictIn(condition.argument), &[]);
                *calls.call(Name::Fun(fun), &args).base()
            })
        });
        conditions
    }

    /// Whether every call in this program needs the parameter, given the closures that flow analysis
    /// finds at each application, be they arguments, results or fields.
    pub fn is_needed_in_program(&mut self, fun: FunId, position: usize) -> bool {
        self.is_needed(fun, position)
            || self.is_undefined(false, |calls| probe(calls, fun, position, UNDEFINED))
    }

    /// A path on which the analysis sees no need of a parameter, if it is lazy.
    pub fn lazy_path(&self, fun: FunId, position: usize) -> Option<LazyPath> {
        let (program, used) = (self.outline.program, Use { fun, results: None });
        let summary_of = &mut |callee: &Use| self.strictness.summaries.get(program, callee);
        let mut pass = Backward::new(&self.outline, &self.strictness.insights, &used, summary_of);
        pass.watched = Some((program.funs[fun].params[position], Default::default()));
        pass.run();
        let (_, lazy) = pass.watched?;
        let (mut path, mut joins) = (LazyPath::default(), SecondaryMap::<_, Option<&Block>>::new());
        let mut next = Some(&program.funs[fun].body);
        while let Some(block) = next {
            if *lazy.get(&std::ptr::from_ref(block))? {
                return Some(LazyPath { after_io: true, ..path });
            }
            for stmt in &block.stmts {
                if let Stmt::Join(join) = stmt {
                    joins[join.id] = Some(&join.body);
                }
            }
            let is_lazy = |body: &&Block| lazy.contains_key(&std::ptr::from_ref(*body));
            next = match &block.exit {
                Exit::Return(_) | Exit::Unreachable => None,
                // Taking the body keeps the path from going round a loop.
                Exit::Jump(join, _) => joins[*join].take().filter(is_lazy),
                Exit::Case(case) => {
                    case.branches().enumerate().find(|(_, body)| is_lazy(body)).map(|(index, body)| {
                        let pattern = case.arms.get(index).map(|arm| arm.pattern);
                        let others = case
                            .arms
                            .iter()
                            .map(|arm| arm.pattern)
                            .filter(|&other| Some(other) != pattern)
                            .collect();
                        path.choices.extend(case.branches().nth(1).map(|_| Choice {
                            scrutinee: case.scrutinee,
                            pattern,
                            others,
                        }));
                        body
                    })
                }
            };
        }
        Some(path)
    }

    /// The entries for `fun` in the table of need-instrumented graphs, as `arguments = outcome`: those
    /// behind the calls that give it known functions, and behind the questions asked so far.
    pub fn graph(&mut self, fun: FunId) -> Vec<String> {
        let mut asked: Vec<_> = self.strictness.insights.keys().copied().collect();
        asked.sort_unstable();
        for (caller, label) in asked {
            let Some(op) =
                self.outline.definition(caller, label.into()).filter(|op| op.callee() == Some(fun))
            else {
                continue;
            };
            if let Some(slice) = Slice::new(&self.outline, caller, op) {
                self.general.set_budget(self.strictness.options.higher_order_budget / SHARES);
                // Out of steps, the table just has fewer entries to show.
                _ = slice.insight(&mut self.general, |_| false, false);
            }
        }
        for position in 0..self.outline.program.funs[fun].params.len() {
            self.is_undefined(true, |calls| probe(calls, fun, position, UNDEFINED));
        }
        let mut entries: Vec<_> =
            self.general.table().filter(|(name, ..)| **name == Name::Fun(fun)).collect();
        entries.retain(|(_, point, outcome)| outcome.is_finished_at(point));
        entries.sort_by_key(|(_, point, _)| *point);
        entries.into_iter().map(|(_, point, outcome)| format!("{point} = {outcome}")).collect()
    }
}
