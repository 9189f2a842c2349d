//! Modules, scopes, fixities and binding groups.

pub mod hir;
pub mod known;
