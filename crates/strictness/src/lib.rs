//! Strictness analysis: which variables a function is sure to need.
//!
//! Two interpretations share the work, one component of the call graph at a time, callees first.
//!
//! - A backward pass finds the [`Demand`] on every variable at once, in time linear in the code. It
//!   sees through thunks and the fields of products, and through an `apply` if flow analysis says what is applied.
//! - Where a call is given a known function, a forward interpretation on need-instrumented graphs
//!   (Rosendahl, "Abstract Interpretation as a Programming Language") asks whether the call is
//!   undefined when one more variable is. Its answers feed the backward pass.
//!
//! `throw` and endless computation count as undefined. No demand is carried back across a *barrier*:
//! input, output, `throw_io`, `catch`, an unknown action, or an access to memory that is [`Observed`].
//! An action without one is *quiet*.
//!
//! ```
//! use hoc_kernel::text;
//! use hoc_strictness::{Options, Strictness};
//!
//! let source = "hoc-kernel 1
//!     fun main(_: token) -> lazy { return box(0) }
//!     fun first(x, y) -> value { return eval x }";
//! let file = hoc_source::SourceMap::default().add("first.hk".into(), source.into(), false);
//! let program = text::parse(source, file).unwrap();
//! let strictness = Strictness::new(&program, &Options::default());
//! let (id, first) = program.funs.iter().next_back().unwrap();
//! assert!(strictness.is_needed(id, first.params[0]));
//! assert!(!strictness.is_needed(id, first.params[1]));
//! ```

#![warn(missing_docs)]

mod backward;
mod certificate;
mod graphs;
mod lazy_path;
mod outline;
mod questions;
mod schedule;
mod spines;

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::Solver;
use hoc_flow::{Flow, Observed};
use hoc_kernel::{Analysis, Atom, Context, FunId, Op, Program, Rep, Var};

pub use backward::contexts::Contexts;
pub use backward::demand::Demand;
use backward::summary::{Summaries, Summary};
pub use certificate::{Audit, Certificate, Rejection};
pub use graphs::level::ListDepth;
use graphs::slice::Insights;
pub use lazy_path::{Choice, LazyPath};
use outline::Outline;
pub use questions::{Condition, Questions};
pub use spines::Spines;

/// How the analysis runs. Budgets are in steps, of about one instruction each.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Solves the equations of both interpretations. The facts do not depend on it.
    pub solver: Solver,
    /// For the backward pass. The functions that it does not finish count as lazy in everything.
    pub budget: u64,
    /// For all questions about calls with known functions. An unfinished question is answered "lazy".
    pub higher_order_budget: u64,
    /// Whether each run for a pass also writes a [`Certificate`] and checks it. See [`Audit`].
    pub certify: bool,
    /// Whether the forward interpretation runs. Without it no graph is built, and [`Strictness`],
    /// [`Contexts`] and [`Questions`] know only the first-order demands of the backward pass.
    pub uses_graphs: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            solver: Solver::default(),
            budget: 200_000_000,
            higher_order_budget: 2_000_000,
            certify: false,
            uses_graphs: true,
        }
    }
}

/// The work that the analysis took.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    /// Steps of the backward pass.
    pub steps: u64,
    /// Calls with known functions that were looked into.
    pub higher_order_calls: u64,
    /// Entries in the table of need-instrumented graphs.
    pub graph_entries: u64,
    /// Steps of the forward interpretation.
    pub higher_order_steps: u64,
}

/// The demands in a program.
pub struct Strictness {
    options: Options,
    flow: Option<Rc<Flow>>,
    observed: Rc<Observed>,
    summaries: Summaries,
    insights: Insights,
    demands: SecondaryMap<FunId, SecondaryMap<Var, Demand>>,
    unfinished: Vec<FunId>,
    statistics: Statistics,
}

impl Strictness {
    /// Analyses every function, whether or not `main` reaches it.
    pub fn new(program: &Program, options: &Options) -> Strictness {
        schedule::analyse(program, options, None)
    }

    /// The same, but an `apply` needs what all the closures need that `flow` finds there. The demands then hold
    /// only of the calls that this program makes.
    pub fn with_flow(program: &Program, options: &Options, flow: Rc<Flow>) -> Strictness {
        schedule::analyse(program, options, Some(flow))
    }

    fn outline<'p>(&self, program: &'p Program) -> Outline<'p> {
        Outline::new(program, &self.observed, self.flow.as_deref())
    }

    /// What the rest of `fun` needs of a pointer variable, from the place where it is bound.
    /// A `Value` is never undefined, so it is always needed, and only its fields tell anything.
    pub fn demand(&self, fun: FunId, var: Var) -> &Demand {
        &self.demands[fun][var]
    }

    /// Whether, once `var` is bound, the rest of `fun` is undefined if `var` is.
    pub fn is_needed(&self, fun: FunId, var: Var) -> bool {
        *self.demand(fun, var) != Demand::Lazy
    }

    /// Whether `var` is needed only because every path diverges, and `fun` never evaluates it.
    pub fn is_vacuous(&self, fun: FunId, var: Var) -> bool {
        *self.demand(fun, var) == Demand::Vacuous
    }

    /// Whether every call throws or runs for ever, with no barrier first.
    pub fn diverges(&self, fun: FunId) -> bool {
        matches!(self.summaries.plain[fun], Some(Summary::Diverges))
    }

    /// Whether running `fun` may reach something that no demand is carried back across.
    pub fn may_do_io(&self, fun: FunId) -> bool {
        self.summaries.plain[fun].as_ref().is_none_or(Summary::does_io)
    }

    /// The reads and writes of memory that no demand is carried back across.
    pub fn observed(&self) -> &Observed {
        &self.observed
    }

    /// The functions that got a coarser answer because a budget ran out.
    pub fn unfinished(&self) -> &[FunId] {
        &self.unfinished
    }

    /// The work that it took.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }
}

/// Once this is set in the memory of a pipeline, its passes get [`Strictness::with_flow`].
#[derive(Default)]
pub struct FollowsFlow(pub bool);

impl Analysis for Strictness {
    fn compute(program: &Program, context: &mut Context) -> Strictness {
        let mut may_gain = false;
        if context.memory::<FollowsFlow>().0 {
            for fun in program.funs.values() {
                let is_lazy = |arg: &Atom| arg.as_var().is_some_and(|var| fun.vars[var].rep == Rep::Lazy);
                fun.body.for_each_op(&mut |_, op| {
                    may_gain |= matches!(op, Op::Apply(_, args) if args.iter().any(is_lazy))
                });
            }
        }
        let flow = may_gain.then(|| context.facts::<Flow>(program));
        let strictness = schedule::analyse(program, &context.setting(), flow);
        for &fun in strictness.unfinished() {
            let origin = program.funs[fun].origin;
            context
                .missed(origin.span, || format!("strictness analysis ran out of steps in `{}`", origin.name));
        }
        if strictness.options.certify {
            context.memory::<Audit>().examine(program, &strictness);
        }
        strictness
    }
}
