//! Fixpoints of higher-order functions on need-instrumented graphs, after Rosendahl, "Abstract
//! Interpretation as a Programming Language", sections 5 to 7.
//!
//! A call is looked up by its arguments, and a function argument is known by its graph at just the
//! points where the callee needs it. The needs are found with the fixpoint: tabulate, look up, and
//! repeat while the entry asks for more. Two closures that agree on those points share one entry, which
//! is why continuations that grow without end still give a finite table.
//!
//! The paper's `Fix` can answer too low. Three repairs make it exact:
//!
//! - A function value never enters the table. It stays a closure over its original arguments.
//! - The join of two functions is a closure that calls both.
//! - An argument's graph keeps the needs of each entry, and applying it iterates like any other call.
//!
//! ```
//! use hoc_fixpoint::Solver;
//! use hoc_fixpoint::higher_order::{Calls, HigherOrder, Program, Value};
//!
//! /// twice f x = f (f x), and same x = x.
//! struct Twice;
//!
//! impl Program for Twice {
//!     type Name = &'static str;
//!     type Base = bool;
//!
//!     fn arity(&self, name: &&str) -> usize {
//!         if *name == "twice" { 2 } else { 1 }
//!     }
//!
//!     fn body(&self, _: &&str, args: &[Value<Self>], calls: &mut Calls<Self>) -> Value<Self> {
//!         let [f, x] = args else { return args[0].clone() };
//!         let once = calls.apply(f, &[x.clone()]);
//!         calls.apply(f, &[once])
//!     }
//! }
//!
//! let mut fixpoint = HigherOrder::new(Twice, Solver::default());
//! let result = fixpoint.run(|calls| {
//!     let same = calls.call("same", &[]);
//!     *calls.call("twice", &[same, Value::new(false)]).base()
//! });
//! assert_eq!(result, Ok(false));
//! ```

mod calls;
mod claims;
mod graph;
mod value;

use std::hash::Hash;
use std::rc::Rc;

pub use calls::Calls;
pub use claims::{Claims, Entry};
pub use graph::{Argument, Graph, Outcome, Point};
pub use value::Value;

use crate::{Counters, Env, Equations, Exhausted, Fixpoint, Lattice, Solver};

/// Named, mutually recursive, monotone functions over one lattice and functions of any order on it.
///
/// A typed program needs only `arity` and `body`. The other methods serve untyped programs, in which a
/// function has a base value too, such as "is not undefined".
pub trait Program: Sized {
    /// Names a function.
    type Name: Clone + Eq + Hash;
    /// The values that are not functions.
    type Base: Lattice + Ord + Hash;

    /// How many arguments `body` takes.
    fn arity(&self, name: &Self::Name) -> usize;

    /// The result of a full call, which may be a function. All calls go through `calls`.
    fn body(&self, name: &Self::Name, args: &[Value<Self>], calls: &mut Calls<Self>) -> Value<Self>;

    /// The base value of a function that lacks arguments.
    fn closure_base(&self) -> Self::Base {
        Self::Base::bottom()
    }

    /// The result of applying a function of which only the base value is known. Bottom must give bottom.
    fn apply_opaque(&self, function: &Self::Base) -> Self::Base {
        function.clone()
    }

    /// Where to stop following functions. Past a limit only a function's base value is kept, so with
    /// limits `apply_opaque` must cover every result that such a function could give.
    fn limits(&self) -> Limits {
        Limits { order: usize::MAX, extra_arguments: usize::MAX }
    }
}

/// Bounds that keep the table finite when no types do.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Limits {
    /// How deeply graphs may nest in the arguments given to a function argument.
    pub order: usize,
    /// How many arguments a function may get beyond its arity, and a function argument in all.
    pub extra_arguments: usize,
}

type Call<P> = (<P as Program>::Name, Point<<P as Program>::Base>);

/// One equation for each call.
struct System<P>(Rc<P>);

impl<P: Program> Equations for System<P> {
    type Var = Call<P>;
    type Value = Outcome<P::Base>;

    fn eval(&self, (name, point): &Call<P>, env: &mut dyn Env<Call<P>, Self::Value>) -> Self::Value {
        Calls::new(&*self.0, env).observe(point, |calls, args| {
            let (own, extra) = args.split_at(self.0.arity(name));
            let result = self.0.body(name, own, calls);
            calls.apply(&result, extra)
        })
    }
}

/// The least fixpoint of a [`Program`]. It is also a memo table: a solved call is never evaluated again,
/// whichever closure it is given, as long as that closure agrees at the needed points.
pub struct HigherOrder<P: Program> {
    program: Rc<P>,
    fixpoint: Fixpoint<System<P>>,
}

impl<P: Program> HigherOrder<P> {
    /// The table is empty, and the budget has no limit.
    pub fn new(program: P, solver: Solver) -> Self {
        let program = Rc::new(program);
        HigherOrder { fixpoint: Fixpoint::new(System(program.clone()), solver), program }
    }

    /// The program being solved.
    pub fn program(&self) -> &P {
        &self.program
    }

    /// Allows this many more steps, in place of what was left. Each application is a step.
    pub fn set_budget(&mut self, steps: u64) {
        self.fixpoint.set_budget(steps);
    }

    /// Runs `query`, whose calls get their values in the least fixpoint.
    pub fn run<R>(&mut self, query: impl FnOnce(&mut Calls<P>) -> R) -> Result<R, Exhausted> {
        let result = query(&mut Calls::new(&*self.program, &mut Solving(&mut self.fixpoint)));
        if self.fixpoint.spend(0) { Ok(result) } else { Err(Exhausted) }
    }

    /// Every call solved so far. An entry whose graphs lack some of its needs is unfinished: it served
    /// only to find those needs.
    pub fn table(&self) -> impl Iterator<Item = (&P::Name, &Point<P::Base>, &Outcome<P::Base>)> {
        self.fixpoint.solution().map(|((name, point), outcome)| (name, point, outcome))
    }

    /// The work done so far.
    pub fn counters(&self) -> Counters {
        self.fixpoint.counters()
    }
}

/// Answers each read with a final value.
struct Solving<'a, E: Equations>(&'a mut Fixpoint<E>);

impl<E: Equations> Env<E::Var, E::Value> for Solving<'_, E> {
    fn get(&mut self, var: &E::Var) -> E::Value {
        self.0.solve(var).unwrap_or_else(|Exhausted| E::Value::bottom())
    }

    fn known(&mut self, var: &E::Var) -> Option<E::Value> {
        self.0.value(var).cloned()
    }

    fn spend(&mut self, steps: u64) -> bool {
        self.0.spend(steps)
    }
}
