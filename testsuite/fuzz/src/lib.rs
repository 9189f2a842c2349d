//! Tests the compiler on seeded random programs that are well typed and always end.
//!
//! Each runs in the interpreter, at every level, under each partition and with a stressed collector. All
//! must print the same, and none may keep much more alive than `-O0`. A program that fails is shrunk.
//! `docs/testing.md` is the guide.
//! The tests of this crate use the same programs to see that the interpreter bears out the analyses.

mod compare;
mod generate;
mod probe;
mod program;
mod types;

pub use compare::{Comparison, Disagreement, WAYS, Way};
pub use probe::{Hole, Probe};
pub use program::{Program, source};
