//! Case expressions. A branch counts once a value that takes it arrives, and inside it the scrutinee
//! holds only such values: `case xs of [] -> 0; _ -> head xs` sends no `[]` to `head`.

use hoc_kernel::{Atom, Block, Case, ConId, Op, Pattern, Prim, Rep, Var};

use super::Generator;
use crate::Range;
use crate::closures::system::{Branch, Constraint, Match, Slots, Source, Watcher};

/// What the tests around the present block say of a variable.
#[derive(Clone, Copy)]
pub struct Narrowing {
    /// Absent until the variable is used, since most branches never look at their scrutinee again.
    values: Option<Source>,
    bounds: Range,
}

/// The narrowings that were in force outside a branch.
type Undo = Vec<(Var, Option<Narrowing>)>;

impl<'a> Generator<'_, 'a> {
    /// The variable under which the narrowings of `var` are kept.
    pub(super) fn original(&self, var: Var) -> Var {
        self.same_as[var].unwrap_or(var)
    }

    /// The values of a variable in the present block.
    pub(super) fn narrowed(&mut self, var: Var) -> Source {
        let original = self.original(var);
        let Some(narrowing) = self.narrowings[original] else { return self.vars[var].values };
        let values = narrowing.values.unwrap_or_else(|| self.solver.unknown(Rep::Value).values);
        self.narrowings[original] = Some(Narrowing { values: Some(values), ..narrowing });
        values
    }

    /// What is certain of a number, whatever its tokens say.
    pub(super) fn bounds(&self, atom: Atom) -> Range {
        let whole = if self.solver.program.rep(self.fun, atom) == Rep::Int { Range::INT } else { Range::ALL };
        match atom {
            Atom::Int(number) | Atom::Integer(number) => Range::exactly(number),
            Atom::Var(var) => {
                self.narrowings[self.original(var)].map_or(whole, |known| known.bounds.meet(whole))
            }
            _ => whole,
        }
    }

    pub(super) fn case(&mut self, case: &'a Case) {
        match case.arms.first().map(|arm| (arm, arm.pattern)) {
            Some((arm, Pattern::Con(con))) if con.is_box() => {
                if con == ConId::INT && self.tracks_numbers() {
                    self.alias(arm.fields[0], case.scrutinee);
                } else {
                    self.unknowns(&arm.fields);
                }
                return self.block(&arm.body);
            }
            Some((_, Pattern::Int(_))) if !self.tracks_numbers() && !self.solver.options.traces_origins => {
                // One token stands for all numbers, and would take every branch.
                for body in case.branches() {
                    self.block(body);
                }
                return;
            }
            _ => {}
        }
        let scrutinee = self.atom(case.scrutinee).values;
        let arms = case
            .arms
            .iter()
            .map(|arm| self.branch(case, Some(arm.pattern), &arm.fields, &arm.body))
            .collect();
        let default = case.default.as_ref().map(|body| self.branch(case, None, &[], body));
        self.solver.work.matches.push(Match { arms, default });
        self.emit(Constraint::Watch(scrutinee, Watcher::Match(self.solver.work.matches.len() as u32 - 1)));
    }

    fn branch(&mut self, case: &Case, pattern: Option<Pattern>, fields: &[Var], body: &'a Block) -> Branch {
        let fields: Slots = self.unknowns(fields);
        let outer = self.guard;
        let (mut tested, mut undo) = (None, Undo::new());
        if case.branches().nth(1).is_some() {
            tested = case.scrutinee.as_var();
            self.guard = self.conditional();
        }
        if let Some(var) = tested {
            self.narrow(&mut undo, var, Narrowing { values: None, bounds: self.bounds(var.into()) });
            self.assume_comparison(&mut undo, var, case, pattern);
        }
        self.block(body);
        let narrowed = tested.and_then(|var| self.narrowings[self.original(var)]?.values).unwrap_or_default();
        for (var, before) in undo.into_iter().rev() {
            self.narrowings[var] = before;
        }
        Branch { pattern, fields, guard: std::mem::replace(&mut self.guard, outer), narrowed }
    }

    fn narrow(&mut self, undo: &mut Undo, var: Var, narrowing: Narrowing) {
        let original = self.original(var);
        undo.push((original, self.narrowings[original].replace(narrowing)));
    }

    /// Bounds the operands of the comparison that a branch depends on. Where `i < n`, `i + 1` cannot
    /// wrap around, which is what keeps a counter's sign.
    fn assume_comparison(&mut self, undo: &mut Undo, test: Var, case: &Case, pattern: Option<Pattern>) {
        let Some(Op::Prim(prim, args)) = self.comparisons[self.original(test)] else { return };
        let has_arm = |number| case.arms.iter().any(|arm| arm.pattern == Pattern::Int(number));
        let holds = match pattern {
            Some(pattern) => pattern != Pattern::Int(0),
            None if has_arm(0) || has_arm(1) => has_arm(0),
            None => return,
        };
        let (small, large) = if holds { (args[0], args[1]) } else { (args[1], args[0]) };
        // The gap is 1 where `a < b` holds, and where `a <= b` fails.
        let gap = i128::from(holds == (*prim == Prim::IntLt));
        let (below, above) = Range::ordered(self.bounds(small), self.bounds(large), gap);
        for (atom, bounds) in [(small, below), (large, above)] {
            let Atom::Var(var) = atom else { continue };
            let operands = [(self.narrowed(var), bounds), (self.atom(Atom::Int(0)).values, Range::ALL)];
            let values = Some(self.computation(None, operands));
            self.narrow(undo, var, Narrowing { values, bounds });
        }
    }
}
