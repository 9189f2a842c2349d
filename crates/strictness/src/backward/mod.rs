//! The backward pass: from what is needed of a function's results to what is needed of every variable.
//!
//! It reads a function from its exits to its entry, and carries a [`Rest`](rest::Rest): what the code from
//! there on is sure to need. An `eval` adds a demand, a `case` keeps what all its branches need, and a binder
//! takes its variable's demand out and hands it to the operands. Read this from the bottom:
//!
//! ```text
//! fun pick(n: int, a, b) -> value {    needs a, and so does every call
//!   let t = thunk plus(a, b)           needs a; `t` is not needed, so `b` is not
//!   case n {                           needs a, which both branches need
//!     0 -> return eval a               needs a
//!     _ -> return eval t               needs t, and through it a and b
//!   }
//! }
//! ```
//!
//! A call looks up the [`Summary`](summary::Summary) of its callee, for what this caller needs of the results.
//! Summaries start at "diverges", which needs everything, and are weakened until each follows from a reading
//! of its function under the others.
//!
//! "Needs `x`" means that the code is undefined if `x` is, and does nothing first that could be seen. So
//! evaluating `x` early can only swap one undefined outcome for another.

pub mod contexts;
pub mod demand;
pub mod reading;
pub mod rest;
pub mod summary;
