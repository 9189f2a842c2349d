//! The passes that make unknown calls known, and remove the closures that then serve no purpose.

pub mod closure_data;
pub mod direct_calls;
pub mod frame_copies;
pub mod fuse_vectors;
pub mod specialise;
