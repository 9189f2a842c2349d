//! The passes that shape recursion and data for the machine.

pub mod accumulate;
pub mod base_cases;
pub mod loops;
pub mod no_updates;
pub mod static_data;
pub mod thunk_code;
