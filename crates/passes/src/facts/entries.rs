//! The ways in which each function is entered: by a known call, through a thunk, or through a closure.
//!
//! They decide what may change about it. Given `closure add(n)`, some `apply` will pass the second parameter
//! of `add` as a lazy pointer and expect a pointer back, so only the first is free to change.

use std::ops::Index;

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Analysis, Atom, Context, Exit, FunId, Op, Pattern, Program};

/// An [`Entry`] for each function.
pub struct Entries(SecondaryMap<FunId, Entry>);

/// How one function is entered.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    /// The fewest operands that a closure of it holds. The other parameters come from `apply`.
    pub least_held: Option<usize>,
    pub is_delayed: bool,
    pub is_called: bool,
}

impl Entry {
    /// Whether all that enter it are known calls, which can be adapted to new results.
    pub fn only_calls(self) -> bool {
        self.least_held.is_none() && !self.is_delayed
    }

    /// Whether the parameter at `position` may come from `apply`.
    pub fn awaits(self, position: usize) -> bool {
        self.least_held.is_some_and(|held| position >= held)
    }
}

impl Index<FunId> for Entries {
    type Output = Entry;

    fn index(&self, fun: FunId) -> &Entry {
        &self.0[fun]
    }
}

impl Analysis for Entries {
    const IS_FRAGILE: bool = true;

    fn compute(program: &Program, _: &mut Context) -> Entries {
        let mut entries = Entries(SecondaryMap::with_capacity(program.funs.len()));
        entries.note_closure(program.main, 0);
        for global in program.globals.values() {
            entries.note_instruction(&global.init);
        }
        for fun in program.funs.values() {
            fun.body.for_each_op(&mut |_, op| entries.note_instruction(op));
            fun.body.for_each_block(&mut |block| entries.note_exit(&block.exit));
        }
        entries
    }
}

impl Entries {
    fn note_closure(&mut self, fun: FunId, held: usize) {
        let least = self.0[fun].least_held.get_or_insert(held);
        *least = held.min(*least);
    }

    fn note_operands(&mut self, operands: impl Iterator<Item = Atom>) {
        for operand in operands {
            if let Atom::Fun(fun) = operand {
                self.note_closure(fun, 0);
            }
        }
    }

    fn note_instruction(&mut self, op: &Op) {
        self.note_operands(op.operands());
        match op {
            Op::Closure(fun, held) => self.note_closure(*fun, held.len()),
            Op::Thunk(fun, _) => self.0[*fun].is_delayed = true,
            Op::Call(fun, _) => self.0[*fun].is_called = true,
            _ => {}
        }
    }

    fn note_exit(&mut self, exit: &Exit) {
        self.note_operands(exit.operands().iter().copied());
        let Exit::Case(case) = exit else { return };
        for arm in &case.arms {
            if let Pattern::Closure(fun) = arm.pattern {
                self.note_closure(fun, arm.fields.len());
            }
        }
    }
}

/// The functions whose closures some pattern tests for. A closure of a copy would fail that test, and one with
/// other operands would be misread, so their closures must stay as they are.
pub fn pinned_funs(program: &Program) -> EntitySet<FunId> {
    let mut pinned = EntitySet::new();
    for fun in program.funs.values() {
        fun.body.for_each_block(&mut |block| {
            let Exit::Case(case) = &block.exit else { return };
            for arm in &case.arms {
                if let Pattern::Closure(fun) = arm.pattern {
                    pinned.insert(fun);
                }
            }
        });
    }
    pinned
}
