//! The checker. It shares no rule with the analysis: of `backward` and `graphs` it uses only the types that
//! claims are written in, and it reads the program for itself.
//!
//! | claim | is read as | and shown by |
//! | --- | --- | --- |
//! | a clause, its loops and its variables | sets of [`parts`] that the code cannot survive | [`clauses`] |
//! | an entry of a graph | a [`bounds`] on a call, given bounds on its arguments | [`induction`], [`paths`] |
//! | a call with known functions, a list | a bound on one instruction or call | [`induction`] |
//!
//! Each may assume all the others of the calls that its code makes. Those are shallower, so by induction on the
//! depth of calls they all hold. A flow solution is used only once it has passed its own check.

mod bounds;
mod clauses;
mod induction;
mod parts;
mod paths;

use cranelift_entity::SecondaryMap;
use hoc_flow::{Flow, Observed};
use hoc_kernel::{Atom, FunId, Op, Program, Var};
use rustc_hash::FxHashMap;

use super::{Certificate, Rejection, Version, describe};
use crate::graphs::slice::Insight;
use clauses::Hypothesis;
use induction::{Goal, Prover};

impl Certificate {
    /// Accepts the certificate only if every claim in it is true of `program`. If the claims rest on flow, that
    /// is analysed with the default options.
    pub fn check(&self, program: &Program) -> Result<(), Rejection> {
        let flow = (self.version == Version::RestsOnFlow).then(|| Flow::new(program, &Default::default()));
        self.check_given(program, flow.as_ref())
    }

    /// Like [`check`](Certificate::check), with the solution that the claims may rest on. That is checked too.
    pub fn check_with_flow(&self, program: &Program, flow: &Flow) -> Result<(), Rejection> {
        self.check_given(program, Some(flow).filter(|_| self.version == Version::RestsOnFlow))
    }

    fn check_given(&self, program: &Program, flow: Option<&Flow>) -> Result<(), Rejection> {
        if let Some(flow) = flow {
            flow.check(program)?;
        }
        let observed = match self.version {
            Version::IgnoresMemory => Observed::default(),
            Version::RespectsMemory | Version::RestsOnFlow => Observed::checked(program)?,
        };
        let premises = Premises::new(self, program, observed, flow);
        for clause in &self.clauses {
            clauses::check(&premises, clause)
                .map_err(|subject| unproved(program, clause.used.fun, subject))?;
        }

        let mut prover = Prover::new(&premises, &self.graphs, &[]);
        prover.prove_entries()?;
        for clause in &self.clauses {
            for (label, insight) in &clause.insights {
                if !prover.proves_insight(clause.used.fun, *label, insight) {
                    return Err(unproved(program, clause.used.fun, "a call with known functions"));
                }
            }
        }

        let mut prover = Prover::new(&premises, &self.list_graphs, &self.cells);
        prover.prove_entries()?;
        for &(fun, position, depth) in &self.lists {
            if !prover.proves_depth(fun, position, depth) {
                return Err(unproved(program, fun, "a list parameter"));
            }
        }
        for &(fun, label, level) in &self.spines {
            if !prover.proves(Goal::Rest { fun, label }, level) {
                return Err(unproved(program, fun, "a list that is consumed"));
            }
        }
        Ok(())
    }
}

/// What every step of the proof may look up or assume.
struct Premises<'a> {
    program: &'a Program,
    observed: Observed,
    flow: Option<&'a Flow>,
    /// The instruction behind each label.
    definitions: FxHashMap<(FunId, Var), &'a Op>,
    hypotheses: SecondaryMap<FunId, Vec<Hypothesis>>,
    insights: FxHashMap<(FunId, Var), &'a Insight>,
}

impl<'a> Premises<'a> {
    fn new(
        certificate: &'a Certificate,
        program: &'a Program,
        observed: Observed,
        flow: Option<&'a Flow>,
    ) -> Premises<'a> {
        let mut definitions = FxHashMap::default();
        for (id, fun) in &program.funs {
            fun.body.for_each_op(&mut |vars, op| _ = definitions.insert((id, vars[0]), op));
        }
        let mut hypotheses = SecondaryMap::<FunId, Vec<Hypothesis>>::new();
        let mut insights = FxHashMap::default();
        for clause in &certificate.clauses {
            hypotheses[clause.used.fun].push(Hypothesis::new(program, clause));
            for (label, insight) in &clause.insights {
                insights.insert((clause.used.fun, *label), insight);
            }
        }
        Premises { program, observed, flow, definitions, hypotheses, insights }
    }

    fn definition(&self, fun: FunId, atom: Atom) -> Option<&'a Op> {
        match atom {
            Atom::Var(var) => self.definitions.get(&(fun, var)).copied(),
            Atom::Global(global) => Some(&self.program.globals[global].init),
            _ => None,
        }
    }
}

fn is_given_token(op: &Op) -> bool {
    op.operands().any(|operand| operand == Atom::Token)
}

fn unproved(program: &Program, fun: FunId, subject: &str) -> Rejection {
    Rejection(format!(
        "the claim about {subject} of {} does not follow from the clauses",
        describe(program, fun)
    ))
}
