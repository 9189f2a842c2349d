//! What a demand means: a set of parts, any one of which, if it is undefined, makes the code undefined.
//!
//! `Pair(S, L)` on `p` is the set of `p` itself and its first field. Code that does two things in turn has the
//! union of their sets, and code that does one or the other has the intersection.

use std::collections::BTreeSet;

use hoc_kernel::{Atom, ConId, Program, Rep};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::Demand;

/// The fields that lead from a value to a part of it. With none, it is the value itself.
pub type Part = SmallVec<[(ConId, u32); 2]>;

/// A `Value` is never listed, since it cannot be undefined. Its fields may be.
pub type Parts = BTreeSet<Part>;

/// The parts that a demand names, in something of this representation.
pub fn named_by(program: &Program, demand: &Demand, rep: Rep) -> Parts {
    let mut parts = Parts::new();
    if *demand != Demand::Lazy && rep != Rep::Value {
        parts.insert(Part::new());
    }
    if let Demand::Fields(con, fields) = demand {
        for (position, (field, &rep)) in fields.iter().zip(&program.cons[*con].fields).enumerate() {
            parts.extend(inside(*con, position, named_by(program, field, rep)));
        }
    }
    parts
}

/// The parts of a field, as parts of what holds it.
pub fn inside(con: ConId, position: usize, parts: Parts) -> impl Iterator<Item = Part> {
    parts.into_iter().map(move |mut part| {
        part.insert(0, (con, position as u32));
        part
    })
}

/// The value itself.
pub fn whole() -> Parts {
    Parts::from([Part::new()])
}

/// What some code cannot survive.
#[derive(Clone)]
pub enum Fatal {
    /// It is undefined whatever it is given, and passes no barrier.
    Everything,
    /// If one of these parts of a variable or a global is undefined, so is the code, before any barrier.
    Only { parts: FxHashMap<Atom, Parts>, has_barrier: bool },
}

impl Fatal {
    pub fn nothing(has_barrier: bool) -> Fatal {
        Fatal::Only { parts: FxHashMap::default(), has_barrier }
    }

    pub fn has_barrier(&self) -> bool {
        matches!(self, Fatal::Only { has_barrier: true, .. })
    }

    pub fn includes(&self, atom: Atom, wanted: &Parts) -> bool {
        let Fatal::Only { parts, .. } = self else { return true };
        wanted.is_empty() || parts.get(&atom).is_some_and(|known| known.is_superset(wanted))
    }

    /// Adds parts of an atom. If any is new, gives all that it now has.
    pub fn add(&mut self, atom: Atom, more: Parts) -> Option<Parts> {
        if self.includes(atom, &more) {
            return None;
        }
        let Fatal::Only { parts, .. } = self else { return None };
        let known = parts.entry(atom).or_default();
        known.extend(more);
        Some(known.clone())
    }

    /// Leaves the scope of a variable, and gives its parts.
    pub fn take(&mut self, atom: Atom) -> Parts {
        let Fatal::Only { parts, .. } = self else { return Parts::new() };
        parts.remove(&atom).unwrap_or_default()
    }

    /// What neither of two branches can survive.
    pub fn shared_with(self, other: Fatal) -> Fatal {
        let has_barrier = self.has_barrier() || other.has_barrier();
        match (self, other) {
            (Fatal::Everything, branch) | (branch, Fatal::Everything) => branch,
            (Fatal::Only { parts: first, .. }, Fatal::Only { parts: second, .. }) => {
                let mut parts = FxHashMap::default();
                for (atom, mine) in first {
                    if let Some(theirs) = second.get(&atom) {
                        parts.insert(atom, &mine & theirs);
                    }
                }
                Fatal::Only { parts, has_barrier }
            }
        }
    }
}
