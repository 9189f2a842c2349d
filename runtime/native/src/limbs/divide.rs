//! Division by two limbs or more, in place: the dividend becomes the remainder.
//!
//! Every method estimates some limbs of the quotient from the tops of the operands, subtracts their product
//! with the divisor, and corrects the estimate by the sign of what is left. They differ in how many limbs:
//!
//! - One, by a reciprocal of the divisor's top 128 bits (Möller and Granlund, "Improved division by invariant
//!   integers"). Only those bits are shifted into place, never the whole operands.
//! - Half of them, by recursion (Burnikel and Ziegler, "Fast Recursive Division").
//! - A long block, by a reciprocal that Newton's method gives.

use std::hint::select_unpredictable;

use super::multiply::product_of;
use super::rows::with_rows;
use super::{BITS, Rows, add_to, compare, decrease, increase, is_zero, join, negate, subtract_from};
use super::{trimmed, with_scratch};
use crate::target::divide_wide;

/// The least lengths, of both quotient and divisor, at which each method is the quickest.
const RECURSIVE_LIMBS: usize = 48;
const RECIPROCAL_LIMBS: usize = 900;
/// A reciprocal of fewer limbs is found by division.
const NEWTON_LIMBS: usize = 200;

/// `rest` has as many limbs as `quotient` and `divisor` together, and its top ones are less than `divisor`.
/// That has no leading zero.
#[inline]
pub fn divide(quotient: &mut [u64], rest: &mut [u64], divisor: &[u64]) {
    let least = quotient.len().min(divisor.len());
    if least < RECURSIVE_LIMBS {
        with_rows!(rows => divide_by_rows(rows, quotient, rest, divisor));
    } else if quotient.len() + 2 < divisor.len() {
        divide_by_prefix(quotient, rest, divisor);
    } else if least < RECIPROCAL_LIMBS {
        let half = quotient.len() / 2;
        divide(&mut quotient[half..], &mut rest[half..], divisor);
        divide(&mut quotient[..half], &mut rest[..half + divisor.len()], divisor);
    } else {
        divide_by_reciprocal(quotient, rest, divisor);
    }
}

/// Tries to find a short quotient without reading all of a long divisor. If it says that it has, there is a
/// remainder. `quotient` has one limb more than the operands' lengths differ by.
pub fn divide_by_top(quotient: &mut [u64], dividend: &[u64], divisor: &[u64]) -> bool {
    let count = quotient.len();
    if divisor.len() < count + 6 {
        return false;
    }
    let dropped = divisor.len() - (count + 2);
    with_scratch(2 * count + 2, |rest| {
        rest[..2 * count + 1].copy_from_slice(&dividend[dropped..]);
        divide(quotient, rest, &divisor[dropped..]);
        // The dropped limbs would take less than the quotient from this remainder.
        !is_zero(&rest[count..])
    })
}

/// The top 128 bits of a divisor, and `(B^3 - 1) / top - B`.
#[derive(Clone, Copy)]
struct Estimator {
    top: u128,
    reciprocal: u64,
}

impl Estimator {
    #[inline(always)]
    fn new(high: u64, low: u64) -> Estimator {
        let top = join(high, low);
        let (mut reciprocal, left) = divide_wide(!high, u64::MAX, high);
        // That is the reciprocal of `high` alone. Each step down gives back `top` of what `low` takes.
        let (taken, overflows) = (u128::from(reciprocal) * u128::from(low)).overflowing_add(join(low, 0));
        let (mut owed, borrows) = taken.overflowing_sub(join(left, u64::MAX));
        let mut owed_above = i32::from(overflows) - i32::from(borrows);
        while owed_above > 0 || owed_above == 0 && owed > 0 {
            let (less, borrows) = owed.overflowing_sub(top);
            (owed, owed_above, reciprocal) = (less, owed_above - i32::from(borrows), reciprocal - 1);
        }
        Estimator { top, reciprocal }
    }

    /// Three limbs divided by `top`, or the greatest limb if that is less.
    #[inline(always)]
    fn digit(self, high: u64, middle: u64, low: u64) -> u64 {
        if join(high, middle) >= self.top {
            return u64::MAX;
        }
        let scaled = (u128::from(self.reciprocal) * u128::from(high)).wrapping_add(join(high, middle));
        let (guess, fraction) = ((scaled >> BITS) as u64, scaled as u64);
        let left = join(middle, low).wrapping_sub(self.top).wrapping_sub(self.top.wrapping_mul(guess.into()));
        let is_over = (left >> BITS) as u64 >= fraction;
        let digit = guess.wrapping_add(u64::from(!is_over));
        if select_unpredictable(is_over, left.wrapping_add(self.top), left) >= self.top {
            std::hint::cold_path();
            return digit + 1;
        }
        digit
    }
}

