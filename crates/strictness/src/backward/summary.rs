//! The demands of a function on its parameters, which is all that its callers know of it.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::Lattice;
use hoc_kernel::{FunId, Program};
use rustc_hash::FxHashMap;

use super::demand::Demand;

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
        let has_grown = joined != *self;
        *self = joined;
        has_grown
    }

    fn leq(&self, other: &Summary) -> bool {
        !other.clone().join(self)
    }
}

/// A function, and what its caller needs of each result, if that is anything.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Use {
    pub fun: FunId,
    pub results: Option<Rc<[Demand]>>,
}

impl Use {
    /// The use that needs nothing of the results. What holds of it holds of every other.
    pub fn plain(fun: FunId) -> Use {
        Use { fun, results: None }
    }
}

/// What is known of each use.
#[derive(Default)]
pub struct Summaries {
    /// For the plain uses. Absent where the budget ran out.
    pub plain: SecondaryMap<FunId, Option<Summary>>,
    pub in_context: FxHashMap<Use, Summary>,
}

impl Summaries {
    /// The best that is known of a use.
    pub fn get(&self, program: &Program, used: &Use) -> Summary {
        let known = self.in_context.get(used).or(self.plain[used.fun].as_ref());
        known.cloned().unwrap_or_else(|| Summary::lazy(program.funs[used.fun].params.len()))
    }
}
