//! Allocates objects, reads their fields, boxes numbers, and tells the collector of writes.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use hoc_abi::address::{NURSERY_LIMIT, REMEMBERED_TOP};
use hoc_abi::word::{self, IMMEDIATE, OBJECT, PAYLOAD};
use hoc_abi::{Routine, header};
use hoc_kernel::Rep;
use smallvec::smallvec;

use super::code::{TRUSTED, machine_type};
use super::{Emitter, Values};
use crate::layout::{Layout, offset};
use crate::plan::Symbol;

/// Room for an object, at a distance from the heap pointer as it was read.
#[derive(Clone, Copy)]
pub struct Room {
    base: Value,
    distance: i32,
}

impl Emitter<'_> {
    /// Collects if the nursery is full. It has so much room to spare that the size wanted does not matter.
    pub fn check_heap(&mut self) {
        if self.state.may_allocate {
            return;
        }
        let common = |this: &mut Self, full| {
            let heap = this.ins().get_pinned_reg(I64);
            let is_full = this.compare(IntCC::UnsignedGreaterThanOrEqual, heap, NURSERY_LIMIT as u64);
            this.leave_if(is_full, full);
            smallvec![heap]
        };
        let heap = self.with_fallback(common, |this| {
            this.call_routine(Routine::Collect, &[]);
            smallvec![this.ins().get_pinned_reg(I64)]
        });
        self.state.heap = Some((heap[0], 0));
        self.state.may_allocate = true;
    }

    /// Moves the heap pointer past the objects that have been made.
    pub fn commit_heap(&mut self) {
        if let Some((base, taken @ 1..)) = self.state.heap.take() {
            let top = self.ins().iadd_imm_s(base, i64::from(taken));
            self.ins().set_pinned_reg(top);
        }
    }

    /// Gives room that is yet to be filled, and the pointer to it. The heap must have been checked.
    pub fn reserve(&mut self, layout: &Layout) -> (Room, Value) {
        let (base, distance) = self.state.heap.unwrap_or_else(|| (self.ins().get_pinned_reg(I64), 0));
        self.state.heap = Some((base, distance + offset(layout.words(), 0)));
        let pointer = match i64::from(distance) + layout.tag as i64 {
            0 => base,
            distance => self.ins().iadd_imm_s(base, distance),
        };
        (Room { base, distance }, pointer)
    }

    pub fn header(&mut self, layout: &Layout) -> Value {
        match layout.code {
            Some(code) => self.address(Symbol::Unit(code), layout.header),
            None => self.word(layout.header),
        }
    }

    /// Takes a value for each field that is not a token, or none to write only the header.
    pub fn fill(&mut self, room: Room, layout: &Layout, fields: &[Value]) {
        let header = self.header(layout);
        self.store(header, room.base, room.distance);
        if let Some(counts) = layout.counts {
            let counts = self.word(counts);
            self.fill_word(room, PAYLOAD, counts);
        }
        for (&index, &field) in layout.indices.iter().flatten().zip(fields) {
            self.fill_word(room, index, field);
        }
    }

    pub fn fill_word(&mut self, room: Room, index: usize, content: Value) {
        self.store(content, room.base, room.distance + offset(index, 0));
    }

    pub fn allocate(&mut self, layout: &Layout, fields: &[Value]) -> Value {
        let (room, pointer) = self.reserve(layout);
        self.fill(room, layout, fields);
        pointer
    }

    /// Loads each field that is not a token.
    pub fn fields(&mut self, object: Value, layout: &Layout, reps: impl IntoIterator<Item = Rep>) -> Values {
        let load = |(offset, rep): (Option<i32>, _)| {
            Some(self.ins().load(machine_type(rep)?, TRUSTED, object, offset?))
        };
        layout.offsets().zip(reps).filter_map(load).collect()
    }

    /// The low half of a header: a constructor's tag, or the code of a thunk or closure.
    pub fn header_low(&mut self, object: Value, tag: u64) -> Value {
        self.ins().uload32(TRUSTED, object, offset(0, tag))
    }

    pub fn kind(&mut self, object: Value) -> Value {
        self.ins().load(I8, TRUSTED, object, offset(0, OBJECT) + header::KIND_OFFSET as i32)
    }

    /// The immediate for a number that has one.
    pub fn tag_number(&mut self, number: Value) -> Value {
        let doubled = self.ins().iadd(number, number);
        self.ins().iadd_imm_s(doubled, IMMEDIATE as i64)
    }

    /// The immediate for a number, or what `routine` makes of one that is too wide.
    pub fn tag_or_call(&mut self, number: Value, routine: Routine) -> Value {
        if let Some(small) = self.as_constant(number).and_then(word::small) {
            return self.word(small);
        } else if self.is_narrow(number) {
            return self.tag_number(number);
        }
        let common = |this: &mut Self, wide| smallvec![this.tag_or_leave(number, wide)];
        self.with_fallback(common, |this| smallvec![this.call_routine(routine, &[number])[0]])[0]
    }

    pub fn tag_or_leave(&mut self, number: Value, wide: cranelift_codegen::ir::Block) -> Value {
        let doubled = self.ins().iadd(number, number);
        let signs = self.ins().bxor(doubled, number);
        let overflows = self.compare(IntCC::SignedLessThan, signs, 0);
        self.leave_if(overflows, wide);
        self.ins().iadd_imm_s(doubled, IMMEDIATE as i64)
    }

    /// Boxes an `Int` without a call. The heap must have been checked.
    pub fn box_int_in_place(&mut self, number: Value) -> Value {
        if self.as_constant(number).and_then(word::small).is_some() || self.is_narrow(number) {
            return self.tag_or_call(number, Routine::BoxInt);
        }
        self.commit_heap();
        let (wide, next) = (self.cold_block(), self.block());
        let small = self.tag_or_leave(number, wide);
        self.jump(next, &[small]);
        self.go_on_in(wide);
        let boxed = self.allocate(&Layout::of_con(self.program, hoc_kernel::ConId::INT), &[number]);
        self.commit_heap();
        self.jump(next, &[boxed]);
        self.go_on_in(next);
        self.param(next, I64)
    }

    /// The number in an immediate, or what `wide` reads from an object.
    pub fn untag_or(&mut self, boxed: Value, wide: impl FnOnce(&mut Self) -> Value) -> Value {
        let (aside, next) = (self.cold_block(), self.block());
        let is_small = self.test(boxed, IMMEDIATE);
        self.leave_unless(is_small, aside);
        let number = self.ins().sshr_imm_u(boxed, 1);
        self.jump(next, &[number]);
        self.go_on_in(aside);
        let number = wide(self);
        self.jump(next, &[number]);
        self.go_on_in(next);
        self.param(next, I64)
    }

    pub fn unbox_int(&mut self, boxed: Value) -> Value {
        self.untag_or(boxed, |this| this.load(boxed, offset(PAYLOAD, OBJECT)))
    }

    /// Adds an old object to the remembered set.
    pub fn remember(&mut self, address: Value) {
        let holder = self.word(REMEMBERED_TOP as u64);
        let top = self.load(holder, 0);
        self.store(address, top, 0);
        let top = self.ins().iadd_imm_s(top, word::BYTES as i64);
        self.store(top, holder, 0);
    }

    /// Follows a write to an array or a reference.
    pub fn make_dirty(&mut self, object: Value, [clean, dirty]: [u8; 2]) {
        let kind = self.kind(object);
        let is_clean = self.compare(IntCC::Equal, kind, clean.into());
        self.rarely(is_clean, |this| {
            let address = this.ins().iadd_imm_s(object, -(OBJECT as i64));
            this.store_byte(dirty, address, header::KIND_OFFSET as i32);
            this.remember(address);
        });
    }
}
