//! Checks a claimed solution in one pass. It shares no code with the solvers.

use std::collections::HashMap;
use std::hash::Hash;

use crate::{Env, Equations, Lattice};

/// Why a claim is no solution.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Unsatisfied<Var, Value> {
    /// A right-hand side is not covered by the value claimed for its variable.
    TooLow {
        /// The variable.
        var: Var,
        /// What its right-hand side gives.
        found: Value,
    },
    /// A right-hand side reads a variable of which nothing is claimed.
    Missing {
        /// The variable whose right-hand side it is.
        reader: Var,
        /// The variable that it reads.
        var: Var,
    },
    /// A variable is claimed more than once.
    Repeated(Var),
}

/// Accepts claims that are closed and cover their right-hand sides. By induction they then cover the
/// least solution, which is what makes an analysis sound; they need not equal it.
///
/// ```
/// use hoc_fixpoint::{Unsatisfied, check, from_fn};
///
/// let system = from_fn(|&var: &char, env| var == 'y' || env.get(&'y'));
/// assert_eq!(check(&system, [(&'x', &true), (&'y', &true)]), Ok(()));
/// let wrong = check(&system, [(&'x', &false), (&'y', &true)]);
/// assert_eq!(wrong, Err(Unsatisfied::TooLow { var: 'x', found: true }));
/// ```
pub fn check<'a, E: Equations<Var: 'a, Value: 'a>>(
    equations: &E,
    claims: impl IntoIterator<Item = (&'a E::Var, &'a E::Value)>,
) -> Result<(), Unsatisfied<E::Var, E::Value>> {
    let claims: Vec<_> = claims.into_iter().collect();
    let mut env = Claims { values: HashMap::new(), missing: None };
    for &(var, value) in &claims {
        if env.values.insert(var, value).is_some() {
            return Err(Unsatisfied::Repeated(var.clone()));
        }
    }
    for (var, claimed) in claims {
        let found = equations.eval(var, &mut env);
        if let Some(missing) = env.missing {
            return Err(Unsatisfied::Missing { reader: var.clone(), var: missing });
        }
        if !found.leq(claimed) {
            return Err(Unsatisfied::TooLow { var: var.clone(), found });
        }
    }
    Ok(())
}

struct Claims<'a, Var, Value> {
    values: HashMap<&'a Var, &'a Value>,
    missing: Option<Var>,
}

impl<Var: Clone + Eq + Hash, Value: Lattice> Env<Var, Value> for Claims<'_, Var, Value> {
    fn get(&mut self, var: &Var) -> Value {
        self.known(var).unwrap_or_else(|| {
            self.missing.get_or_insert_with(|| var.clone());
            Value::bottom()
        })
    }

    fn known(&mut self, var: &Var) -> Option<Value> {
        self.values.get(var).map(|&value| value.clone())
    }
}
