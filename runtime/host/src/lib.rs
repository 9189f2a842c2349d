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
pub mod foreign;
mod handle;
mod handles;
mod math;
pub mod memory;
mod scratch;
mod service;
pub mod signals;
mod tally;
mod terminal;
mod unicode;
pub mod waiting;
mod wide;

pub use environment::{own_process, program_name, set_arguments};
pub use service::{Kind, Scalar, Service};
pub use tally::PROFILE_HEADER;

const SERVICES: &[&[Service]] = &[
    bytes::SERVICES,
    environment::SERVICES,
    failure::SERVICES,
    floats::SERVICES,
    foreign::SERVICES,
    handles::SERVICES,
    clock::SERVICES,
    math::SERVICES,
    scratch::SERVICES,
    signals::SERVICES,
    tally::SERVICES,
    unicode::SERVICES,
    waiting::SERVICES,
];

pub fn find(name: &str) -> Option<&'static Service> {
    SERVICES.iter().copied().flatten().find(|service| service.name == name)
}

/// Writes out all that a program has left in buffers and counters, and restores the terminal. Every way of
/// ending calls it, or [`finish_with`].
pub fn finish() {
    finish_with(0);
}

/// Like [`finish`], and gives the status to end with: a program whose output was lost has not succeeded.
pub fn finish_with(status: i32) -> i32 {
    terminal::restore();
    let is_whole = waiting::patiently(handles::flush_all);
    tally::write();
    if status == 0 && !is_whole { 1 } else { status }
}
