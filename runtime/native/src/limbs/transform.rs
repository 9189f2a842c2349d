//! Long products as convolutions, by number-theoretic transforms (Pollard, "The Fast Fourier Transform in a
//! Finite Field").
//!
//! The limbs are the coefficients of two polynomials. Their product is found modulo three primes just below
//! 2^50, and the Chinese remainder theorem gives each coefficient from its three residues.
//!
//! A transform splits block `j`, a polynomial modulo `x^2n - w[j]^2`, into block `2j` modulo `x^n - w[j]`
//! and block `2j + 1` modulo `x^n + w[j]`, until only numbers are left. The way back runs the same steps
//! transposed, with the same roots `w`. That leaves the coefficients in reverse order, times their count.
//!
//! Residues are whole numbers of either sign, held in doubles. Nothing is approximate: a fused multiplication
//! recovers what a product has lost, and every sum stays below `8p`, and so below 2^53. In units of `p`,
//! [`Field::reduce`] gives at most 1/2, and [`Field::multiply`] of `a` by at most 1/2 gives at most
//! `1/2 + 3a/16`. So a step forward keeps residues within 3, and a step back keeps them within 2.

use std::cell::{Cell, RefCell};

use super::multiply::product_of;
use super::{BITS, add_to, join, subtract_from};
use crate::target::{Quad, Vectors};

/// The most limbs in the shorter operand for which a coefficient is less than the primes' product.
pub const MAX_LIMBS: usize = 1 << 21;

const PRIMES: [u64; 3] = [0x3_fff3_4000_0001, 0x3_fff3_0000_0001, 0x3_ffee_c000_0001];
/// For each prime, a root of unity of order `1 << ORDER_BITS`.
const ROOTS: [u64; 3] = [0x3_3ebd_2071_5682, 0x2_99f8_10f9_3f09, 0x3_d467_f6ff_e9ae];
const ORDER_BITS: u32 = 30;

/// A block of this many quads stays in the first cache, and is finished before the next is begun.
const CACHED_QUADS: usize = 256;
/// The longest transform whose room is kept for the next: 8 MB.
const KEPT_LENGTH: usize = 1 << 18;

thread_local! {
    /// The roots `w` for each prime. A longer transform only adds to them.
    static TABLES: RefCell<[Vec<Quad>; 3]> = const { RefCell::new([Vec::new(), Vec::new(), Vec::new()]) };
    /// The room for four transforms is kept, since fresh pages would take as long as the arithmetic.
    static ROOM: Cell<([Vec<Quad>; 3], Vec<Quad>)> = Cell::default();
}

const fn times(left: u64, right: u64, prime: u64) -> u64 {
    (left as u128 * right as u128 % prime as u128) as u64
}

const fn power(mut base: u64, mut exponent: u64, prime: u64) -> u64 {
    let mut result = 1;
    while exponent > 0 {
        if exponent % 2 == 1 {
            result = times(result, base, prime);
        }
        (base, exponent) = (times(base, base, prime), exponent / 2);
    }
    result
}

const fn inverse(number: u64, prime: u64) -> u64 {
    power(number, prime - 2, prime)
}

/// Arithmetic modulo one prime.
#[derive(Clone, Copy)]
struct Field {
    vectors: Vectors,
    prime: u64,
    modulus: Quad,
    reciprocal: Quad,
}

impl Field {
    #[inline(always)]
    fn new(vectors: Vectors, prime: u64) -> Field {
        Field {
            vectors,
            prime,
            modulus: vectors.splat(prime as f64),
            reciprocal: vectors.splat(1.0 / prime as f64),
        }
    }

    /// The form of a residue that is nearest to zero.
    #[inline(always)]
    fn centred(self, residue: u64) -> f64 {
        if residue > self.prime / 2 { residue as f64 - self.prime as f64 } else { residue as f64 }
    }

    #[inline(always)]
    fn constant(self, residue: u64) -> Quad {
        self.vectors.splat(self.centred(residue))
    }

    #[inline(always)]
    fn reduce(self, number: Quad) -> Quad {
        number.minus_product((number * self.reciprocal).round(), self.modulus)
    }

    #[inline(always)]
    fn multiply(self, number: Quad, factor: Quad) -> Quad {
        let rounded = number * factor;
        self.reduce(rounded) + number.product_minus(factor, rounded)
    }

    /// The form of a residue that is not negative, and less than the prime.
    #[inline(always)]
    fn canonical(self, number: Quad) -> Quad {
        self.reduce(number).raise_negative(self.modulus)
    }

    /// Makes the table hold `quads` of roots. `w[j]` has a factor of order `4 << b` for each bit `b` of `j`.
    #[inline(always)]
    fn extend(self, table: &mut Vec<Quad>, root: u64, quads: usize) {
        let factor = |bit: u32| power(root, 1 << (ORDER_BITS - bit - 2), self.prime);
        if table.is_empty() {
            let first = [1, factor(0), factor(1), times(factor(0), factor(1), self.prime)];
            table.push(self.vectors.load(first.map(|residue| self.centred(residue))));
        }
        while table.len() < quads {
            let factor = self.constant(factor(table.len().ilog2() + 2));
            table.reserve_exact(table.len());
            for index in 0..table.len() {
                table.push(self.reduce(self.multiply(table[index], factor)));
            }
        }
    }

