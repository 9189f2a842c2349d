//! The demand on one variable.
//!
//! From weak to strong: `Lazy`, `Whnf`, `Fields` in the order of its fields, and `Vacuous`. A weaker demand is
//! always safe to give in place of a stronger one.

use std::rc::Rc;

use hoc_kernel::{ConId, Rep};

/// How deeply demands on fields nest. Without a bound, those on an endless stream would never settle.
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
    /// The demand that needs this much of each field of `con`.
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

    /// Forgets what is needed below `depth` constructors.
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
