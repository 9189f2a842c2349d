//! The demands inside a function, for a caller that needs more of its results than that they are returned.
//!
//! `swap (a, b) = (b, a)` needs neither field. For a caller that needs the first part of the result, it needs `b`.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{FunId, Program, Var};

use super::reading::Backward;
use super::summary::Use;
use crate::outline::Outline;
use crate::{Demand, Strictness};

/// Each answer is one reading of the function under summaries that are known, and certified on request.
pub struct Contexts<'p> {
    outline: Outline<'p>,
    strictness: &'p Strictness,
}

impl<'p> Contexts<'p> {
    /// `strictness` must be about `program`.
    pub fn new(program: &'p Program, strictness: &'p Strictness) -> Contexts<'p> {
        Contexts { outline: strictness.outline(program), strictness }
    }

    /// The demand on each variable of `fun`, when this much is needed of each of its results.
    pub fn demands(&self, fun: FunId, results: &[Demand]) -> SecondaryMap<Var, Demand> {
        let used = Use { fun, results: Some(results.into()) };
        let summary_of = &mut |callee: &Use| self.strictness.summaries.get(self.outline.program, callee);
        let mut pass = Backward::new(&self.outline, &self.strictness.insights, &used, summary_of);
        pass.run();
        pass.demands
    }
}