    /// Splits twice, or joins twice, with the roots of a block and of its two halves.
    #[inline(always)]
    fn butterfly<const FORWARD: bool>(
        self,
        [a, b, c, d]: [Quad; 4],
        [whole, low, high]: [Quad; 3],
    ) -> [Quad; 4] {
        if FORWARD {
            let (a, c, d) = (self.reduce(a), self.multiply(c, whole), self.multiply(d, whole));
            let (a, b, c, d) = (a + c, self.multiply(b + d, low), a - c, self.multiply(b - d, high));
            [a + b, a - b, c + d, c - d]
        } else {
            let (a, b, c, d) = (a + b, self.multiply(a - b, low), c + d, self.multiply(c - d, high));
            [self.reduce(a + c), self.reduce(b + d), self.multiply(a - c, whole), self.multiply(b - d, whole)]
        }
    }

    /// One step between the block with this index and its quarters.
    #[inline(always)]
    fn step<const FORWARD: bool>(self, block: &mut [Quad], index: usize, table: &[Quad]) {
        let (table, vectors) = (Quad::flatten(table), self.vectors);
        let roots = [
            vectors.splat(table[index]),
            vectors.splat(table[2 * index]),
            vectors.splat(table[2 * index + 1]),
        ];
        let quarter = block.len() / 4;
        let (low, high) = block.split_at_mut(2 * quarter);
        let ((a, b), (c, d)) = (low.split_at_mut(quarter), high.split_at_mut(quarter));
        for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(d) {
            [*a, *b, *c, *d] = self.butterfly::<FORWARD>([*a, *b, *c, *d], roots);
        }
    }

    /// The steps on all blocks of `size` quads in a part of the data that starts at `start`.
    #[inline(always)]
    fn steps<const FORWARD: bool>(self, part: &mut [Quad], start: usize, size: usize, table: &[Quad]) {
        for (block, index) in part.chunks_exact_mut(size).zip(start >> size.ilog2()..) {
            self.step::<FORWARD>(block, index, table);
        }
    }

    /// The steps on blocks of one quad, four at a time. Between the two directions they stay transposed.
    #[inline(always)]
    fn lane_steps<const FORWARD: bool>(self, part: &mut [Quad], start: usize, table: &[Quad]) {
        for (group, index) in part.as_chunks_mut::<4>().0.iter_mut().zip(start / 4..) {
            let (low, high) = table[2 * index].unzip(table[2 * index + 1]);
            let roots = [table[index], low, high];
            *group = match FORWARD {
                true => self.butterfly::<true>(Quad::transpose(*group), roots),
                false => Quad::transpose(self.butterfly::<false>(*group, roots)),
            };
        }
    }

    /// The step between all the data and its halves, which is its own transpose because its root is 1.
    #[inline(always)]
    fn halve(self, data: &mut [Quad]) {
        let (low, high) = data.split_at_mut(data.len() / 2);
        for (low, high) in low.iter_mut().zip(high) {
            (*low, *high) = (*low + *high, *low - *high);
        }
    }

    /// Fills `data` with the transform of the limbs, of length `4 * quads`.
    #[inline(always)]
    fn forward(self, data: &mut Vec<Quad>, limbs: &[u64], quads: usize, table: &[Quad]) {
        let (groups, rest) = limbs.as_chunks::<4>();
        let mut last = [0; 4];
        last[..rest.len()].copy_from_slice(rest);
        data.clear();
        data.reserve_exact(quads);
        for index in 0..limbs.len().div_ceil(4) {
            let (low, high) = self.vectors.halves(*groups.get(index).unwrap_or(&last));
            data.push(self.reduce(high) + low);
        }
        data.resize(quads, self.vectors.splat(0.0));

        let largest = power_of_four_within(quads);
        if largest < quads {
            self.halve(data);
        }
        let cached = largest.min(CACHED_QUADS);
        for start in (0..quads).step_by(cached) {
            let mut size = largest;
            while size >= 4 {
                if start & (size - 1) == 0 {
                    self.steps::<true>(&mut data[start..start + size.max(cached)], start, size, table);
                }
                size /= 4;
            }
            self.lane_steps::<true>(&mut data[start..start + cached], start, table);
        }
    }

    /// Leaves residues within 4.
    #[inline(always)]
    fn backward(self, data: &mut [Quad], table: &[Quad]) {
        let largest = power_of_four_within(data.len());
        let cached = largest.min(CACHED_QUADS);
        for end in (cached..=data.len()).step_by(cached) {
            self.lane_steps::<false>(&mut data[end - cached..end], end - cached, table);
            let mut size = 4;
            while size <= largest && end & (size - 1) == 0 {
                let start = end - size.max(cached);
                self.steps::<false>(&mut data[start..end], start, size, table);
                size *= 4;
            }
        }
        if largest < data.len() {
            self.halve(data);
        }
    }
}

fn power_of_four_within(number: usize) -> usize {
    1 << (number.ilog2() & !1)
}

