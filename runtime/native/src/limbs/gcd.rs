//! Greatest common divisors (Möller, "On Schönhage's algorithm and subquadratic integer gcd computation").
//!
//! Subtracting multiples of each number from the other takes `(a, b)` to `(a', b')`, where `(a, b) = M (a', b')`
//! for a matrix `M` with determinant 1 and no negative entry. If the steps stop while both numbers still have
//! more than half their length, the entries are smaller than the numbers. Then the same steps also leave
//! positive any longer numbers that begin with `a` and `b`. So steps are found on the tops of the numbers and
//! applied to the whole at once: from single limbs to two, from two to many, and from halves to wholes.

use std::mem::swap;

use super::multiply::product_of;
use super::rows::with_rows;
use super::{BITS, Rows, add_to, bit_length, bits_at, compare, decrease, divide, gcd_short};
use super::{increase, is_zero, join, remainder_short, subtract_from, trimmed, with_scratch};

/// The least lengths at which recursion on the top limbs pays: when a matrix is wanted, and when it is not.
const HALVING_LIMBS: usize = 100;
const RECURSIVE_LIMBS: usize = 350;

type SmallMatrix = [[u64; 2]; 2];

const IDENTITY: SmallMatrix = [[1, 0], [0, 1]];

/// Writes the divisor, with leading zeros. `result` has as many limbs as `short`, which has two or more.
pub fn gcd(result: &mut [u64], long: &[u64], short: &[u64]) {
    let count = short.len();
    with_scratch(long.len() + 1 + 3 * count, |scratch| {
        let (a, scratch) = scratch.split_at_mut(long.len() + 1);
        let (b, spare) = scratch.split_at_mut(count);
        a[..long.len()].copy_from_slice(long);
        b.copy_from_slice(short);
        if long.len() > count {
            with_scratch(a.len() - count, |quotient| divide(quotient, a, short));
        }
        let mut pair = Pair { a, b, spare: spare.split_at_mut(count).into(), length: count };
        pair.trim();
        while pair.length > 2 && pair.least_length() > 1 {
            let has_moved = pair.length >= RECURSIVE_LIMBS && pair.reduce_top(pair.length * 2 / 3).is_some();
            if !has_moved && pair.lehmer_step(0).is_none() {
                pair.division_step(None);
            }
        }
        result.fill(0);
        match (trimmed(&pair.a[..pair.length]), trimmed(&pair.b[..pair.length])) {
            (other, []) | ([], other) => result[..other.len()].copy_from_slice(other),
            (other, &[limb]) | (&[limb], other) => result[0] = gcd_short(limb, remainder_short(other, limb)),
            (a, b) => {
                let divisor = gcd_of_double_limbs(join(a[1], a[0]), join(b[1], b[0]));
                (result[0], result[1]) = (divisor as u64, (divisor >> BITS) as u64);
            }
        }
    });
}

/// Stein's binary method, until both numbers fit a limb. Neither is zero.
fn gcd_of_double_limbs(a: u128, b: u128) -> u128 {
    let twos = (a | b).trailing_zeros();
    let (mut a, mut b) = (a >> a.trailing_zeros(), b >> b.trailing_zeros());
    while (a | b) >> BITS != 0 {
        if a == b {
            return a << twos;
        }
        (a, b) = (a.min(b), a.abs_diff(b) >> a.wrapping_sub(b).trailing_zeros());
    }
    u128::from(gcd_short(a as u64, b as u64)) << twos
}

/// The steps that keep two limbs at least 2^33.
#[inline(always)]
fn reduce_limbs(a: u64, b: u64) -> SmallMatrix {
    const FLOOR: u64 = 1 << 33;
    if a.min(b) < FLOOR {
        return IDENTITY;
    }
    let [[mut m00, mut m01], [mut m10, mut m11]] = IDENTITY;
    let (mut a, mut b) = (a - FLOOR, b - FLOOR);
    loop {
        let times = a / (b + FLOOR);
        (a, m01, m11) = (a % (b + FLOOR), m01 + times * m00, m11 + times * m10);
        if b < a + FLOOR {
            break;
        }
        let times = b / (a + FLOOR);
        (b, m00, m10) = (b % (a + FLOOR), m00 + times * m01, m10 + times * m11);
        if a < b + FLOOR {
            break;
        }
    }
    [[m00, m01], [m10, m11]]
}

