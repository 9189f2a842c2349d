//! The variables of a crowded frame that lie idle in their slots.
//!
//! The state of a frame is searched at each instruction and copied at each branch. With thousands of
//! live variables that would take quadratic time, so the idle ones are kept here, 64 to a word, in
//! tables that the copies share.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use hoc_kernel::{Rep, Var};
use smallvec::SmallVec;

use crate::liveness::{Live, members};

/// A bit for each slot of a frame.
#[derive(Clone, Default)]
pub struct Slots(SmallVec<[u32; 2]>);

impl Slots {
    pub fn insert(&mut self, slot: u32) {
        let index = (slot / u32::BITS) as usize;
        self.0.resize(self.0.len().max(index + 1), 0);
        self.0[index] |= 1 << (slot % u32::BITS);
    }

    fn remove(&mut self, slot: u32) {
        if let Some(word) = self.0.get_mut((slot / u32::BITS) as usize) {
            *word &= !(1 << (slot % u32::BITS));
        }
        while self.0.last() == Some(&0) {
            self.0.pop();
        }
    }

    /// Adds the lowest slot that is absent, and gives it.
    pub fn claim(&mut self) -> u32 {
        let index = self.0.iter().position(|&word| word != u32::MAX).unwrap_or(self.0.len());
        let slot = index as u32 * u32::BITS + self.0.get(index).map_or(0, |word| word.trailing_ones());
        self.insert(slot);
        slot
    }

    pub fn into_masks(self) -> SmallVec<[u32; 2]> {
        self.0
    }
}

/// The parked ones among the 64 variables from number `64 * index` on.
#[derive(Clone)]
struct Group {
    index: usize,
    bits: u64,
    homes: Rc<[(Rep, u32); 64]>,
}

#[derive(Clone, Default)]
pub struct Parked {
    /// In rising order.
    groups: Vec<Group>,
    pub taken: Slots,
    /// The slots that hold pointers.
    pub roots: Slots,
}

impl Parked {
    fn find(&self, index: usize) -> Result<usize, usize> {
        self.groups.binary_search_by_key(&index, |group| group.index)
    }

    pub fn insert(&mut self, var: Var, rep: Rep, slot: u32) {
        let (index, member) = (var.index() / 64, var.index() % 64);
        let place = self.find(index).unwrap_or_else(|place| {
            self.groups.insert(place, Group { index, bits: 0, homes: Rc::new([(rep, slot); 64]) });
            place
        });
        let group = &mut self.groups[place];
        group.bits |= 1 << member;
        Rc::make_mut(&mut group.homes)[member] = (rep, slot);
        self.taken.insert(slot);
        if rep.is_pointer() {
            self.roots.insert(slot);
        }
    }

    /// Takes out a variable, and gives its representation and slot.
    pub fn remove(&mut self, var: Var) -> Option<(Rep, u32)> {
        let (place, member) = (self.find(var.index() / 64).ok()?, var.index() % 64);
        let group = &mut self.groups[place];
        if group.bits >> member & 1 == 0 {
            return None;
        }
        group.bits &= !(1 << member);
        let (rep, slot) = group.homes[member];
        if group.bits == 0 {
            self.groups.remove(place);
        }
        self.taken.remove(slot);
        self.roots.remove(slot);
        Some((rep, slot))
    }

    /// The variables whose bits `chosen` gives for each group.
    fn select(&self, chosen: impl Fn(&Group) -> u64) -> Vec<Var> {
        let mut vars = Vec::new();
        for group in &self.groups {
            vars.extend(
                members(group.bits & chosen(group)).map(|member| Var::new(64 * group.index + member)),
            );
        }
        vars
    }

    pub fn keep(&mut self, live: &Live) {
        for var in self.select(|group| !live.word(group.index)) {
            self.remove(var);
        }
    }

    /// The variables that `other` has not parked in the same slot.
    pub fn difference(&self, other: &Parked) -> Vec<Var> {
        self.select(|group| {
            let Ok(place) = other.find(group.index) else { return u64::MAX };
            let theirs = &other.groups[place];
            let mut differing = !theirs.bits;
            if !Rc::ptr_eq(&group.homes, &theirs.homes) {
                for member in members(group.bits & theirs.bits) {
                    differing |= u64::from(group.homes[member] != theirs.homes[member]) << member;
                }
            }
            differing
        })
    }
}