/// `product` has as many limbs as both operands together, and at least 32.
pub fn multiply(vectors: Vectors, product: &mut [u64], long: &[u64], short: &[u64]) {
    let length = product.len().next_power_of_two();
    let (half, excess) = (length / 2, product.len() - length / 2);
    if long.len() > half || 32 * excess > 9 * half {
        return convolve(vectors, product, long, short, length);
    }
    // With half the length, the top coefficients are added to the lowest. The true low limbs show by how much.
    convolve(vectors, product, long, short, half);
    let low = product_of(&long[..excess], &short[..excess.min(short.len())]);
    let mut wrapped = product[..excess].to_vec();
    subtract_from(&mut wrapped, &low[..excess]);
    add_to(&mut product[half..], &wrapped);
    subtract_from(product, &wrapped);
}

/// Multiplies the polynomials modulo `x^length - 1`, and writes the value of the result at `B`.
fn convolve(vectors: Vectors, result: &mut [u64], left: &[u64], right: &[u64], length: usize) {
    let (mut residues, mut other) = ROOM.take();
    TABLES.with_borrow_mut(|tables| {
        for (index, (data, table)) in residues.iter_mut().zip(tables).enumerate() {
            vectors.run(
                #[inline(always)]
                || {
                    let field = Field::new(vectors, PRIMES[index]);
                    field.extend(table, ROOTS[index], length / 8);
                    field.forward(data, left, length / 4, table);
                    if std::ptr::eq(left, right) {
                        for quad in data.iter_mut() {
                            *quad = field.multiply(*quad, field.reduce(*quad));
                        }
                    } else {
                        field.forward(&mut other, right, length / 4, table);
                        for (quad, &factor) in data.iter_mut().zip(&other) {
                            *quad = field.multiply(*quad, field.reduce(factor));
                        }
                    }
                    field.backward(data, table);
                },
            );
        }
    });
    vectors.run(
        #[inline(always)]
        || to_mixed_radix(vectors, &mut residues, length),
    );
    add_coefficients(result, residues.each_ref().map(|data| Quad::flatten(data)));
    if length <= KEPT_LENGTH {
        ROOM.set((residues, other));
    }
}

/// Replaces the residues of each coefficient by `a`, `b` and `c` such that it is `a + p0 (b + p1 c)`
/// (Garner, "The Residue Number System"). Each has 2^52 added, so that its mantissa holds it as it is.
#[inline(always)]
fn to_mixed_radix(vectors: Vectors, [first, second, third]: &mut [Vec<Quad>; 3], length: usize) {
    let [p0, p1, p2] = PRIMES;
    let (f0, f1, f2) = (Field::new(vectors, p0), Field::new(vectors, p1), Field::new(vectors, p2));
    // The length divides `p - 1`, which makes its inverse easy.
    let [s0, s1, s2] = PRIMES.map(|prime| prime - (prime - 1) / length as u64);
    let (s0, s1, s2) = (f0.constant(s0), f1.constant(s1), f2.constant(s2));
    let over_p0_in_p1 = f1.constant(const { inverse(PRIMES[0], PRIMES[1]) });
    let over_p0_in_p2 = f2.constant(const { inverse(PRIMES[0], PRIMES[2]) });
    let over_p1_in_p2 = f2.constant(const { inverse(PRIMES[1], PRIMES[2]) });
    let unit = vectors.splat((1_u64 << 52) as f64);
    // One loop for all three would be a chain too long for the processor to overlap with the next.
    for a in first.iter_mut() {
        *a = f0.canonical(f0.multiply(*a, s0));
    }
    for ((a, b), c) in first.iter().zip(second.iter_mut()).zip(third.iter_mut()) {
        *b = f1.canonical(f1.multiply(f1.multiply(*b, s1) - *a, over_p0_in_p1));
        *c = f2.multiply(f2.multiply(*c, s2) - *a, over_p0_in_p2);
    }
    for ((a, b), c) in first.iter_mut().zip(second).zip(third) {
        *c = f2.canonical(f2.multiply(*c - *b, over_p1_in_p2)) + unit;
        (*a, *b) = (*a + unit, *b + unit);
    }
}

fn add_coefficients(result: &mut [u64], [first, second, third]: [&[f64]; 3]) {
    let length = first.len();
    let (second, third) = (&second[..length], &third[..length]);
    let whole = |digit: f64| digit.to_bits() & ((1 << 52) - 1);
    let (places, rest) = result.split_at_mut(length.min(result.len()));
    let mut carry = 0;
    for (index, limb) in places.iter_mut().enumerate() {
        let at = index.wrapping_neg() & (length - 1);
        let (upper_low, upper_high) = whole(third[at]).carrying_mul(PRIMES[1], whole(second[at]));
        let (low, high) = upper_low.carrying_mul(PRIMES[0], whole(first[at]));
        let sum = carry + join(high, low);
        *limb = sum as u64;
        carry = (sum >> BITS) + u128::from(upper_high) * u128::from(PRIMES[0]);
    }
    for limb in rest {
        (*limb, carry) = (carry as u64, carry >> BITS);
    }
}
