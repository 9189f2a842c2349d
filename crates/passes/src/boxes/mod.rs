//! The passes that take the boxes off parameters, results and fields.

pub mod fields;
pub mod flatten;
pub mod local_cells;
pub mod unbox_cells;
pub mod unbox_params;
pub mod unbox_results;
