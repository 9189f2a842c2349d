//! A view of the objects that `hoc_abi` lays out.

use std::ops::Range;

use hoc_abi::word::{self, CARD_SHIFT, ELEMENTS, PAYLOAD};
use hoc_abi::{address, header};

use crate::memory::{self, Region};

pub type Word = u64;

pub const YOUNG: Region = Region::new(address::YOUNG_START..address::YOUNG_END);
pub const STATIC: Region = Region::new(address::STATIC_START..address::STATIC_END);

#[inline(always)]
pub fn is_immediate(word: Word) -> bool {
    word & word::IMMEDIATE != 0
}

#[inline(always)]
pub fn is_thunk(word: Word) -> bool {
    word & word::TAG_MASK == 0
}

#[inline(always)]
pub fn points_into(word: Word, region: Region) -> bool {
    region.contains(word as usize) && !is_immediate(word)
}

/// The address of a header.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Object(pub usize);

impl Object {
    /// What a word that is not immediate points at.
    #[inline(always)]
    pub fn at(word: Word) -> Object {
        Object((word & !word::TAG_MASK) as usize)
    }

    /// The word for an evaluated object.
    pub fn value(self) -> Word {
        self.0 as Word | word::OBJECT
    }

    #[inline(always)]
    pub fn slot(self, index: usize) -> usize {
        self.0 + index * word::BYTES
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> Word {
        memory::read(self.slot(index))
    }

    #[inline(always)]
    pub fn set(self, index: usize, word: Word) {
        memory::write(self.slot(index), word);
    }

    #[inline(always)]
    pub fn header(self) -> u64 {
        self.get(0)
    }

    pub fn kind(self) -> u8 {
        header::kind(self.header())
    }

    pub fn set_kind(self, kind: u8) {
        self.set(0, header::with_kind(self.header(), kind));
    }

    /// The elements of an array, or the bytes of bytes.
    pub fn length(self) -> usize {
        self.get(PAYLOAD) as usize
    }

    /// The size of an object that has not been updated or moved.
    pub fn words(self) -> usize {
        match self.kind() {
            header::BYTES => bytes_words(self.length()),
            header::WIDE => header::wide_words(self.get(PAYLOAD)),
            header::ARRAY | header::CLEAN_ARRAY => array_words(self.length()),
            _ => header::words(self.header()),
        }
    }

    /// The indices of the pointers of a wide constructor.
    pub fn wide_pointers(self) -> Range<usize> {
        header::WIDE_FIELDS..header::WIDE_FIELDS + header::wide_pointers(self.get(PAYLOAD))
    }

    /// The cards of an array, padded to whole words.
    pub fn cards(self) -> Region {
        Region::new(self.slot(ELEMENTS + self.length())..self.slot(array_words(self.length())))
    }
}

pub fn bytes_words(length: usize) -> usize {
    ELEMENTS + length.div_ceil(word::BYTES)
}

pub fn array_words(length: usize) -> usize {
    ELEMENTS + length + length.div_ceil(word::BYTES << CARD_SHIFT)
}
