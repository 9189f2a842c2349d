//! Weak cells and stable names: what depends on an object being alive, without keeping it so.
//!
//! To the collector a cell is all scalars. After each collection the cells whose keys have been reached have their
//! pointers traced, until no more keys turn up. Of the rest, those of the first rank die and have their items traced,
//! which may reach more keys, and so on. A minor collection looks only at the cells that involve something young.

use std::collections::{BTreeMap, VecDeque};

use hoc_abi::control::DUE;
use hoc_abi::control::weak::{CALL, DEAD, FINALISER, GUARDIAN, PLAIN, UNARMED};
use hoc_abi::header;
use hoc_abi::word::{IMMEDIATE, PAYLOAD};
use hoc_host::foreign::Finaliser;

use crate::alarms;
use crate::copy::{Copier, Extent};
use crate::heap::heap;
use crate::object::{Object, Word, YOUNG, points_into};

/// The value is the payload.
const STATE: usize = 2;
const KEY: usize = 3;
const ITEM: usize = 4;
/// A cell that calls C has the three words of its finaliser from here on.
const FUNCTION: usize = 5;

#[derive(Default)]
pub struct Weaks {
    /// Oldest first.
    young: Vec<Word>,
    old: Vec<Word>,
    due: VecDeque<Word>,
    /// The cell that is about to be read.
    held: Option<Word>,
    calls: Vec<Finaliser>,
    young_names: BTreeMap<Word, u64>,
    old_names: BTreeMap<Word, u64>,
    names_given: u64,
}

/// A cell that has moved has lost only its header, but must be written in its new place.
fn current(cell: Word) -> Object {
    let header = Object::at(cell).header();
    Object::at(if header::kind(header) == 0 { header } else { cell })
}

fn finaliser(cell: Object) -> Finaliser {
    Finaliser([0, 1, 2].map(|index| cell.get(FUNCTION + index) as i64))
}

fn kill(cell: Object) {
    cell.set(STATE, DEAD);
    cell.set(PAYLOAD, IMMEDIATE);
}

impl Weaks {
    #[inline(always)]
    pub fn is_unused(&self) -> bool {
        self.young.capacity() == 0 && self.names_given == 0
    }

    /// Follows the tracing of the roots. `finish` traces all that has been reached since.
    #[inline(never)]
    pub fn trace<E: Extent>(&mut self, copier: &mut Copier<E>, mut finish: impl FnMut(&mut Copier<E>)) {
        self.due.iter_mut().for_each(|item| *item = copier.evacuate(*item, false));
        if let Some(cell) = self.held {
            let cell = copier.evacuate(cell, false);
            copier.evacuate(Object::at(cell).get(KEY), false);
            self.held = Some(cell);
        }
        finish(copier);
        let is_major = copier.extent.tracing().is_some();
        let mut pending = if is_major { std::mem::take(&mut self.old) } else { Vec::new() };
        pending.append(&mut self.young);
        pending.retain(|&cell| current(cell).get(STATE) != DEAD);
        let all = pending.clone();
        for ranks in [GUARDIAN..=GUARDIAN, FINALISER..=PLAIN, CALL..=CALL] {
            while keep_reached(&mut pending, copier) {
                finish(copier);
            }
            let lost: Vec<Word> =
                pending.extract_if(.., |cell| ranks.contains(&current(*cell).get(STATE))).collect();
            for &cell in lost.iter().rev() {
                self.bury(current(cell), copier);
            }
            finish(copier);
        }
        for cell in all.into_iter().map(current).filter(|cell| cell.get(STATE) != DEAD) {
            let words = [cell.value(), cell.get(PAYLOAD), cell.get(KEY), cell.get(ITEM)];
            let is_young = cell.get(STATE) == UNARMED || words.iter().any(|&word| points_into(word, YOUNG));
            if is_young { &mut self.young } else { &mut self.old }.push(cell.value());
        }
        self.move_names(copier, is_major);
        if !self.due.is_empty() {
            alarms::set(DUE, self.due.len() as i64);
            alarms::raise();
        }
    }

    fn bury<E: Extent>(&mut self, cell: Object, copier: &mut Copier<E>) {
        let (rank, item) = (cell.get(STATE), cell.get(ITEM));
        kill(cell);
        match rank {
            GUARDIAN | FINALISER => self.due.push_back(copier.evacuate(item, false)),
            CALL => self.calls.push(finaliser(cell)),
            _ => {}
        }
    }

