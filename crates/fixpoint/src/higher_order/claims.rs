//! A table that somebody else computed, checked in one pass.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Call, Calls, Outcome, Point, Program, System};
use crate::{Env, Lattice, Unsatisfied, check};

/// A function, its arguments and what the call gives.
pub type Entry<P> = (<P as Program>::Name, Point<<P as Program>::Base>, Outcome<<P as Program>::Base>);

/// Entries that follow from each other, so that each covers the least fixpoint.
pub struct Claims<P: Program> {
    program: Rc<P>,
    table: FxHashMap<Call<P>, Outcome<P::Base>>,
}

impl<P: Program> Claims<P> {
    /// Accepts the entries of a [`table`](super::HigherOrder::table), or names a function whose entry
    /// does not follow from them.
    pub fn check(program: P, entries: &[Entry<P>]) -> Result<Self, P::Name> {
        let mut table = FxHashMap::default();
        for (name, point, outcome) in entries {
            let is_repeated = table.insert((name.clone(), point.clone()), outcome.clone()).is_some();
            if is_repeated || point.0.len() < program.arity(name) {
                return Err(name.clone());
            }
        }
        let program = Rc::new(program);
        match check(&System(program.clone()), &table) {
            Ok(()) => Ok(Claims { program, table }),
            Err(
                Unsatisfied::TooLow { var, .. }
                | Unsatisfied::Missing { reader: var, .. }
                | Unsatisfied::Repeated(var),
            ) => Err(var.0),
        }
    }

    /// Runs `query` on the entries. It has no answer if it makes a call that they do not cover.
    pub fn run<R>(&self, query: impl FnOnce(&mut Calls<P>) -> R) -> Option<R> {
        let mut reader = Reader { claims: self, is_covered: true };
        let result = query(&mut Calls::new(&*self.program, &mut reader));
        reader.is_covered.then_some(result)
    }
}

struct Reader<'a, P: Program> {
    claims: &'a Claims<P>,
    is_covered: bool,
}

impl<P: Program> Env<Call<P>, Outcome<P::Base>> for Reader<'_, P> {
    fn get(&mut self, call: &Call<P>) -> Outcome<P::Base> {
        let outcome = self.known(call);
        self.is_covered &= outcome.is_some();
        outcome.unwrap_or_else(Outcome::bottom)
    }

    fn known(&mut self, call: &Call<P>) -> Option<Outcome<P::Base>> {
        self.claims.table.get(call).cloned()
    }
}
