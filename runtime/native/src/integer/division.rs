//! Quotients, remainders and greatest common divisors.
//!
//! The magnitudes are divided. Where the signs differ and something is left, rounding down then adds one to the
//! quotient's magnitude, and takes the remainder's from the divisor's.

use hoc_abi::word::ELEMENTS;

use super::number::{Draft, Number, build, from_short, make_short};
use crate::arrays::allocate_array;
use crate::heap::{Heap, heap};
use crate::limbs::{self, with_scratch};
use crate::object::Word;

struct Division {
    dividend: Number,
    divisor: Number,
    /// Whether an inexact quotient goes away from zero.
    rounds_away: bool,
}

impl Division {
    #[inline(always)]
    fn new(dividend: Word, divisor: Word, floors: bool) -> Division {
        let (dividend, divisor) = (Number::new(dividend), Number::new(divisor));
        Division { rounds_away: floors && dividend.is_negative != divisor.is_negative, dividend, divisor }
    }

    /// How many limbs a long division gives the quotient.
    #[inline(always)]
    fn quotient_length(&self) -> usize {
        let (dividend, divisor) = (self.dividend.limbs(), self.divisor.limbs());
        (dividend.len() + usize::from(dividend.last() >= divisor.last())).saturating_sub(divisor.len())
    }

    /// Leaves the remainder in `rest`, which has as many limbs as `quotient` and the divisor together.
    #[inline(always)]
    fn divide_long(&self, quotient: &mut [u64], rest: &mut [u64]) {
        let (copy, above) = rest.split_at_mut(self.dividend.limbs().len());
        limbs::copy(copy, self.dividend.limbs());
        match above {
            [] => {}
            [top] => *top = 0,
            _ => above.fill(0),
        }
        if !quotient.is_empty() {
            limbs::divide(quotient, rest, self.divisor.limbs());
        }
    }

    /// Takes a draft with one limb to spare, which is not yet written.
    #[inline(always)]
    fn finish_quotient(&self, heap: &mut Heap, draft: Draft, is_inexact: bool) -> Word {
        let count = draft.limbs.len();
        draft.limbs[count - 1] = 0;
        limbs::increase(draft.limbs, (self.rounds_away && is_inexact).into());
        draft.finish(heap, self.dividend.is_negative != self.divisor.is_negative, count)
    }

    #[inline(always)]
    fn finish_remainder(&self, heap: &mut Heap, draft: Draft) -> Word {
        let divisor = self.divisor.limbs();
        let left = &mut draft.limbs[..divisor.len()];
        if self.rounds_away && !limbs::is_zero(left) {
            limbs::negate(left);
            limbs::add_to(left, divisor);
        }
        draft.finish(heap, self.dividend.is_negative != self.rounds_away, divisor.len())
    }

    /// Gives the quotient, and what is left of the dividend's magnitude.
    #[inline(always)]
    fn short_quotient(&self, heap: &mut Heap, divisor: u64) -> (Word, u64) {
        let dividend = self.dividend.limbs();
        let draft = Draft::new(heap, dividend.len() + 1);
        let left = limbs::divide_short(&mut draft.limbs[..dividend.len()], dividend, divisor);
        (self.finish_quotient(heap, draft, left != 0), left)
    }

    #[inline(always)]
    fn short_remainder(&self, heap: &mut Heap, divisor: u64, left: u64) -> Word {
        let magnitude = if self.rounds_away && left != 0 { divisor - left } else { left };
        make_short(heap, self.dividend.is_negative != self.rounds_away, magnitude.into())
    }

