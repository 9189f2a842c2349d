//! Partitioned flow analysis: which closures, constructors and thunks may reach each variable.

pub mod facts;
mod generate;
pub mod partition;
mod refine;
mod solve;
pub mod system;
