//! What is worth knowing about the arguments of a call, thunk or closure.

use hoc_kernel::{Atom, FunId, Op, Origin, Rep};

use super::copy::{Argument, Request};
use super::usage::Usages;
use super::{Goal, Sites, fusion};
use crate::measure::is_product;
use crate::simplify::{Progress, Simplifier};

/// The largest function that is copied only to learn that an argument is evaluated.
const MAX_FOR_VALUES: u32 = 200;
const MAX_OUTER_THUNK: u32 = 60;

impl Simplifier<'_> {
    /// What a copy of the function that `op` names should know, if a copy would pay.
    pub(super) fn arguments(&mut self, op: &Op, sites: &Sites) -> Option<Vec<Argument>> {
        let (callee, args) = (op.callee()?, Vec::from_iter(op.operands()));
        let mut all = |know: fn(&mut Self, (FunId, usize), Atom, &Sites) -> Option<Argument>| {
            let known =
                args.iter().enumerate().map(|(position, &arg)| know(self, (callee, position), arg, sites));
            Some(Vec::from_iter(known.map(|argument| argument.unwrap_or(Argument::Any))))
                .filter(|all| all.iter().any(|&one| one != Argument::Any))
        };
        if sites.goal == Goal::Values {
            let arguments = all(Self::value_argument)?;
            return self.is_worth_a_loop(op, &arguments, sites.origin).then_some(arguments);
        }
        // A closure may be applied many times, and would run a thunk's code each time.
        all(Self::function_argument)
            .or_else(|| {
                let mut arguments = (!matches!(op, Op::Closure(..))).then(|| all(Self::thunk_argument))??;
                let thunks = arguments.iter_mut().filter(|argument| **argument != Argument::Any);
                thunks.skip(1).for_each(|later| *later = Argument::Any);
                Some(arguments)
            })
            .or_else(|| matches!(op, Op::Thunk(..)).then(|| all(Self::inner_thunk))?)
    }

    /// A thunk that only another thunk holds need not be made until that one runs.
    fn inner_thunk(&mut self, (outer, _): (FunId, usize), arg: Atom, sites: &Sites) -> Option<Argument> {
        let thunk = arg
            .as_var()
            .filter(|&var| sites.occurrences.is_single(var) && sites.occurrences.is_linear(var))?;
        let Some(Op::Thunk(code, _)) = sites.built[thunk] else { return None };
        let summary = &self.summaries[outer];
        let is_plain = summary.progress == Progress::Done && !summary.breaks_cycle && !summary.is_pinned;
        (is_plain
            && (summary.is_used_once() || summary.size <= MAX_OUTER_THUNK)
            && !self.summaries[code].is_selector)
            .then_some(Argument::Delayed(code))
    }

    pub(super) fn ask<T>(&mut self, question: impl FnOnce(&mut Usages, &hoc_kernel::Program) -> T) -> T {
        question(&mut self.copies.as_mut().expect("this is `specialise`").usages, self.program)
    }

    fn function_argument(&mut self, param: (FunId, usize), arg: Atom, sites: &Sites) -> Option<Argument> {
        let known = match arg {
            Atom::Var(var) if let Some(Op::Closure(fun, held)) = &sites.built[var] => {
                Argument::Closure(*fun, held.len())
            }
            Atom::Global(global) if matches!(self.program.globals[global].init, Op::Closure(..)) => {
                Argument::Constant(arg)
            }
            Atom::Fun(_) => Argument::Constant(arg),
            _ => return None,
        };
        self.ask(|usages, program| usages.is_applied(program, param) && !usages.grows(program, param))
            .then_some(known)
    }

    fn thunk_argument(&mut self, param: (FunId, usize), arg: Atom, sites: &Sites) -> Option<Argument> {
        let thunk = arg.as_var().filter(|&var| sites.occurrences.is_linear(var))?;
        let Some(Op::Thunk(code, _)) = sites.built[thunk] else { return None };
        let is_ready = self.summaries[code].progress == Progress::Done;
        self.ask(|usages, program| {
            let argument = if usages.is_only_applied(program, param) {
                Argument::Delayed(code)
            } else if is_ready && usages.is_consumed(program, param) && fusion::is_producer(program, code) {
                Argument::Producer(code)
            } else {
                return None;
            };
            (!usages.grows(program, param)).then_some(argument)
        })
    }

    fn value_argument(
        &mut self,
        param @ (callee, position): (FunId, usize),
        arg: Atom,
        sites: &Sites,
    ) -> Option<Argument> {
        let fun = &self.program.funs[callee];
        let is_lazy = fun.vars[fun.params[position]].rep == Rep::Lazy;
        match arg {
            Atom::Var(var)
                if let Some(Op::Con(con, _)) = sites.built[var]
                    && !is_product(self.program, con)
                    && sites.occurrences.is_single(var)
                    && self.ask(|usages, program| usages.is_taken_apart(program, param)) =>
            {
                Some(Argument::Built(con))
            }
            Atom::Var(var) if !sites.values.contains(var) => None,
            _ if arg.as_var().is_none() && self.program.constant_rep(arg) != Rep::Value => None,
            _ => (is_lazy && self.ask(|usages, program| usages.is_evaluated(program, param)))
                .then_some(Argument::Evaluated),
        }
    }

    /// One test is saved for each call, so only a recursion pays for a new copy.
    fn is_worth_a_loop(&mut self, op: &Op, arguments: &[Argument], caller: Origin) -> bool {
        let (Op::Call(callee, _) | Op::Thunk(callee, _)) = *op else { return false };
        let (origin, summary) = (self.program.funs[callee].origin, &self.summaries[callee]);
        let is_recursion =
            (origin.module, origin.name) == (caller.module, caller.name) && summary.breaks_cycle;
        let is_small = summary.size <= MAX_FOR_VALUES;
        let copies = self.copies();
        callee < copies.first
            && (is_recursion && is_small || copies.has(&Request::new(callee, arguments.to_vec(), &[])))
    }
}
