//! The truncated depth-first solvers `tdf` and `tdf-sub` of Rosendahl, "Abstract Interpretation as a
//! Programming Language", section 7. They keep no dependencies.

use super::table::{Strategy, Table};
use crate::Equations;

/// Which pass is the last.
#[derive(PartialEq)]
pub enum Stop {
    NothingChanged,
    ReadsWereFinal,
}

pub struct Truncated {
    stop: Stop,
    pass: u64,
    needs_another: bool,
}

#[derive(Default)]
pub struct Mark {
    /// The last pass that came here.
    pass: u64,
    /// Whether this pass has read it. Until its evaluation ends, such a read got the old value.
    was_read: bool,
}

impl Truncated {
    pub fn new(stop: Stop) -> Truncated {
        Truncated { stop, pass: 0, needs_another: true }
    }

    fn visit<E: Equations>(&mut self, table: &mut Table<E, Self>, index: usize) {
        if table.mark(index).pass == self.pass {
            table.mark(index).was_read = true;
            return;
        }
        *table.mark(index) = Mark { pass: self.pass, was_read: false };
        if table.update(self, index) {
            self.needs_another |= self.stop == Stop::NothingChanged || table.mark(index).was_read;
        }
    }
}

impl Strategy for Truncated {
    type Mark = Mark;

    fn run<E: Equations>(&mut self, table: &mut Table<E, Self>) {
        let roots = table.len();
        while std::mem::take(&mut self.needs_another) {
            self.pass += 1;
            (0..roots).for_each(|root| self.visit(table, root));
        }
    }

    fn on_read<E: Equations>(&mut self, table: &mut Table<E, Self>, _reader: usize, input: usize) {
        self.visit(table, input);
    }

    fn is_final(&self, mark: &Mark) -> bool {
        mark.pass == self.pass
    }
}
