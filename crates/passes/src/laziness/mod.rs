//! The passes that remove thunks, and the tests for them.

pub mod eager;
pub mod eager_fields;
pub mod eager_results;
pub mod eager_runs;
pub mod eager_spines;
pub mod evaluated;
pub mod follow_flow;
pub mod knots;
pub mod known_thunks;
pub mod speculate;
