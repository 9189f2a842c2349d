//! A value arrives at a `case`, and opens the branches that it may take.

use hoc_fixpoint::differential::Token;
use hoc_kernel::Pattern;

use super::Solver;
use crate::closures::system::*;
use crate::{Options, Range};

impl Solver<'_> {
    /// Sends a token down each branch that a value of its shape may take.
    pub(super) fn choose(&mut self, index: u32, token: Token, shape: Shape) {
        let Match { arms, default } = &self.work.matches[index as usize];
        let (mut is_matched, mut is_well_typed) = (false, arms.is_empty());
        for arm in arms {
            let (may_match, must_match) = match (arm.pattern, shape) {
                (Some(Pattern::Con(wanted)), Shape::Con(con))
                    if self.program.cons[wanted].data == self.program.cons[con].data =>
                {
                    (wanted == con, wanted == con)
                }
                (Some(Pattern::Closure(fun)), Shape::Closure(closure)) => {
                    let is_same = closure == Closure { fun, held: arm.fields.len(), is_partial: false };
                    (is_same, is_same)
                }
                (Some(Pattern::Closure(_)), _) => (false, false),
                (Some(Pattern::Int(number)), Shape::Int(range)) => {
                    (range.contains(number), range.constant() == Some(number))
                }
                // A value of another type, merged in by polymorphic code. It never gets here in a run.
                _ => continue,
            };
            is_well_typed = true;
            is_matched |= must_match;
            if may_match {
                take(&mut self.system, &mut self.work.agenda, self.options, arm, token);
            }
        }
        if is_well_typed
            && !is_matched
            && let Some(default) = default
        {
            take(&mut self.system, &mut self.work.agenda, self.options, default, token);
        }
    }

    /// Sends the summary of every shape that the `case` can tell apart.
    pub(super) fn choose_all(&mut self, index: u32) {
        let Match { arms, default } = &self.work.matches[index as usize];
        let shapes: Vec<Shape> = match arms.first().and_then(|arm| arm.pattern) {
            Some(Pattern::Con(con)) => {
                self.program.siblings(con).iter().map(|&con| Shape::Con(con)).collect()
            }
            Some(Pattern::Int(_)) => {
                self.options.numbers.cover(Range::ALL).into_iter().map(Shape::Int).collect()
            }
            // There is no list of all closures, so the default gets the saturated set itself.
            _ => {
                if let Some(default) = default {
                    self.system.flow(self.system.anything, default.narrowed.into());
                    self.work.agenda.push(Constraint::Open(default.guard));
                }
                let shape = |arm: &Branch| match arm.pattern {
                    Some(Pattern::Closure(fun)) => {
                        Some(Shape::Closure(Closure { fun, held: arm.fields.len(), is_partial: false }))
                    }
                    _ => None,
                };
                arms.iter().filter_map(shape).collect()
            }
        };
        for shape in shapes {
            let summary = self.summary(shape);
            self.choose(index, summary, shape);
        }
    }
}

/// Opens a branch, and binds its variables to the fields of the token.
fn take(system: &mut System, agenda: &mut Vec<Constraint>, options: &Options, branch: &Branch, token: Token) {
    for (position, &field) in branch.fields.iter().enumerate() {
        system.flow(system.value(token).fields[position], field);
    }
    system.flow(Source::Token(token).into(), branch.narrowed.into());
    agenda.push(Constraint::Open(branch.guard));
    if options.traces_origins {
        system.reasons.entry(branch.guard).or_default().push(Reason::Arrived(token));
    }
}
