//! A closure arrives at an application, which may have too few, enough or too many arguments for it.

use hoc_fixpoint::differential::Token;
use hoc_kernel::{Rep, Span};

use super::Solver;
use crate::closures::system::*;

impl Solver<'_> {
    /// Passes the arguments in and the result out. Arguments that the callee does not take are ignored.
    pub(super) fn call(
        &mut self,
        caller: Option<Instruction>,
        callee: ActivationId,
        args: impl Iterator<Item = Slot>,
        result: Slot,
    ) {
        let Activation { params, results, .. } = &self.system.activations[callee];
        let agenda = &mut self.work.agenda;
        agenda.extend(params.iter().zip(args).map(|(&param, arg)| Constraint::Flow(arg, param)));
        agenda.extend([Constraint::Flow(results[0], result), Constraint::Enter(caller, callee)]);
    }

    /// Applies the closure behind `token` at the application with this index.
    pub(super) fn apply(&mut self, index: u32, token: Token, Closure { fun, held, is_partial }: Closure) {
        let Application { instruction, ref args, result } = self.work.applications[index as usize];
        let all: Vec<Slot> = self.system.value(token).fields.iter().chain(args).copied().collect();
        self.system.is_applied[fun] = true;
        self.system.steps += all.len() as u64;
        let arity = self.program.funs[fun].params.len();
        if all.len() < arity {
            let partial = self.partial(index, Closure { fun, held: all.len(), is_partial: true });
            for (position, arg) in all.into_iter().enumerate() {
                self.system.flow(arg, self.system.value(partial).fields[position]);
            }
            return self.system.flow(Source::Token(partial).into(), result);
        }
        let result = if all.len() == arity { result } else { self.remainder(index, arity - held) };
        let callee = match self.system.value(token).builder {
            Some(builder) if self.options.closures_keep_frames && !is_partial => {
                let home = self.callee(builder, fun);
                self.system.homes.push((builder, home));
                home
            }
            _ => self.callee(instruction.place(), fun),
        };
        self.call(Some(instruction), callee, all.into_iter(), result);
    }

    /// What an application with too few arguments builds. There is one token for each function and number of
    /// arguments, or `go f = go (f x)` would make new ones for ever.
    fn partial(&mut self, index: u32, closure: Closure) -> Token {
        if let Some(&token) = self.work.partials.get(&(index, closure)) {
            return token;
        }
        let token = self.blank(Shape::Closure(closure), Span::NONE);
        self.system.values[token as usize].builder =
            Some(self.work.applications[index as usize].instruction.place());
        self.work.partials.insert((index, closure), token);
        token
    }

    /// The set for the result of a call that has `used` only some of the arguments. What arrives there is
    /// applied to the others.
    fn remainder(&mut self, index: u32, used: usize) -> Slot {
        if let Some(&function) = self.work.remainders.get(&(index, used)) {
            return function;
        }
        let Application { instruction, ref args, result } = self.work.applications[index as usize];
        let rest = Application { instruction, args: args[used..].into(), result };
        let (function, watcher) = (self.unknown(Rep::Value), self.application(rest));
        self.work.agenda.push(Constraint::Watch(function.values, watcher));
        self.work.remainders.insert((index, used), function);
        function
    }

    /// Files an application, and gives the watcher for its function.
    pub fn application(&mut self, application: Application) -> Watcher {
        self.work.applications.push(application);
        Watcher::Apply(self.work.applications.len() as u32 - 1)
    }
}
