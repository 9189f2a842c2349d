//! Local model checking in the modal μ-calculus (Andersen, "Local Computation of Simultaneous
//! Fixed-Points", section 4): only the states that decide a formula are visited.
//!
//!     cargo run -p hoc-fixpoint --example mu_calculus [FILE]
//!
//! The file has transitions, of which the first leaves the initial state, and formulas:
//!
//!     idle coin ready
//!     ready tea idle
//!     check mu X. <tea>true | <*>X
//!     check nu X. <*>true & [*]X
//!
//! `*` is any action. The fixpoints of one formula are all `mu` or all `nu`.

mod checker;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/words.rs"]
mod words;

fn main() -> std::process::ExitCode {
    support::run(|| checker::philosophers(8), checker::report)
}
