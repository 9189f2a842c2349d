//! The passes that decide how often a value is computed, and how long it is kept.

pub mod common_calls;
pub mod constant_joins;
pub mod constants;
pub mod invariants;
pub mod localise;
