//! The copying itself: Cheney's algorithm, with one queue for survivors and one for the old generation.
//!
//! An object in the nursery moves to the survivor space, and from there to the old generation. What an old
//! immutable object points at is promoted at once, since it will live as long. What a reference or an array
//! points at ages as usual, since the next write may drop it.

use hoc_abi::address::{NURSERY, YOUNG_SPACE_BYTES};
use hoc_abi::header::{self, ALIAS, ARRAY, BYTES, CLEAN_ARRAY, CLEAN_REFERENCE, REFERENCE, SELECTOR, THUNK};
use hoc_abi::word::{self, CARD_SHIFT, ELEMENTS, PAYLOAD};

use crate::buffers::Buffers;
use crate::large::LargeObjects;
use crate::memory::{self, Region};
use crate::object::{Object, STATIC, Word, YOUNG, is_immediate, points_into};
use crate::reach::Reach;
use crate::remembered::Remembered;
use crate::segment::Segment;
use crate::shortcut::Shortcuts;
use crate::stack::Sites;

const NURSERY_SPACE: Region = Region { start: NURSERY, bytes: YOUNG_SPACE_BYTES };

/// Objects that have been copied. Those from `scanned` to `top` still point into the condemned spaces.
#[derive(Clone, Copy)]
pub struct Queue {
    start: usize,
    scanned: usize,
    pub top: usize,
}

impl Queue {
    pub fn at(top: usize) -> Queue {
        Queue { start: top, scanned: top, top }
    }
}

/// What only a major collection tracks.
pub struct Tracing {
    pub condemned: Region,
    pub destination: Region,
    pub reach: Reach,
    pending_large: Vec<Object>,
    large_bytes: usize,
    /// The soft references that have been copied, but not scanned.
    pending_soft: Vec<Object>,
}

impl Tracing {
    pub fn new(condemned: Region, destination: Region, reach: Reach) -> Tracing {
        let (pending_large, large_bytes, pending_soft) = Default::default();
        Tracing { condemned, destination, reach, pending_large, large_bytes, pending_soft }
    }

    /// A soft cell that has been reached, and not given out before.
    pub fn next_soft(&mut self) -> Option<Object> {
        self.reach.pending_soft.pop().or_else(|| self.pending_soft.pop())
    }
}

/// Tells the two kinds of collection apart at compile time.
pub trait Extent {
    fn tracing(&mut self) -> Option<&mut Tracing>;
}

pub struct Minor;

impl Extent for Minor {
    #[inline(always)]
    fn tracing(&mut self) -> Option<&mut Tracing> {
        None
    }
}

impl Extent for Tracing {
    #[inline(always)]
    fn tracing(&mut self) -> Option<&mut Tracing> {
        Some(self)
    }
}

pub struct Copier<E> {
    /// The nursery, and the survivor space next to it that is being emptied.
    pub condemned: Region,
    pub survivors: Queue,
    pub old: Queue,
    pub sites: Sites,
    pub extent: E,
}

impl<E: Extent> Copier<E> {
    /// What `word` is after the collection.
    #[inline(always)]
    pub fn evacuate(&mut self, mut word: Word, promote: bool) -> Word {
        loop {
            if is_immediate(word) || !self.must_move(word) {
                return word;
            }
            let object = Object::at(word);
            let header = object.header();
            if header::kind(header) >= THUNK {
                return self.copy(word, header::words(header), promote);
            } else if header == header::UPDATED {
                word = object.get(PAYLOAD);
            } else if header::kind(header) == 0 {
                return header;
            } else {
                return self.evacuate_special(word, promote);
            }
        }
    }

    /// What `word` is after the collection, if it has been reached. This does not reach it.
    pub fn survivor(&mut self, mut word: Word) -> Option<Word> {
        loop {
            let (address, object) = (word as usize, Object::at(word));
            let old = self.extent.tracing().map(|tracing| [tracing.condemned, tracing.destination]);
            if is_immediate(word) {
                return Some(word);
            } else if !self.condemned.contains(address)
                && !old.is_some_and(|[from, _]| from.contains(address))
            {
                let stays =
                    |[_, to]: [Region; 2]| [YOUNG, STATIC, to].iter().any(|space| space.contains(address));
                return (old.is_none_or(stays) || LargeObjects::is_marked(object)).then_some(word);
            } else if object.header() != header::UPDATED && object.kind() != ALIAS {
                return (object.kind() == 0).then(|| object.header());
            }
            word = object.get(PAYLOAD);
        }
    }

