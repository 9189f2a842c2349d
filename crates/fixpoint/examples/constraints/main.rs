//! Plain and conditional set constraints with violation flags (Andersen, "Local Computation of
//! Simultaneous Fixed-Points", section 5), solved by sending differences.
//!
//!     cargo run -p hoc-fixpoint --example constraints [FILE]
//!
//! `safety.constraints` shows the format.

mod inclusions;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/words.rs"]
mod words;

fn main() -> std::process::ExitCode {
    support::run(|| include_str!("safety.constraints").into(), inclusions::report)
}