/// Steps that keep two double limbs above 2^65, so that the entries are below 2^63.
fn reduce_double_limbs(a: u128, b: u128) -> SmallMatrix {
    let on_tops = |a: u128, b: u128| {
        let shift = u64::BITS.saturating_sub((a | b).leading_zeros()).max(33);
        reduce_limbs((a >> shift) as u64, (b >> shift) as u64)
    };
    let first = on_tops(a, b);
    let cross =
        |x: u128, p: u64, y: u128, q: u64| x.wrapping_mul(p.into()).wrapping_sub(y.wrapping_mul(q.into()));
    let second = on_tops(cross(a, first[1][1], b, first[0][1]), cross(b, first[0][0], a, first[1][0]));
    first.map(|[x, y]| [x * second[0][0] + y * second[1][0], x * second[0][1] + y * second[1][1]])
}

/// Two numbers in their first `length` limbs, of which one may have leading zeros.
struct Pair<'a> {
    a: &'a mut [u64],
    b: &'a mut [u64],
    /// Room for the next two numbers.
    spare: [&'a mut [u64]; 2],
    length: usize,
}

impl Pair<'_> {
    fn trim(&mut self) {
        while self.length > 0 && self.a[self.length - 1] | self.b[self.length - 1] == 0 {
            self.length -= 1;
        }
    }

    fn least_length(&self) -> usize {
        trimmed(&self.a[..self.length]).len().min(trimmed(&self.b[..self.length]).len())
    }

    /// Takes the steps that the top 128 bits show, if there are any that keep both numbers at least `B^floor`.
    fn lehmer_step(&mut self, floor: usize) -> Option<SmallMatrix> {
        let (a, b) = (&self.a[..self.length], &self.b[..self.length]);
        let bits = bit_length(a).max(bit_length(b));
        let position = bits.saturating_sub(2 * BITS).max(floor.saturating_sub(1) * BITS);
        let top = |limbs: &[u64]| join(bits_at(limbs, position + BITS), bits_at(limbs, position));
        let matrix = reduce_double_limbs(top(a), top(b));
        if matrix == IDENTITY {
            return None;
        }
        let [new_a, new_b] = &mut self.spare;
        with_rows!(rows => {
            rows.set_product(new_a, a, matrix[1][1]);
            rows.subtract_product(new_a, b, matrix[0][1]);
            rows.set_product(new_b, b, matrix[0][0]);
            rows.subtract_product(new_b, a, matrix[1][0]);
        });
        swap(&mut self.a, new_a);
        swap(&mut self.b, new_b);
        self.trim();
        Some(matrix)
    }

    /// Takes the lesser number from the greater as often as leaves it at least `B^floor`, or not negative.
    /// Gives how often, and whether it was `a` that shrank.
    fn division_step(&mut self, floor: Option<usize>) -> (Vec<u64>, bool) {
        let (a, b) = (&mut self.a[..self.length], &mut self.b[..self.length]);
        let is_a = compare(a, b).is_ge();
        let (greater, lesser) = if is_a { (a, trimmed(b)) } else { (b, trimmed(a)) };
        let mut rest = [&*greater, &[0]].concat();
        let mut quotient = vec![0; rest.len() - lesser.len()];
        if let Some(floor) = floor {
            decrease(&mut rest[floor..], 1);
        }
        divide(&mut quotient, &mut rest, lesser);
        if let Some(floor) = floor {
            increase(&mut rest[floor..], 1);
        }
        greater.copy_from_slice(&rest[..self.length]);
        self.trim();
        (quotient, is_a)
    }

    /// Takes steps that keep both numbers at least `B^floor`, and says whether there were any.
    fn step(&mut self, floor: usize, matrix: &mut Matrix) -> bool {
        if let Some(small) = self.lehmer_step(floor) {
            matrix.append_small(small);
            return true;
        }
        let (quotient, is_a) = self.division_step(Some(floor));
        if is_zero(&quotient) {
            return false;
        }
        matrix.append_division(trimmed(&quotient), is_a);
        true
    }

    /// Takes all the steps that leave both numbers more than half the present length.
    fn halve(&mut self) -> Option<Matrix> {
        let (length, floor) = (self.length, self.length / 2 + 1);
        if self.least_length() <= floor {
            return None;
        }
        let mut matrix = Matrix::identity();
        if length >= HALVING_LIMBS {
            matrix = self.reduce_top(length / 2).unwrap_or(matrix);
            while self.length > length * 3 / 4 + 1 {
                if !self.step(floor, &mut matrix) {
                    return matrix.unless_identity();
                }
            }
            if self.length > floor + 2
                && let Some(second) = self.reduce_top(2 * floor + 1 - self.length)
            {
                matrix.append(&second);
            }
        }
        while self.step(floor, &mut matrix) {}
        matrix.unless_identity()
    }

    /// Halves the parts from limb `split` up, and takes the same steps on the whole numbers.
    fn reduce_top(&mut self, split: usize) -> Option<Matrix> {
        let (a, b) = (&mut self.a[..self.length], &mut self.b[..self.length]);
        let (mut top_a, mut top_b) = (a[split..].to_vec(), b[split..].to_vec());
        let spare = self.spare.each_mut().map(|room| &mut **room);
        let mut top = Pair { length: top_a.len(), a: &mut top_a, b: &mut top_b, spare };
        let matrix = top.halve()?;
        let [[m00, m01], [m10, m11]] = &matrix.rows;
        let (low_a, low_b) = (trimmed(&a[..split]), trimmed(&b[..split]));
        let for_a = (&top.a[..top.length], product_of(m11, low_a), product_of(m01, low_b));
        let for_b = (&top.b[..top.length], product_of(m00, low_b), product_of(m10, low_a));
        for (number, (top, added, taken)) in [(a, for_a), (b, for_b)] {
            number.fill(0);
            number[split..split + top.len()].copy_from_slice(top);
            add_to(number, trimmed(&added));
            subtract_from(number, trimmed(&taken));
        }
        self.trim();
        Some(matrix)
    }
}

