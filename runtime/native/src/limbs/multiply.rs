//! Products, by a method that the shorter operand's length chooses: rows as at school, Karatsuba's three
//! half-size products, or a transform. A much longer operand is cut into pieces first.

use super::rows::with_rows;
use super::{Rows, add_to, compare, increase, is_zero, subtract, subtract_from, transform};
use crate::target::Vectors;

/// The least lengths at which each method is the quickest.
const TRIANGLE_LIMBS: usize = 9;
const KARATSUBA_LIMBS: usize = 28;
const KARATSUBA_SQUARE_LIMBS: usize = 48;
const TRANSFORM_LIMBS: usize = 120;

/// `product` has as many limbs as both operands together. One slice given twice is squared, which is quicker.
#[inline(always)]
pub fn multiply(product: &mut [u64], left: &[u64], right: &[u64]) {
    multiply_with(product, left, right, &mut []);
}

/// The product in new memory.
pub fn product_of(left: &[u64], right: &[u64]) -> Vec<u64> {
    let mut product = vec![0; left.len() + right.len()];
    multiply(&mut product, left, right);
    product
}

/// Uses `scratch` if that is long enough.
fn multiply_with(product: &mut [u64], left: &[u64], right: &[u64], scratch: &mut [u64]) {
    let (long, short) = if left.len() >= right.len() { (left, right) } else { (right, left) };
    let is_square = std::ptr::eq(long, short);
    if short.is_empty() {
        product.fill(0);
    } else if is_square && (TRIANGLE_LIMBS..KARATSUBA_SQUARE_LIMBS).contains(&short.len()) {
        with_rows!(rows => square_by_rows(rows, product, long));
    } else if short.len() < KARATSUBA_LIMBS {
        with_rows!(rows => multiply_by_rows(rows, product, long, short));
    } else {
        multiply_long(product, long, short, scratch);
    }
}

#[inline(never)]
fn multiply_long(product: &mut [u64], long: &[u64], short: &[u64], scratch: &mut [u64]) {
    // A power of two, or of ten, ends in many zeros.
    if long[0] == 0 || short[0] == 0 {
        let [long_zeros, short_zeros] =
            [long, short].map(|it| it.iter().take_while(|&&limb| limb == 0).count());
        let (zeros, rest) = product.split_at_mut(long_zeros + short_zeros);
        zeros.fill(0);
        return multiply_with(rest, &long[long_zeros..], &short[short_zeros..], scratch);
    }
    if (TRANSFORM_LIMBS..=transform::MAX_LIMBS).contains(&short.len())
        && let Some(vectors) = Vectors::detect()
    {
        // A piece and the short operand just fill a transform.
        let piece = (4 * short.len()).next_power_of_two() - short.len();
        if long.len() > piece {
            multiply_by_pieces(product, long, short, piece);
        } else {
            transform::multiply(vectors, product, long, short);
        }
    } else if short.len() <= long.len().div_ceil(2) {
        multiply_by_pieces(product, long, short, short.len());
    } else if scratch.len() > long.len() {
        karatsuba(product, long, short, scratch);
    } else {
        karatsuba(product, long, short, &mut vec![0; 2 * long.len() + 16]);
    }
}

#[inline(never)]
pub(super) fn multiply_by_rows(rows: impl Rows, product: &mut [u64], long: &[u64], short: &[u64]) {
    product[long.len()] = rows.set_product(product, long, short[0]);
    for (shift, &factor) in short.iter().enumerate().skip(1) {
        product[shift + long.len()] = rows.add_product(&mut product[shift..], long, factor);
    }
}

/// Computes each product of two different limbs once, doubles their sum, and adds the limbs' squares.
#[inline(never)]
pub(super) fn square_by_rows(rows: impl Rows, square: &mut [u64], limbs: &[u64]) {
    let count = limbs.len();
    (square[0], square[2 * count - 1]) = (0, 0);
    square[count] = rows.set_product(&mut square[1..], &limbs[1..], limbs[0]);
    for index in 1..count - 1 {
        square[count + index] =
            rows.add_product(&mut square[2 * index + 1..], &limbs[index + 1..], limbs[index]);
    }
    let (mut shifted_out, mut carry) = (0, false);
    for (pair, &limb) in square.as_chunks_mut::<2>().0.iter_mut().zip(limbs) {
        let (low, high) = limb.carrying_mul(limb, shifted_out);
        let doubled = [pair[0] << 1, pair[1] << 1 | pair[0] >> 63];
        shifted_out = pair[1] >> 63;
        (pair[0], carry) = doubled[0].carrying_add(low, carry);
        (pair[1], carry) = doubled[1].carrying_add(high, carry);
    }
}

fn multiply_by_pieces(product: &mut [u64], long: &[u64], short: &[u64], piece: usize) {
    let mut scratch = vec![0; 3 * short.len() + 16];
    let (overlap, scratch) = scratch.split_at_mut(short.len());
    for (index, limbs) in long.chunks(piece).enumerate() {
        let part = &mut product[index * piece..][..limbs.len() + short.len()];
        if index > 0 {
            overlap.copy_from_slice(&part[..short.len()]);
        }
        multiply_with(part, limbs, short, scratch);
        add_to(part, overlap);
    }
}

/// With both operands cut at the same place, `a0 b1 + a1 b0` is `a0 b0 + a1 b1 - (a0 - a1)(b0 - b1)`.
/// `short` is more than half as long as `long`, and `scratch` is longer.
pub(super) fn karatsuba(product: &mut [u64], long: &[u64], short: &[u64], scratch: &mut [u64]) {
    let half = long.len().div_ceil(2);
    let ((a0, a1), (b0, b1)) = (long.split_at(half), short.split_at(half));
    let (middle, scratch) = scratch.split_at_mut(2 * half);
    let (low, high) = product.split_at_mut(2 * half);

    let (a_gap, b_gap) = low.split_at_mut(half);
    let mut is_negative = distance(a_gap, a0, a1);
    if std::ptr::eq(long, short) {
        is_negative = false;
        multiply_with(middle, a_gap, a_gap, scratch);
    } else {
        is_negative ^= distance(b_gap, b0, b1);
        multiply_with(middle, a_gap, b_gap, scratch);
    }
    multiply_with(low, a0, b0, scratch);
    multiply_with(high, a1, b1, scratch);

    let carry = if is_negative {
        let carry = u64::from(add_to(middle, low)) + u64::from(add_to(middle, high));
        carry + u64::from(add_to(&mut product[half..3 * half], middle))
    } else {
        let borrow = u64::from(subtract_from(middle, low)) + u64::from(subtract_from(middle, high));
        borrow - u64::from(subtract_from(&mut product[half..3 * half], middle))
    };
    increase(&mut product[3 * half..], carry);
}

/// Writes the magnitude of `long - short`, and says whether that is negative.
fn distance(gap: &mut [u64], long: &[u64], short: &[u64]) -> bool {
    let (shared, rest) = long.split_at(short.len());
    let is_negative = is_zero(rest) && compare(shared, short).is_lt();
    if is_negative {
        subtract(&mut gap[..short.len()], short, shared);
        gap[short.len()..].fill(0);
    } else {
        subtract(gap, long, short);
    }
    is_negative
}
