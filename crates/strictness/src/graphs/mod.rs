//! The forward interpretation on need-instrumented graphs, and the questions that it is asked.

pub mod forward;
pub mod level;
pub mod roles;
pub mod slice;
