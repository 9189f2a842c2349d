//! Memory that never moves, and lives as long as the small heap object that *owns* it.
//!
//! Buffers are cut from *blocks*; a large one has a block to itself. An owner holds the address of its buffer and
//! that of the block, whose first word the collector marks when it meets the owner. So a dead owner costs nothing.

use hoc_abi::header::{self, BYTES, OWNER};
use hoc_abi::word::{self, ELEMENTS};

use crate::arrays::allocate_bytes;
use crate::heap::heap;
use crate::limits;
use crate::memory::{self, Region};
use crate::object::{Object, Word};

const BLOCK_BYTES: usize = 8 << 10;
const LARGEST_SHARED: usize = BLOCK_BYTES / 4;
/// So many bytes of new blocks call for a collection.
const NURSERY_BYTES: usize = 2 << 20;

/// The marks of a block.
const YOUNG_OWNER: Word = 1;
const OLD_OWNER: Word = 2;

const BLOCK: usize = ELEMENTS + 1;

#[derive(Default)]
pub struct Buffers {
    young: Vec<Region>,
    /// Those that have had an old owner. Only a major collection frees them.
    old: Vec<Region>,
    pub old_bytes: usize,
    fresh_bytes: usize,
    /// The block that is being cut up, and how far.
    current: Option<(Region, usize)>,
}

impl Buffers {
    /// Gives the address of the buffer, and that of its block.
    fn allocate(&mut self, length: usize, alignment: usize) -> (usize, usize) {
        let room = length.saturating_add(alignment + word::BYTES);
        if let Some((block, top)) = &mut self.current
            && room <= block.end() - *top
        {
            let address = top.next_multiple_of(alignment);
            *top = address + length;
            return (address, block.start);
        }
        let block = self.new_block(if room > LARGEST_SHARED { room } else { BLOCK_BYTES });
        let address = (block.start + word::BYTES).next_multiple_of(alignment);
        if room <= LARGEST_SHARED {
            self.current = Some((block, address + length));
        }
        (address, block.start)
    }

    fn new_block(&mut self, bytes: usize) -> Region {
        if self.young.capacity() == 0 {
            keep_freed_memory();
        }
        // SAFETY: `malloc` accepts any size.
        let block = Region { start: unsafe { libc::malloc(bytes) } as usize, bytes };
        if block.start == 0 {
            limits::refused(&format!("a buffer of {bytes} bytes"));
        }
        memory::write::<Word>(block.start, 0);
        self.young.push(block);
        self.fresh_bytes += bytes;
        block
    }

    pub fn mark(owner: Object, is_old: bool) {
        let block = owner.get(BLOCK) as usize;
        memory::write(block, memory::read::<Word>(block) | if is_old { OLD_OWNER } else { YOUNG_OWNER });
    }

    pub fn forget_marks(&self) {
        self.old.iter().for_each(|block| memory::write::<Word>(block.start, 0));
    }

    /// Frees the blocks that the last collection has not marked.
    pub fn sweep(&mut self, was_major: bool) {
        let marks = |block: &Region| memory::read::<Word>(block.start);
        let mut dead: Vec<Region> = self.young.extract_if(.., |block| marks(block) == 0).collect();
        if was_major {
            for block in self.old.extract_if(.., |block| marks(block) == 0) {
                self.old_bytes -= block.bytes;
                dead.push(block);
            }
        }
        for block in self.young.extract_if(.., |block| marks(block) & OLD_OWNER != 0) {
            self.old_bytes += block.bytes;
            self.old.push(block);
        }
        self.young.iter().for_each(|block| memory::write::<Word>(block.start, 0));
        for block in dead {
            self.current.take_if(|(current, _)| current.start == block.start);
            // SAFETY: it came from `malloc`, and no owner of a buffer in it is alive.
            unsafe { libc::free(block.start as _) };
        }
        self.fresh_bytes = 0;
    }

    pub fn is_empty(&self) -> bool {
        self.young.is_empty() && self.old.is_empty()
    }
}

/// Each collection frees what the program is about to ask for again, so that should not go back to the system.
fn keep_freed_memory() {
    // SAFETY: these only tune the allocator.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 * NURSERY_BYTES as i32);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 8 * NURSERY_BYTES as i32);
    }
}

pub extern "C" fn buffer_new(length: i64, alignment: i64) -> Word {
    let heap = heap();
    let (length, alignment) = (length.max(0) as usize, alignment.clamp(1, 1 << 30) as usize);
    heap.count_outside(length);
    let (address, block) = heap.buffers.allocate(length, alignment);
    let owner = allocate_bytes(heap, 2 * word::BYTES);
    owner.set(0, header::new(BYTES, 0, 0) | Word::from(OWNER));
    owner.set(ELEMENTS, address as Word);
    owner.set(BLOCK, block as Word);
    if heap.buffers.fresh_bytes > NURSERY_BYTES {
        heap.collect(owner.value())
    } else {
        heap.deliver(owner.value())
    }
}
