//! Runs the two interpretations in turn on each group of functions, callees first.
//!
//! A round solves the backward equations of the group, and then asks the graphs about each call that is given
//! known functions. An answer is an [`Insight`], which the next round adds to what that call needs. The graphs
//! in turn use the summaries for calls on plain data. Both are sound after every round, so stopping early
//! loses only precision.

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::higher_order::HigherOrder;
use hoc_fixpoint::{Env, Exhausted, Fixpoint, Solver, from_fn};
use hoc_flow::{Flow, Observed};
use hoc_kernel::{FunId, Op, Program, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::backward::demand::Demand;
use crate::backward::reading::Backward;
use crate::backward::summary::{Summaries, Summary, Use};
use crate::graphs::Forward;
use crate::graphs::slice::{Insight, Insights, Slice};
use crate::outline::{Outline, takes_token};
use crate::{Options, Statistics, Strictness};

/// An answer can make a thunk needed, and so raise a question about its call: this often.
const MAX_ROUNDS: usize = 4;
/// No one call may take more than this share of the higher-order budget.
const SHARES: u64 = 20;
/// Top-down solving goes round an inner cycle again for each change in an outer one, which is quadratic in a
/// group such as the states of an automaton. A larger group is solved with a queue.
const MAX_TOP_DOWN: usize = 50;

struct Schedule<'a, 'p> {
    options: &'a Options,
    outline: &'a Outline<'p>,
    /// Its program holds the summaries for uses that need nothing of the results.
    table: HigherOrder<Forward<'p>>,
    /// The summaries for the other uses.
    in_context: FxHashMap<Use, Summary>,
    insights: Insights,
    demands: SecondaryMap<FunId, SecondaryMap<Var, Demand>>,
    unfinished: Vec<FunId>,
    statistics: Statistics,
}

pub fn analyse(program: &Program, options: &Options, flow: Option<Rc<Flow>>) -> Strictness {
    let observed = Rc::new(Observed::new(program));
    let outline = Rc::new(Outline::new(program, &observed, flow.as_deref()));
    let forward = Forward::new(&outline, SecondaryMap::new());
    let mut schedule = Schedule {
        options,
        outline: &outline,
        table: HigherOrder::new(forward, options.solver),
        in_context: FxHashMap::default(),
        insights: Insights::default(),
        demands: SecondaryMap::new(),
        unfinished: Vec::new(),
        statistics: Statistics::default(),
    };
    for group in &outline.groups {
        schedule.group(group);
    }
    let Schedule { table, in_context, insights, demands, mut unfinished, mut statistics, .. } = schedule;
    unfinished.sort_unstable();
    unfinished.dedup();
    statistics.graph_entries = table.counters().variables;
    statistics.higher_order_steps = table.counters().steps;
    let summaries = Summaries { plain: table.program().summaries.take(), in_context };
    Strictness {
        options: options.clone(),
        flow,
        observed,
        summaries,
        insights,
        demands,
        unfinished,
        statistics,
    }
}

impl Schedule<'_, '_> {
    fn group(&mut self, group: &[FunId]) {
        for round in 1..=MAX_ROUNDS {
            let Ok(solution) = self.solve(group) else {
                // A solution that is not finished still assumes too much, so none of it is kept.
                for &fun in group {
                    self.demands[fun].clear();
                }
                self.unfinished.extend(group);
                return;
            };
            let mut in_context = Vec::new();
            for (used, summary) in solution {
                match used.results {
                    None => self.table.program().summaries.borrow_mut()[used.fun] = Some(summary),
                    Some(_) => in_context.push((used, summary)),
                }
            }
            let mut has_learnt = false;
            if round < MAX_ROUNDS && self.options.uses_graphs {
                for &fun in group {
                    has_learnt |= self.ask(fun);
                }
            }
            if !has_learnt {
                self.in_context.extend(in_context);
                return;
            }
        }
    }

    /// Runs the backward pass to its fixpoint, and notes the demands in each function of the group.
    fn solve(&mut self, group: &[FunId]) -> Result<Vec<(Use, Summary)>, Exhausted> {
        let summaries = self.table.program().summaries.borrow();
        let members: FxHashSet<FunId> = group.iter().copied().collect();
        let demands = RefCell::new(&mut self.demands);
        let equations = from_fn(|used: &Use, env: &mut dyn Env<Use, Summary>| {
            if !env.spend(self.outline.funs[used.fun].size) {
                return Summary::Diverges;
            }
            let summary_of = &mut |callee: &Use| match (&summaries[callee.fun], &callee.results) {
                _ if members.contains(&callee.fun) => env.get(callee),
                (None, _) => Summary::lazy(self.outline.program.funs[callee.fun].params.len()),
                (Some(summary), None) => summary.clone(),
                (Some(_), Some(_)) => self.in_context.get(callee).cloned().unwrap_or_else(|| env.get(callee)),
            };
            let mut pass = Backward::new(self.outline, &self.insights, used, summary_of);
            let summary = pass.run();
            if used.results.is_none() {
                demands.borrow_mut()[used.fun] = pass.demands;
            }
            summary
        });
        let solver = match self.options.solver {
            Solver::Td if group.len() > MAX_TOP_DOWN => Solver::Worklist,
            chosen => chosen,
        };
        let mut fixpoint = Fixpoint::new(equations, solver);
        fixpoint.set_budget(self.options.budget - self.statistics.steps);
        let outcome = fixpoint.solve_all(group.iter().copied().map(Use::plain));
        self.statistics.steps += fixpoint.counters().steps;
        outcome?;
        Ok(fixpoint.solution().map(|(used, summary)| (used.clone(), summary.clone())).collect())
    }

    /// Asks about the calls in `fun` that are given known functions; true if that told anything new.
    fn ask(&mut self, fun: FunId) -> bool {
        let mut has_learnt = false;
        for (label, &op) in self.outline.funs[fun].definitions.iter() {
            let is_needed = |var: Var| self.demands[fun][var] != Demand::Lazy;
            let (op, may_do_io) = match op {
                Some(op @ Op::Call(callee, _)) => {
                    let does_io = self.table.program().summaries.borrow()[*callee]
                        .as_ref()
                        .is_none_or(Summary::does_io);
                    (op, does_io && takes_token(op))
                }
                Some(op @ Op::Apply(..)) => (op, takes_token(op)),
                Some(op @ Op::Thunk(..)) if is_needed(label) => (op, false),
                _ => continue,
            };
            if self.insights.contains_key(&(fun, label)) {
                continue;
            }
            let Some(slice) = Slice::new(self.outline, fun, op) else { continue };
            let budget = self.options.higher_order_budget;
            self.table.set_budget((budget - self.table.counters().steps).min(budget / SHARES));
            self.statistics.higher_order_calls += 1;
            let insight = match slice.insight(&mut self.table, is_needed, may_do_io) {
                Ok(insight) => insight,
                Err(Exhausted) => {
                    self.unfinished.push(fun);
                    Insight::default()
                }
            };
            has_learnt |= insight.tells_anything();
            self.insights.insert((fun, label), insight);
        }
        has_learnt
    }
}
