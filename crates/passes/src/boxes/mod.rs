//! The passes that take the boxes off parameters, results and fields.

pub mod fields;
pub mod unbox_params;
pub mod unbox_results;
