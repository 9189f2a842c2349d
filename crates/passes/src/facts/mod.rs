//! Small analyses that several passes share. None changes the program.
//!
//! Those of the whole program, such as [`Classes`], [`Entries`] and [`Purity`], are cached like any other:
//! a pass asks `context.facts` for them. The others look at one function, and are asked in mid-rewrite.

mod cheapness;
mod classes;
mod definitions;
mod entries;
mod halves;
pub mod liveness;
mod nearby;
mod occurrences;
mod overlaps;
mod producers;
mod purity;
mod runs_once;
mod search;
mod shapes;
mod sharing;
mod size;
pub mod transfers;
mod uses;
mod work;

pub use cheapness::{Cheapness, Conditions, is_total};
pub use classes::Classes;
pub use definitions::{Definitions, definitions, join_params};
pub use entries::{Entries, pinned_funs};
pub use halves::Halves;
pub use nearby::{finishers, may_reach, nearby};
pub use occurrences::Occurrences;
pub use overlaps::overlapping;
pub use producers::{Production, is_producer};
pub use purity::Purity;
pub use runs_once::{runs_once, sole_callees};
pub use search::Search;
pub use shapes::{
    FUNCTION_TYPE, can_be_delayed, constant_con, is_product, is_selector, is_total_step, runs_action,
    was_closure,
};
pub use sharing::Sharing;
pub use size::{program_size, size};
pub use uses::Uses;
pub use work::{Question, Work, is_fallback_test, work};
