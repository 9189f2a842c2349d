//! The two solvers of Andersen, "Local Computation of Simultaneous Fixed-Points": Kildall's (figure 2),
//! here with variables and dependencies found on the way, and the local one (figure 1).

use std::collections::VecDeque;

use super::table::{Strategy, Table};
use crate::Equations;

/// Whether a variable waits to be evaluated, as a new one does.
pub struct Waiting(bool);

impl Default for Waiting {
    fn default() -> Waiting {
        Waiting(true)
    }
}

/// Raises a variable, and gives those of its readers that must now wait and did not before.
fn raise<E: Equations, S: Strategy<Mark = Waiting>>(
    table: &mut Table<E, S>,
    index: usize,
    value: &E::Value,
) -> impl Iterator<Item = usize> {
    let readers = if table.raise(index, value) { table.take_readers(index) } else { Default::default() };
    readers.into_iter().filter(|&reader| !std::mem::replace(&mut table.mark(reader).0, true))
}

pub struct Worklist;

impl Strategy for Worklist {
    type Mark = Waiting;

    fn run<E: Equations>(&mut self, table: &mut Table<E, Self>) {
        let mut queue: VecDeque<usize> = (0..table.len()).collect();
        while let Some(index) = queue.pop_front() {
            table.mark(index).0 = false;
            let known = table.len();
            let value = table.evaluate(self, index);
            queue.extend(known..table.len());
            queue.extend(raise(table, index, &value));
        }
    }

    fn on_read<E: Equations>(&mut self, table: &mut Table<E, Self>, reader: usize, input: usize) {
        table.add_reader(input, reader);
    }
}

#[derive(Default)]
pub struct Local {
    /// The size of the table when the running right-hand side began.
    known: usize,
    /// Whether it has read a new variable, which makes its result "unknown".
    is_suspended: bool,
}

impl Strategy for Local {
    type Mark = Waiting;

    fn run<E: Equations>(&mut self, table: &mut Table<E, Self>) {
        let mut active: Vec<usize> = (0..table.len()).rev().collect();
        while let Some(index) = active.pop() {
            *self = Local { known: table.len(), is_suspended: false };
            let value = table.evaluate(self, index);
            if self.is_suspended {
                active.extend([index, self.known]);
            } else {
                table.mark(index).0 = false;
                active.extend(raise(table, index, &value));
            }
        }
    }

    fn on_read<E: Equations>(&mut self, table: &mut Table<E, Self>, reader: usize, input: usize) {
        self.is_suspended |= input >= self.known;
        if !self.is_suspended {
            table.add_reader(input, reader);
        }
    }

    fn admits(&self) -> bool {
        !self.is_suspended
    }
}
