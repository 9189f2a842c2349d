//! Scalar services shared by compiled programs and the interpreter: files, characters, mathematics.
//!
//! A service takes and returns only `i64` and `f64`, so it never sees the heap, and one definition
//! serves both. Compiled code calls the symbol `hoc_NAME`; the interpreter goes through [`find`].
//! Handles belong to the thread that runs the program.

mod bytes;
mod clock;
mod descriptor;
mod encoding;
mod environment;
mod failure;
mod floats;
mod handle;
mod handles;
mod math;
mod scratch;
mod service;
mod tally;
mod unicode;
mod wide;

pub use environment::{program_name, set_arguments};
pub use service::{Kind, Scalar, Service};
pub use tally::PROFILE_HEADER;

const SERVICES: &[&[Service]] = &[
    bytes::SERVICES,
    environment::SERVICES,
    failure::SERVICES,
    floats::SERVICES,
    handles::SERVICES,
    clock::SERVICES,
    math::SERVICES,
    scratch::SERVICES,
    tally::SERVICES,
    unicode::SERVICES,
];

pub fn find(name: &str) -> Option<&'static Service> {
    SERVICES.iter().copied().flatten().find(|service| service.name == name)
}

/// Writes out all that a program has left in buffers and counters. Every way of ending calls it, or
/// [`finish_with`].
pub fn finish() {
    finish_with(0);
}

/// Like [`finish`], and gives the status to end with: a program whose output was lost has not succeeded.
pub fn finish_with(status: i32) -> i32 {
    let is_whole = handles::flush_all();
    tally::write();
    if status == 0 && !is_whole { 1 } else { status }
}
