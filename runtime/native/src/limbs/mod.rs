//! Arithmetic on magnitudes: slices of 64-bit limbs, least significant first. It knows nothing of the heap.
//!
//! The caller gives the room for each result. Comments write `B` for 2^64. This file has the operations that
//! take one pass.

mod decimal;
mod divide;
mod gcd;
mod multiply;
mod rows;
mod short;
#[cfg(test)]
mod tests;
mod transform;

use std::cmp::Ordering;

pub use decimal::{decimal_room, write_decimal};
pub use divide::{divide, divide_by_top};
pub use gcd::gcd;
pub use multiply::multiply;
pub use rows::Rows;
pub use short::{divide_short, gcd_short, remainder_short};

use crate::target::{add_limbs, add_limbs_to, subtract_limbs, subtract_limbs_from, vectorised};

pub const BITS: usize = u64::BITS as usize;

/// Lends `count` limbs of zeros, from the stack if they are few.
#[inline(always)]
pub fn with_scratch<T>(count: usize, work: impl FnOnce(&mut [u64]) -> T) -> T {
    let (mut few, mut many);
    let scratch = if count <= 32 {
        few = [0; 32];
        &mut few[..count]
    } else {
        many = vec![0; count];
        &mut many[..]
    };
    work(scratch)
}

/// Without leading zeros.
#[inline(always)]
pub fn trimmed(mut limbs: &[u64]) -> &[u64] {
    while let [lower @ .., 0] = limbs {
        limbs = lower;
    }
    limbs
}

pub fn is_zero(limbs: &[u64]) -> bool {
    limbs.iter().all(|&limb| limb == 0)
}

pub fn bit_length(limbs: &[u64]) -> usize {
    let limbs = trimmed(limbs);
    limbs.last().map_or(0, |top| limbs.len() * BITS - top.leading_zeros() as usize)
}

/// The 64 bits from this one up.
#[inline(always)]
pub fn bits_at(limbs: &[u64], position: usize) -> u64 {
    let limb = |index: usize| limbs.get(index).copied().unwrap_or(0);
    (join(limb(position / BITS + 1), limb(position / BITS)) >> (position % BITS)) as u64
}

/// Whether any bit below this one is set.
pub fn has_bits_below(limbs: &[u64], position: usize) -> bool {
    let (whole, rest) = limbs.split_at(limbs.len().min(position / BITS));
    !is_zero(whole) || rest.first().is_some_and(|limb| limb & ((1 << (position % BITS)) - 1) != 0)
}

#[inline(always)]
pub fn join(high: u64, low: u64) -> u128 {
    u128::from(high) << BITS | u128::from(low)
}

/// The operands have one length, or else no leading zeros.
#[inline(always)]
pub fn compare(left: &[u64], right: &[u64]) -> Ordering {
    left.len().cmp(&right.len()).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

/// Adds a limb, and gives the carry.
#[inline(always)]
pub fn increase(limbs: &mut [u64], mut carry: u64) -> bool {
    for limb in limbs {
        if carry == 0 {
            break;
        }
        let (sum, overflows) = limb.overflowing_add(carry);
        (*limb, carry) = (sum, overflows.into());
    }
    carry != 0
}

/// Subtracts a limb, and gives the borrow.
#[inline(always)]
pub fn decrease(limbs: &mut [u64], mut borrow: u64) -> bool {
    for limb in limbs {
        if borrow == 0 {
            break;
        }
        let (difference, overflows) = limb.overflowing_sub(borrow);
        (*limb, borrow) = (difference, overflows.into());
    }
    borrow != 0
}

/// Copies between slices of one length, without a call if they are very short.
#[inline(always)]
pub fn copy(to: &mut [u64], from: &[u64]) {
    match *from {
        [] => {}
        [only] => to[0] = only,
        [low, high] => (to[0], to[1]) = (low, high),
        _ => to.copy_from_slice(from),
    }
}

/// Gives the carry. `sum` has as many limbs as `long`.
#[inline(always)]
pub fn add(sum: &mut [u64], long: &[u64], short: &[u64]) -> bool {
    let ((shared, rest), (low, high)) = (sum.split_at_mut(short.len()), long.split_at(short.len()));
    let carry = add_limbs(shared, low, short);
    copy(rest, high);
    increase(rest, carry.into())
}

/// Gives the borrow. `difference` has as many limbs as `long`.
#[inline(always)]
pub fn subtract(difference: &mut [u64], long: &[u64], short: &[u64]) -> bool {
    let ((shared, rest), (low, high)) = (difference.split_at_mut(short.len()), long.split_at(short.len()));
    let borrow = subtract_limbs(shared, low, short);
    copy(rest, high);
    decrease(rest, borrow.into())
}

/// Gives the carry.
pub fn add_to(long: &mut [u64], short: &[u64]) -> bool {
    let (shared, rest) = long.split_at_mut(short.len());
    increase(rest, add_limbs_to(shared, short).into())
}

/// Gives the borrow.
pub fn subtract_from(long: &mut [u64], short: &[u64]) -> bool {
    let (shared, rest) = long.split_at_mut(short.len());
    decrease(rest, subtract_limbs_from(shared, short).into())
}

/// The two's complement.
pub fn negate(limbs: &mut [u64]) {
    for limb in limbs.iter_mut() {
        *limb = !*limb;
    }
    increase(limbs, 1);
}

/// Sets each limb of `result` from the two at its place. The operands are at least as long.
#[inline(always)]
pub fn combine(result: &mut [u64], left: &[u64], right: &[u64], step: impl Fn(u64, u64) -> u64) {
    let is_short = result.len() < 16;
    let mut work = || {
        for ((limb, &left), &right) in result.iter_mut().zip(left).zip(right) {
            *limb = step(left, right);
        }
    };
    if is_short { work() } else { vectorised(work) }
}

/// Shifts by less than a limb. `result` has one limb more than `limbs`, which is not empty.
pub fn shift_left(result: &mut [u64], limbs: &[u64], bits: u32) {
    let count = limbs.len();
    result[0] = limbs[0] << bits;
    combine(&mut result[1..count], limbs, &limbs[1..], move |low, high| {
        high << bits | low >> 1 >> (63 - bits)
    });
    result[count] = limbs[count - 1] >> 1 >> (63 - bits);
}

/// Shifts by less than a limb. `result` has as many limbs as `limbs`, which is not empty.
pub fn shift_right(result: &mut [u64], limbs: &[u64], bits: u32) {
    let last = limbs.len() - 1;
    combine(&mut result[..last], limbs, &limbs[1..], move |low, high| low >> bits | high << 1 << (63 - bits));
    result[last] = limbs[last] >> bits;
}

pub fn count_ones(limbs: &[u64]) -> u64 {
    vectorised(|| limbs.iter().map(|limb| u64::from(limb.count_ones())).sum())
}
