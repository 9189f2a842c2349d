//! The heap verifier of `HOC_GC_STRESS`.
//!
//! It checks what a collection has just written: the recent frames and every object that moved. So its cost
//! follows the collector's, and each major collection has it check the whole heap.

use hoc_abi::header::{self, ALIAS, ARRAY, BLACK_HOLE, BYTES, CLEAN_ARRAY, SELECTOR, THUNK};
use hoc_abi::word::{self, ELEMENTS};

use crate::heap::Heap;
use crate::memory::{self, Region};
use crate::object::{Object, STATIC, Word, is_immediate, is_thunk};
use crate::process::internal_error;
use crate::segment::Segment;

/// As a pointer it faults, and as a header it sends the collector to an address that is no object.
const POISON: Word = 0x00de_ad00_dead_0000;

/// Overwrites memory that nothing should point at any more.
pub fn poison(region: Region) {
    memory::slice_mut(region.start, region.bytes / word::BYTES).fill(POISON);
}

pub fn verify(heap: &Heap, promoted: Region) {
    for frame in heap.stack.recent_frames() {
        frame.for_each_root(|slot| verify_slot(heap, slot));
    }
    for region in [promoted, heap.survivors.used()] {
        let mut object = Object(region.start);
        while region.contains(object.0) {
            let pointers = match object.kind() {
                0 => internal_error(&format!("the object at {:#x} has no header", object.0)),
                BYTES => 0..0,
                header::WIDE => object.wide_pointers(),
                ARRAY | CLEAN_ARRAY => ELEMENTS..ELEMENTS + object.length(),
                _ => 1..1 + header::pointers(object.header()),
            };
            if Segment::is_header(object.header()) {
                verify_slot(heap, Segment(object).next_slot());
                for frame in Segment(object).frames(heap.stack.sites) {
                    frame.for_each_root(|slot| verify_slot(heap, slot));
                }
            }
            pointers.for_each(|index| verify_slot(heap, object.slot(index)));
            object = Object(object.slot(object.words()));
        }
    }
}

fn verify_slot(heap: &Heap, slot: usize) {
    let word: Word = memory::read(slot);
    if is_immediate(word) {
        return;
    }
    let object = Object::at(word);
    let spaces = [heap.old.used(), heap.survivors.used(), STATIC];
    let fault = if !spaces.iter().any(|space| space.contains(object.0)) && !heap.large.contains(object) {
        "lies outside the live heap"
    } else if object.kind() == 0 && object.header() != header::UPDATED {
        "has no header"
    } else if is_thunk(word) != matches!(object.kind(), 0 | BLACK_HOLE | ALIAS | SELECTOR | THUNK) {
        "does not agree with its tag"
    } else {
        return;
    };
    internal_error(&format!("the word at {slot:#x} points at {word:#x}, which {fault}"));
}
