//! The rewrites of kernel programs, and their order.
//!
//! A pass does one thing, says whether it did, and leaves what it exposes to `simplify`. Each keeps a program
//! well formed and its meaning the same, so they can run in any order. A folder uses only those above it:
//!
//! | folder | holds |
//! | --- | --- |
//! | `facts` | small analyses, which change nothing |
//! | `edit` | ways to change a program, which decide nothing |
//! | `simplify` | the local rewrites |
//! | `calls` | passes that make unknown calls known |
//! | `laziness` | passes that remove thunks, and tests for them |
//! | `sharing` | passes that decide how often a value is computed, and how long it is kept |
//! | `boxes` | passes that take the boxes off parameters, results and fields |
//! | `dead` | passes that remove what cannot matter |
//! | `machine` | passes that shape recursion and data for the machine |
//! | `pipeline` | the phases, which put them in order |

#![warn(missing_docs)]

mod boxes;
mod calls;
mod dead;
mod edit;
mod facts;
mod laziness;
mod machine;
mod pipeline;
mod rewrite;
mod sharing;
mod simplify;
mod wording;

pub use edit::Tally;
pub use pipeline::{Level, PASSES, Plan, Step, phase_names, pipeline, steps};
pub use rewrite::Tidying;
