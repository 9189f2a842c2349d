//! Arrays and bytes too large to be worth copying, and bytes that are pinned. They are old from birth, and never move.

use hoc_abi::word;

use crate::limits;
use crate::memory::Region;
use crate::object::Object;

/// The least size of a large object.
pub const LARGE_WORDS: usize = (128 << 10) / word::BYTES;

/// A flag in the header, set during a major collection.
const MARKED: u64 = 1 << 31;

#[derive(Default)]
pub struct LargeObjects {
    objects: Vec<(Object, usize)>,
    pub bytes: usize,
}

impl LargeObjects {
    /// Room that is filled with zeros.
    pub fn allocate(&mut self, words: usize) -> Object {
        // SAFETY: `calloc` accepts any size, and checks the product.
        let start = unsafe { libc::calloc(words, word::BYTES) } as usize;
        if start == 0 {
            limits::refused("an array of this size");
        }
        let bytes = words * word::BYTES;
        if words >= LARGE_WORDS {
            Region { start, bytes }.prefer_huge_pages();
        }
        self.objects.push((Object(start), bytes));
        self.bytes += bytes;
        Object(start)
    }

    /// Keeps the object through the next sweep. True if it was not marked yet.
    pub fn mark(object: Object) -> bool {
        let header = object.header();
        object.set(0, header | MARKED);
        header & MARKED == 0
    }

    pub fn is_marked(object: Object) -> bool {
        object.header() & MARKED != 0
    }

    pub fn sweep(&mut self) {
        self.objects.retain(|&(object, bytes)| {
            let is_live = object.header() & MARKED != 0;
            if is_live {
                object.set(0, object.header() & !MARKED);
            } else {
                self.bytes -= bytes;
                // SAFETY: it came from `calloc`, and the collector found no pointer to it.
                unsafe { libc::free(object.0 as _) };
            }
            is_live
        });
    }

    pub fn contains(&self, object: Object) -> bool {
        self.objects.iter().any(|&(large, _)| large == object)
    }
}
