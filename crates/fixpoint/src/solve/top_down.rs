//! The top-down solver `td`: an input is solved when it is read, and a change unsettles all that rests on it.

use super::table::{Strategy, Table};
use crate::Equations;

pub struct TopDown;

#[derive(Default)]
pub struct Mark {
    is_stable: bool,
    is_running: bool,
}

impl TopDown {
    fn solve<E: Equations>(&mut self, table: &mut Table<E, Self>, index: usize) {
        if table.mark(index).is_running {
            return;
        }
        while !table.mark(index).is_stable {
            *table.mark(index) = Mark { is_stable: true, is_running: true };
            if table.update(self, index) {
                unsettle_readers(table, index);
            }
            table.mark(index).is_running = false;
        }
    }
}

fn unsettle_readers<E: Equations>(table: &mut Table<E, TopDown>, index: usize) {
    let mut readers = table.take_readers(index);
    while let Some(reader) = readers.pop() {
        table.mark(reader).is_stable = false;
        // A running variable is about to be evaluated again, and will tell its own readers if it changes.
        if !table.mark(reader).is_running {
            readers.extend(table.take_readers(reader));
        }
    }
}

impl Strategy for TopDown {
    type Mark = Mark;

    fn run<E: Equations>(&mut self, table: &mut Table<E, Self>) {
        let roots = 0..table.len();
        // A later root can unsettle an earlier one, through an input that it once read.
        while roots.clone().any(|root| !table.mark(root).is_stable) {
            roots.clone().for_each(|root| self.solve(table, root));
        }
    }

    fn on_read<E: Equations>(&mut self, table: &mut Table<E, Self>, reader: usize, input: usize) {
        self.solve(table, input);
        table.add_reader(input, reader);
    }

    fn is_final(&self, mark: &Mark) -> bool {
        mark.is_stable
    }
}
