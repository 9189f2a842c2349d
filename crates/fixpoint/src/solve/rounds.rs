//! The breadth-first solvers `kleene` and `dep`. Every read in a round sees the round before.

use super::table::{Strategy, Table};
use crate::Equations;

pub struct Rounds {
    /// Whether a round skips the variables whose inputs stayed as they were.
    pub only_changed: bool,
}

impl Strategy for Rounds {
    type Mark = ();

    fn run<E: Equations>(&mut self, table: &mut Table<E, Self>) {
        let mut round: Vec<usize> = (0..table.len()).collect();
        while !round.is_empty() {
            let known = table.len();
            let values: Vec<_> = round.iter().map(|&index| (index, table.evaluate(self, index))).collect();
            round.clear();
            let mut changed = table.len() > known;
            for (index, value) in values {
                if table.raise(index, &value) {
                    changed = true;
                    round.extend(table.take_readers(index));
                }
            }
            if self.only_changed {
                round.sort_unstable();
                round.dedup();
                round.extend(known..table.len());
            } else if changed {
                round.extend(0..table.len());
            }
        }
    }

    fn on_read<E: Equations>(&mut self, table: &mut Table<E, Self>, reader: usize, input: usize) {
        if self.only_changed {
            table.add_reader(input, reader);
        }
    }
}