    #[inline(never)]
    fn long_quotient(&self, heap: &mut Heap) -> Word {
        let (dividend, divisor) = (self.dividend.limbs(), self.divisor.limbs());
        let count = (dividend.len() + 1).saturating_sub(divisor.len());
        let draft = Draft::new(heap, count + 1);
        let quotient = &mut draft.limbs[..count];
        let is_inexact = if count == 0 {
            dividend != [0]
        } else {
            limbs::divide_by_top(quotient, dividend, divisor)
                || with_scratch(count + divisor.len(), |rest| {
                    self.divide_long(quotient, rest);
                    !limbs::is_zero(&rest[..divisor.len()])
                })
        };
        self.finish_quotient(heap, draft, is_inexact)
    }

    #[inline(never)]
    fn long_remainder(&self, heap: &mut Heap) -> Word {
        let count = self.quotient_length();
        let draft = Draft::new(heap, 2 * count + self.divisor.limbs().len());
        let (rest, quotient) = draft.limbs.split_at_mut(count + self.divisor.limbs().len());
        self.divide_long(quotient, rest);
        self.finish_remainder(heap, draft)
    }

    fn long_both(&self, heap: &mut Heap) -> (Word, Word) {
        let count = self.quotient_length();
        let quotient = Draft::new(heap, count + 1);
        let rest = Draft::new(heap, count + self.divisor.limbs().len());
        self.divide_long(&mut quotient.limbs[..count], rest.limbs);
        let is_inexact = !limbs::is_zero(rest.limbs);
        let remainder = self.finish_remainder(heap, rest);
        (self.finish_quotient(heap, quotient, is_inexact), remainder)
    }
}

#[inline(always)]
fn quotient(dividend: Word, divisor: Word, floors: bool) -> Word {
    let (heap, division) = (heap(), Division::new(dividend, divisor, floors));
    let quotient = match *division.divisor.limbs() {
        [1] if !division.divisor.is_negative => return dividend,
        [divisor] => division.short_quotient(heap, divisor).0,
        _ => division.long_quotient(heap),
    };
    heap.deliver(quotient)
}

#[inline(always)]
fn remainder(dividend: Word, divisor: Word, floors: bool) -> Word {
    let (heap, division) = (heap(), Division::new(dividend, divisor, floors));
    let remainder = match *division.divisor.limbs() {
        [divisor] => division.short_remainder(
            heap,
            divisor,
            limbs::remainder_short(division.dividend.limbs(), divisor),
        ),
        _ if !division.rounds_away && division.quotient_length() == 0 => return dividend,
        _ => division.long_remainder(heap),
    };
    heap.deliver(remainder)
}

fn both(dividend: Word, divisor: Word, floors: bool) -> Word {
    let (heap, division) = (heap(), Division::new(dividend, divisor, floors));
    let (quotient, remainder) = match *division.divisor.limbs() {
        [divisor] => {
            let (quotient, left) = division.short_quotient(heap, divisor);
            (quotient, division.short_remainder(heap, divisor, left))
        }
        _ => division.long_both(heap),
    };
    let pair = allocate_array(heap, 2, true);
    pair.set(ELEMENTS, quotient);
    pair.set(ELEMENTS + 1, remainder);
    heap.deliver(pair.value())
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

pub extern "C" fn quot_rem(dividend: Word, divisor: Word) -> Word {
    both(dividend, divisor, false)
}

pub extern "C" fn div_mod(dividend: Word, divisor: Word) -> Word {
    both(dividend, divisor, true)
}

pub extern "C" fn gcd(left: Word, right: Word) -> Word {
    let (left, right) = (Number::new(left), Number::new(right));
    match (left.limbs(), right.limbs()) {
        (&[left], &[right]) => from_short(false, limbs::gcd_short(left, right).into()),
        (other, [0]) | ([0], other) => build(false, other.len(), |room| room.copy_from_slice(other)),
        (other, &[limb]) | (&[limb], other) => {
            from_short(false, limbs::gcd_short(limb, limbs::remainder_short(other, limb)).into())
        }
        (left, right) => {
            let (long, short) = if left.len() >= right.len() { (left, right) } else { (right, left) };
            build(false, short.len(), |room| limbs::gcd(room, long, short))
        }
    }
}
