//! How an `Integer` is read and made: an immediate, or a sign in the header and limbs without leading zeros.
//!
//! A number that has an immediate is never stored in any other way.

use hoc_abi::header::NEGATIVE;
use hoc_abi::word::{self, ELEMENTS, PAYLOAD};

use crate::arrays::allocate_bytes;
use crate::heap::{Heap, heap};
use crate::object::{Object, Word, YOUNG, is_immediate};
use crate::{limbs, memory, target};

/// Either form of a number, as a sign and a magnitude.
pub struct Number {
    pub is_negative: bool,
    small: [u64; 1],
    big: Option<&'static [u64]>,
}

impl Number {
    #[inline(always)]
    pub fn new(word: Word) -> Number {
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
    pub fn limbs(&self) -> &[u64] {
        self.big.unwrap_or(&self.small)
    }
}

/// The sign and magnitude of a number that has one limb. Most that leave the immediates do, and they are
/// worth a path that needs no loop and no frame.
#[inline(always)]
pub fn single_limb(word: Word) -> Option<(bool, u64)> {
    if is_immediate(word) {
        return Some(((word as i64) < 0, (word as i64 >> 1).unsigned_abs()));
    }
    let object = Object::at(word);
    (object.length() == word::BYTES).then(|| (object.header() as u32 & NEGATIVE != 0, object.get(ELEMENTS)))
}

/// A number on the heap whose limbs are being written. No collection may come before it is finished.
pub struct Draft {
    object: Object,
    pub limbs: &'static mut [u64],
}

impl Draft {
    #[inline(always)]
    pub fn new(heap: &mut Heap, count: usize) -> Draft {
        let object = allocate_bytes(heap, count.saturating_mul(word::BYTES));
        Draft { object, limbs: memory::slice_mut(object.slot(ELEMENTS), count) }
    }

    /// The number in the first `count` limbs. The room that it does not need is given back.
    #[inline(always)]
    pub fn finish(self, heap: &mut Heap, is_negative: bool, count: usize) -> Word {
        let Draft { mut object, limbs } = self;
        let used = limbs::trimmed(&limbs[..count]);
        let is_last = target::registers().heap == object.slot(ELEMENTS + limbs.len());
        if used.len() <= 1
            && let Some(immediate) = immediate(is_negative, used.first().copied().unwrap_or(0))
        {
            if is_last {
                target::registers().heap = object.0;
            }
            return immediate;
        }
        if is_last {
            target::registers().heap = object.slot(ELEMENTS + used.len());
        } else if !YOUNG.contains(object.0) && used.len() < limbs.len() / 2 {
            object = moved(heap, used);
        }
        object.set(0, object.header() | if is_negative { NEGATIVE.into() } else { 0 });
        object.set(PAYLOAD, (used.len() * word::BYTES) as Word);
        object.value()
    }
}

/// A large object never shrinks, so a small number must not stay in one.
#[cold]
fn moved(heap: &mut Heap, limbs: &[u64]) -> Object {
    let draft = Draft::new(heap, limbs.len());
    draft.limbs.copy_from_slice(limbs);
    draft.object
}

/// The number whose magnitude `fill` writes into `count` limbs.
#[inline(always)]
pub fn build(is_negative: bool, count: usize, fill: impl FnOnce(&mut [u64])) -> Word {
    let heap = heap();
    let draft = Draft::new(heap, count);
    fill(draft.limbs);
    let number = draft.finish(heap, is_negative, count);
    heap.deliver(number)
}

#[inline(always)]
fn immediate(is_negative: bool, magnitude: u64) -> Option<Word> {
    let number = if is_negative { magnitude.wrapping_neg() } else { magnitude };
    (magnitude < (1 << 62) + u64::from(is_negative)).then_some(number << 1 | word::IMMEDIATE)
}

/// A number of at most two limbs, made without a collection.
#[inline(always)]
pub fn make_short(heap: &mut Heap, is_negative: bool, magnitude: u128) -> Word {
    let (low, high) = (magnitude as u64, (magnitude >> limbs::BITS) as u64);
    if high == 0
        && let Some(immediate) = immediate(is_negative, low)
    {
        return immediate;
    }
    let Draft { object, limbs } = Draft::new(heap, 2);
    (limbs[0], limbs[1]) = (low, high);
    let count = 1 + usize::from(high != 0);
    target::registers().heap = object.slot(ELEMENTS + count);
    object.set(0, object.header() | if is_negative { NEGATIVE.into() } else { 0 });
    object.set(PAYLOAD, (count * word::BYTES) as Word);
    object.value()
}

#[inline(always)]
pub fn from_short(is_negative: bool, magnitude: u128) -> Word {
    let heap = heap();
    let number = make_short(heap, is_negative, magnitude);
    if is_immediate(number) { number } else { heap.deliver(number) }
}

/// Applies an operation to two numbers of one limb each, or gives `None` if either has more.
#[inline(always)]
pub fn on_single_limbs(left: Word, right: Word, operation: impl FnOnce(i128, i128) -> i128) -> Option<Word> {
    let signed = |(is_negative, limb): (bool, u64)| if is_negative { -i128::from(limb) } else { limb.into() };
    let result = operation(signed(single_limb(left)?), signed(single_limb(right)?));
    Some(from_short(result < 0, result.unsigned_abs()))
}
