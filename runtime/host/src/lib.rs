//! Scalar services shared by compiled programs and the interpreter: files, characters, mathematics.
//!
//! A service takes and returns only `i64` and `f64`, so it never sees the heap, and one definition
//! serves both. Compiled code calls the symbol `hoc_NAME`; the interpreter goes through [`find`].

mod math;
mod service;

pub use service::{Kind, Scalar, Service};

const SERVICES: &[&[Service]] = &[math::SERVICES];

pub fn find(name: &str) -> Option<&'static Service> {
    SERVICES.iter().copied().flatten().find(|service| service.name == name)
}

/// Writes out whatever the program's open handles still hold.
pub fn flush_all() {}
