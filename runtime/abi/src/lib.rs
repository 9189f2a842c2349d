//! What generated code and the runtime agree on, so that no offset is written twice.
//!
//! `docs/runtime.md` explains the design that these numbers serve.

pub mod address;
pub mod control;
pub mod header;
mod image;
pub mod word;

pub use image::{Image, Routine, Site, SiteRow};