    /// A major collection notes an object that stays where it is, to scan it later.
    #[inline(always)]
    fn must_move(&mut self, word: Word) -> bool {
        let address = word as usize;
        let Some(tracing) = self.extent.tracing() else { return self.condemned.contains(address) };
        if tracing.condemned.contains(address) || self.condemned.contains(address) {
            return true;
        }
        if STATIC.contains(address) {
            tracing.reach.add_static(Object::at(word));
        } else if !YOUNG.contains(address)
            && !tracing.destination.contains(address)
            && LargeObjects::mark(Object::at(word))
        {
            tracing.pending_large.push(Object::at(word));
        }
        false
    }

    #[inline(never)]
    fn evacuate_special(&mut self, word: Word, promote: bool) -> Word {
        let object = Object::at(word);
        if matches!(object.kind(), ALIAS | SELECTOR) {
            let old = self.extent.tracing().map_or(self.condemned, |tracing| tracing.condemned);
            let resolved = Shortcuts { sites: self.sites, condemned: [self.condemned, old] }.resolve(word);
            if resolved != word {
                return self.evacuate(resolved, promote);
            }
        }
        self.copy(word, object.words(), promote)
    }

    #[inline(always)]
    fn copy(&mut self, word: Word, words: usize, promote: bool) -> Word {
        let stays_young = !promote && NURSERY_SPACE.contains(word as usize);
        let queue = if stays_young { &mut self.survivors } else { &mut self.old };
        let (from, to) = (Object::at(word), Object(queue.top));
        queue.top = to.slot(words);
        // Copying too much is harmless, as every space ends in spare room, and it saves most branches.
        let mut done = 0;
        while {
            memory::write(to.slot(done), memory::read::<[Word; 4]>(from.slot(done)));
            done += 4;
            done < words
        } {}
        let moved = to.0 as Word | (word & word::TAG_MASK);
        from.set(0, moved);
        moved
    }

    /// Evacuates the words in a range of addresses. True if any of them is young afterwards.
    #[inline(always)]
    fn scan_slots(&mut self, mut slot: usize, end: usize, promote: bool) -> bool {
        let mut holds_young = false;
        while slot < end {
            let word = self.evacuate(memory::read(slot), promote);
            memory::write(slot, word);
            holds_young |= points_into(word, YOUNG);
            slot += word::BYTES;
        }
        holds_young
    }

    /// Evacuates what an object points at, and gives the address after it.
    #[inline(always)]
    fn scan(&mut self, object: Object, is_old: bool) -> usize {
        let header = object.header();
        if header::kind(header) <= REFERENCE {
            return self.scan_special(object, is_old);
        }
        if let Some(tracing) = self.extent.tracing()
            && header::kind(header) != header::CONSTRUCTOR
        {
            tracing.reach.add_node(self.sites.of_header(header).reach);
        }
        if self.scan_slots(object.slot(1), object.slot(1 + header::pointers(header)), is_old) && is_old {
            Remembered::add(object);
        }
        object.slot(header::words(header))
    }

    #[inline(never)]
    fn scan_special(&mut self, object: Object, is_old: bool) -> usize {
        let payload = (object.slot(PAYLOAD), object.slot(PAYLOAD + 1));
        match object.kind() {
            BYTES if object.header() as u32 & (header::FRAMES | header::OWNER) == 0 => {}
            BYTES if Segment::is_header(object.header()) => self.scan_segment(Segment(object), is_old),
            BYTES => Buffers::mark(object, is_old),
            header::WIDE => {
                let pointers = object.wide_pointers();
                if self.scan_slots(object.slot(pointers.start), object.slot(pointers.end), is_old) && is_old {
                    Remembered::add(object);
                }
            }
            ARRAY | CLEAN_ARRAY => {
                memory::slice_mut(object.cards().start, object.cards().bytes).fill(1_u8);
                self.scan_dirty_cards(object, is_old);
            }
            REFERENCE | CLEAN_REFERENCE => match self.extent.tracing() {
                Some(tracing) if object.header() as u32 & header::SOFT != 0 => {
                    tracing.pending_soft.push(object)
                }
                _ => self.scan_reference(object, is_old),
            },
            _ => {
                if self.scan_slots(payload.0, payload.1, true) {
                    Remembered::add(object);
                }
                return payload.1;
            }
        }
        object.slot(object.words())
    }

