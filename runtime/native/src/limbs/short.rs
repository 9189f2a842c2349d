//! Division by one limb.

use super::shift_right;
use crate::target::{divide_wide, vectorised};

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

#[inline(always)]
pub fn remainder_short(dividend: &[u64], divisor: u64) -> u64 {
    match *dividend {
        [low, ..] if divisor.is_power_of_two() => low & (divisor - 1),
        [only] => only % divisor,
        [low, high] if high < divisor => divide_wide(high, low, divisor).1,
        _ => remainder_after(0, dividend, divisor),
    }
}

/// Gives the remainder. `quotient` has as many limbs as `dividend`, which is not empty.
pub fn divide_short(quotient: &mut [u64], dividend: &[u64], divisor: u64) -> u64 {
    if divisor.is_power_of_two() {
        shift_right(quotient, dividend, divisor.trailing_zeros());
        return dividend[0] & (divisor - 1);
    }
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
        vectorised(|| {
            for index in 1..limbs.len() {
                limbs[index - 1] = limbs[index - 1] >> bits | limbs[index] << (64 - bits);
            }
        });
        limbs[limbs.len() - 1] >>= bits;
    }
}

/// One division evens out the sizes, and the rest is Stein's binary method.
pub fn gcd_short(left: u64, right: u64) -> u64 {
    let (greater, lesser) = (left.max(right), left.min(right));
    if lesser == 0 {
        return greater;
    }
    let rest = greater % lesser;
    if rest == 0 {
        return lesser;
    }
    let (mut a, mut b) = (lesser >> lesser.trailing_zeros(), rest >> rest.trailing_zeros());
    while a != b {
        (a, b) = (a.min(b), a.abs_diff(b) >> a.wrapping_sub(b).trailing_zeros());
    }
    a << (lesser | rest).trailing_zeros()
}
