//! FIRST sets of a grammar, and what each solver spends on them.
//!
//!     cargo run -p hoc-fixpoint --example first_sets [GRAMMAR]
//!
//! `language.grammar` shows the format.

mod grammar;
#[path = "../support/mod.rs"]
mod support;

fn main() -> std::process::ExitCode {
    support::run(|| include_str!("language.grammar").into(), grammar::report)
}