/// Its entries have no leading zeros.
struct Matrix {
    rows: [[Vec<u64>; 2]; 2],
    spare: [Vec<u64>; 2],
}

impl Matrix {
    fn identity() -> Matrix {
        Matrix { rows: [[vec![1], vec![]], [vec![], vec![1]]], spare: [vec![], vec![]] }
    }

    fn unless_identity(self) -> Option<Matrix> {
        (!self.rows[0][1].is_empty() || !self.rows[1][0].is_empty()).then_some(self)
    }

    fn append_small(&mut self, small: SmallMatrix) {
        for row in &mut self.rows {
            let length = row[0].len().max(row[1].len());
            row[0].resize(length, 0);
            row[1].resize(length, 0);
            for (column, entry) in self.spare.iter_mut().enumerate() {
                entry.resize(length + 1, 0);
                entry[length] = with_rows!(rows => {
                    rows.set_product(entry, &row[0], small[0][column])
                        + rows.add_product(entry, &row[1], small[1][column])
                });
                entry.truncate(trimmed(entry).len());
            }
            swap(row, &mut self.spare);
        }
    }

    fn append_division(&mut self, quotient: &[u64], is_from_a: bool) {
        for [left, right] in &mut self.rows {
            let (source, target) = if is_from_a { (left, right) } else { (right, left) };
            *target = sum_of(product_of(source, quotient), std::mem::take(target));
        }
    }

    fn append(&mut self, next: &Matrix) {
        let [upper, lower] = &next.rows;
        for row in &mut self.rows {
            *row = [0, 1].map(|at| sum_of(product_of(&row[0], &upper[at]), product_of(&row[1], &lower[at])));
        }
    }
}

fn sum_of(left: Vec<u64>, right: Vec<u64>) -> Vec<u64> {
    let (mut long, short) = if left.len() >= right.len() { (left, right) } else { (right, left) };
    if add_to(&mut long, &short) {
        long.push(1);
    }
    long.truncate(trimmed(&long).len());
    long
}
