//! Schoolbook arithmetic on magnitudes, least significant limb first.

use std::cmp::Ordering;

use crate::target::{add_with_carry, divide_wide, subtract_with_borrow};

/// Neither operand has leading zeros.
pub fn compare(left: &[u64], right: &[u64]) -> Ordering {
    left.len().cmp(&right.len()).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

/// Combines the operands limb by limb into the first `long.len()` of `result`, and gives the last carry.
#[inline(always)]
fn ripple(result: &mut [u64], long: &[u64], short: &[u64], step: fn(u64, u64, bool) -> (u64, bool)) -> bool {
    let mut carry = false;
    let (shared, rest) = result[..long.len()].split_at_mut(short.len());
    // Within a group the carry can stay in the processor's flag.
    let ((groups, singles), (longs, long_singles)) =
        (shared.as_chunks_mut::<8>(), long[..short.len()].as_chunks::<8>());
    let (shorts, short_singles) = short.as_chunks::<8>();
    for ((group, long), short) in groups.iter_mut().zip(longs).zip(shorts) {
        for index in 0..8 {
            (group[index], carry) = step(long[index], short[index], carry);
        }
    }
    for ((limb, &long), &short) in singles.iter_mut().zip(long_singles).zip(short_singles) {
        (*limb, carry) = step(long, short, carry);
    }
    for (limb, &long) in rest.iter_mut().zip(&long[short.len()..]) {
        (*limb, carry) = step(long, 0, carry);
    }
    carry
}

/// `sum` has one limb more than `long`.
pub fn add(sum: &mut [u64], long: &[u64], short: &[u64]) {
    sum[long.len()] = ripple(sum, long, short, add_with_carry).into();
}

/// `difference` has as many limbs as `greater`.
pub fn subtract(difference: &mut [u64], greater: &[u64], lesser: &[u64]) {
    ripple(difference, greater, lesser, subtract_with_borrow);
}

/// `product` has as many limbs as both operands together, and `short` is not empty.
pub fn multiply(product: &mut [u64], long: &[u64], short: &[u64]) {
    let mut carry = 0;
    for (limb, &factor) in product.iter_mut().zip(long) {
        (*limb, carry) = factor.carrying_mul(short[0], carry);
    }
    product[long.len()] = carry;
    for (shift, &multiplier) in short.iter().enumerate().skip(1) {
        let mut carry = 0;
        for (limb, &factor) in product[shift..].iter_mut().zip(long) {
            (*limb, carry) = factor.carrying_mul_add(multiplier, *limb, carry);
        }
        product[shift + long.len()] = carry;
    }
}

/// Gives the remainder. `quotient` has as many limbs as `dividend`.
pub fn divide_short(quotient: &mut [u64], dividend: &[u64], divisor: u64) -> u64 {
    let mut remainder = 0;
    for (digit, &limb) in quotient.iter_mut().zip(dividend).rev() {
        (*digit, remainder) = divide_wide(remainder, limb, divisor);
    }
    remainder
}

pub fn remainder_short(dividend: &[u64], divisor: u64) -> u64 {
    dividend.iter().rev().fold(0, |remainder, &limb| divide_wide(remainder, limb, divisor).1)
}

/// Adds one to a magnitude that has room for it.
pub fn increment(limbs: &mut [u64]) {
    for limb in limbs {
        *limb = limb.wrapping_add(1);
        if *limb != 0 {
            return;
        }
    }
}

pub fn gcd_short(mut left: u64, mut right: u64) -> u64 {
    while right != 0 {
        (left, right) = (right, left % right);
    }
    left
}
