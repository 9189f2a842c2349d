//! Minimal function graphs, after section 6.4 of Rosendahl, "Introduction to Abstract Interpretation".

use crate::solve::table::{Assignment, Map, Meter, Strategy, Table};
use crate::{Equations, Exhausted};

/// The least solution at `roots` and at just the calls that they need in the end. Each round starts
/// again from the roots, so a call that only an early approximation made is dropped.
///
/// ```
/// use hoc_fixpoint::{domain::Chain, from_fn, minimal_function_graph};
///
/// // f x = 2 ⊔ f (f x). The first round calls f at 0.
/// let f = from_fn(|x: &Chain<3>, env| { let inner = env.get(x); env.get(&inner).max(Chain::TOP) });
/// let graph = minimal_function_graph(&f, [Chain::new(1)], 100).unwrap();
/// assert_eq!(graph, [(Chain::new(1), Chain::TOP), (Chain::TOP, Chain::TOP)]);
/// ```
pub fn minimal_function_graph<E: Equations>(
    equations: &E,
    roots: impl IntoIterator<Item = E::Var>,
    budget: u64,
) -> Result<Assignment<E>, Exhausted> {
    Table::new(equations, &Map::default(), &mut Meter::new(budget))
        .solve(Needed::default(), &mut roots.into_iter())
}

#[derive(Default)]
struct Needed {
    round: u64,
    /// The calls that this round has needed so far.
    calls: Vec<usize>,
}

impl Needed {
    fn need<E: Equations>(&mut self, table: &mut Table<E, Self>, call: usize) {
        if std::mem::replace(table.mark(call), self.round) != self.round {
            self.calls.push(call);
        }
    }
}

impl Strategy for Needed {
    /// The last round that needed the call.
    type Mark = u64;

    fn run<E: Equations>(&mut self, table: &mut Table<E, Self>) {
        let roots = table.len();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            self.round += 1;
            self.calls.clear();
            (0..roots).for_each(|root| self.need(table, root));
            let mut done = 0;
            while let Some(&call) = self.calls.get(done) {
                changed |= table.update(self, call);
                done += 1;
            }
        }
    }

    fn on_read<E: Equations>(&mut self, table: &mut Table<E, Self>, _reader: usize, input: usize) {
        self.need(table, input);
    }

    fn is_final(&self, round: &u64) -> bool {
        *round == self.round
    }
}
