//! The rewrites of kernel programs, and their order.
//!
//! A pass does one thing, and leaves what it exposes to `simplify`. Each keeps a program well formed and
//! its meaning the same, so they can run in any order.

mod accumulate;
mod base_cases;
mod cheap;
mod classes;
mod closure_data;
mod constant_numbers;
mod constant_params;
mod dead_params;
mod dead_stores;
mod direct_calls;
mod eager;
mod eager_fields;
mod eager_results;
mod eager_spines;
mod evaluated;
mod fields;
mod frame_copies;
mod graft;
mod implications;
mod impossible;
mod known_thunks;
mod liveness;
mod localise;
mod loops;
mod measure;
mod numbering;
mod pipeline;
mod prune;
mod reshape;
mod signs;
mod simplify;
mod specialise;
mod speculate;
mod static_data;
mod tally;
mod thunk_code;
mod unbox_params;
mod unbox_results;

pub use pipeline::{Level, PASSES, Plan, pipeline};
pub use tally::Tally;
