//! Computational induction, after Jagger, "An Inductive Approach to Finding Fixpoints in Abstract
//! Interpretation".
//!
//! A proof is a set of clauses `call = value`, each of whose right-hand sides follows from all of them
//! as hypotheses. A new clause says bottom, and one that is contradicted is raised. The proof ends only
//! when every clause holds, so a value that stays the same for a round (a plateau) proves nothing.

use crate::solve::table::Map;
use crate::{Env, Equations, Exhausted, Lattice};

/// One hypothesis of a proof, and its conclusion.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Clause<Var, Value> {
    /// The call that it speaks of.
    pub call: Var,
    /// The call's value in the least solution.
    pub value: Value,
}

/// The outcome of [`prove`].
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Verdict<Var, Value> {
    /// The bound holds by these clauses, the goal's first. [`check`](crate::check) accepts them.
    Proved(Vec<Clause<Var, Value>>),
    /// The goal is at least this value, which the bound does not cover.
    Refuted(Value),
}

/// Decides whether `goal` is at most `bound` in the least solution, in at most `budget` evaluations.
///
/// ```
/// use hoc_fixpoint::{Clause, Verdict, from_fn, prove};
///
/// // fact n m = n ⊓ (m ⊔ fact n (n ⊓ m)) is strict in m.
/// let fact = from_fn(|&(n, m): &(bool, bool), env| n && (m || env.get(&(n, n && m))));
/// let clauses = vec![Clause { call: (true, false), value: false }];
/// assert_eq!(prove(&fact, (true, false), &false, 100), Ok(Verdict::Proved(clauses)));
/// assert_eq!(prove(&fact, (true, true), &false, 100), Ok(Verdict::Refuted(true)));
/// ```
pub fn prove<E: Equations>(
    equations: &E,
    goal: E::Var,
    bound: &E::Value,
    budget: u64,
) -> Result<Verdict<E::Var, E::Value>, Exhausted> {
    let mut proof =
        Proof::<E> { hypotheses: Map::default(), unproved: Vec::new(), current: 0, left: Some(budget) };
    proof.clause_for(&goal);
    while let Some(index) = proof.unproved.pop() {
        let (call, hypothesis) = proof.hypotheses.get_index_mut(index).expect("a clause");
        let call = call.clone();
        hypothesis.is_unproved = false;
        proof.current = index;
        let conclusion = equations.eval(&call, &mut proof);
        if !proof.spend(1) {
            return Err(Exhausted);
        }
        proof.raise(index, &conclusion);
        if index == 0 && !proof.hypotheses[0].value.leq(bound) {
            return Ok(Verdict::Refuted(proof.hypotheses[0].value.clone()));
        }
    }
    let clause = |(call, hypothesis): (_, Hypothesis<_>)| Clause { call, value: hypothesis.value };
    Ok(Verdict::Proved(proof.hypotheses.into_iter().map(clause).collect()))
}

struct Hypothesis<Value> {
    value: Value,
    /// The clauses whose conclusions were drawn from it.
    used_by: Vec<usize>,
    is_unproved: bool,
}

struct Proof<E: Equations> {
    hypotheses: Map<E::Var, Hypothesis<E::Value>>,
    unproved: Vec<usize>,
    current: usize,
    left: Option<u64>,
}

impl<E: Equations> Proof<E> {
    fn clause_for(&mut self, call: &E::Var) -> usize {
        self.hypotheses.get_index_of(call).unwrap_or_else(|| {
            let hypothesis = Hypothesis { value: E::Value::bottom(), used_by: Vec::new(), is_unproved: true };
            self.unproved.push(self.hypotheses.len());
            self.hypotheses.insert_full(call.clone(), hypothesis).0
        })
    }

    /// If the conclusion contradicts the clause, raises it and withdraws what was proved from it.
    fn raise(&mut self, index: usize, conclusion: &E::Value) {
        if self.hypotheses[index].value.join(conclusion) {
            for user in std::mem::take(&mut self.hypotheses[index].used_by) {
                if !std::mem::replace(&mut self.hypotheses[user].is_unproved, true) {
                    self.unproved.push(user);
                }
            }
        }
    }
}

impl<E: Equations> Env<E::Var, E::Value> for Proof<E> {
    fn get(&mut self, call: &E::Var) -> E::Value {
        let index = self.clause_for(call);
        self.hypotheses[index].used_by.push(self.current);
        self.hypotheses[index].value.clone()
    }

    fn known(&mut self, call: &E::Var) -> Option<E::Value> {
        self.hypotheses.contains_key(call).then(|| self.get(call))
    }

    fn spend(&mut self, steps: u64) -> bool {
        self.left = self.left.and_then(|left| left.checked_sub(steps));
        self.left.is_some()
    }
}
