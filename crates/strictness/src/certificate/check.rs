//! The checker. It assumes every clause, reads each function once, and sees that the clause follows.
//! By induction on the depth of calls they then all hold. No claim is searched for: what it trusts is the
//! meaning of one instruction, in `backward` and `graphs`, and flow analysis to say which writes are barriers.

use std::rc::Rc;

use hoc_fixpoint::Lattice;
use hoc_fixpoint::higher_order::Claims;
use hoc_flow::Observed;
use hoc_kernel::{FunId, Program};

use super::{Certificate, Clause, Entry, Rejection, Version, describe};
use crate::backward::reading::Backward;
use crate::backward::summary::{Summaries, Use};
use crate::graphs::level::{ListTypes, UNDEFINED};
use crate::graphs::slice::{Insights, Slice};
use crate::graphs::{Forward, Name, probe};
use crate::outline::Outline;

impl Certificate {
    /// Accepts the certificate only if every claim in it is true of `program`.
    pub fn check(&self, program: &Program) -> Result<(), Rejection> {
        let observed = match self.version {
            Version::IgnoresMemory => Observed::default(),
            Version::RespectsMemory => Observed::new(program),
        };
        let outline = Rc::new(Outline::new(program, &Rc::new(observed)));
        let (mut summaries, mut insights) = (Summaries::default(), Insights::default());
        for Clause { used, summary, insights: own, .. } in &self.clauses {
            match used.results {
                None => summaries.plain[used.fun] = Some(summary.clone()),
                Some(_) => _ = summaries.in_context.insert(used.clone(), summary.clone()),
            }
            insights.extend(own.iter().map(|(label, insight)| ((used.fun, *label), insight.clone())));
        }
        for clause in &self.clauses {
            check_clause(&outline, &summaries, &insights, clause)?;
        }

        let forward = || Forward::new(&outline, summaries.plain.clone());
        let graphs = check_table(forward(), &self.graphs)?;
        for Clause { used: Use { fun, .. }, insights, .. } in &self.clauses {
            for (label, insight) in insights {
                let slice = Slice::at(&outline, *fun, *label);
                let holds = slice.and_then(|slice| graphs.run(|calls| slice.confirms(calls, insight)));
                require(holds == Some(true), program, *fun, "a call with known functions")?;
            }
        }

        let mut lists = ListTypes::new();
        for &cell in &self.cells {
            lists[program.cons[cell.con].data] = Some(cell);
        }
        let graphs = check_table(Forward { lists: Some(lists), ..forward() }, &self.list_graphs)?;
        for &(fun, position, depth) in &self.lists {
            let level = graphs.run(|calls| probe(calls, fun, position, depth.level()));
            require(level == Some(UNDEFINED), program, fun, "a list parameter")?;
        }
        Ok(())
    }
}

/// Reads the function once, with every summary and loop invariant as a hypothesis.
fn check_clause(
    outline: &Outline,
    summaries: &Summaries,
    insights: &Insights,
    clause: &Clause,
) -> Result<(), Rejection> {
    let (program, fun) = (outline.program, clause.used.fun);
    let hypothesis = &mut |callee: &Use| summaries.get(program, callee);
    let mut pass = Backward::new(outline, insights, &clause.used, hypothesis);
    for (join, target) in &clause.loops {
        pass.targets[*join] = target.clone();
    }
    let conclusion = pass.once();
    require(conclusion.is_some(), program, fun, "a loop")?;
    require(conclusion.is_some_and(|found| found.leq(&clause.summary)), program, fun, "the parameters")?;
    // A claim may be weaker than what the reading finds, but not stronger.
    let locals_hold =
        clause.locals.iter().all(|(var, claimed)| pass.demands[*var].either(claimed) == *claimed);
    require(locals_hold, program, fun, "a variable")
}

/// Sees that each entry follows from one reading of its function under all the entries.
fn check_table<'p>(forward: Forward<'p>, entries: &[Entry]) -> Result<Claims<Forward<'p>>, Rejection> {
    let program = forward.outline.program;
    Claims::check(forward, entries).map_err(|name| {
        let function = match name {
            Name::Fun(fun) => describe(program, fun),
            Name::Global(global) => format!("`{}`", program.globals[global].name),
            Name::StrictIn(_) => "a strict function".into(),
        };
        Rejection(format!("an entry in the graph of {function} does not follow from the clauses"))
    })
}

fn require(holds: bool, program: &Program, fun: FunId, subject: &str) -> Result<(), Rejection> {
    let complaint = || {
        format!("the claim about {subject} of {} does not follow from the clauses", describe(program, fun))
    };
    if holds { Ok(()) } else { Err(Rejection(complaint())) }
}