    fn move_names<E: Extent>(&mut self, copier: &mut Copier<E>, is_major: bool) {
        let old = if is_major { std::mem::take(&mut self.old_names) } else { BTreeMap::new() };
        for (key, name) in old.into_iter().chain(std::mem::take(&mut self.young_names)) {
            if let Some(key) = copier.survivor(key) {
                self.names_of(key).entry(key).or_insert(name);
            }
        }
    }

    fn names_of(&mut self, key: Word) -> &mut BTreeMap<Word, u64> {
        if points_into(key, YOUNG) { &mut self.young_names } else { &mut self.old_names }
    }

    /// Calls the C finalisers of the cells that have died.
    pub fn run_calls(&mut self) {
        self.calls.drain(..).for_each(Finaliser::run);
    }

    /// Calls those of all cells, since the program ends.
    pub fn run_all_calls(&mut self) {
        for cell in self.old.iter().chain(&self.young).rev().map(|&cell| Object::at(cell)) {
            if cell.get(STATE) == CALL {
                kill(cell);
                finaliser(cell).run();
            }
        }
    }
}

/// Takes out the cells whose keys have been reached, and evacuates them. False if there is none.
fn keep_reached<E: Extent>(pending: &mut Vec<Word>, copier: &mut Copier<E>) -> bool {
    let count = pending.len();
    pending.retain(|&cell| {
        if current(cell).get(STATE) != UNARMED && copier.survivor(current(cell).get(KEY)).is_none() {
            return true;
        }
        let cell = Object::at(copier.evacuate(cell, false));
        // A static key is alive whatever mentions it, and tracing it would keep its value too.
        let key = copier.survivor(cell.get(KEY)).unwrap_or_else(|| copier.evacuate(cell.get(KEY), false));
        cell.set(KEY, key);
        [PAYLOAD, ITEM]
            .into_iter()
            .for_each(|index| cell.set(index, copier.evacuate(cell.get(index), false)));
        false
    });
    pending.len() < count
}

fn new_cell(fields: &[Word]) -> Word {
    let heap = heap();
    let cell = heap.allocate(1 + fields.len());
    cell.set(0, header::new(header::CONSTRUCTOR, 0, fields.len()));
    (1..).zip(fields).for_each(|(index, &field)| cell.set(index, field));
    heap.weaks.young.push(cell.value());
    heap.deliver(cell.value())
}

pub extern "C" fn weak_new(value: Word, key: Word) -> Word {
    new_cell(&[value, UNARMED, key, IMMEDIATE])
}

pub extern "C" fn weak_call(key: Word, function: Word, first: Word, second: Word) -> Word {
    new_cell(&[IMMEDIATE, CALL, key, IMMEDIATE, function, first, second])
}

pub extern "C" fn weak_arm(_queue: Word, item: Word, cell: Word, rank: u64) {
    let cell = Object::at(cell);
    if cell.get(STATE) == UNARMED {
        cell.set(ITEM, item);
        cell.set(STATE, rank.clamp(GUARDIAN, PLAIN));
    }
}

pub extern "C" fn weak_hold(cell: Word) -> u64 {
    let is_alive = Object::at(cell).get(STATE) != DEAD;
    heap().weaks.held = is_alive.then_some(cell);
    is_alive.into()
}

pub extern "C" fn weak_read(cell: Word) -> Word {
    heap().weaks.held = None;
    Object::at(cell).get(PAYLOAD)
}

pub extern "C" fn weak_kill(cell: Word) -> u64 {
    let (cell, state) = (Object::at(cell), Object::at(cell).get(STATE));
    kill(cell);
    if state == CALL {
        finaliser(cell).run();
    }
    (state != DEAD).into()
}

pub extern "C" fn weak_due() -> Word {
    let due = &mut heap().weaks.due;
    let item = due.pop_front().unwrap_or(IMMEDIATE);
    alarms::set(DUE, due.len() as i64);
    item
}

pub extern "C" fn stable_name(key: Word) -> u64 {
    let weaks = &mut heap().weaks;
    let is_updated = crate::object::is_thunk(key) && Object::at(key).header() == header::UPDATED;
    let key = if is_updated { Object::at(key).get(PAYLOAD) } else { key };
    let fresh = weaks.names_given + 1;
    let name = *weaks.names_of(key).entry(key).or_insert(fresh);
    weaks.names_given = weaks.names_given.max(name);
    name
}
