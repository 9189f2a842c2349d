//! Raw memory: reserving it, reading and writing it, and giving it back.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::process::fail;

pub const HUGE_PAGE: usize = 2 << 20;

/// Whether addresses are claimed a huge page at a time, when they are first touched, and not all at the start.
pub static IS_ON_DEMAND: AtomicBool = AtomicBool::new(false);

#[inline(always)]
pub fn read<T: Copy>(address: usize) -> T {
    // SAFETY: by the crate's contract, the address is that of a mapped and aligned `T`.
    unsafe { (address as *const T).read() }
}

#[inline(always)]
pub fn write<T: Copy>(address: usize, value: T) {
    // SAFETY: as for `read`, and only one thread runs.
    unsafe { (address as *mut T).write(value) }
}

/// The two ranges must not overlap.
#[inline(always)]
pub fn copy(to: usize, from: Region) {
    slice_mut::<u8>(to, from.bytes).copy_from_slice(slice(from.start, from.bytes));
}

/// The caller must drop the slice before the next collection.
pub fn slice<'a, T>(address: usize, count: usize) -> &'a [T] {
    // SAFETY: as for `read`. Only objects that nothing writes meanwhile are viewed so.
    unsafe { std::slice::from_raw_parts(address as *const T, count) }
}

/// The caller must drop the slice before anything else touches the memory.
pub fn slice_mut<'a, T>(address: usize, count: usize) -> &'a mut [T] {
    // SAFETY: as for `write`. Only memory that nothing else refers to yet, or any more, is viewed so.
    unsafe { std::slice::from_raw_parts_mut(address as *mut T, count) }
}

/// A range of addresses that is tested with one comparison.
#[derive(Clone, Copy)]
pub struct Region {
    pub start: usize,
    pub bytes: usize,
}

impl Region {
    pub const fn new(range: Range<usize>) -> Region {
        Region { start: range.start, bytes: range.end - range.start }
    }

    pub const fn end(self) -> usize {
        self.start + self.bytes
    }

    #[inline(always)]
    pub fn contains(self, address: usize) -> bool {
        address.wrapping_sub(self.start) < self.bytes
    }

    /// What is left after the first `bytes`.
    pub fn skip(self, bytes: usize) -> Region {
        Region::new((self.start + bytes).min(self.end())..self.end())
    }

    /// Claims exactly these addresses. They read as zero, and take memory only once they are touched.
    pub fn map(self) -> Option<Region> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: without `MAP_FIXED` the address is only a wish, so no mapping is replaced.
        let found = unsafe {
            libc::mmap(self.start as _, self.bytes, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0)
        };
        if found as usize != self.start && found != libc::MAP_FAILED {
            // SAFETY: this is the mapping just made, and nothing uses it.
            unsafe { libc::munmap(found, self.bytes) };
        }
        (found as usize == self.start).then_some(self)
    }

    /// Claims as long a first part of the region as the system allows, if that is at least `least` bytes.
    pub fn map_most(self, least: usize) -> Option<Region> {
        let halves = (0..).map(|halvings| Region { start: self.start, bytes: self.bytes >> halvings });
        halves.take_while(|region| region.bytes >= least).find_map(Region::map)
    }

    /// Makes every access a fault.
    pub fn forbid(self) {
        // SAFETY: the region is one of ours, and holds nothing.
        if unsafe { libc::mprotect(self.start as _, self.bytes, libc::PROT_NONE) } != 0 {
            fail("cannot guard the stack");
        }
    }

    pub fn prefer_huge_pages(self) {
        self.advise(libc::MADV_HUGEPAGE);
    }

    /// Gives the memory back. It reads as zero when it is next touched.
    pub fn release(self) {
        if !IS_ON_DEMAND.load(Ordering::Relaxed) {
            return self.advise(libc::MADV_DONTNEED);
        }
        let pages = self.whole_pages();
        // SAFETY: the region is one of ours, and callers release only what holds nothing live.
        unsafe { libc::munmap(pages.start as _, pages.bytes) };
    }

    fn whole_pages(self) -> Region {
        let start = self.start.next_multiple_of(HUGE_PAGE);
        Region::new(start..start.max(self.end() / HUGE_PAGE * HUGE_PAGE))
    }

    /// Applies to the whole huge pages inside the region. Advice that the system refuses costs only speed.
    fn advise(self, advice: i32) {
        let pages = self.whole_pages();
        if pages.bytes > 0 {
            // SAFETY: the region is one of ours, and callers release only what holds nothing live.
            unsafe { libc::madvise(pages.start as _, pages.bytes, advice) };
        }
    }
}
