//! Switches between threads, which take turns on the one stack.
//!
//! The frames of the thread that stops go to the heap, as a chain of small segments. Of the thread that goes on, only
//! the newest segment comes back, to the very addresses that it left; its oldest frame returns into a stub that
//! fetches the next. So a switch costs what the thread has done since the last, however deep its recursion.

use hoc_abi::header::{CLEAN_REFERENCE, REFERENCE};
use hoc_abi::word::{IMMEDIATE, PAYLOAD};

use crate::heap::{Heap, heap};
use crate::object::{Object, Word};
use crate::remembered::Remembered;
use crate::segment::Segment;
use crate::stack::Frame;
use crate::target::{self, Departure};

const SEGMENT_BYTES: usize = 768;

/// A context is a reference to a segment, or to the action that it has yet to start. This runs on another stack.
pub extern "C" fn switch(from: Word, to: Word, perform: usize) {
    let heap = heap();
    let (from, to) = (Object::at(from), Object::at(to));
    from.set(PAYLOAD, suspend(heap));
    if from.kind() == CLEAN_REFERENCE {
        from.set_kind(REFERENCE);
        Remembered::add(from);
    }
    let content = to.get(PAYLOAD);
    to.set(PAYLOAD, IMMEDIATE);
    heap.stack.rest = IMMEDIATE;
    target::registers().departure = match Segment::of(content) {
        Some(segment) => {
            heap.stack.restore(segment, 0);
            heap.stack.spare = Some(segment);
            let (stack, frame) = (segment.range().start, segment.first_frame());
            Departure { stack, frame, code: segment.resumes_at(), argument: IMMEDIATE }
        }
        None => Departure::call(heap.stack.region.end(), perform, content),
    };
}

fn suspend(heap: &mut Heap) -> Word {
    // C may have handed out pointers into its frames, which must then all be there.
    let is_whole = heap.callbacks.active != 0;
    let (mut first, mut last) = (IMMEDIATE, None::<Segment>);
    let (mut frames, mut newest) = (heap.stack.frames(), None::<Frame>);
    for frame in frames.by_ref() {
        frame.unmark();
        let start = *newest.get_or_insert(frame);
        if target::caller(frame.pointer).0 != 0 && (is_whole || frame.pointer - start.link < SEGMENT_BYTES) {
            continue;
        }
        let segment = Segment::new(heap, start, frame);
        match last.replace(segment) {
            Some(newer) => newer.set_next(segment.0.value()),
            None => first = segment.0.value(),
        }
        newest = None;
    }
    frames.drop_passed_marks();
    last.inspect(|oldest| oldest.set_next(heap.stack.rest));
    first
}

/// The oldest frame on the stack has returned, and left the stack pointer here. This runs on another stack.
pub extern "C" fn underflow(stack: usize) {
    let heap = heap();
    let segment = Segment(Object::at(heap.stack.rest));
    heap.stack.restore(segment, stack);
    let (frame, code) = (segment.first_frame(), segment.resumes_at());
    target::registers().departure = Departure { stack, frame, code, argument: IMMEDIATE };
}
