//! Throwing, which costs nothing until it happens: the frame tables say what has to be undone.

use hoc_abi::header;
use hoc_abi::word::PAYLOAD;

use crate::heap::heap;
use crate::object::{Object, Word, YOUNG};
use crate::process::exit_with;
use crate::remembered::Remembered;
use crate::target;

/// Where execution goes on.
#[repr(C)]
pub struct Landing {
    exception: Word,
    /// The frame of the innermost `try`.
    frame: usize,
}

pub extern "C" fn throw(exception: Word) -> Landing {
    let mut frames = heap().stack.frames();
    while let Some(frame) = frames.next() {
        if frame.resumes_at == target::try_return() {
            frames.drop_passed_marks();
            return Landing { exception, frame: frame.pointer };
        }
        // The thunk has dropped its fields, and running it again would only end the same way.
        if let Some(thunk) = frame.thunk().map(Object::at) {
            thunk.set(0, header::new(header::THUNK, 1, 0) | target::rethrow_code() as u64);
            thunk.set(PAYLOAD, exception);
            if !YOUNG.contains(thunk.0) {
                Remembered::add(thunk);
            }
        }
    }
    exit_with(1, "uncaught exception")
}

/// The code of a thunk that an exception has passed through.
pub extern "C" fn rethrow(thunk: Word) -> Landing {
    throw(Object::at(thunk).get(PAYLOAD))
}

pub extern "C" fn enter_black_hole() -> Landing {
    throw(heap().loop_exception.unwrap_or_else(|| exit_with(1, "<<loop>>")))
}

pub extern "C" fn on_loop(exception: Word) {
    heap().loop_exception = Some(exception);
}
