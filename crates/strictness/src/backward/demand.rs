//! Demands on one variable, on all that are in scope, and on the parameters of a function.

use std::rc::Rc;

use hoc_fixpoint::Lattice;
use hoc_kernel::{ConId, Rep, Var};
use rustc_hash::FxHashMap;

/// How deeply demands on fields nest.
const MAX_DEPTH: usize = 3;

/// How much of a value a computation is sure to need.
#[derive(Clone, PartialEq, Eq, Hash, Debug, Default)]
pub enum Demand {
    /// Perhaps nothing.
    #[default]
    Lazy,
    /// Its outermost constructor, or that it is a function.
    Whnf,
    /// This much of each field, if it is this constructor. At least one field is not `Lazy`.
    Fields(ConId, Rc<[Demand]>),
    /// All of it, but only because the computation is undefined anyway.
    Vacuous,
}

impl Demand {
    pub(crate) fn fields(con: ConId, fields: impl Iterator<Item = Demand>) -> Demand {
        let fields: Rc<[Demand]> = fields.map(|field| field.cut(MAX_DEPTH - 1)).collect();
        if fields.iter().all(|field| *field == Demand::Lazy) {
            Demand::Whnf
        } else {
            Demand::Fields(con, fields)
        }
    }

    /// What the demand asks of a result, beyond what its representation promises.
    pub fn beyond(&self, rep: Rep) -> Demand {
        match (self, rep) {
            (Demand::Fields(..), _) | (Demand::Whnf, Rep::Lazy) => self.clone(),
            _ => Demand::Lazy,
        }
    }

    fn depth(&self) -> usize {
        let Demand::Fields(_, fields) = self else { return 0 };
        1 + fields.iter().map(Demand::depth).max().unwrap_or(0)
    }

    fn cut(self, depth: usize) -> Demand {
        match &self {
            _ if self.depth() <= depth => self,
            Demand::Fields(con, fields) if depth > 0 => {
                Demand::Fields(*con, fields.iter().map(|field| field.clone().cut(depth - 1)).collect())
            }
            _ => Demand::Whnf,
        }
    }

    /// What is needed when both demands are made.
    pub(crate) fn both(&self, other: &Demand) -> Demand {
        match (self, other) {
            (Demand::Fields(con, mine), Demand::Fields(same, theirs)) if con == same && mine != theirs => {
                Demand::fields(*con, mine.iter().zip(&**theirs).map(|(mine, theirs)| mine.both(theirs)))
            }
            (Demand::Lazy, _) | (Demand::Whnf, Demand::Fields(..)) | (_, Demand::Vacuous) => other.clone(),
            _ => self.clone(),
        }
    }

    /// What is needed when one demand or the other is made.
    pub(crate) fn either(&self, other: &Demand) -> Demand {
        match (self, other) {
            _ if self == other => self.clone(),
            (Demand::Vacuous, kept) | (kept, Demand::Vacuous) => kept.clone(),
            (Demand::Lazy, _) | (_, Demand::Lazy) => Demand::Lazy,
            (Demand::Fields(con, mine), Demand::Fields(same, theirs)) if con == same => {
                Demand::fields(*con, mine.iter().zip(&**theirs).map(|(mine, theirs)| mine.either(theirs)))
            }
            _ => Demand::Whnf,
        }
    }
}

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
    pub fn nothing(does_io: bool) -> Rest {
        Rest::Needs { demands: FxHashMap::default(), does_io }
    }

    /// Adds a demand; true if that is more than was needed before.
    pub fn add(&mut self, var: Var, demand: &Demand) -> bool {
        let Rest::Needs { demands, .. } = self else { return false };
        let old = demands.entry(var).or_default();
        let new = old.both(demand);
        std::mem::replace(old, new) != *old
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

    /// What is needed when this path or the other is taken.
    pub fn either(self, other: Rest) -> Rest {
        match (self, other) {
            (Rest::Diverges, kept) | (kept, Rest::Diverges) => kept,
            (
                Rest::Needs { demands: mut few, does_io },
                Rest::Needs { demands: mut many, does_io: other_io },
            ) => {
                if few.len() > many.len() {
                    std::mem::swap(&mut few, &mut many);
                }
                few.retain(|var, demand| {
                    many.get(var).map(|theirs| *demand = demand.either(theirs)).is_some()
                });
                Rest::Needs { demands: few, does_io: does_io || other_io }
            }
        }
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

/// What a call needs. Lower in the lattice is stricter.
#[derive(Clone, PartialEq, Debug)]
pub enum Summary {
    Diverges,
    Needs { params: Rc<[Demand]>, does_io: bool },
}

impl Summary {
    /// Holds of any function with this many parameters.
    pub fn lazy(params: usize) -> Summary {
        Summary::Needs { params: vec![Demand::Lazy; params].into(), does_io: true }
    }

    pub fn does_io(&self) -> bool {
        matches!(self, Summary::Needs { does_io: true, .. })
    }
}

impl Lattice for Summary {
    fn bottom() -> Summary {
        Summary::Diverges
    }

    fn join(&mut self, other: &Summary) -> bool {
        let joined = match (&*self, other) {
            (Summary::Diverges, kept) | (kept, Summary::Diverges) => kept.clone(),
            (Summary::Needs { params: mine, .. }, Summary::Needs { params: theirs, .. }) => Summary::Needs {
                params: mine.iter().zip(&**theirs).map(|(mine, theirs)| mine.either(theirs)).collect(),
                does_io: self.does_io() || other.does_io(),
            },
        };
        std::mem::replace(self, joined) != *self
    }

    fn leq(&self, other: &Summary) -> bool {
        !other.clone().join(self)
    }
}