    #[inline(never)]
    fn scan_segment(&mut self, segment: Segment, is_old: bool) {
        segment.note_scanned();
        let mut holds_young = self.scan_slots(segment.next_slot(), segment.next_slot() + word::BYTES, is_old);
        for frame in segment.frames(self.sites) {
            if let Some(tracing) = self.extent.tracing() {
                tracing.reach.add_node(frame.site().reach);
            }
            frame.for_each_root(|slot| holds_young |= self.scan_slots(slot, slot + word::BYTES, is_old));
        }
        if is_old && holds_young {
            Remembered::add(segment.0);
        }
    }

    fn scan_reference(&mut self, object: Object, is_old: bool) {
        let holds_young = self.scan_slots(object.slot(PAYLOAD), object.slot(PAYLOAD + 1), false);
        settle(object, is_old, holds_young, [CLEAN_REFERENCE, REFERENCE]);
    }

    fn scan_dirty_cards(&mut self, array: Object, is_old: bool) {
        let (cards, end) = (array.cards(), array.slot(ELEMENTS + array.length()));
        let mut holds_young = false;
        for group in (cards.start..cards.end()).step_by(word::BYTES) {
            if memory::read::<u64>(group) == 0 {
                continue;
            }
            for card in (group..group + word::BYTES).filter(|&card| memory::read::<u8>(card) != 0) {
                let first = array.slot(ELEMENTS + ((card - cards.start) << CARD_SHIFT));
                let is_dirty = self.scan_slots(first, end.min(first + (word::BYTES << CARD_SHIFT)), false);
                memory::write(card, u8::from(is_dirty));
                holds_young |= is_dirty;
            }
        }
        settle(array, is_old, holds_young, [CLEAN_ARRAY, ARRAY]);
    }

    pub fn scan_remembered(&mut self, object: Object) {
        match object.kind() {
            ARRAY => self.scan_dirty_cards(object, true),
            _ => _ = self.scan(object, true),
        }
    }

    /// Scans until nothing is left that has been reached but not scanned.
    #[inline(never)]
    pub fn finish(&mut self) {
        loop {
            let mut next = self.old.scanned;
            while next < self.old.top {
                next = self.scan(Object(next), true);
            }
            self.old.scanned = next;
            next = self.survivors.scanned;
            while next < self.survivors.top {
                next = self.scan(Object(next), false);
            }
            self.survivors.scanned = next;
            if self.old.scanned == self.old.top && !self.scan_unmoved() {
                return;
            }
        }
    }

    /// Scans a large or static object, if one is waiting.
    #[inline(never)]
    fn scan_unmoved(&mut self) -> bool {
        let Some(tracing) = self.extent.tracing() else { return false };
        let large = tracing.pending_large.pop();
        tracing.large_bytes += large.map_or(0, |object| object.words() * word::BYTES);
        let object = large.or_else(|| tracing.reach.next_static());
        object.map(|object| self.scan(object, true)).is_some()
    }
}

impl Copier<Tracing> {
    /// The size of all that has been reached so far.
    pub fn bytes_kept(&self) -> usize {
        (self.old.top - self.old.start)
            + (self.survivors.top - self.survivors.start)
            + self.extent.large_bytes
    }

    /// Scans a soft cell, which the other scans pass over.
    pub fn scan_soft(&mut self, cell: Object) {
        if STATIC.contains(cell.0) {
            self.scan(cell, true);
        } else {
            self.scan_reference(cell, !YOUNG.contains(cell.0));
        }
    }
}

/// Decides whether the next write to a mutable object has to remember it.
fn settle(object: Object, is_old: bool, holds_young: bool, [clean, dirty]: [u8; 2]) {
    object.set_kind(if is_old && !holds_young { clean } else { dirty });
    if is_old && holds_young {
        Remembered::add(object);
    }
}
