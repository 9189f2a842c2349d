//! The passes that remove code, parameters and tests that cannot matter.

pub mod constant_numbers;
pub mod constant_params;
pub mod dead_params;
pub mod dead_stores;
pub mod impossible_branches;
pub mod prune;
pub mod signs;
