//! Removes the functions and globals that `main` cannot reach.
//!
//!     fun main() = call f();  fun f() = ...;  fun g() = call g()    ==>    the same without `g`

use crate::edit::prune;
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite =
    Rewrite { name: "prune", tidying: Tidying::CanWait, run: |program, _| prune(program) };
