//! The small analyses of Rosendahl, "Introduction to Abstract Interpretation".

pub mod constants;
pub mod liveness;
pub mod numbers;
pub mod signs;
