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

/// Whether it pays to divide by multiplying. The bound on the divisor keeps sums of products in two limbs.
fn is_long(dividend: &[u64], divisor: u64) -> bool {
    dividend.len() >= 24 && divisor < 1 << 61
}

/// The remainder of `limbs` with `high`, itself a remainder, as one more limb above them.
fn remainder_after(high: u64, limbs: &[u64], divisor: u64) -> u64 {
    let step = |remainder, &limb: &u64| divide_wide(remainder, limb, divisor).1;
    if !is_long(limbs, divisor) {
        return limbs.iter().rev().fold(high, step);
    }
    // Each limb counts as its product with the remainder of its place value.
    let mut power = 1 % divisor;
    let powers = [(); 5].map(|()| {
        power = step(power, &0);
        u128::from(power)
    });
    let (groups, top) = limbs.as_chunks::<4>();
    let sum =
        groups.iter().rev().fold(top.iter().rev().fold(high, step).into(), |sum: u128, &[a, b, c, d]| {
            let terms = [b, c, d, sum as u64, (sum >> 64) as u64].into_iter().zip(powers);
            terms.fold(a.into(), |total, (limb, power)| total + u128::from(limb) * power)
        });
    step((sum >> 64) as u64 % divisor, &(sum as u64))
}

pub fn remainder_short(dividend: &[u64], divisor: u64) -> u64 {
    remainder_after(0, dividend, divisor)
}

/// Gives the remainder. `quotient` has as many limbs as `dividend`.
pub fn divide_short(quotient: &mut [u64], dividend: &[u64], divisor: u64) -> u64 {
    if is_long(dividend, divisor) {
        divide_by_odd(quotient, dividend, divisor >> divisor.trailing_zeros());
        shift_down(quotient, divisor.trailing_zeros());
        return dividend[0].wrapping_sub(quotient[0].wrapping_mul(divisor));
    }
    let mut remainder = 0;
    for (digit, &limb) in quotient.iter_mut().zip(dividend).rev() {
        (*digit, remainder) = divide_wide(remainder, limb, divisor);
    }
    remainder
}

/// Less its remainder the dividend divides exactly, which is a multiplication by the divisor's inverse
/// from the low end. Both halves go at once, since each step has to wait for the one before.
fn divide_by_odd(quotient: &mut [u64], dividend: &[u64], divisor: u64) {
    let inverse = (0..5).fold(divisor, |it, _| it.wrapping_mul(2_u64.wrapping_sub(divisor.wrapping_mul(it))));
    let step = |limb: u64, debt: &mut u64| {
        let (exact, borrows) = limb.overflowing_sub(*debt);
        let digit = exact.wrapping_mul(inverse);
        *debt = digit.carrying_mul(divisor, 0).1 + u64::from(borrows);
        digit
    };
    let half = dividend.len() / 2;
    let ((low, high), (low_digits, high_digits)) = (dividend.split_at(half), quotient.split_at_mut(half));
    let mut high_debt = remainder_after(0, high, divisor);
    let mut low_debt = remainder_after(high_debt, low, divisor);
    for index in 0..half {
        low_digits[index] = step(low[index], &mut low_debt);
        high_digits[index] = step(high[index], &mut high_debt);
    }
    if let Some(&last) = high.get(half) {
        high_digits[half] = step(last, &mut high_debt);
    }
}

/// Shifts right by less than a limb.
fn shift_down(limbs: &mut [u64], bits: u32) {
    if bits > 0 {
        (1..limbs.len())
            .for_each(|index| limbs[index - 1] = limbs[index - 1] >> bits | limbs[index] << (64 - bits));
        limbs[limbs.len() - 1] >>= bits;
    }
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

#[test]
fn long_division_agrees_with_dashu() {
    use dashu_int::UBig;
    let mut state = 1_u64;
    let mut random = || {
        state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        state ^ state >> 29
    };
    for round in 0..4000 {
        let dividend = Vec::from_iter(
            (0..1 + round % 110)
                .map(|_| [random(), 0, u64::MAX][round / 110 % 3 * (random() % 4).min(1) as usize]),
        );
        let divisor = (random() >> (random() % 64) << (random() % 8)).max(1);
        let (mut quotient, whole) = (dividend.clone(), UBig::from_words(&dividend));
        assert_eq!(divide_short(&mut quotient, &dividend, divisor), &whole % divisor);
        assert_eq!(remainder_short(&dividend, divisor), &whole % divisor);
        assert_eq!(UBig::from_words(&quotient), whole / divisor);
    }
}
