//! Frames that have been moved to the heap: those of a thread that waits, or of a thunk that was interrupted.
//!
//! A *segment* is bytes with the flag `FRAMES`. It holds an exact copy of a range of the stack, which starts just
//! above a return address and ends just above another. Frame pointers in it are as they were on the stack.

use hoc_abi::header::{self, BYTES, FRAMES};
use hoc_abi::word::{self, ELEMENTS, IMMEDIATE, PAYLOAD};

use crate::heap::Heap;
use crate::memory::{self, Region};
use crate::object::{Object, Word, YOUNG, is_immediate, is_thunk};
use crate::remembered::Remembered;
use crate::stack::{Frame, Sites};
use crate::target::{self, LINK_BYTES};

/// In a thread's segment, the one with the older frames. In a thunk's, what the newest frame awaits the value of.
const NEXT: usize = ELEMENTS;
const RESUMES_AT: usize = NEXT + 1;
const FIRST_FRAME: usize = NEXT + 2;
const START: usize = NEXT + 3;
const CONTENT: usize = NEXT + 4;

/// The flag of a segment that has been written since the collector last scanned it.
const REWRITTEN: u64 = 8;

#[derive(Clone, Copy)]
pub struct Segment(pub Object);

impl Segment {
    pub fn of(word: Word) -> Option<Segment> {
        let is_segment =
            !is_immediate(word) && !is_thunk(word) && Segment::is_header(Object::at(word).header());
        is_segment.then(|| Segment(Object::at(word)))
    }

    #[inline(always)]
    pub fn is_header(header: u64) -> bool {
        header::kind(header) == BYTES && header as u32 & FRAMES != 0
    }

    /// Copies the frames from `newest` to `oldest`, which must hold no marks. It never collects.
    pub fn new(heap: &mut Heap, newest: Frame, oldest: Frame) -> Segment {
        let range = Region::new(newest.link + word::BYTES..oldest.pointer + LINK_BYTES);
        let words = CONTENT + range.bytes / word::BYTES;
        // A thread in a loop stops at the same depth each time.
        let spare = heap.stack.spare.take_if(|spare| spare.content().bytes == range.bytes);
        let object = spare.map_or_else(|| heap.allocate_anywhere(words), |spare| spare.0);
        let is_remembered = spare.is_some() && object.header() & REWRITTEN != 0;
        object.set(0, header::new(BYTES, 0, 0) | Word::from(FRAMES) | REWRITTEN);
        object.set(PAYLOAD, ((words - ELEMENTS) * word::BYTES) as Word);
        object.set(NEXT, IMMEDIATE);
        object.set(RESUMES_AT, newest.resumes_at as Word);
        object.set(FIRST_FRAME, newest.pointer as Word);
        object.set(START, range.start as Word);
        memory::copy(object.slot(CONTENT), range);
        if !YOUNG.contains(object.0) && !is_remembered {
            Remembered::add(object);
        }
        Segment(object)
    }

    pub fn note_scanned(self) {
        self.0.set(0, self.0.header() & !REWRITTEN);
    }

    pub fn next(self) -> Word {
        self.0.get(NEXT)
    }

    /// Only before the next collection.
    pub fn set_next(self, next: Word) {
        self.0.set(NEXT, next);
    }

    pub fn resumes_at(self) -> usize {
        self.0.get(RESUMES_AT) as usize
    }

    pub fn first_frame(self) -> usize {
        self.0.get(FIRST_FRAME) as usize
    }

    /// Where the frames were on the stack.
    pub fn range(self) -> Region {
        Region { start: self.0.get(START) as usize, bytes: self.content().bytes }
    }

    pub fn content(self) -> Region {
        Region { start: self.0.slot(CONTENT), bytes: self.0.length() - (CONTENT - ELEMENTS) * word::BYTES }
    }

    /// The frames as they lie in the heap, newest first.
    pub fn frames(self, sites: Sites) -> impl Iterator<Item = Frame> {
        let (content, shift) = (self.content(), self.content().start.wrapping_sub(self.range().start));
        let first = sites.frame(self.first_frame().wrapping_add(shift), self.resumes_at());
        std::iter::successors(Some(first), move |frame| {
            let (pointer, link) = target::caller(frame.pointer);
            let is_last = frame.pointer + LINK_BYTES == content.end();
            (!is_last).then(|| sites.frame(pointer.wrapping_add(shift), memory::read(link)))
        })
    }

    pub fn next_slot(self) -> usize {
        self.0.slot(NEXT)
    }
}
