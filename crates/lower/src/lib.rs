//! From a typed program to the kernel's lazy tree.
//!
//! Lowering starts at `main` and makes one copy of each binding for each set of types and
//! dictionaries that it is used at, as MLton does. Classes then cost nothing, unrelated users of `map`
//! do not share a flow, and what `main` cannot reach is neither lowered nor, in the library, checked.
//! A dictionary exists at run time only where no copy can know it: under polymorphic recursion, a
//! higher-rank type or an existential constructor, or once the copies have spent their budget.

mod bindings;
mod comprehension;
mod copies;
mod data;
mod dictionaries;
mod evidence;
mod expr;
mod foreign;
mod literals;
mod lowering;
mod matching;
mod mono;

use hoc_kernel::tree::Tree;
use hoc_types::Checker;

use crate::lowering::Lowering;

/// Which bindings are lowered, with all that they reach.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Roots {
    Main,
    /// Also the user's top-level functions that `main` does not reach, for a report on them.
    UsersFunctions,
}

/// Lowers a program that has no errors. One without a `main` gets an action that does nothing.
///
/// Library code is checked as it is reached, so the result means nothing if `checker` then has errors.
pub fn lower(checker: &mut Checker, roots: Roots) -> Tree {
    let mut lowering = Lowering::new(checker);
    let main = lowering.entry();
    lowering.drain();
    if roots == Roots::UsersFunctions {
        lowering.request_unreached();
        lowering.drain();
    }
    lowering.finish(main)
}
