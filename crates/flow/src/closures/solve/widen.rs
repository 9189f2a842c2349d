//! Widening by shape: the values in a crowded set are merged, and the set keeps what it knows of them.
//!
//! ```text
//! {respond at line 1, respond at line 2, ..., respond at line 40}   ==>   {respond}
//! ```
//!
//! First the values that one instruction builds in different frames become one, which is what 0CFA has from the
//! start. So a finer partition falls back on the coarser one's set. If that is crowded too, all its values of one
//! function or constructor become one. Only values that have met in a set are merged, so two unrelated lists
//! stay apart however long either is.
//!
//! A merged value has a set for each field, which holds that field of every member. So it is sound for it to
//! stand for its members everywhere. References and arrays are never merged: their identity matters.

use ena::unify::{InPlaceUnificationTable, UnifyKey};
use hoc_fixpoint::differential::Token;
use hoc_kernel::{FunId, Var};
use rustc_hash::FxHashMap;

use super::Solver;
use crate::closures::system::{Shape, Value};

/// A set with more values than this is crowded.
const CROWD: usize = 24;
/// A look at all the sets is paid for by one step of other work for this many of them.
const SETS_PER_STEP: u64 = 4;
const LEAST_PAUSE: u64 = 500;
/// Sets grow with the work, so pauses do too.
const PAUSES_PER_DOUBLING: u64 = 4;

/// What the values that are merged have in common.
#[derive(Clone, Copy, PartialEq)]
enum Likeness {
    Instruction,
    Shape,
}

#[derive(Clone, Copy, PartialEq, Debug)]
struct Member(Token);

impl UnifyKey for Member {
    type Value = ();

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Member {
        Member(index)
    }

    fn tag() -> &'static str {
        "member"
    }
}

impl Solver<'_> {
    /// Thins the crowded sets, if enough work has been done since the last look to pay for another.
    pub(super) fn widen(&mut self) {
        let steps = self.system.network.steps();
        if steps < self.work.next_widening {
            return;
        }
        if self.merge_crowds(Likeness::Instruction) {
            self.merge_crowds(Likeness::Shape);
        }
        let pause = LEAST_PAUSE.max(self.system.network.node_count() as u64 / SETS_PER_STEP);
        self.work.next_widening = steps + pause.max(steps / PAUSES_PER_DOUBLING);
    }

    /// False if no set is crowded.
    fn merge_crowds(&mut self, likeness: Likeness) -> bool {
        let Some(groups) = self.groups(likeness) else { return false };
        let mut substitutes = Vec::new();
        for members in groups {
            let Value { shape, built_at, builder, .. } = *self.system.value(members[0]);
            let merged = self.blank(shape, built_at);
            self.system.values[merged as usize].builder = builder;
            for member in members {
                for position in 0..self.system.value(member).fields.len() {
                    let field = |token| self.system.value(token).fields[position];
                    self.system.flow(field(member), field(merged));
                }
                substitutes.push((member, merged));
            }
        }
        if !substitutes.is_empty() {
            self.system.network.substitute(&substitutes);
        }
        true
    }

    /// The values that are alike and meet in some crowded set, in an order that no solver has a say in.
    fn groups(&self, likeness: Likeness) -> Option<Vec<Vec<Token>>> {
        let mut crowds = self.system.network.sets_larger_than(CROWD).peekable();
        crowds.peek()?;
        let mut table = InPlaceUnificationTable::<Member>::new();
        for _ in &self.system.values {
            table.new_key(());
        }
        let (mut first_alike, mut joined) = (FxHashMap::default(), Vec::new());
        for crowd in crowds {
            first_alike.clear();
            for &token in crowd {
                let Some(key) = self.key(token, likeness) else { continue };
                let first = *first_alike.entry(key).or_insert(token);
                if !table.unioned(Member(first), Member(token)) {
                    table.union(Member(first), Member(token));
                    joined.extend([first, token]);
                }
            }
        }
        joined.sort_unstable();
        joined.dedup();
        let (mut groups, mut group_of) = (Vec::<Vec<Token>>::new(), FxHashMap::default());
        for token in joined {
            let group = *group_of.entry(table.find(Member(token)).0).or_insert(groups.len());
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push(token);
        }
        Some(groups)
    }

    /// What a value shares with those that it may be merged with.
    fn key(&self, token: Token, likeness: Likeness) -> Option<(Shape, Option<(FunId, Var)>)> {
        let value = self.system.value(token);
        if value.fields.is_empty() || value.shape == Shape::Mutable {
            return None;
        }
        if likeness == Likeness::Shape {
            return Some((value.shape, None));
        }
        let (activation, label) = value.builder?;
        Some((value.shape, Some((self.system.activations[activation].fun, label))))
    }
}
