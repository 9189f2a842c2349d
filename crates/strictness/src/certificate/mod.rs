//! Certificates, after Jagger, "An Inductive Approach to Finding Fixpoints in Abstract Interpretation":
//! the clauses behind the analysis's claims, each of which follows from all of them as hypotheses.

mod check;
mod read;
mod write;

use std::fmt;
use std::hash::BuildHasher;

use cranelift_entity::EntityRef;
use hoc_fixpoint::higher_order::{Argument, HigherOrder, Outcome, Point};
use hoc_kernel::{FunId, JoinId, Program, Rep, Stmt, Var, text};

use crate::backward::demand::{Demand, Summary};
use crate::backward::{Backward, Target, Use};
use crate::graphs::forward::{Forward, Name};
use crate::graphs::level::{Cell, Level, ListDepth};
use crate::graphs::slice::{Insight, Slice};
use crate::outline::Outline;
use crate::{Questions, Strictness};

const VERSION: usize = 1;

type Entry = (Name, Point<Level>, Outcome<Level>);

/// A proof of strictness facts about one program. `docs/analyses.md` describes its text.
#[derive(Default)]
pub struct Certificate {
    clauses: Vec<Clause>,
    /// The entries behind the insights.
    graphs: Vec<Entry>,
    cells: Vec<Cell>,
    /// By function and position.
    lists: Vec<(FunId, usize, ListDepth)>,
    /// The entries behind those, on the list domain.
    list_graphs: Vec<Entry>,
}

/// What one use of a function needs.
struct Clause {
    used: Use,
    summary: Summary,
    loops: Vec<(JoinId, Target)>,
    /// The demands on variables where they are bound.
    locals: Vec<(Var, Demand)>,
    /// By label. They hold in every use of the function.
    insights: Vec<(Var, Insight)>,
}

/// Why a certificate proves nothing.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Rejection(String);

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Rejection {}

impl Certificate {
    /// The proof of all that `strictness` answers.
    pub fn new(program: &Program, strictness: &Strictness) -> Certificate {
        let outline = std::rc::Rc::new(Outline::new(program));
        let Strictness { summaries, insights, .. } = strictness;
        let plain = summaries
            .plain
            .iter()
            .filter_map(|(fun, summary)| Some((Use { fun, results: None }, summary.clone()?)));
        let mut uses: Vec<_> = plain.chain(summaries.in_context.clone()).collect();
        uses.sort_by_cached_key(|(used, _)| {
            (used.fun, used.results.as_ref().map(|results| format!("{results:?}")))
        });

        // The analysis's own table saw summaries that were not yet final, so its entries would not replay.
        let mut table =
            HigherOrder::new(Forward::new(&outline, summaries.plain.clone()), strictness.options.solver);
        let mut certificate = Certificate::default();
        for (used, summary) in uses {
            let (id, fun) = (used.fun, &program.funs[used.fun]);
            let summary_of = &mut |callee: &Use| summaries.get(program, callee);
            let mut pass = Backward::new(&outline, insights, &used, summary_of);
            pass.run();
            let mut loops = Vec::new();
            fun.body.for_each_block(&mut |block| {
                loops.extend(block.stmts.iter().filter_map(|stmt| match stmt {
                    Stmt::Join(join) if join.is_loop => Some((join.id, pass.targets[join.id].clone())),
                    _ => None,
                }));
            });
            let mut clause =
                Clause { used: used.clone(), summary, loops, locals: Vec::new(), insights: Vec::new() };
            for (var, info) in fun.vars.iter().filter(|_| used.results.is_none()) {
                let demand = strictness.demand(id, var);
                if *demand != Demand::Lazy && (*demand != Demand::Whnf || info.rep == Rep::Lazy) {
                    clause.locals.push((var, demand.clone()));
                }
                if let Some(insight) =
                    insights.get(&(id, var)).filter(|it| it.is_quiet || !it.needs.is_empty())
                    && let Some(slice) =
                        outline.definition(id, var.into()).and_then(|op| Slice::new(&outline, id, op))
                {
                    table.set_budget(strictness.options.higher_order_budget);
                    // If this fails to confirm the insight, so will the checker, which says where.
                    _ = table.run(|calls| slice.confirms(calls, insight));
                    clause.insights.push((var, insight.clone()));
                }
            }
            certificate.clauses.push(clause);
        }
        certificate.graphs = entries(&table);
        certificate
    }

    /// The proof of all that the strictness behind `questions` answers, and of the depth of each list
    /// parameter of these functions.
    pub fn with_lists(questions: &mut Questions, funs: impl IntoIterator<Item = FunId>) -> Certificate {
        let program = questions.outline.program;
        let mut certificate = Certificate::new(program, questions.strictness);
        for fun in funs {
            for (position, &param) in program.funs[fun].params.iter().enumerate() {
                let depth = questions
                    .list_depth(fun, position)
                    .or(questions.is_needed(fun, position).then_some(ListDepth::Whnf));
                let depth = depth
                    .filter(|&depth| depth > ListDepth::Whnf || !questions.strictness.is_needed(fun, param));
                certificate.lists.extend(depth.map(|depth| (fun, position, depth)));
            }
        }
        certificate.cells = questions.lists.values().flatten().copied().collect();
        certificate.list_graphs = entries(&questions.general);
        certificate
    }

    /// How many clauses and entries it holds.
    pub fn size(&self) -> usize {
        self.clauses.len() + self.graphs.len() + self.list_graphs.len()
    }
}

fn entries(table: &HigherOrder<Forward>) -> Vec<Entry> {
    table.table().map(|(name, point, outcome)| (*name, point.clone(), outcome.clone())).collect()
}

/// Tells programs apart, for a clear message. No proof rests on it.
fn fingerprint(program: &Program) -> String {
    format!("{:016x}", rustc_hash::FxBuildHasher.hash_one(text::print(program)))
}

fn describe(program: &Program, fun: FunId) -> String {
    format!("`{}` (function {})", program.funs[fun].origin.name, fun.index())
}

/// What [`Options::certify`](crate::Options::certify) has found in a pipeline. It is kept as a setting of
/// the pipeline's context, and the build must fail if it holds a rejection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Audit {
    pub certificates: usize,
    pub clauses: usize,
    pub rejection: Option<Rejection>,
}

impl Audit {
    pub(crate) fn examine(&mut self, program: &Program, strictness: &Strictness) {
        let certificate = Certificate::new(program, strictness);
        self.certificates += 1;
        self.clauses += certificate.size();
        let outcome =
            Certificate::read(program, &certificate.write(program)).and_then(|it| it.check(program));
        self.rejection = self.rejection.take().or(outcome.err());
    }
}

type Graph = hoc_fixpoint::higher_order::Graph<Level>;
type Operand = Argument<Level>;
