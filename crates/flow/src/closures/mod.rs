//! Partitioned flow analysis: which closures, constructors and thunks may reach each variable.
//!
//! Every allocation in every frame is a *token*, and every variable in every frame has a set of tokens. The
//! code gives inclusions between those sets. An `apply` or a `case` gives more of them for each token that
//! arrives, so the call graph is found along with the values:
//!
//! ```text
//! fun at_one(f: value) -> value { return apply f(box(1)) }
//! fun main(token) -> lazy { call at_one(inc)  return call at_one(dec) }
//! ```
//!
//! With one frame `f` holds both `inc` and `dec`, and each call of `at_one` may give what either gives. With a
//! frame for each call site, each `f` holds one.
//!
//! | step | where |
//! | --- | --- |
//! | choose the finest run that can be afforded | [`attempts`] |
//! | choose the frame of each call | [`partition`], [`refine`] |
//! | write the constraints of a function, once it is reached in a frame | [`generate`] |
//! | send tokens until nothing changes | [`solve`], on the tables of [`system`] |
//! | answer questions | [`facts`], [`carried`], [`thunks`], [`observed`] |
//!
//! A crowded set is widened by shape (`solve/widen.rs`). Only the result of a cast, and a set with an enormous number
//! of different shapes, *saturates*: it forgets its tokens, which *escape*, and stands from then on
//! for every token that escapes anywhere. That is sound because an escaped closure is taken to be called with
//! anything, and the fields of escaped values are pooled for whoever takes such a set apart.

pub mod attempts;
mod carried;
pub mod check;
pub mod facts;
mod generate;
pub mod observed;
pub mod partition;
mod refine;
mod solve;
pub mod system;
pub mod thunks;
