//! The text form of kernel programs, which `docs/kernel.md` describes.
//!
//! ```text
//! hoc-kernel 1
//!
//! data List = Nil | Cons(lazy, lazy)
//!
//! fun sum(list: lazy, total: int) -> int {
//!   let cell = eval list
//!   case cell {
//!     Nil -> return total
//!     Cons(head, tail) ->
//!       let boxed = eval head
//!       match Int(n) = boxed
//!       let more = prim int_add(total, n)
//!       return call sum(tail, more)
//!   }
//! }
//! ```
//!
//! Printing a parsed program gives the text that it was parsed from, if that text was printed.

mod body;
mod lexer;
mod names;
mod parser;
mod printer;

pub use parser::parse;
pub use printer::{Spellings, print};

pub(crate) use names::Names;

use crate::{Fun, OriginKind, Rep};

const VERSION: i64 = 1;

const REPS: [(Rep, &str); 5] = [
    (Rep::Lazy, "lazy"),
    (Rep::Value, "value"),
    (Rep::Int, "int"),
    (Rep::Float, "float"),
    (Rep::Token, "token"),
];

/// The module of a function that does not say where it is `from`.
const DEFAULT_MODULE: &str = "Main";

/// The kind of a function that does not say where it is `from`.
fn default_kind(fun: &Fun) -> OriginKind {
    OriginKind::Binding { params: fun.param_reps().filter(|&rep| rep != Rep::Token).count() as u32 }
}

impl std::fmt::Display for Rep {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(REPS.iter().find(|(rep, _)| rep == self).map_or("", |(_, word)| word))
    }
}
