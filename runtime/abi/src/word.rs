//! The 64-bit word that stands for a value, and the objects that it may point at.
//!
//! | low bits | meaning |
//! | --- | --- |
//! | `000` | a thunk, which may have run |
//! | `010`, `100` | an evaluated object |
//! | `xx1` | an immediate: a 63-bit number, or a constructor without fields |

pub const BYTES: usize = 8;

pub const TAG_MASK: u64 = 0b111;
pub const IMMEDIATE: u64 = 0b001;
/// The tag of every evaluated object but those with [`SECOND`].
pub const OBJECT: u64 = 0b010;
/// The tag of the second constructor with fields, in a type that has exactly two.
pub const SECOND: u64 = 0b100;

/// How far the tag of a constructor without fields is shifted. It leaves the object tags clear.
pub const ENUM_SHIFT: u32 = 3;

/// The index of the word that holds a thunk's result, a reference's content or an array's length.
pub const PAYLOAD: usize = 1;
/// The index of the first word of an array's elements or bytes, or of a big integer's limbs.
pub const ELEMENTS: usize = 2;
/// After an array's elements comes one byte for each `1 << CARD_SHIFT` of them, set by a write.
pub const CARD_SHIFT: u32 = 5;

/// The immediate for a number, if it has one.
pub const fn small(number: i64) -> Option<u64> {
    match number.checked_mul(2) {
        Some(doubled) => Some(doubled as u64 | IMMEDIATE),
        None => None,
    }
}

pub const fn enumerated(tag: u32) -> u64 {
    (tag as u64) << ENUM_SHIFT | IMMEDIATE
}
