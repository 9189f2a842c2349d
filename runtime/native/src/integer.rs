//! `Integer` beyond the immediates: a sign in the header, and limbs without leading zeros.
//!
//! A number that has an immediate is never stored in any other way. Short operations work straight on the
//! heap; long ones go through `dashu`, whose better algorithms then repay the copying.

use std::cmp::Ordering;

use dashu_int::ops::{BitTest, DivRem, Gcd};
use dashu_int::{IBig, Sign, UBig};
use hoc_abi::header::NEGATIVE;
use hoc_abi::word::{self, ELEMENTS, PAYLOAD};

use crate::arrays::allocate_bytes;
use crate::heap::heap;
use crate::object::{Object, Word, YOUNG, is_immediate};
use crate::{limbs, memory, target};

/// A product is computed in place when its shorter operand has at most this many limbs.
const SCHOOLBOOK_LIMBS: usize = 24;

/// Either form of a number, as a sign and a magnitude.
struct Number {
    is_negative: bool,
    small: [u64; 1],
    big: Option<&'static [u64]>,
}

impl Number {
    #[inline(always)]
    fn new(word: Word) -> Number {
        if is_immediate(word) {
            let number = word as i64 >> 1;
            return Number { is_negative: number < 0, small: [number.unsigned_abs()], big: None };
        }
        let object = Object::at(word);
        let limbs = memory::slice(object.slot(ELEMENTS), object.length() / word::BYTES);
        Number { is_negative: object.header() as u32 & NEGATIVE != 0, small: [0], big: Some(limbs) }
    }

    /// Zero has one limb.
    #[inline(always)]
    fn limbs(&self) -> &[u64] {
        self.big.unwrap_or(&self.small)
    }

    fn magnitude(&self) -> UBig {
        UBig::from_words(self.limbs())
    }
}

fn to_big(word: Word) -> IBig {
    let number = Number::new(word);
    IBig::from_parts(Sign::from(number.is_negative), number.magnitude())
}

/// The number whose magnitude `fill` writes into `count` limbs.
#[inline(always)]
fn build(is_negative: bool, count: usize, fill: impl FnOnce(&mut [u64])) -> Word {
    let heap = heap();
    let object = allocate_bytes(heap, count * word::BYTES);
    let limbs = memory::slice_mut(object.slot(ELEMENTS), count);
    fill(limbs);
    let used = limbs.iter().rposition(|&limb| limb != 0).map_or(0, |top| top + 1);
    if used <= 1
        && let Some(immediate) = immediate(is_negative, limbs.first().copied().unwrap_or(0))
    {
        if YOUNG.contains(object.0) {
            target::registers().heap = object.0;
        }
        return heap.deliver(immediate);
    }
    object.set(0, object.header() | if is_negative { NEGATIVE.into() } else { 0 });
    object.set(PAYLOAD, (used * word::BYTES) as Word);
    heap.deliver(object.value())
}

#[inline(always)]
fn immediate(is_negative: bool, magnitude: u64) -> Option<Word> {
    let number = i64::try_from(magnitude).ok()?;
    word::small(if is_negative { -number } else { number })
}

fn from_limb(is_negative: bool, magnitude: u64) -> Word {
    immediate(is_negative, magnitude).unwrap_or_else(|| from_limbs(is_negative, &[magnitude]))
}

fn from_limbs(is_negative: bool, limbs: &[u64]) -> Word {
    build(is_negative, limbs.len(), |room| room.copy_from_slice(limbs))
}

fn from_big(number: IBig) -> Word {
    let (sign, limbs) = number.as_sign_words();
    from_limbs(sign == Sign::Negative, limbs)
}

pub extern "C" fn from_int(number: i64) -> Word {
    from_limb(number < 0, number.unsigned_abs())
}

pub extern "C" fn to_double(number: Word) -> u64 {
    to_big(number).to_f64().value().to_bits()
}

pub extern "C" fn fits_int(number: Word) -> u64 {
    let number = Number::new(number);
    matches!(number.limbs(), &[limb] if limb <= i64::MAX as u64 + u64::from(number.is_negative)).into()
}

pub extern "C" fn compare(left: Word, right: Word) -> i64 {
    let (left, right) = (Number::new(left), Number::new(right));
    let by_magnitude = || match left.is_negative {
        false => limbs::compare(left.limbs(), right.limbs()),
        true => limbs::compare(right.limbs(), left.limbs()),
    };
    right.is_negative.cmp(&left.is_negative).then_with(by_magnitude) as i64
}

#[inline(always)]
fn sum(left: &Number, right: &Number) -> Word {
    let is_ordered = limbs::compare(left.limbs(), right.limbs()) != Ordering::Less;
    let (greater, lesser) = if is_ordered { (left, right) } else { (right, left) };
    let (long, short) = (greater.limbs(), lesser.limbs());
    match left.is_negative == right.is_negative {
        true => build(greater.is_negative, long.len() + 1, |room| limbs::add(room, long, short)),
        false => build(greater.is_negative, long.len(), |room| limbs::subtract(room, long, short)),
    }
}

pub extern "C" fn add(left: Word, right: Word) -> Word {
    sum(&Number::new(left), &Number::new(right))
}

