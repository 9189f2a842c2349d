//! The old objects that may point at young ones. Generated code adds to the set without a call.

use hoc_abi::address::REMEMBERED_TOP;
use hoc_abi::word;

use crate::memory::{self, Region};
use crate::object::Object;

pub struct Remembered {
    start: usize,
}

impl Remembered {
    /// An object is added at most twice between collections, so room the size of the heap is enough.
    pub fn new(room: Region) -> Remembered {
        memory::write(REMEMBERED_TOP, room.start);
        Remembered { start: room.start }
    }

    #[inline(always)]
    pub fn add(object: Object) {
        let top: usize = memory::read(REMEMBERED_TOP);
        memory::write(top, object);
        memory::write(REMEMBERED_TOP, top + word::BYTES);
    }

    /// Empties the set. `visit` may put back the object that it is given, but add no other.
    pub fn drain(&self, mut visit: impl FnMut(Object)) {
        let top: usize = memory::read(REMEMBERED_TOP);
        self.clear();
        (self.start..top).step_by(word::BYTES).for_each(|entry| visit(memory::read(entry)));
    }

    pub fn clear(&self) {
        memory::write(REMEMBERED_TOP, self.start);
    }
}
