//! What is worth knowing about the arguments of a call, thunk or closure.

use hoc_kernel::{Atom, Op, Origin, Rep};

use super::copy::{Argument, Request};
use super::sites::Sites;
use super::usage::Param;
use super::{Goal, Specialiser};
use crate::facts::is_product;
use crate::simplify::{Progress, is_producer};

/// The largest function that is copied only to learn that an argument is evaluated.
const MAX_FOR_VALUES: u32 = 200;
const MAX_OUTER_THUNK: u32 = 60;

/// What one kind of copy would know about the argument for a parameter.
type Recogniser<'a> = fn(&mut Specialiser<'a>, Param, Atom, &Sites) -> Option<Argument>;

impl<'a> Specialiser<'a> {
    /// What a copy of the function that `op` names should know, if a copy would pay.
    pub(super) fn arguments(&mut self, op: &Op, sites: &Sites) -> Option<Vec<Argument>> {
        if self.extension.goal == Goal::Values {
            let arguments = self.recognise(op, sites, Self::value_argument)?;
            return if self.is_worth_a_loop(op, &arguments, sites.origin) { Some(arguments) } else { None };
        }
        if let Some(arguments) = self.recognise(op, sites, Self::function_argument) {
            return Some(arguments);
        }
        // A closure may be applied many times, and would run a thunk's code each time.
        if matches!(op, Op::Closure(..)) {
            return None;
        }
        if let Some(mut arguments) = self.recognise(op, sites, Self::thunk_argument) {
            // One at a time. The copy is asked about the next.
            for later in arguments.iter_mut().filter(|argument| **argument != Argument::Any).skip(1) {
                *later = Argument::Any;
            }
            return Some(arguments);
        }
        if let Some(arguments) = self.recognise(op, sites, Self::chain_argument) {
            return Some(arguments);
        }
        if matches!(op, Op::Thunk(..)) { self.recognise(op, sites, Self::inner_thunk) } else { None }
    }

    /// What `recogniser` knows of each operand of `op`, if it knows anything.
    fn recognise(&mut self, op: &Op, sites: &Sites, recogniser: Recogniser<'a>) -> Option<Vec<Argument>> {
        let (callee, mut arguments) = (op.callee()?, None);
        for (position, arg) in op.operands().enumerate() {
            if let Some(known) = recogniser(self, (callee, position), arg, sites) {
                arguments.get_or_insert_with(|| vec![Argument::Any; op.operands().count()])[position] = known;
            }
        }
        arguments
    }

    /// A thunk that only another thunk holds need not be made until that one runs.
    fn inner_thunk(&mut self, (outer, _): Param, arg: Atom, sites: &Sites) -> Option<Argument> {
        let thunk = arg
            .as_var()
            .filter(|&var| sites.occurrences.is_single(var) && sites.occurrences.is_linear(var))?;
        let Some(Op::Thunk(code, _)) = sites.built[thunk] else { return None };
        let summary = &self.summaries[outer];
        let is_plain = summary.progress == Progress::Done && !summary.breaks_cycle && !summary.is_pinned;
        let is_cheap_to_copy = summary.is_used_once() || summary.size <= MAX_OUTER_THUNK;
        // Without the selector's own thunk, the collector could not let go of the rest of the record.
        if is_plain && is_cheap_to_copy && !self.summaries[code].is_selector {
            Some(Argument::Delayed(code))
        } else {
            None
        }
    }

    /// A known function, for a parameter that is applied.
    fn function_argument(&mut self, param: Param, arg: Atom, sites: &Sites) -> Option<Argument> {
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
        let (usages, program) = (&mut self.extension.usages, &*self.program);
        if usages.is_applied(program, param) && !usages.spreads(program, param) { Some(known) } else { None }
    }

    /// A chain of closures that is shared, for a parameter that is applied. The copy makes its own.
    fn chain_argument(
        &mut self,
        param @ (callee, position): Param,
        arg: Atom,
        sites: &Sites,
    ) -> Option<Argument> {
        let code = sites.delayed(self.program, arg)?.callee()?;
        let fun = &self.program.funs[callee];
        let is_suitable = fun.vars[fun.params[position]].rep == Rep::Lazy
            && self.extension.usages.is_applied(self.program, param)
            && self.is_chain(code)
            && !self.extension.usages.grows(self.program, param);
        if is_suitable { Some(Argument::Delayed(code)) } else { None }
    }

    /// A thunk that nothing else uses, so that to move it into the copy repeats no work.
    fn thunk_argument(&mut self, param: Param, arg: Atom, sites: &Sites) -> Option<Argument> {
        let thunk = arg.as_var().filter(|&var| sites.occurrences.is_linear(var))?;
        let Some(Op::Thunk(code, _)) = sites.built[thunk] else { return None };
        let (usages, program) = (&mut self.extension.usages, &*self.program);
        let is_ready = self.summaries[code].progress == Progress::Done;
        let argument = if usages.is_only_applied(program, param) {
            Argument::Delayed(code)
        } else if is_ready
            && usages.is_consumed(program, param)
            && is_producer(program, &self.summaries, code)
        {
            Argument::Producer(code)
        } else {
            return None;
        };
        if usages.grows(program, param) { None } else { Some(argument) }
    }

    /// A constructor that the callee takes apart, or a value that it would test for being one.
    fn value_argument(
        &mut self,
        param @ (callee, position): Param,
        arg: Atom,
        sites: &Sites,
    ) -> Option<Argument> {
        let (usages, program) = (&mut self.extension.usages, &*self.program);
        if let Atom::Var(var) = arg
            && let Some(Op::Con(con, _)) = sites.built[var]
            && !is_product(program, con)
            && sites.occurrences.is_single(var)
            && usages.is_taken_apart(program, param)
        {
            return Some(Argument::Built(con));
        }
        let is_value = match arg {
            Atom::Var(var) => sites.values.contains(var),
            constant => program.constant_rep(constant) == Rep::Value,
        };
        let fun = &program.funs[callee];
        let is_tested = is_value
            && fun.vars[fun.params[position]].rep == Rep::Lazy
            && usages.is_evaluated(program, param);
        if is_tested { Some(Argument::Evaluated) } else { None }
    }

    /// One test is saved for each call, so only a recursion pays for a new copy.
    fn is_worth_a_loop(&mut self, op: &Op, arguments: &[Argument], caller: Origin) -> bool {
        let (Op::Call(callee, _) | Op::Thunk(callee, _)) = *op else { return false };
        let (origin, summary) = (self.program.funs[callee].origin, &self.summaries[callee]);
        let is_recursion =
            (origin.module, origin.name) == (caller.module, caller.name) && summary.breaks_cycle;
        let is_small = summary.size <= MAX_FOR_VALUES;
        let made = &self.extension.made;
        !made.is_new(callee)
            && (is_recursion && is_small
                || made.answer(callee, &Request::new(callee, arguments.to_vec(), &[])).is_some())
    }
}
