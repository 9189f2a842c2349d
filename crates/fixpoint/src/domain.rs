//! Lattices that compose, after Rosendahl, "Abstract Interpretation as a Programming Language".
//!
//! | domain | type | bottom |
//! | --- | --- | --- |
//! | two points | `bool` | `false` |
//! | a chain | [`Chain`] | 0 |
//! | the naturals | [`Natural`] | 0 |
//! | flat | [`Flat`] | `Flat::Bottom` |
//! | lifted | `Option<L>` | `None` |
//! | tuples | `()`, `(A, B)`, `(A, B, C)` | every part at its bottom |
//! | lists | `Vec<L>`, where a longer list is higher | the empty list |
//! | sets | `BTreeSet<T>` | the empty set |
//! | maps | `BTreeMap<K, L>`, where a missing key is below any value | the empty map |
//! | functions | [`FunctionGraph`] | bottom everywhere |
//!
//! Each also has a total order and a hash, so its values can be the variables of another system.
//!
//! ```
//! use hoc_fixpoint::Lattice;
//! use hoc_fixpoint::domain::{Flat, Natural};
//!
//! let mut state = (Flat::Just("x"), vec![Natural(1)]);
//! assert!(state.join(&(Flat::Just("y"), vec![Natural(0), Natural(7)])));
//! assert_eq!(state, (Flat::Top, vec![Natural(1), Natural(7)]));
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// A partial order with a least element, in which any two values have a least upper bound.
pub trait Lattice: Clone {
    /// The least value.
    fn bottom() -> Self;

    /// Raises `self` to cover `other`; true if that changed it.
    fn join(&mut self, other: &Self) -> bool;

    /// Whether `other` covers `self`.
    fn leq(&self, other: &Self) -> bool;

    /// The least upper bound, by value.
    #[must_use]
    fn joined(mut self, other: &Self) -> Self {
        self.join(other);
        self
    }

    /// Whether this is the least value.
    fn is_bottom(&self) -> bool {
        self.leq(&Self::bottom())
    }
}

/// The chain 0 < 1 < … < `POINTS` - 1. Its meet is `min`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Chain<const POINTS: u8>(u8);

impl<const POINTS: u8> Chain<POINTS> {
    /// The highest point.
    pub const TOP: Self = Chain(POINTS - 1);

    /// The point at `height`, or the top if the chain is not that high.
    pub const fn new(height: u8) -> Self {
        if height < POINTS { Chain(height) } else { Self::TOP }
    }

    /// How many points lie below this one.
    pub const fn height(self) -> u8 {
        self.0
    }

    /// Every point, from the bottom up.
    pub fn points() -> impl Iterator<Item = Self> + Clone {
        (0..POINTS).map(Chain)
    }
}

impl<const POINTS: u8> fmt::Display for Chain<POINTS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The natural numbers in their usual order. The chain has no end, so give its solver a budget.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Natural(pub u64);

macro_rules! total_order {
    ([$($generics:tt)*] $type:ty, $bottom:expr) => {
        impl<$($generics)*> Lattice for $type {
            fn bottom() -> Self {
                $bottom
            }

            fn join(&mut self, other: &Self) -> bool {
                let rises = !other.leq(self);
                *self = (*self).max(*other);
                rises
            }

            fn leq(&self, other: &Self) -> bool {
                self <= other
            }
        }
    };
}

total_order!([](), ());
total_order!([] bool, false);
total_order!([] Natural, Natural(0));
total_order!([const POINTS: u8] Chain<POINTS>, Chain(0));

/// Values that are unrelated to each other, between a bottom and a top.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Flat<T> {
    /// No value.
    Bottom,
    /// This value and no other.
    Just(T),
    /// More than one value.
    Top,
}

impl<T: Clone + Eq> Lattice for Flat<T> {
    fn bottom() -> Self {
        Flat::Bottom
    }

    fn join(&mut self, other: &Self) -> bool {
        if other.leq(self) {
            return false;
        }
        *self = if self.is_bottom() { other.clone() } else { Flat::Top };
        true
    }

