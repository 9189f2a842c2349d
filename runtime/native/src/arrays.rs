//! Makes and copies arrays. Generated code reads and writes them by itself.

use hoc_abi::header::{self, ARRAY, BYTES};
use hoc_abi::word::{self, ELEMENTS, PAYLOAD};

use crate::heap::{Heap, heap};
use crate::memory;
use crate::object::{Object, Word, YOUNG, array_words, bytes_words, points_into};
use crate::remembered::Remembered;

/// Far more than any machine holds, yet small enough to compute sizes with.
const MAX_LENGTH: usize = 1 << 56;

/// Bytes whose content is not yet written.
#[inline(always)]
pub fn allocate_bytes(heap: &mut Heap, length: usize) -> Object {
    as_bytes(heap.allocate(bytes_words(length.min(MAX_LENGTH))), length)
}

#[inline(always)]
fn as_bytes(bytes: Object, length: usize) -> Object {
    bytes.set(0, header::new(BYTES, 0, 0));
    bytes.set(PAYLOAD, length as Word);
    bytes
}

/// An array whose elements are not yet written.
pub fn allocate_array(heap: &mut Heap, length: usize, may_hold_young: bool) -> Object {
    let array = heap.allocate(array_words(length.min(MAX_LENGTH)));
    array.set(0, header::new(ARRAY, 0, 0));
    array.set(PAYLOAD, length as Word);
    if !YOUNG.contains(array.0) {
        memory::slice_mut(array.cards().start, array.cards().bytes).fill(u8::from(may_hold_young));
        Remembered::add(array);
    }
    array
}

pub extern "C" fn array_new(length: usize, content: Word) -> Word {
    let heap = heap();
    let array = allocate_array(heap, length, points_into(content, YOUNG));
    memory::slice_mut(array.slot(ELEMENTS), length).fill(content);
    heap.deliver(array.value())
}

pub extern "C" fn bytes_new(length: usize) -> Word {
    let heap = heap();
    let bytes = if heap.image.pins_bytes == 0 {
        allocate_bytes(heap, length)
    } else {
        as_bytes(heap.allocate_large(bytes_words(length.min(MAX_LENGTH))), length)
    };
    // A large object is born zero, and its pages are best left untouched.
    if YOUNG.contains(bytes.0) {
        memory::slice_mut::<Word>(bytes.slot(ELEMENTS), length.div_ceil(word::BYTES)).fill(0);
    }
    heap.deliver(bytes.value())
}

pub extern "C" fn clone(original: Word) -> Word {
    let (heap, original) = (heap(), Object::at(original));
    let length = original.length();
    let (copy, bytes) = match original.kind() {
        BYTES => (allocate_bytes(heap, length), length),
        _ => (allocate_array(heap, length, true), length * word::BYTES),
    };
    let content = memory::slice::<u8>(original.slot(ELEMENTS), bytes);
    memory::slice_mut(copy.slot(ELEMENTS), bytes).copy_from_slice(content);
    heap.deliver(copy.value())
}
