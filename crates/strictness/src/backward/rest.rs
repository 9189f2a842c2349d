//! The demands on all the variables that are in scope.

use hoc_kernel::Var;
use rustc_hash::FxHashMap;

use super::demand::Demand;

/// What the code from some place to the end of its function needs.
#[derive(Clone, PartialEq, Default)]
pub enum Rest {
    /// Every path is undefined.
    #[default]
    Diverges,
    /// A variable that is not listed is lazy.
    Needs { demands: FxHashMap<Var, Demand>, does_io: bool },
}

impl Rest {
    /// Code that returns at once.
    pub fn nothing() -> Rest {
        Rest::Needs { demands: FxHashMap::default(), does_io: false }
    }

    /// Code that starts with a barrier: whatever it needs afterwards does not count.
    pub fn barrier() -> Rest {
        Rest::Needs { demands: FxHashMap::default(), does_io: true }
    }

    /// Adds a demand; true if that is more than was needed before.
    pub fn add(&mut self, var: Var, demand: &Demand) -> bool {
        let Rest::Needs { demands, .. } = self else { return false };
        let old = demands.entry(var).or_default();
        let new = old.both(demand);
        let has_grown = new != *old;
        *old = new;
        has_grown
    }

    pub fn demand(&self, var: Var) -> Demand {
        match self {
            Rest::Diverges => Demand::Vacuous,
            Rest::Needs { demands, .. } => demands.get(&var).cloned().unwrap_or_default(),
        }
    }

    /// Leaves the scope of `var`, and gives the demand on it.
    pub fn remove(&mut self, var: Var) -> Demand {
        match self {
            Rest::Diverges => Demand::Vacuous,
            Rest::Needs { demands, .. } => demands.remove(&var).unwrap_or_default(),
        }
    }

    /// What is needed when this path or the other is taken. A path that diverges is undefined whatever is
    /// evaluated first, so `if c then error "no" else x` needs `x`.
    pub fn either(self, other: Rest) -> Rest {
        let Rest::Needs { demands: mut few, does_io } = self else { return other };
        let Rest::Needs { demands: mut many, does_io: other_does_io } = other else {
            return Rest::Needs { demands: few, does_io };
        };
        if few.len() > many.len() {
            std::mem::swap(&mut few, &mut many);
        }
        few.retain(|var, demand| {
            let Some(theirs) = many.get(var) else { return false };
            *demand = demand.either(theirs);
            true
        });
        Rest::Needs { demands: few, does_io: does_io || other_does_io }
    }

    /// Forgets all but the first `count` variables, so that a copy is cheap.
    pub fn truncate(&mut self, count: usize) {
        let Rest::Needs { demands, .. } = self else { return };
        if demands.len() > count {
            let mut vars: Vec<Var> = demands.keys().copied().collect();
            let first_dropped = *vars.select_nth_unstable(count).1;
            demands.retain(|&var, _| var < first_dropped);
        }
        demands.shrink_to(2 * demands.len());
    }
}
