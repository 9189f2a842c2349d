//! Seven solvers behind one interface.

mod rounds;
pub(crate) mod table;
mod top_down;
mod truncated;
mod worklist;

use std::fmt;
use std::str::FromStr;

use crate::Equations;
use table::{Map, Meter, Strategy, Table};

/// An order in which to evaluate right-hand sides. All give the same values.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, Default)]
#[non_exhaustive]
pub enum Solver {
    /// Evaluates every variable met so far, in rounds, until a round changes nothing.
    Kleene,
    /// Like `Kleene`, but a round evaluates only the variables whose inputs changed.
    Dep,
    /// Top-down: solves each input when it is read, iterating cycles where it finds them.
    #[default]
    Td,
    /// Kildall's queue of variables whose inputs changed.
    Worklist,
    /// Truncated depth-first: passes that cut each cycle with the previous value, until nothing changes.
    Tdf,
    /// Like `Tdf`, but stops as soon as every value that a pass read was final.
    TdfSub,
    /// Andersen's local solver: a right-hand side is suspended at the first input not yet visited.
    Local,
}

impl Solver {
    /// Every solver.
    pub const ALL: [Solver; 7] = {
        use Solver::*;
        [Kleene, Dep, Td, Worklist, Tdf, TdfSub, Local]
    };

    /// The name that `parse` reads.
    pub fn name(self) -> &'static str {
        match self {
            Solver::Kleene => "kleene",
            Solver::Dep => "dep",
            Solver::Td => "td",
            Solver::Worklist => "worklist",
            Solver::Tdf => "tdf",
            Solver::TdfSub => "tdf-sub",
            Solver::Local => "local",
        }
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Solver {
    type Err = UnknownSolver;

    fn from_str(name: &str) -> Result<Solver, UnknownSolver> {
        Solver::ALL.into_iter().find(|solver| solver.name() == name).ok_or_else(|| UnknownSolver(name.into()))
    }
}

/// A name that belongs to no solver.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct UnknownSolver(String);

impl fmt::Display for UnknownSolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "there is no solver `{}`; choose from {}", self.0, Solver::ALL.map(Solver::name).join(", "))
    }
}

impl std::error::Error for UnknownSolver {}

/// The budget ran out before the answer was found.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Exhausted;

impl fmt::Display for Exhausted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the solver ran out of steps")
    }
}

impl std::error::Error for Exhausted {}

/// The work that a solver has done.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
#[non_exhaustive]
pub struct Counters {
    /// Right-hand sides evaluated.
    pub evaluations: u64,
    /// Searches for a variable in a table, and comparisons of a new value with an old one.
    pub comparisons: u64,
    /// Variables visited.
    pub variables: u64,
    /// What was charged to the budget: one for each evaluation, and all that [`Env::spend`](crate::Env::spend) added.
    pub steps: u64,
}

/// The least solution of a system, computed on demand and remembered.
///
/// When a variable is solved, the last evaluation of its right-hand side read final values only. So
/// facts that `eval` notes on the side are right if each evaluation replaces those of the one before.
pub struct Fixpoint<E: Equations> {
    equations: E,
    solver: Solver,
    solved: Map<E::Var, E::Value>,
    meter: Meter,
}

impl<E: Equations> Fixpoint<E> {
    /// Nothing is solved yet, and the budget has no limit.
    pub fn new(equations: E, solver: Solver) -> Self {
        Fixpoint { equations, solver, solved: Map::default(), meter: Meter::new(u64::MAX) }
    }

    /// Allows this many more steps, in place of what was left.
    ///
    /// ```
    /// use hoc_fixpoint::{Exhausted, Fixpoint, Solver, domain::Natural, from_fn};
    ///
    /// let endless = from_fn(|&(), env| { let Natural(n) = env.get(&()); Natural(n + 1) });
    /// let mut fixpoint = Fixpoint::new(endless, Solver::Local);
    /// fixpoint.set_budget(1000);
    /// assert_eq!(fixpoint.solve(&()), Err(Exhausted));
    /// ```
    pub fn set_budget(&mut self, steps: u64) {
        self.meter.refill(steps);
    }

    /// The value of `var` in the least solution.
    pub fn solve(&mut self, var: &E::Var) -> Result<E::Value, Exhausted> {
        if let Some(value) = self.value(var) {
            return Ok(value.clone());
        }
        self.solve_all([var.clone()])?;
        Ok(self.solved[var].clone())
    }

    /// Solves several variables together. If the budget runs out, what was solved before this call
    /// remains, and all else is forgotten.
    pub fn solve_all(&mut self, roots: impl IntoIterator<Item = E::Var>) -> Result<(), Exhausted> {
        let roots = &mut roots.into_iter();
        match self.solver {
            Solver::Kleene => self.run(rounds::Rounds { only_changed: false }, roots),
            Solver::Dep => self.run(rounds::Rounds { only_changed: true }, roots),
            Solver::Td => self.run(top_down::TopDown, roots),
            Solver::Worklist => self.run(worklist::Worklist, roots),
            Solver::Tdf => self.run(truncated::Truncated::new(truncated::Stop::NothingChanged), roots),
            Solver::TdfSub => self.run(truncated::Truncated::new(truncated::Stop::ReadsWereFinal), roots),
            Solver::Local => self.run(worklist::Local::default(), roots),
        }
    }

    fn run(
        &mut self,
        strategy: impl Strategy,
        roots: &mut dyn Iterator<Item = E::Var>,
    ) -> Result<(), Exhausted> {
        let found = Table::new(&self.equations, &self.solved, &mut self.meter).solve(strategy, roots)?;
        self.solved.extend(found);
        Ok(())
    }

    /// The value of `var` if it is solved.
    pub fn value(&self, var: &E::Var) -> Option<&E::Value> {
        self.solved.get(var)
    }

    /// Every solved variable, in the order of their first visits.
    pub fn solution(&self) -> impl ExactSizeIterator<Item = (&E::Var, &E::Value)> {
        self.solved.iter()
    }

    /// The work done so far.
    pub fn counters(&self) -> Counters {
        self.meter.counters
    }

    pub(crate) fn spend(&mut self, steps: u64) -> bool {
        self.meter.spend(steps)
    }
}
