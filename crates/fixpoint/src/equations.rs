//! What a system of equations is.

use std::hash::Hash;
use std::marker::PhantomData;

use crate::Lattice;

/// One equation `var = eval(var)` for each variable. There may be infinitely many variables: a solver
/// meets only those that are read.
///
/// Right-hand sides must be monotone. A value may choose which variable is read next, as in `f (f x)`:
/// solvers join each new value with the old one, so that nothing falls.
pub trait Equations {
    /// Names an unknown.
    type Var: Clone + Eq + Hash;
    /// What an unknown stands for.
    type Value: Lattice;

    /// Reads other variables only through `env`, which is how a solver learns the dependencies.
    fn eval(&self, var: &Self::Var, env: &mut dyn Env<Self::Var, Self::Value>) -> Self::Value;
}

/// The current values of the variables, as a right-hand side sees them.
pub trait Env<Var, Value> {
    /// The value of `var`, which the solver must now visit if it has not yet.
    fn get(&mut self, var: &Var) -> Value;

    /// The value of `var` if it has been visited, and else Andersen's "unknown". A right-hand side
    /// that can answer from what is known, as in `1 ∨ ? = 1`, spares the solver the other variables.
    fn known(&mut self, var: &Var) -> Option<Value>;

    /// Charges a costly right-hand side to the budget. After `false` its answer will be thrown away,
    /// so it should return at once.
    fn spend(&mut self, _steps: u64) -> bool {
        true
    }
}

impl<E: Equations> Equations for &E {
    type Var = E::Var;
    type Value = E::Value;

    fn eval(&self, var: &E::Var, env: &mut dyn Env<E::Var, E::Value>) -> E::Value {
        E::eval(self, var, env)
    }
}

/// The system whose right-hand sides are given by one closure.
pub fn from_fn<Var, Value>(
    eval: impl Fn(&Var, &mut dyn Env<Var, Value>) -> Value,
) -> impl Equations<Var = Var, Value = Value>
where
    Var: Clone + Eq + Hash,
    Value: Lattice,
{
    FromFn(eval, PhantomData)
}

struct FromFn<F, Var, Value>(F, PhantomData<fn(Var) -> Value>);

impl<F, Var, Value> Equations for FromFn<F, Var, Value>
where
    F: Fn(&Var, &mut dyn Env<Var, Value>) -> Value,
    Var: Clone + Eq + Hash,
    Value: Lattice,
{
    type Var = Var;
    type Value = Value;

    fn eval(&self, var: &Var, env: &mut dyn Env<Var, Value>) -> Value {
        self.0(var, env)
    }
}
