//! Gathers the clauses behind a finished analysis. Nothing here is trusted: a mistake makes a certificate
//! that the checker rejects.

use std::rc::Rc;

use hoc_fixpoint::higher_order::HigherOrder;
use hoc_kernel::{FunId, JoinId, Program, Rep, Stmt, Var};

use super::{Certificate, Clause, Entry, Version};
use crate::backward::reading::{Backward, Target};
use crate::backward::summary::Use;
use crate::graphs::Forward;
use crate::graphs::slice::{Insight, Slice};
use crate::outline::Outline;
use crate::{Demand, ListDepth, Questions, Spines, Strictness};

impl Certificate {
    /// The proof of all that `strictness` answers.
    pub fn new(program: &Program, strictness: &Strictness) -> Certificate {
        let outline = Rc::new(strictness.outline(program));
        let summaries = &strictness.summaries;
        let mut uses = Vec::from_iter(summaries.in_context.clone());
        for (fun, summary) in summaries.plain.iter() {
            if let Some(summary) = summary {
                uses.push((Use::plain(fun), summary.clone()));
            }
        }
        uses.sort_by_cached_key(|(used, _)| {
            (used.fun, used.results.as_ref().map(|results| format!("{results:?}")))
        });

        // The analysis's own table saw summaries that were not yet final, so its entries would not replay.
        let forward = Forward::new(&outline, summaries.plain.clone());
        let mut table = HigherOrder::new(forward, strictness.options.solver);
        let mut certificate = Certificate::default();
        if !strictness.observed.is_empty() {
            certificate.version = Version::RespectsMemory;
        }
        if strictness.flow.is_some() {
            certificate.version = Version::RestsOnFlow;
        }
        for (used, summary) in uses {
            let loops = loop_invariants(&outline, strictness, &used);
            let mut clause = Clause { used, summary, loops, locals: Vec::new(), insights: Vec::new() };
            if clause.used.results.is_none() {
                clause.locals = local_demands(program, strictness, clause.used.fun);
                clause.insights = replay_insights(&outline, strictness, clause.used.fun, &mut table);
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
                let depth = questions.list_depth(fun, position).unwrap_or(ListDepth::Whnf);
                let is_in_clauses = depth == ListDepth::Whnf && questions.strictness.is_needed(fun, param);
                if !is_in_clauses && questions.is_needed(fun, position) {
                    certificate.lists.push((fun, position, depth));
                }
            }
        }
        certificate.cells = questions.lists.values().flatten().copied().collect();
        certificate.list_graphs = entries(&questions.general);
        certificate
    }

    /// The proof that each list is consumed of which `spines` has said so.
    pub fn of_spines(spines: &Spines) -> Certificate {
        let lists = spines.table.program().lists.iter().flat_map(|lists| lists.values());
        Certificate {
            version: Version::RespectsMemory,
            cells: lists.flatten().copied().collect(),
            spines: spines.consumed.clone(),
            list_graphs: entries(&spines.table),
            ..Certificate::default()
        }
    }
}

/// The analysis keeps no invariants, so the function is read again for them.
fn loop_invariants(outline: &Outline, strictness: &Strictness, used: &Use) -> Vec<(JoinId, Target)> {
    let summary_of = &mut |callee: &Use| strictness.summaries.get(outline.program, callee);
    let mut pass = Backward::new(outline, &strictness.insights, used, summary_of);
    pass.run();
    let mut loops = Vec::new();
    outline.program.funs[used.fun].body.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            if let Stmt::Join(join) = stmt
                && join.is_loop
            {
                loops.push((join.id, pass.targets[join.id].clone()));
            }
        }
    });
    loops
}

/// The demands that say more than the variable's representation does.
fn local_demands(program: &Program, strictness: &Strictness, fun: FunId) -> Vec<(Var, Demand)> {
    let mut locals = Vec::new();
    for (var, info) in &program.funs[fun].vars {
        let demand = strictness.demand(fun, var);
        if *demand != Demand::Lazy && (*demand != Demand::Whnf || info.rep == Rep::Lazy) {
            locals.push((var, demand.clone()));
        }
    }
    locals
}

/// The insights about calls in `fun`. Each is asked again, which puts the entries behind it in `table`.
fn replay_insights<'p>(
    outline: &Outline<'p>,
    strictness: &Strictness,
    fun: FunId,
    table: &mut HigherOrder<Forward<'p>>,
) -> Vec<(Var, Insight)> {
    let mut insights = Vec::new();
    for label in outline.program.funs[fun].vars.keys() {
        if let Some(insight) = strictness.insights.get(&(fun, label))
            && insight.tells_anything()
            && let Some(slice) = Slice::at(outline, fun, label)
        {
            table.set_budget(strictness.options.higher_order_budget);
            // If this fails to confirm the insight, so will the checker, which says where.
            _ = table.run(|calls| slice.confirms(calls, insight));
            insights.push((label, insight.clone()));
        }
    }
    insights
}

fn entries(table: &HigherOrder<Forward>) -> Vec<Entry> {
    table.table().map(|(name, point, outcome)| (*name, point.clone(), outcome.clone())).collect()
}
