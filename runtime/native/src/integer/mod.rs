//! `Integer` beyond the immediates: the signs, and the room for results. `limbs` computes the magnitudes,
//! straight from the operands on the heap into the new object.

mod bits;
mod division;
mod number;

pub use bits::{and, bit_length, or, pop_count, shift_left, shift_right, test_bit, xor};
pub use division::{div, div_mod, gcd, modulo, quot, quot_rem, rem};
use hoc_abi::word::{ELEMENTS, PAYLOAD};
use number::{Number, build, from_short, on_single_limbs, single_limb};

use crate::arrays::allocate_bytes;
use crate::heap::heap;
use crate::object::Word;
use crate::{limbs, memory};

pub extern "C" fn from_int(number: i64) -> Word {
    from_short(number < 0, number.unsigned_abs().into())
}

pub extern "C" fn from_double(bits: u64) -> Word {
    let mantissa = (bits & ((1 << 52) - 1) | 1 << 52) as i64;
    let Some(count) = (bits >> 52 & 0x7ff).checked_sub(1075) else {
        return from_int(f64::from_bits(bits) as i64);
    };
    // The mantissa is an immediate, so no object is held while the shift allocates.
    shift_left(from_int(if (bits as i64) < 0 { -mantissa } else { mantissa }), count as usize)
}

pub extern "C" fn to_double(number: Word) -> u64 {
    let number = Number::new(number);
    let dropped = limbs::bit_length(number.limbs()).saturating_sub(limbs::BITS);
    // Setting the last bit for any that were dropped makes a tie round as the whole number would.
    let top =
        limbs::bits_at(number.limbs(), dropped) | u64::from(limbs::has_bits_below(number.limbs(), dropped));
    let scale = f64::from_bits((1023 + dropped.min(1024) as u64) << 52);
    let magnitude = top as f64 * scale;
    if number.is_negative { -magnitude } else { magnitude }.to_bits()
}

pub extern "C" fn fits_int(number: Word) -> u64 {
    single_limb(number)
        .is_some_and(|(is_negative, limb)| limb <= i64::MAX as u64 + u64::from(is_negative))
        .into()
}

pub extern "C" fn compare(left: Word, right: Word) -> i64 {
    let (left, right) = (Number::new(left), Number::new(right));
    let by_magnitude = || match left.is_negative {
        false => limbs::compare(left.limbs(), right.limbs()),
        true => limbs::compare(right.limbs(), left.limbs()),
    };
    right.is_negative.cmp(&left.is_negative).then_with(by_magnitude) as i64
}

#[inline(never)]
fn long_sum(left: Word, right: Word, subtracts: bool) -> Word {
    let (left, mut right) = (Number::new(left), Number::new(right));
    right.is_negative ^= subtracts;
    if left.is_negative == right.is_negative {
        let is_ordered = left.limbs().len() >= right.limbs().len();
        let (long, short) =
            if is_ordered { (left.limbs(), right.limbs()) } else { (right.limbs(), left.limbs()) };
        return build(left.is_negative, long.len() + 1, |room| {
            room[long.len()] = limbs::add(&mut room[..long.len()], long, short).into();
        });
    }
    let is_ordered = limbs::compare(left.limbs(), right.limbs()).is_ge();
    let (greater, lesser) = if is_ordered { (&left, &right) } else { (&right, &left) };
    build(greater.is_negative, greater.limbs().len(), |room| {
        limbs::subtract(room, greater.limbs(), lesser.limbs());
    })
}

pub extern "C" fn add(left: Word, right: Word) -> Word {
    on_single_limbs(left, right, |left, right| left + right).unwrap_or_else(|| long_sum(left, right, false))
}

pub extern "C" fn sub(left: Word, right: Word) -> Word {
    on_single_limbs(left, right, |left, right| left - right).unwrap_or_else(|| long_sum(left, right, true))
}

#[inline(never)]
fn long_product(left: Word, right: Word) -> Word {
    let (left, right) = (Number::new(left), Number::new(right));
    build(left.is_negative != right.is_negative, left.limbs().len() + right.limbs().len(), |room| {
        limbs::multiply(room, left.limbs(), right.limbs());
    })
}

pub extern "C" fn mul(left: Word, right: Word) -> Word {
    match (single_limb(left), single_limb(right)) {
        (Some(left), Some(right)) => from_short(left.0 != right.0, u128::from(left.1) * u128::from(right.1)),
        (Some((_, 0)), _) | (_, Some((false, 1))) => left,
        (_, Some((_, 0))) | (Some((false, 1)), _) => right,
        _ => long_product(left, right),
    }
}

pub extern "C" fn digits(number: Word) -> Word {
    let (heap, number) = (heap(), Number::new(number));
    let (sign, room) = (usize::from(number.is_negative), limbs::decimal_room(number.limbs()));
    let bytes = allocate_bytes(heap, sign + room);
    let text = memory::slice_mut(bytes.slot(ELEMENTS), sign + room);
    text[0] = b'-';
    limbs::write_decimal(&mut text[sign..], number.limbs());
    let zeros = text[sign..sign + room - 1].iter().take_while(|&&digit| digit == b'0').count();
    text.copy_within(sign + zeros.., sign);
    bytes.set(PAYLOAD, (sign + room - zeros) as Word);
    heap.deliver(bytes.value())
}
