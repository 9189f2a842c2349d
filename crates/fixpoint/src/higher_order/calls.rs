//! Application: tabulating arguments at the points where they are needed.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::graph::{Argument, Graph, Needs, Outcome, Point};
use super::value::{Function, Head, Value};
use super::{Call, Program};
use crate::{Env, Lattice};

/// Outcomes by a function's address and a point. Each function is kept, so that its address is not used again.
type Tabulated<P, B> = FxHashMap<(*const Function<P>, Point<B>), (Value<P>, Outcome<B>)>;

/// Makes the calls of one body or query.
pub struct Calls<'a, P: Program> {
    program: &'a P,
    table: &'a mut dyn Env<Call<P>, Outcome<P::Base>>,
    /// Without this, tabulating closures that hold closures would be exponential in their depth.
    tabulated: Tabulated<P, P::Base>,
}

impl<'a, P: Program> Calls<'a, P> {
    pub(super) fn new(program: &'a P, table: &'a mut dyn Env<Call<P>, Outcome<P::Base>>) -> Self {
        Calls { program, table, tabulated: FxHashMap::default() }
    }

    /// The program being solved.
    pub fn program(&self) -> &'a P {
        self.program
    }

    /// Charges work to the budget; see [`Env::spend`].
    pub fn spend(&mut self, steps: u64) -> bool {
        self.table.spend(steps)
    }

    /// Applies a named function to any number of arguments. Too few make a closure.
    pub fn call(&mut self, name: P::Name, args: &[Value<P>]) -> Value<P> {
        self.enter(Head::Named(name), args.to_vec())
    }

    /// Applies a function value to any number of arguments.
    pub fn apply(&mut self, function: &Value<P>, args: &[Value<P>]) -> Value<P> {
        if args.is_empty() {
            return function.clone();
        }
        if !self.spend(1) {
            return Value::bottom();
        }
        let opaque = |program: &P| Value::new(program.apply_opaque(&function.base));
        match function.function.as_deref() {
            None => opaque(self.program),
            Some(Function::Join(left, right)) => self.apply(left, args).join(&self.apply(right, args)),
            Some(Function::Closure(head, held)) => {
                let extra = (held.len() + args.len()).saturating_sub(self.arity(head));
                if extra > self.program.limits().extra_arguments {
                    return opaque(self.program);
                }
                self.enter(head.clone(), [held, args].concat())
            }
        }
    }

    fn arity(&self, head: &Head<P>) -> usize {
        match head {
            Head::Named(name) => self.program.arity(name),
            Head::Argument { .. } => 0,
        }
    }

    fn enter(&mut self, head: Head<P>, args: Vec<Value<P>>) -> Value<P> {
        if args.len() < self.arity(&head) {
            return Value::closure(self.program.closure_base(), head, args);
        }
        let mut needs = Needs::new();
        let outcome = loop {
            // Each point that is needed is tabulated again, and its arguments may be graphs too.
            let points: usize = needs.iter().map(|(_, point)| point.size()).sum();
            if points > 0 && !self.spend(points as u64) {
                return Value::bottom();
            }
            let outcome = self.look_up(&head, &args, &needs);
            if !needs.join(&outcome.needs) {
                break outcome;
            }
        };
        if outcome.is_function { Value::closure(outcome.base, head, args) } else { Value::new(outcome.base) }
    }

    /// The entry for `args`, with their graphs made at `needs`.
    fn look_up(&mut self, head: &Head<P>, args: &[Value<P>], needs: &Needs<P::Base>) -> Outcome<P::Base> {
        let max_order = self.program.limits().order;
        let args = args.iter().enumerate().map(|(position, arg)| self.tabulate(arg, position, needs));
        match head {
            Head::Named(name) => {
                let point = Point(args.collect());
                self.table.get(&(name.clone(), point))
            }
            Head::Argument { position, graph, needs: own_needs } => {
                let cut = |arg: Argument<_>| {
                    if arg.order() > max_order { Argument { graph: None, ..arg } } else { arg }
                };
                let point = Point(args.map(cut).collect());
                let outcome = graph.get(&point).cloned().unwrap_or_else(Outcome::bottom);
                own_needs.borrow_mut().insert((*position, point));
                outcome
            }
        }
    }

    fn tabulate(&mut self, arg: &Value<P>, position: usize, needs: &Needs<P::Base>) -> Argument<P::Base> {
        let graph = arg.function.as_ref().map(|function| {
            let points = needs.iter().filter(|(needed, _)| *needed == position);
            let entry = |(_, point): &(_, Point<_>)| (point.clone(), self.entry(arg, function, point));
            Rc::new(points.map(entry).collect::<Graph<_>>())
        });
        Argument { base: arg.base.clone(), graph }
    }

    fn entry(
        &mut self,
        arg: &Value<P>,
        function: &Rc<Function<P>>,
        point: &Point<P::Base>,
    ) -> Outcome<P::Base> {
        let key = (Rc::as_ptr(function), point.clone());
        if let Some((_, outcome)) = self.tabulated.get(&key) {
            return outcome.clone();
        }
        let outcome = self.observe(point, |calls, args| calls.apply(arg, args));
        self.tabulated.insert(key, (arg.clone(), outcome.clone()));
        outcome
    }

    /// Runs `call` on the values that `point` stands for, and notes where it applies them.
    pub(super) fn observe(
        &mut self,
        point: &Point<P::Base>,
        call: impl FnOnce(&mut Self, &[Value<P>]) -> Value<P>,
    ) -> Outcome<P::Base> {
        let needs = Rc::new(RefCell::new(Needs::new()));
        let value = |(position, Argument { base, graph }): (usize, Argument<_>)| match graph {
            None => Value::new(base),
            Some(graph) => {
                Value::closure(base, Head::Argument { position, graph, needs: needs.clone() }, Vec::new())
            }
        };
        let args: Vec<_> = point.0.iter().cloned().enumerate().map(value).collect();
        let result = call(self, &args);
        Outcome { is_function: result.is_function(), base: result.base, needs: needs.take() }
    }
}