    fn leq(&self, other: &Self) -> bool {
        matches!((self, other), (Flat::Bottom, _) | (_, Flat::Top)) || self == other
    }
}

impl<L: Lattice> Lattice for Option<L> {
    fn bottom() -> Self {
        None
    }

    fn join(&mut self, other: &Self) -> bool {
        match (self.as_mut(), other) {
            (_, None) => false,
            (Some(mine), Some(theirs)) => mine.join(theirs),
            (None, Some(_)) => {
                self.clone_from(other);
                true
            }
        }
    }

    fn leq(&self, other: &Self) -> bool {
        self.as_ref().is_none_or(|mine| other.as_ref().is_some_and(|theirs| mine.leq(theirs)))
    }
}

macro_rules! tuple {
    ($($part:ident $index:tt),*) => {
        impl<$($part: Lattice),*> Lattice for ($($part,)*) {
            fn bottom() -> Self {
                ($($part::bottom(),)*)
            }

            fn join(&mut self, other: &Self) -> bool {
                $(self.$index.join(&other.$index))|*
            }

            fn leq(&self, other: &Self) -> bool {
                $(self.$index.leq(&other.$index))&&*
            }
        }
    };
}

tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);

impl<L: Lattice> Lattice for Vec<L> {
    fn bottom() -> Self {
        Vec::new()
    }

    fn join(&mut self, other: &Self) -> bool {
        let rose = self.iter_mut().zip(other).fold(false, |rose, (mine, theirs)| mine.join(theirs) | rose);
        let extra = other.get(self.len()..).unwrap_or_default();
        self.extend_from_slice(extra);
        rose || !extra.is_empty()
    }

    fn leq(&self, other: &Self) -> bool {
        self.len() <= other.len() && self.iter().zip(other).all(|(mine, theirs)| mine.leq(theirs))
    }
}

impl<T: Clone + Ord> Lattice for BTreeSet<T> {
    fn bottom() -> Self {
        BTreeSet::new()
    }

    fn join(&mut self, other: &Self) -> bool {
        let before = self.len();
        self.extend(other.iter().cloned());
        self.len() > before
    }

    fn leq(&self, other: &Self) -> bool {
        self.is_subset(other)
    }
}

impl<K: Clone + Ord, L: Lattice> Lattice for BTreeMap<K, L> {
    fn bottom() -> Self {
        BTreeMap::new()
    }

    fn join(&mut self, other: &Self) -> bool {
        let mut rose = false;
        for (key, theirs) in other {
            rose |= match self.get_mut(key) {
                Some(mine) => mine.join(theirs),
                None => self.insert(key.clone(), theirs.clone()).is_none(),
            };
        }
        rose
    }

    fn leq(&self, other: &Self) -> bool {
        self.iter().all(|(key, mine)| other.get(key).is_some_and(|theirs| mine.leq(theirs)))
    }
}

/// A function that is bottom at all but finitely many arguments, ordered pointwise.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct FunctionGraph<K, L>(BTreeMap<K, L>);

impl<K: Clone + Ord, L: Lattice> FunctionGraph<K, L> {
    /// The function's value at `argument`.
    pub fn at(&self, argument: &K) -> L {
        self.0.get(argument).cloned().unwrap_or_else(L::bottom)
    }

    /// Raises the value at `argument` to cover `value`; true if that changed it.
    pub fn raise(&mut self, argument: K, value: &L) -> bool {
        !value.is_bottom() && self.0.entry(argument).or_insert_with(L::bottom).join(value)
    }

    /// The arguments at which the function is not bottom, in order, with its values there.
    pub fn entries(&self) -> impl Iterator<Item = (&K, &L)> {
        self.0.iter()
    }
}

impl<K: Clone + Ord, L: Lattice> Lattice for FunctionGraph<K, L> {
    fn bottom() -> Self {
        FunctionGraph(BTreeMap::new())
    }

    fn join(&mut self, other: &Self) -> bool {
        self.0.join(&other.0)
    }

    fn leq(&self, other: &Self) -> bool {
        self.0.leq(&other.0)
    }
}