pub extern "C" fn sub(left: Word, right: Word) -> Word {
    let right = Number::new(right);
    sum(&Number::new(left), &Number { is_negative: !right.is_negative, ..right })
}

pub extern "C" fn mul(left_word: Word, right_word: Word) -> Word {
    let (left, right) = (Number::new(left_word), Number::new(right_word));
    let is_negative = left.is_negative != right.is_negative;
    let (mut long, mut short) = (left.limbs(), right.limbs());
    if long.len() < short.len() {
        (long, short) = (short, long);
    }
    if short.len() <= SCHOOLBOOK_LIMBS {
        return build(is_negative, long.len() + short.len(), |room| limbs::multiply(room, long, short));
    }
    let product =
        if left_word == right_word { left.magnitude().sqr() } else { left.magnitude() * right.magnitude() };
    from_limbs(is_negative, product.as_words())
}

#[inline(always)]
fn quotient(dividend: Word, divisor: Word, floors: bool) -> Word {
    let (dividend, divisor) = (Number::new(dividend), Number::new(divisor));
    let is_negative = dividend.is_negative != divisor.is_negative;
    let rounds_away = floors && is_negative;
    if let &[divisor] = divisor.limbs() {
        return build(is_negative, dividend.limbs().len(), |room| {
            if limbs::divide_short(room, dividend.limbs(), divisor) != 0 && rounds_away {
                limbs::increment(room);
            }
        });
    }
    let (quotient, remainder) = dividend.magnitude().div_rem(divisor.magnitude());
    from_limbs(is_negative, (quotient + u8::from(rounds_away && !remainder.is_zero())).as_words())
}

#[inline(always)]
fn remainder(dividend: Word, divisor: Word, floors: bool) -> Word {
    let (dividend, divisor) = (Number::new(dividend), Number::new(divisor));
    let wraps = floors && dividend.is_negative != divisor.is_negative;
    let is_negative = dividend.is_negative != wraps;
    if let &[divisor] = divisor.limbs() {
        let left = limbs::remainder_short(dividend.limbs(), divisor);
        return from_limb(is_negative, if wraps && left != 0 { divisor - left } else { left });
    }
    let divisor = divisor.magnitude();
    let left = dividend.magnitude() % &divisor;
    from_limbs(is_negative, if wraps && !left.is_zero() { divisor - left } else { left }.as_words())
}

pub extern "C" fn quot(dividend: Word, divisor: Word) -> Word {
    quotient(dividend, divisor, false)
}

pub extern "C" fn div(dividend: Word, divisor: Word) -> Word {
    quotient(dividend, divisor, true)
}

pub extern "C" fn rem(dividend: Word, divisor: Word) -> Word {
    remainder(dividend, divisor, false)
}

pub extern "C" fn modulo(dividend: Word, divisor: Word) -> Word {
    remainder(dividend, divisor, true)
}

pub extern "C" fn gcd(left: Word, right: Word) -> Word {
    let (left, right) = (Number::new(left), Number::new(right));
    match (left.limbs(), right.limbs()) {
        (other, [0]) | ([0], other) => from_limbs(false, other),
        (other, &[limb]) | (&[limb], other) => {
            from_limb(false, limbs::gcd_short(limb, limbs::remainder_short(other, limb)))
        }
        _ => from_limbs(false, left.magnitude().gcd(right.magnitude()).as_words()),
    }
}

pub extern "C" fn and(left: Word, right: Word) -> Word {
    from_big(to_big(left) & to_big(right))
}

pub extern "C" fn or(left: Word, right: Word) -> Word {
    from_big(to_big(left) | to_big(right))
}

pub extern "C" fn xor(left: Word, right: Word) -> Word {
    from_big(to_big(left) ^ to_big(right))
}

pub extern "C" fn shift_left(number: Word, count: usize) -> Word {
    let (number, whole) = (Number::new(number), count / u64::BITS as usize);
    if number.limbs() == [0] {
        return from_int(0);
    }
    build(number.is_negative, whole + number.limbs().len() + 1, |room| {
        room[..whole].fill(0);
        limbs::multiply(&mut room[whole..], number.limbs(), &[1 << (count % u64::BITS as usize)]);
    })
}

pub extern "C" fn shift_right(number: Word, count: usize) -> Word {
    match is_immediate(number) {
        true => (number as i64 >> count.min(63)) as Word | word::IMMEDIATE,
        false => from_big(to_big(number) >> count),
    }
}

pub extern "C" fn bit_length(number: Word) -> usize {
    let number = Number::new(number);
    let (top, lower) = number.limbs().split_last().unwrap_or((&0, &[]));
    lower.len() * u64::BITS as usize + top.bit_len()
}

pub extern "C" fn digits(number: Word) -> Word {
    let text =
        if is_immediate(number) { (number as i64 >> 1).to_string() } else { to_big(number).to_string() };
    let heap = heap();
    let bytes = allocate_bytes(heap, text.len());
    memory::slice_mut(bytes.slot(ELEMENTS), text.len()).copy_from_slice(text.as_bytes());
    heap.deliver(bytes.value())
}
