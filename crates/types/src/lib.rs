//! Checks the types of a resolved program, and writes out what inference found: the types and
//! dictionaries at each use of a name.
//!
//! The user's modules are checked whole, by [`Checker::new`]. A library definition is checked when
//! somebody first asks for it, so a build pays only for what it reaches.

mod checker;
mod classes;
mod constructors;
mod coverage;
mod derive;
mod families;
pub mod foreign;
mod infer;
mod kinds;
mod report;
mod roles;
mod signatures;
mod ty;
pub mod typed;

pub use checker::{Checker, Warnings};
pub use hoc_resolve::{hir, known};
pub use ty::{Shape, Ty};
