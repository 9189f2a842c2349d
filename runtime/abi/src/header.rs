//! The first word of an object. Its pointers follow it, and then its scalars.
//!
//! ```text
//!  63    56 55      43 42     32 31                          0
//! |  kind  | pointers | scalars | code address, tag or flags |
//! ```
//!
//! A header of kind 0 is [`UPDATED`], or during a collection the object's new place.

/// The header of a thunk that has run. Its payload is the value.
pub const UPDATED: u64 = 1;

/// Bytes, or the limbs of a big integer, after their length in bytes.
pub const BYTES: u8 = 1;
/// A constructor with more fields than a header can count. They follow a word of [`wide_counts`].
pub const WIDE: u8 = 2;
/// A clean array or reference is old and not in the remembered set: a write must put it there.
pub const CLEAN_ARRAY: u8 = 3;
pub const ARRAY: u8 = 4;
pub const CLEAN_REFERENCE: u8 = 5;
pub const REFERENCE: u8 = 6;
/// A thunk that is running.
pub const BLACK_HOLE: u8 = 7;
/// A thunk whose value is that of the thunk in its payload.
pub const ALIAS: u8 = 8;
/// A thunk that takes one field of its payload. The thunk kinds from here on have not started to run.
pub const SELECTOR: u8 = 9;
/// The kinds from here on need no special care from the collector.
pub const THUNK: u8 = 10;
pub const CONSTRUCTOR: u8 = 11;
/// The kinds from here on are closures, and say what arguments they await.
pub const CLOSURE: u8 = 12;

/// The flag of a big integer below zero.
pub const NEGATIVE: u32 = 1;
/// The flag of bytes that hold frames of the stack.
pub const FRAMES: u32 = 2;
/// The flag of bytes that own a buffer.
pub const OWNER: u32 = 4;
/// The flag of a reference that is a soft cell.
pub const SOFT: u32 = 1;

pub const KIND_SHIFT: u32 = 56;
/// Where the kind lies among the header's bytes.
pub const KIND_OFFSET: usize = 7;
const POINTERS_SHIFT: u32 = 43;
const SCALARS_SHIFT: u32 = 32;

pub const MAX_POINTERS: usize = (1 << (KIND_SHIFT - POINTERS_SHIFT)) - 1;
pub const MAX_SCALARS: usize = (1 << (POINTERS_SHIFT - SCALARS_SHIFT)) - 1;

/// A header whose low half is yet to be added.
pub const fn new(kind: u8, pointers: usize, scalars: usize) -> u64 {
    (kind as u64) << KIND_SHIFT | (pointers as u64) << POINTERS_SHIFT | (scalars as u64) << SCALARS_SHIFT
}

pub const fn kind(header: u64) -> u8 {
    (header >> KIND_SHIFT) as u8
}

pub const fn with_kind(header: u64, kind: u8) -> u64 {
    header & ((1 << KIND_SHIFT) - 1) | new(kind, 0, 0)
}

pub const fn pointers(header: u64) -> usize {
    (header >> POINTERS_SHIFT) as usize & MAX_POINTERS
}

/// The size in words, header included, of anything but an array, bytes or a wide constructor.
pub const fn words(header: u64) -> usize {
    1 + pointers(header) + ((header >> SCALARS_SHIFT) as usize & MAX_SCALARS)
}

/// The word after the header of a wide constructor.
pub const fn wide_counts(pointers: usize, scalars: usize) -> u64 {
    (pointers as u64) << u32::BITS | scalars as u64
}

/// The index of the first field of a wide constructor.
pub const WIDE_FIELDS: usize = 2;

pub const fn wide_pointers(counts: u64) -> usize {
    (counts >> u32::BITS) as usize
}

pub const fn wide_words(counts: u64) -> usize {
    WIDE_FIELDS + wide_pointers(counts) + counts as u32 as usize
}