#[inline(never)]
pub(super) fn divide_by_rows(rows: impl Rows, quotient: &mut [u64], rest: &mut [u64], divisor: &[u64]) {
    let count = divisor.len();
    let shift = divisor[count - 1].leading_zeros() % u64::BITS;
    let shifted = |limbs: &[u64], index: usize| {
        let below = if index == 0 { 0 } else { limbs[index - 1] };
        (join(limbs[index], below) << shift >> BITS) as u64
    };
    let estimator = Estimator::new(shifted(divisor, count - 1), shifted(divisor, count - 2));
    for (place, digit) in quotient.iter_mut().enumerate().rev() {
        let window = &mut rest[place..=place + count];
        *digit =
            estimator.digit(shifted(window, count), shifted(window, count - 1), shifted(window, count - 2));
        if rows.subtract_product(window, divisor, *digit) > window[count] {
            *digit -= 1;
            add_to(&mut window[..count], divisor);
        }
        window[count] = 0;
    }
}

/// Divides by one limb more of the divisor than the quotient has, and then accounts for the others.
fn divide_by_prefix(quotient: &mut [u64], rest: &mut [u64], divisor: &[u64]) {
    let count = quotient.len();
    let (dropped, prefix) = divisor.split_at(divisor.len() - (count + 1));
    let top = &mut rest[dropped.len()..];
    if &top[count..] == prefix {
        quotient.fill(u64::MAX);
        top[count..].fill(0);
        add_to(top, prefix);
    } else {
        divide(quotient, top, prefix);
    }
    let taken = product_of(quotient, dropped);
    settle(quotient, &mut rest[..=divisor.len()], &taken, divisor);
}

/// Subtracts `taken` from `rest`, and corrects the quotient until that is its remainder.
fn settle(quotient: &mut [u64], rest: &mut [u64], taken: &[u64], divisor: &[u64]) {
    let mut is_negative = subtract_from(rest, taken);
    while is_negative {
        decrease(quotient, 1);
        is_negative = !add_to(rest, divisor);
    }
    while compare(trimmed(rest), divisor).is_ge() {
        increase(quotient, 1);
        subtract_from(rest, divisor);
    }
}

fn divide_by_reciprocal(quotient: &mut [u64], rest: &mut [u64], divisor: &[u64]) {
    // Two blocks at least, since a reciprocal of half the length saves more than the second block costs.
    let blocks = quotient.len().div_ceil(divisor.len()).max(2);
    let block = quotient.len().div_ceil(blocks);
    let reciprocal = reciprocal(divisor, block + 1);
    for (index, digits) in quotient.chunks_mut(block).enumerate().rev() {
        let window = &mut rest[index * block..][..digits.len() + divisor.len()];
        let scaled = product_of(&window[divisor.len() - 2..], &reciprocal);
        let (estimate, overflow) = scaled[block + 3..].split_at(digits.len());
        if is_zero(overflow) {
            digits.copy_from_slice(estimate);
        } else {
            digits.fill(u64::MAX);
        }
        let taken = product_of(digits, divisor);
        settle(digits, window, &taken, divisor);
    }
}

/// `B^(divisor.len() + precision) / divisor`, to within a few units, in `precision + 2` limbs.
fn reciprocal(divisor: &[u64], precision: usize) -> Vec<u64> {
    let divisor = &divisor[divisor.len().saturating_sub(precision + 2)..];
    let (count, mut result) = (divisor.len(), vec![0; precision + 2]);
    if precision < NEWTON_LIMBS {
        let mut power = vec![0; count + precision + 2];
        power[count + precision] = 1;
        divide(&mut result, &mut power, divisor);
        return result;
    }
    // For a rough `x`, the better one is `x + x (1 - divisor x)`.
    let half = precision / 2 + 2;
    let rough = reciprocal(divisor, half);
    let mut error = product_of(divisor, &rough);
    let is_too_small = error[count + half] == 0;
    error.truncate(count + half);
    if is_too_small {
        negate(&mut error);
    }
    let dropped = (count + half).saturating_sub(precision + 1);
    let scaled = product_of(&rough, trimmed(&error[dropped..]));
    let correction = trimmed(scaled.get(count + 2 * half - precision - dropped..).unwrap_or(&[]));
    result[precision - half..].copy_from_slice(&rough);
    if is_too_small {
        add_to(&mut result, correction);
    } else {
        subtract_from(&mut result, correction);
    }
    result
}
