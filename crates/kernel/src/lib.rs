//! The intermediate language of `hoc`: lambda-lifted A-normal form with join points.
//!
//! This crate defines programs and what they mean. It knows no source language and no machine.

#![warn(missing_docs)]

mod builder;
mod fold;
mod foreign;
pub mod interpret;
mod ir;
mod lift;
mod loops;
mod numbering;
mod pass;
mod prim;
pub mod text;
pub mod tree;
mod verify;
mod walk;

pub use builder::Builder;
pub use foreign::{CTarget, CType, Foreign};
pub use hoc_source::{Span, Symbol};
pub use ir::*;
pub use lift::lift;
#[doc(hidden)]
pub use numbering::Numbering;
pub use pass::{Analysis, Context, Pass, Remark};
pub use prim::{Effect, Passing, Prim, Signature};
pub use verify::{VerifyError, verify};
