//! The compiler as a library.
//!
//! [`Compiler`] is the whole `hoc` command line, to which a program may add passes and partitions of
//! its own; `docs/plugins.md` is the guide. [`Session`] runs the stages one at a time.
//!
//! ```no_run
//! use hoc::kernel::{Context, Pass, Program};
//! use hoc::{Compiler, Place};
//!
//! struct Census;
//!
//! impl Pass for Census {
//!     fn name(&self) -> &str {
//!         "census"
//!     }
//!
//!     fn run(&self, program: &mut Program, _: &mut Context) -> Result<(), String> {
//!         eprintln!("{} functions", program.funs.len());
//!         Ok(())
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     Compiler::new().pass(Place::End, Census).main()
//! }
//! ```

#![warn(missing_docs)]

mod backend;
mod cli;
mod compiler;
mod crash;
mod failure;
mod interrupt;
mod library;
mod link;
mod output;
mod pipeline;
mod profile;
mod progress;
mod project;
mod script;
mod session;

pub use backend::{Emit, TargetCpu};
pub use compiler::Compiler;
pub use failure::Failure;
pub use hoc_lower::Roots;
pub use hoc_passes::{Level, Plan, Tally};
pub use pipeline::{Pipeline, Place};
pub use session::{Session, Settings};
pub use {
    hoc_fixpoint as fixpoint, hoc_flow as flow, hoc_kernel as kernel, hoc_source as source,
    hoc_strictness as strictness,
};

/// The compiler allocates many small nodes, at which the system's allocator is slow.
#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
