//! `Integer` arithmetic: in line on immediates, and in the runtime on anything larger.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use hoc_abi::word::{ELEMENTS, IMMEDIATE, OBJECT, PAYLOAD};
use hoc_abi::{Routine, header};
use smallvec::smallvec;

use super::Emitter;
use super::division::Rounding;
use crate::layout::offset;

impl Emitter<'_> {
    fn is_small_constant(&self, number: Value) -> bool {
        self.as_constant(number).is_some_and(|word| word as u64 & IMMEDIATE != 0)
    }

    fn leave_unless_small(&mut self, numbers: &[Value], big: Block) {
        let unknown: Vec<Value> =
            numbers.iter().copied().filter(|&number| !self.is_small_constant(number)).collect();
        if let Some(all) = unknown.into_iter().reduce(|left, right| self.ins().band(left, right)) {
            let are_small = self.test(all, IMMEDIATE);
            self.leave_unless(are_small, big);
        }
    }

    /// Uses `small` on immediates, unless it leaves for the block that it is given, and else the routine.
    fn small_or(
        &mut self,
        routine: Routine,
        args: &[Value],
        small: impl FnOnce(&mut Self, Block) -> Value,
    ) -> Value {
        let common = |this: &mut Self, big| {
            this.leave_unless_small(args, big);
            smallvec![small(this, big)]
        };
        self.with_fallback(common, |this| smallvec![this.call_routine(routine, args)[0]])[0]
    }

    fn untag(&mut self, word: Value) -> Value {
        match self.as_constant(word) {
            Some(word) => self.word((word >> 1) as u64),
            None => self.ins().sshr_imm_u(word, 1),
        }
    }

    /// Twice the number in an immediate.
    fn doubled(&mut self, word: Value) -> Value {
        match self.as_constant(word) {
            Some(word) => self.word(word as u64 & !IMMEDIATE),
            None => self.ins().iadd_imm_s(word, -(IMMEDIATE as i64)),
        }
    }

    pub fn integer_arithmetic(&mut self, routine: Routine, args: &[Value]) -> Value {
        let (left, right) = (args[0], args[1]);
        self.small_or(routine, args, |this, big| {
            let (result, overflows) = match routine {
                Routine::IntegerAnd => return this.ins().band(left, right),
                Routine::IntegerOr => return this.ins().bor(left, right),
                Routine::IntegerXor => {
                    let right = this.doubled(right);
                    return this.ins().bxor(left, right);
                }
                Routine::IntegerMul => {
                    let (left, right) = (this.doubled(left), this.untag(right));
                    let (product, overflows) = this.ins().smul_overflow(left, right);
                    this.leave_if(overflows, big);
                    return this.ins().iadd_imm_s(product, IMMEDIATE as i64);
                }
                Routine::IntegerAdd => {
                    let right = this.doubled(right);
                    this.ins().sadd_overflow(left, right)
                }
                _ => {
                    let right = this.doubled(right);
                    this.ins().ssub_overflow(left, right)
                }
            };
            this.leave_if(overflows, big);
            result
        })
    }

    pub fn integer_quotient(&mut self, routine: Routine, rounding: Rounding, args: &[Value]) -> Value {
        self.small_or(routine, args, |this, big| {
            let (dividend, divisor) = (this.untag(args[0]), this.untag(args[1]));
            let quotient = this.quotient(rounding, dividend, divisor);
            // Only the least immediate, divided by -1, has none for its quotient.
            match this.as_constant(divisor) {
                Some(1..) => this.tag_number(quotient),
                _ => this.tag_or_leave(quotient, big),
            }
        })
    }

    pub fn integer_remainder(&mut self, routine: Routine, rounding: Rounding, args: &[Value]) -> Value {
        self.small_or(routine, args, |this, _| {
            let (dividend, divisor) = (this.untag(args[0]), this.untag(args[1]));
            let remainder = this.remainder(rounding, dividend, divisor);
            this.tag_number(remainder)
        })
    }

    /// Both paths give two words to compare, so that a branch can follow the comparison directly.
    pub fn integer_compare(&mut self, condition: IntCC, args: &[Value]) -> Value {
        if condition == IntCC::Equal && args.iter().any(|&arg| self.is_small_constant(arg)) {
            return self.ins().icmp(condition, args[0], args[1]);
        }
        // Against a small constant, a big number may stand as the nearest word on its side.
        if let Some(side) = args.iter().position(|&arg| self.is_small_constant(arg))
            && self.as_constant(args[side]).is_some_and(|word| word != i64::MAX)
        {
            let mut words = [args[0], args[1]];
            words[1 - side] = self.saturated(args[1 - side]);
            return self.ins().icmp(condition, words[0], words[1]);
        }
        let common = |this: &mut Self, big| {
            this.leave_unless_small(args, big);
            args.into()
        };
        let words = self.with_fallback(common, |this| {
            smallvec![this.call_routine(Routine::IntegerCompare, args)[0], this.word(0)]
        });
        self.ins().icmp(condition, words[0], words[1])
    }

    /// An immediate as it is, and the least or greatest word for a big number.
    fn saturated(&mut self, number: Value) -> Value {
        let (big, next) = (self.cold_block(), self.block());
        self.leave_unless_small(&[number], big);
        self.jump(next, &[number]);
        self.go_on_in(big);
        let sign = self.sign_mask(number);
        let extreme = self.ins().bxor_imm_s(sign, i64::MAX);
        self.jump(next, &[extreme]);
        self.go_on_in(next);
        self.param(next, I64)
    }

    /// -1 for a big number below zero, and 0 for one above.
    fn sign_mask(&mut self, big: Value) -> Value {
        let flags = self.header_low(big, OBJECT);
        let is_negative = self.test(flags, header::NEGATIVE.into());
        self.ins().ineg(is_negative)
    }

    pub fn integer_to_int(&mut self, number: Value) -> Value {
        self.untag_or(number, |this| {
            let (limb, sign) = (this.load(number, offset(ELEMENTS, OBJECT)), this.sign_mask(number));
            let flipped = this.ins().bxor(limb, sign);
            this.ins().isub(flipped, sign)
        })
    }

    pub fn integer_to_double(&mut self, number: Value) -> Value {
        let common = |this: &mut Self, big| {
            this.leave_unless_small(&[number], big);
            let small = this.untag(number);
            smallvec![this.ins().fcvt_from_sint(F64, small)]
        };
        self.with_fallback(common, |this| {
            let [bits, _] = this.call_routine(Routine::IntegerToDouble, &[number]);
            smallvec![this.ins().bitcast(F64, MemFlagsData::new(), bits)]
        })[0]
    }

    pub fn integer_from_double(&mut self, x: Value) -> Value {
        let common = |this: &mut Self, big| {
            let whole = this.double_to_int(x);
            smallvec![this.tag_or_leave(whole, big)]
        };
        self.with_fallback(common, |this| {
            let bits = this.ins().bitcast(I64, MemFlagsData::new(), x);
            smallvec![this.call_routine(Routine::IntegerFromDouble, &[bits])[0]]
        })[0]
    }

    /// Uses `small` on what an immediate holds and a count that is less than a word's bits, and else the routine.
    fn counted_or(
        &mut self,
        routine: Routine,
        [number, count]: [Value; 2],
        small: impl FnOnce(&mut Self, Value, Block) -> Value,
    ) -> Value {
        let common = |this: &mut Self, big| {
            this.leave_unless_small(&[number], big);
            if !matches!(this.as_constant(count), Some(0..64)) {
                let is_near = this.compare(IntCC::UnsignedLessThan, count, 64);
                this.leave_unless(is_near, big);
            }
            let number = this.untag(number);
            smallvec![small(this, number, big)]
        };
        self.with_fallback(common, |this| smallvec![this.call_routine(routine, &[number, count])[0]])[0]
    }

    pub fn integer_shift_left(&mut self, number: Value, count: Value) -> Value {
        self.counted_or(Routine::IntegerShiftLeft, [number, count], |this, number, big| {
            let shifted = this.ins().ishl(number, count);
            let restored = this.ins().sshr(shifted, count);
            let is_whole = this.ins().icmp(IntCC::Equal, restored, number);
            this.leave_unless(is_whole, big);
            this.tag_or_leave(shifted, big)
        })
    }

    pub fn integer_shift_right(&mut self, number: Value, count: Value) -> Value {
        self.counted_or(Routine::IntegerShiftRight, [number, count], |this, number, _| {
            let shifted = this.ins().sshr(number, count);
            this.tag_number(shifted)
        })
    }

    /// A big number is as likely here as a small one, so its limb is read in line unless it is negative.
    pub fn integer_test_bit(&mut self, number: Value, position: Value) -> Value {
        let common = |this: &mut Self, unusual| {
            let (big, next) = (this.block(), this.block());
            let is_small = this.test(number, IMMEDIATE);
            this.leave_unless(is_small, big);
            let (small, last) = (this.untag(number), this.word(63));
            let place = this.ins().umin(position, last);
            let shifted = this.ins().sshr(small, place);
            this.jump(next, &[shifted]);

            this.go_on_in(big);
            let flags = this.header_low(number, OBJECT);
            let is_negative = this.test(flags, header::NEGATIVE.into());
            this.leave_if(is_negative, unusual);
            let (index, bytes) =
                (this.ins().ushr_imm_u(position, 6), this.load(number, offset(PAYLOAD, OBJECT)));
            let distance = this.ins().ishl_imm_u(index, 3);
            let is_inside = this.ins().icmp(IntCC::UnsignedLessThan, distance, bytes);
            this.leave_unless(is_inside, unusual);
            let address = this.ins().iadd(number, distance);
            let limb = this.load(address, offset(ELEMENTS, OBJECT));
            let shifted = this.ins().ushr(limb, position);
            this.jump(next, &[shifted]);

            this.go_on_in(next);
            smallvec![this.param(next, I64)]
        };
        let shifted = self.with_fallback(common, |this| {
            smallvec![this.call_routine(Routine::IntegerTestBit, &[number, position])[0]]
        });
        let bit = self.test(shifted[0], 1);
        self.compare(IntCC::NotEqual, bit, 0)
    }

    pub fn integer_pop_count(&mut self, number: Value) -> Value {
        self.small_or(Routine::IntegerPopCount, &[number], |this, _| {
            let number = this.untag(number);
            let magnitude = this.ins().iabs(number);
            this.ins().popcnt(magnitude)
        })
    }

    pub fn integer_fits_int(&mut self, number: Value) -> Value {
        self.small_or(Routine::IntegerFitsInt, &[number], |this, _| this.word(1))
    }
}
