//! Signs: whether each number may be negative, zero or positive.
//!
//! The three signs are tokens of flow analysis, so they travel through calls, fields and references as closures
//! do. In `go i = if i < n then go (i + 1) else i`, started at 0, `i` is never negative: the test shows that the
//! addition does not wrap around.

use hoc_kernel::{Analysis, Context, FunId, Program, Var};

use crate::closures::attempts::plain;
use crate::{Flow, Numbers, Options, Range};

/// The signs of numbers: flow analysis in one frame, with [`Numbers::Signs`].
pub struct Signs(Flow);

impl Signs {
    /// The analysis that the signs are part of.
    pub fn flow(&self) -> &Flow {
        &self.0
    }

    /// Bounds on a number, of which only the signs tell anything. They are empty in code that never runs.
    pub fn range(&self, fun: FunId, var: Var) -> Range {
        self.0.range(fun, var)
    }
}

impl Analysis for Signs {
    fn compute(program: &Program, context: &mut Context) -> Signs {
        Signs(Flow::new(program, &Options { numbers: Numbers::Signs, ..plain(context.setting()) }))
    }
}
