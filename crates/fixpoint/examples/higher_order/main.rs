//! Fixpoints of higher-order strictness functions, with the graphs and needs behind each answer.
//!
//!     cargo run -p hoc-fixpoint --example higher_order [FILE]
//!
//! `papers.functions` shows the format.

mod language;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/words.rs"]
mod words;

fn main() -> std::process::ExitCode {
    support::run(|| include_str!("papers.functions").into(), language::report)
}
