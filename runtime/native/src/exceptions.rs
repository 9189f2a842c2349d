//! Throwing, which costs nothing until it happens: the frame tables say what has to be undone.
//!
//! An ordinary exception leaves each thunk that it passes to throw it again. An asynchronous one says nothing about
//! the thunk, so that is *frozen*: it keeps its frames in a segment, and puts them back when it is next evaluated.

use hoc_abi::control::{ALARM, ATOMIC};
use hoc_abi::header;
use hoc_abi::word::{self, IMMEDIATE, PAYLOAD};

use crate::heap::{Heap, heap};
use crate::memory;
use crate::object::{Object, Word, YOUNG, is_thunk};
use crate::process::exit_with;
use crate::remembered::Remembered;
use crate::segment::Segment;
use crate::stack::Frame;
use crate::target::{self, Departure, LINK_BYTES};
use crate::{alarms, limits};

/// Where execution goes on.
#[repr(C)]
pub struct Landing {
    pub exception: Word,
    /// The frame of the innermost `try`.
    pub frame: usize,
}

/// Shows `visit` each frame that is dropped.
#[inline(always)]
fn unwind(heap: &mut Heap, exception: Word, mut visit: impl FnMut(&mut Heap, Frame)) -> Landing {
    let mut frames = heap.stack.frames();
    while let Some(frame) = frames.next().or_else(|| heap.stack.extend(&mut frames)) {
        if frame.resumes_at == target::try_return() {
            frames.drop_passed_marks();
            return Landing { exception, frame: frame.pointer };
        }
        visit(heap, frame);
    }
    exit_with(1, "uncaught exception")
}

fn replace(thunk: Object, code: usize, payload: Word) {
    thunk.set(0, header::new(header::THUNK, 1, 0) | code as u64);
    thunk.set(PAYLOAD, payload);
    if !YOUNG.contains(thunk.0) {
        Remembered::add(thunk);
    }
}

pub extern "C" fn throw(exception: Word) -> Landing {
    unwind(heap(), exception, |_, frame| {
        // The thunk has dropped its fields, and running it again would only end the same way.
        if let Some(thunk) = frame.thunk() {
            replace(Object::at(thunk), target::rethrow_code(), exception);
        }
    })
}

pub extern "C" fn throw_async(exception: Word) -> Landing {
    alarms::set(ATOMIC, 0);
    interrupt(heap(), exception, IMMEDIATE)
}

/// `result` is what the running routine gives, if the innermost thunk is ever thawed.
pub fn interrupt(heap: &mut Heap, exception: Word, result: Word) -> Landing {
    let (mut awaited, mut newest) = (result, None);
    unwind(heap, exception, |heap, frame| {
        // The next thaw makes such a frame again. Keeping it would make the segment grow each time.
        if newest.is_none() && frame.resumes_at == target::thaw_return() {
            return;
        }
        frame.unmark();
        let start = *newest.get_or_insert(frame);
        let Some(thunk) = frame.thunk() else { return };
        let segment = Segment::new(heap, start, frame);
        segment.set_next(awaited);
        heap.black_hole = Object::at(thunk).header();
        replace(Object::at(thunk), target::thaw_code(), segment.0.value());
        (awaited, newest) = (thunk, None);
    })
}

/// How much of the stack a frozen thunk needs.
pub extern "C" fn frozen_bytes(thunk: Word, stack: usize) -> usize {
    let bytes = Segment(Object::at(Object::at(thunk).get(PAYLOAD))).range().bytes;
    if bytes > stack.saturating_sub(heap().stack.region.start) {
        limits::stack_overflow();
    }
    bytes
}

/// Puts the frames of a frozen thunk at `start`, to return into the frame `caller`.
pub extern "C" fn thaw(thunk: Word, start: usize, caller: usize) {
    let (heap, thunk) = (heap(), Object::at(thunk));
    let segment = Segment(Object::at(thunk.get(PAYLOAD)));
    thunk.set(0, heap.black_hole);
    memory::copy(start, segment.content());
    let moved = |pointer: usize| pointer - segment.range().start + start;
    let mut frame = moved(segment.first_frame());
    while frame + LINK_BYTES < start + segment.range().bytes {
        let (older, link) = target::caller(frame);
        target::set_caller(frame, moved(older), memory::read(link));
        frame = moved(older);
    }
    target::set_caller(frame, caller, target::thaw_return());

    let (frame, mut awaited) = (moved(segment.first_frame()), segment.next());
    if is_thunk(awaited) && Object::at(awaited).header() == header::UPDATED {
        awaited = Object::at(awaited).get(PAYLOAD);
    }
    // The stub has left a word below the frames for this.
    let link = start - word::BYTES;
    memory::write(link, segment.resumes_at());
    let (stack, code) = match is_thunk(awaited) {
        true => (link, Object::at(awaited).header() as u32 as usize),
        false => (start, segment.resumes_at()),
    };
    // A deep recursion may take a whole tick to thaw, and should get some work done before the next.
    if !is_thunk(awaited) && heap.named[Named::Hook as usize].is_some() {
        alarms::set(ALARM, 0);
    }
    target::registers().departure = Departure { stack, frame, code, argument: awaited };
}

/// The code of a thunk that an exception has passed through.
pub extern "C" fn rethrow(thunk: Word) -> Landing {
    throw(Object::at(thunk).get(PAYLOAD))
}

pub extern "C" fn enter_black_hole() -> Landing {
    throw(heap().named[Named::Loop as usize].unwrap_or_else(|| exit_with(1, "<<loop>>")))
}

/// Returns only if another thread is evaluating the thunk, and this one can wait for that.
pub extern "C" fn contend(thunk: Word) {
    let stack = &heap().stack;
    let older = std::iter::successors(Segment::of(stack.rest), |segment| Segment::of(segment.next()));
    let mut frames = stack.frames().chain(older.flat_map(|segment| segment.frames(stack.sites)));
    if !alarms::hook_may_start() || frames.any(|frame| frame.thunk() == Some(thunk)) {
        target::land(enter_black_hole());
    }
}

/// What the program has handed to the runtime for good.
pub enum Named {
    /// The exception that a black hole throws.
    Loop,
    /// That which Ctrl-C throws.
    Interrupt,
    Hook,
}

pub extern "C" fn on_loop(exception: Word) {
    heap().named[Named::Loop as usize] = Some(exception);
}
