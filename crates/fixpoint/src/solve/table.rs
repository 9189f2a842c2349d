//! What all solvers share: the variables being solved, the counters and the budget.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::{Counters, Env, Equations, Exhausted, Lattice};

pub type Map<K, V> = IndexMap<K, V, FxBuildHasher>;

/// Variables with their values.
pub type Assignment<E> = Vec<(<E as Equations>::Var, <E as Equations>::Value)>;

pub struct Meter {
    pub counters: Counters,
    /// Absent once more has been spent than was allowed.
    left: Option<u64>,
}

impl Meter {
    pub fn new(budget: u64) -> Meter {
        Meter { counters: Counters::default(), left: Some(budget) }
    }

    pub fn refill(&mut self, budget: u64) {
        self.left = Some(budget);
    }

    pub fn spend(&mut self, steps: u64) -> bool {
        self.left = self.left.and_then(|left| left.checked_sub(steps));
        if self.left.is_some() {
            self.counters.steps += steps;
        }
        self.left.is_some()
    }
}

/// An order of evaluation. It knows variables by their positions in the table, where the roots come first.
pub trait Strategy: Sized {
    /// What it remembers of each variable.
    type Mark: Default;

    /// Iterates until the roots are solved. Past the budget no value changes, so it then ends by itself.
    fn run<E: Equations>(&mut self, table: &mut Table<E, Self>);

    /// Runs just before the right-hand side of `reader` gets the value of `input`.
    fn on_read<E: Equations>(&mut self, table: &mut Table<E, Self>, reader: usize, input: usize);

    /// Whether the running right-hand side may bring in a new variable. If not, it reads bottom.
    fn admits(&self) -> bool {
        true
    }

    /// Whether a variable belongs to the solution at the end, rather than having been left behind.
    fn is_final(&self, _mark: &Self::Mark) -> bool {
        true
    }
}

struct Row<Value, Mark> {
    value: Value,
    mark: Mark,
    readers: Readers,
}

pub type Readers = SmallVec<[usize; 2]>;

pub struct Table<'a, E: Equations, S: Strategy> {
    equations: &'a E,
    solved: &'a Map<E::Var, E::Value>,
    meter: &'a mut Meter,
    rows: Map<E::Var, Row<E::Value, S::Mark>>,
}

impl<'a, E: Equations, S: Strategy> Table<'a, E, S> {
    pub fn new(equations: &'a E, solved: &'a Map<E::Var, E::Value>, meter: &'a mut Meter) -> Self {
        Table { equations, solved, meter, rows: Map::default() }
    }

    pub fn solve(
        mut self,
        mut strategy: S,
        roots: &mut dyn Iterator<Item = E::Var>,
    ) -> Result<Assignment<E>, Exhausted> {
        for root in roots {
            if !self.has(&root) {
                self.add(root);
            }
        }
        strategy.run(&mut self);
        if !self.rows.is_empty() && self.meter.left.is_none() {
            return Err(Exhausted);
        }
        let finished = self.rows.into_iter().filter(|(_, row)| strategy.is_final(&row.mark));
        Ok(finished.map(|(var, row)| (var, row.value)).collect())
    }

    fn has(&self, var: &E::Var) -> bool {
        self.solved.contains_key(var) || self.rows.contains_key(var)
    }

    fn add(&mut self, var: E::Var) -> usize {
        self.meter.counters.variables += 1;
        let row = Row { value: E::Value::bottom(), mark: S::Mark::default(), readers: Readers::new() };
        self.rows.insert_full(var, row).0
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn value(&self, index: usize) -> &E::Value {
        &self.rows[index].value
    }

    pub fn mark(&mut self, index: usize) -> &mut S::Mark {
        &mut self.rows[index].mark
    }

    pub fn add_reader(&mut self, input: usize, reader: usize) {
        let readers = &mut self.rows[input].readers;
        if readers.last() != Some(&reader) {
            readers.push(reader);
        }
    }

    /// Who has read a variable since this was last asked.
    pub fn take_readers(&mut self, input: usize) -> Readers {
        std::mem::take(&mut self.rows[input].readers)
    }

    /// Evaluates a right-hand side, on a new piece of stack if a chain of them has used this one up.
    pub fn evaluate(&mut self, strategy: &mut S, index: usize) -> E::Value {
        const RED_ZONE: usize = 256 << 10;
        const SEGMENT: usize = 8 << 20;
        if !self.meter.spend(1) {
            return E::Value::bottom();
        }
        self.meter.counters.evaluations += 1;
        let (equations, var) = (self.equations, self.rows.get_index(index).expect("a row").0.clone());
        let env = &mut Reading { table: self, strategy, reader: index };
        stacker::maybe_grow(RED_ZONE, SEGMENT, || equations.eval(&var, env))
    }

    /// Joins a new value into a variable; true if that changed it.
    pub fn raise(&mut self, index: usize, value: &E::Value) -> bool {
        self.meter.counters.comparisons += 1;
        self.rows[index].value.join(value)
    }

    /// Evaluates a variable and raises it to the result; true if that changed it.
    pub fn update(&mut self, strategy: &mut S, index: usize) -> bool {
        let value = self.evaluate(strategy, index);
        self.raise(index, &value)
    }
}

struct Reading<'r, 'a, E: Equations, S: Strategy> {
    table: &'r mut Table<'a, E, S>,
    strategy: &'r mut S,
    reader: usize,
}

impl<E: Equations, S: Strategy> Env<E::Var, E::Value> for Reading<'_, '_, E, S> {
    fn get(&mut self, var: &E::Var) -> E::Value {
        self.table.meter.counters.comparisons += 1;
        if let Some(value) = self.table.solved.get(var) {
            return value.clone();
        }
        let input = match self.table.rows.get_index_of(var) {
            Some(input) => input,
            None if self.strategy.admits() => self.table.add(var.clone()),
            None => return E::Value::bottom(),
        };
        self.strategy.on_read(self.table, self.reader, input);
        self.table.value(input).clone()
    }

    fn known(&mut self, var: &E::Var) -> Option<E::Value> {
        self.table.meter.counters.comparisons += 1;
        self.table.has(var).then(|| self.get(var))
    }

    fn spend(&mut self, steps: u64) -> bool {
        self.table.meter.spend(steps)
    }
}
