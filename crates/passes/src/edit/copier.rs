//! Hands out copies of functions, one for each purpose that is asked for.
//!
//! A copy has its number before it has a body. So while it is being written it can ask for itself, which
//! is how the copy of a recursion comes to call the copy.

use std::hash::Hash;

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_kernel::{Fun, FunId, Program};
use rustc_hash::FxHashMap;

/// The copies of one run of a pass. `Purpose` tells the copies of one function apart.
pub struct Copier<Purpose> {
    /// Nothing for a copy that has been refused.
    answers: FxHashMap<(FunId, Purpose), Option<FunId>>,
    counts: SecondaryMap<FunId, u32>,
    /// The number of the first copy.
    first: FunId,
    /// What has been ordered, in the order of the copies' numbers, and the bodies of the first so many.
    orders: Vec<(FunId, Purpose)>,
    written: Vec<Fun>,
}

impl<Purpose: Clone + Eq + Hash> Copier<Purpose> {
    pub fn new(program: &Program) -> Self {
        let (answers, counts, orders, written) = Default::default();
        Copier { answers, counts, first: program.funs.next_key(), orders, written }
    }

    /// What this request was told before, if it has been made.
    pub fn answer(&self, original: FunId, purpose: &Purpose) -> Option<Option<FunId>> {
        self.answers.get(&(original, purpose.clone())).copied()
    }

    /// Notes a refusal, or a copy that the pass has put into the program itself.
    pub fn record(&mut self, original: FunId, purpose: Purpose, copy: Option<FunId>) {
        self.counts[original] += u32::from(copy.is_some());
        self.answers.insert((original, purpose), copy);
    }

    /// Gives up the copies from `first` on, so that no later request gets one.
    pub fn forget_from(&mut self, first: FunId) {
        self.answers.retain(|_, answer| answer.is_none_or(|copy| copy < first));
    }

    /// Whether `fun` was made after this copier.
    pub fn is_new(&self, fun: FunId) -> bool {
        fun >= self.first
    }

    /// The number that the copy has or will have. A new one is made only if `pays`, which is told how many
    /// copies of `original` there are. No other function may be added before [`Copier::install`].
    pub fn order(
        &mut self,
        original: FunId,
        purpose: Purpose,
        pays: impl FnOnce(u32) -> bool,
    ) -> Option<FunId> {
        if let Some(known) = self.answer(original, &purpose) {
            return known;
        }
        let mut copy = None;
        if pays(self.counts[original]) {
            copy = Some(FunId::new(self.first.index() + self.orders.len()));
            self.orders.push((original, purpose.clone()));
        }
        self.record(original, purpose, copy);
        copy
    }

    /// Writes each copy that has been ordered: `adapt` gets a clone of the original, and may order more.
    pub fn write(&mut self, program: &Program, mut adapt: impl FnMut(&mut Self, FunId, &Purpose, &mut Fun)) {
        while let Some((original, purpose)) = self.orders.get(self.written.len()).cloned() {
            let mut copy = program.funs[original].clone();
            adapt(self, original, &purpose, &mut copy);
            self.written.push(copy);
        }
    }

    /// Adds the copies that have been written to the program. True if there are any.
    pub fn install(self, program: &mut Program) -> bool {
        let has_copies = !self.written.is_empty();
        assert!(self.first == program.funs.next_key() && self.written.len() == self.orders.len());
        for copy in self.written {
            program.funs.push(copy);
        }
        has_copies
    }
}
