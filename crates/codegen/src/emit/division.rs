//! Divides, by multiplication where the divisor is a constant.
//!
//! The method is that of Granlund and Montgomery, "Division by invariant integers using multiplication".

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Emitter;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rounding {
    Down,
    TowardZero,
    Unsigned,
}

/// `n / divisor` is `n * factor >> (64 + shift)` for every `n` below `1 << bits`. The factor has up to 65 bits.
fn reciprocal(divisor: u64, bits: u32) -> (u128, u32) {
    let divisor = u128::from(divisor);
    let candidate = |shift: u32| {
        let factor = (u128::MAX >> (64 - shift)) / divisor + 1;
        let error = factor.wrapping_mul(divisor).wrapping_sub(1_u128.unbounded_shl(64 + shift));
        (error <= 1 << (64 + shift - bits)).then_some((factor, shift))
    };
    (0..=64).find_map(candidate).expect("the divisor's width is enough")
}

impl Emitter<'_> {
    /// A divisor above 1 for which the quotient needs no division.
    fn constant_divisor(&self, divisor: Value) -> Option<u64> {
        self.as_constant(divisor).filter(|&divisor| divisor > 1).map(|divisor| divisor as u64)
    }

    pub fn quotient(&mut self, rounding: Rounding, dividend: Value, divisor: Value) -> Value {
        match (self.constant_divisor(divisor), rounding) {
            (None, Rounding::Unsigned) => self.ins().udiv(dividend, divisor),
            (None, Rounding::TowardZero) => self.ins().sdiv(dividend, divisor),
            (None, Rounding::Down) => {
                let quotient = self.ins().sdiv(dividend, divisor);
                let remainder = self.left_over(dividend, quotient, divisor);
                let correction = self.rounded_up(remainder, divisor);
                self.ins().iadd(quotient, correction)
            }
            (Some(constant), _) if constant.is_power_of_two() => self.shifted(rounding, dividend, constant),
            (Some(constant), Rounding::Unsigned) => self.multiplied(dividend, constant, 64),
            (Some(constant), Rounding::Down) => {
                // The complement of a negative dividend is not negative, and has the complement of its quotient.
                let sign = self.ins().sshr_imm_u(dividend, 63);
                let magnitude = self.ins().bxor(dividend, sign);
                let quotient = self.multiplied(magnitude, constant, 63);
                self.ins().bxor(quotient, sign)
            }
            (Some(constant), Rounding::TowardZero) => {
                let (factor, shift) = reciprocal(constant, 63);
                let multiplier = self.word(factor as u64);
                let high = self.ins().smulhi(dividend, multiplier);
                let high = if (factor as i64) < 0 { self.ins().iadd(high, dividend) } else { high };
                let floor = self.ins().sshr_imm_u(high, i64::from(shift));
                let sign = self.ins().sshr_imm_u(dividend, 63);
                self.ins().isub(floor, sign)
            }
        }
    }

    pub fn remainder(&mut self, rounding: Rounding, dividend: Value, divisor: Value) -> Value {
        match (self.constant_divisor(divisor), rounding) {
            (None, Rounding::Unsigned) => self.ins().urem(dividend, divisor),
            (None, Rounding::TowardZero) => self.ins().srem(dividend, divisor),
            (None, Rounding::Down) => {
                // A branch keeps the correction off the path of a chain of remainders.
                let remainder = self.ins().srem(dividend, divisor);
                let signs = self.ins().bor(dividend, divisor);
                let (negative, next) = (self.cold_block(), self.block());
                let has_negative = self.compare(IntCC::SignedLessThan, signs, 0);
                self.leave_if(has_negative, negative);
                self.jump(next, &[remainder]);
                self.go_on_in(negative);
                let mask = self.rounded_up(remainder, divisor);
                let correction = self.ins().band(mask, divisor);
                let corrected = self.ins().iadd(remainder, correction);
                self.jump(next, &[corrected]);
                self.go_on_in(next);
                self.param(next, I64)
            }
            (Some(constant), Rounding::Down | Rounding::Unsigned) if constant.is_power_of_two() => {
                self.test(dividend, constant - 1)
            }
            (Some(constant), Rounding::TowardZero) if constant.is_power_of_two() => {
                let biased = self.biased(dividend, constant);
                let multiple = self.ins().band_imm_s(biased, -(constant as i64));
                self.ins().isub(dividend, multiple)
            }
            (Some(_), _) => {
                let quotient = self.quotient(rounding, dividend, divisor);
                self.left_over(dividend, quotient, divisor)
            }
        }
    }

    fn left_over(&mut self, dividend: Value, quotient: Value, divisor: Value) -> Value {
        let product = self.ins().imul(quotient, divisor);
        self.ins().isub(dividend, product)
    }

    /// -1 if the truncating division that left this remainder rounded up, and else 0.
    fn rounded_up(&mut self, remainder: Value, divisor: Value) -> Value {
        let signs = self.ins().bxor(remainder, divisor);
        let differ = self.ins().sshr_imm_u(signs, 63);
        self.ins().select(remainder, differ, remainder)
    }

    fn shifted(&mut self, rounding: Rounding, dividend: Value, power: u64) -> Value {
        let shift = i64::from(power.ilog2());
        match rounding {
            Rounding::Unsigned => self.ins().ushr_imm_u(dividend, shift),
            Rounding::Down => self.ins().sshr_imm_u(dividend, shift),
            Rounding::TowardZero => {
                let biased = self.biased(dividend, power);
                self.ins().sshr_imm_u(biased, shift)
            }
        }
    }

    /// Adds `power - 1` to a negative dividend, so that dropping its low bits rounds toward zero.
    fn biased(&mut self, dividend: Value, power: u64) -> Value {
        let sign = self.ins().sshr_imm_u(dividend, 63);
        let bias = self.ins().ushr_imm_u(sign, i64::from(64 - power.ilog2()));
        self.ins().iadd(dividend, bias)
    }

    /// Divides an unsigned number of this many bits.
    fn multiplied(&mut self, dividend: Value, divisor: u64, bits: u32) -> Value {
        let (factor, shift) = reciprocal(divisor, bits);
        let multiplier = self.word(factor as u64);
        let high = self.ins().umulhi(dividend, multiplier);
        if factor >> 64 == 0 {
            return self.ins().ushr_imm_u(high, i64::from(shift));
        }
        // The factor's top bit adds the dividend once more, by halves so that nothing overflows.
        let difference = self.ins().isub(dividend, high);
        let half = self.ins().ushr_imm_u(difference, 1);
        let mean = self.ins().iadd(half, high);
        self.ins().ushr_imm_u(mean, i64::from(shift - 1))
    }
}
