//! Sets that have saturated, and the values that they lost.
//!
//! The two sides meet in `System::anything` and in one *summary* token for each shape. A value that escapes
//! gives its fields to the summary of its shape, and code that takes a saturated set apart gets the summaries.

use hoc_fixpoint::differential::Token;
use hoc_kernel::Span;

use super::Solver;
use crate::Range;
use crate::closures::system::{Application, Closure, Frame, Shape, Value, Watcher};

impl Solver<'_> {
    /// Does for anything that escapes what a watcher does for one token.
    pub(super) fn saturated(&mut self, watcher: Watcher) {
        match watcher {
            Watcher::Apply(index) => {
                let Application { instruction, args, result } = &self.work.applications[index as usize];
                for &arg in args {
                    self.system.flow(arg, self.system.anything);
                }
                self.system.flow(self.system.anything, *result);
                self.system.unknown_calls.push(*instruction);
            }
            Watcher::Match(index) => self.choose_all(index),
            Watcher::Read(_) | Watcher::Write(_) => {
                let summary = self.summary(Shape::Mutable);
                self.arrived(watcher, summary);
            }
            Watcher::Compute(index, side) => self.compute(index, side, Range::ALL),
        }
    }

    /// The token that stands for all escaped values of a shape.
    pub(super) fn summary(&mut self, shape: Shape) -> Token {
        if let Some(&token) = self.work.summaries.get(&shape) {
            return token;
        }
        let token = self.blank(shape, Span::NONE);
        self.work.summaries.insert(shape, token);
        token
    }

    /// The fields of an escaped value do not escape with it. They are pooled with those of its shape,
    /// so a record of functions loses only the knowledge of which record it is.
    pub(super) fn escaped(&mut self, token: Token) {
        self.system.escaped.push(token);
        let Value { shape, fields, .. } = self.system.value(token);
        let (shape, fields) = (*shape, fields.clone());
        let summary = self.summary(shape);
        let pooled = self.system.value(summary).fields.clone();
        for (&field, &pool) in fields.iter().zip(&pooled) {
            self.system.flow(field, pool);
        }
        match shape {
            // A write through a saturated set may be to this reference, and code that knows it must see that.
            Shape::Mutable => self.system.flow(pooled[0], fields[0]),
            // Any unknown call may be of this closure, and passes only what escapes.
            Shape::Closure(Closure { fun, .. }) => {
                self.system.escapes[fun] = true;
                let (callee, anything) = (self.activation(fun, Frame::ROOT), self.system.anything);
                self.call(None, callee, fields.into_iter().chain(std::iter::repeat(anything)), anything);
            }
            _ => {}
        }
    }
}
