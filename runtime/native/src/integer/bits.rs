//! The operations on bits. They treat a negative number as its two's complement, with ones for ever above it.

use hoc_abi::word;

use super::number::{Number, build, from_short, on_single_limbs, single_limb};
use crate::limbs::{self, BITS, with_scratch};
use crate::object::{Word, is_immediate};

/// Writes as many limbs of the two's complement as there is room for.
fn write_complement(room: &mut [u64], number: &Number) {
    let count = room.len().min(number.limbs().len());
    room[..count].copy_from_slice(&number.limbs()[..count]);
    room[count..].fill(0);
    if number.is_negative {
        limbs::negate(room);
    }
}

/// Reads only as many limbs as can matter, so that a short mask costs little on a long number.
#[inline(never)]
fn bitwise(left: Word, right: Word, step: impl Fn(u64, u64) -> u64 + Copy) -> Word {
    let (left, right) = (Number::new(left), Number::new(right));
    let (long, short) = if left.limbs().len() >= right.limbs().len() { (left, right) } else { (right, left) };
    let above = |number: &Number| if number.is_negative { u64::MAX } else { 0 };
    let is_cut_short = step(0, above(&short)) == step(u64::MAX, above(&short));
    let count = if is_cut_short { short.limbs().len() } else { long.limbs().len() };
    if !long.is_negative && !short.is_negative {
        return build(false, count, |room| {
            let (shared, rest) = room.split_at_mut(short.limbs().len());
            limbs::combine(shared, long.limbs(), short.limbs(), step);
            limbs::copy(rest, &long.limbs()[shared.len()..count]);
        });
    }
    let is_negative = step(above(&long), above(&short)) != 0;
    build(is_negative, count + 1, |room| {
        write_complement(room, &long);
        with_scratch(count + 1, |other| {
            write_complement(other, &short);
            for (limb, &other) in room.iter_mut().zip(&*other) {
                *limb = step(*limb, other);
            }
        });
        if is_negative {
            limbs::negate(room);
        }
    })
}

pub extern "C" fn and(left: Word, right: Word) -> Word {
    let masked = |number: Word, mask: u64| {
        let number = Number::new(number);
        let low = if number.is_negative { number.limbs()[0].wrapping_neg() } else { number.limbs()[0] };
        from_short(false, (low & mask).into())
    };
    match (single_limb(left), single_limb(right)) {
        (_, Some((false, mask))) => masked(left, mask),
        (Some((false, mask)), _) => masked(right, mask),
        _ => bitwise(left, right, |left, right| left & right),
    }
}

pub extern "C" fn or(left: Word, right: Word) -> Word {
    on_single_limbs(left, right, |x, y| x | y).unwrap_or_else(|| bitwise(left, right, |x, y| x | y))
}

pub extern "C" fn xor(left: Word, right: Word) -> Word {
    on_single_limbs(left, right, |x, y| x ^ y).unwrap_or_else(|| bitwise(left, right, |x, y| x ^ y))
}

pub extern "C" fn shift_left(word: Word, count: usize) -> Word {
    let (number, whole) = (Number::new(word), count / BITS);
    match *number.limbs() {
        [0] => word,
        [limb] if count <= BITS => from_short(number.is_negative, u128::from(limb) << count),
        _ => build(number.is_negative, whole + number.limbs().len() + 1, |room| {
            room[..whole].fill(0);
            limbs::shift_left(&mut room[whole..], number.limbs(), (count % BITS) as u32);
        }),
    }
}

pub extern "C" fn shift_right(word: Word, count: usize) -> Word {
    if is_immediate(word) {
        return (word as i64 >> count.min(BITS - 1)) as Word | word::IMMEDIATE;
    }
    let number = Number::new(word);
    let rounds_away = number.is_negative && limbs::has_bits_below(number.limbs(), count);
    let kept = number.limbs().get(count / BITS..).unwrap_or(&[]);
    if kept.len() <= 1 {
        let magnitude = u128::from(limbs::bits_at(kept, count % BITS)) + u128::from(rounds_away);
        return from_short(number.is_negative, magnitude);
    }
    build(number.is_negative, kept.len() + 1, |room| {
        limbs::shift_right(&mut room[..kept.len()], kept, (count % BITS) as u32);
        room[kept.len()] = 0;
        limbs::increase(room, rounds_away.into());
    })
}

pub extern "C" fn bit_length(number: Word) -> usize {
    limbs::bit_length(Number::new(number).limbs())
}

pub extern "C" fn test_bit(number: Word, position: usize) -> u64 {
    let number = Number::new(number);
    let bit = number.limbs().get(position / BITS).map_or(0, |limb| limb >> (position % BITS) & 1);
    // Negation flips every bit above the lowest that is set.
    bit ^ u64::from(number.is_negative && limbs::has_bits_below(number.limbs(), position))
}

pub extern "C" fn pop_count(number: Word) -> u64 {
    limbs::count_ones(Number::new(number).limbs())
}
