//! Walks the frames of generated code.
//!
//! A minor collection need not visit frames that hold only old pointers and have not run since. The return
//! address that leads into them is replaced by a *mark*: a stub that removes itself when it is reached.

use hoc_abi::address::{SITE_MAP, SITE_SHIFT, STATIC_START};
use hoc_abi::word::IMMEDIATE;
use hoc_abi::{Image, Site, SiteRow, word};

use crate::memory::{self, Region};
use crate::object::{self, Word, YOUNG};
use crate::segment::Segment;
use crate::target::{self, LINK_BYTES};

/// The distance between marks, in frames.
const MARK_INTERVAL: usize = 64;

/// What the compiler recorded about places in the code.
#[derive(Clone, Copy)]
pub struct Sites {
    table: usize,
}

impl Sites {
    /// Fills the site map.
    pub fn load(image: &Image) -> Sites {
        for row in memory::slice::<SiteRow>(image.rows, image.row_count) {
            memory::write(Sites::entry_address(image.code + row.offset as usize), row.entry);
        }
        Sites { table: image.sites }
    }

    #[inline(always)]
    fn entry_address(code: usize) -> usize {
        debug_assert!(SITE_MAP + code < STATIC_START);
        SITE_MAP + (code & !3)
    }

    #[inline(always)]
    fn address(self, code: usize) -> usize {
        self.table
            + (memory::read::<u32>(Sites::entry_address(code)) >> SITE_SHIFT) as usize * size_of::<u32>()
    }

    /// A frame that is not on the stack.
    pub fn frame(self, pointer: usize, resumes_at: usize) -> Frame {
        Frame { pointer, resumes_at, link: 0, is_marked: false, site_address: self.address(resumes_at) }
    }

    /// The site of the code in the header of a thunk or closure.
    #[inline(always)]
    pub fn of_header(self, header: u64) -> Site {
        memory::read(self.address(header as u32 as usize))
    }
}

/// A frame that waits for a call to return.
#[derive(Clone, Copy)]
pub struct Frame {
    pub pointer: usize,
    pub resumes_at: usize,
    /// Where the return address into this frame is kept.
    pub link: usize,
    is_marked: bool,
    site_address: usize,
}

impl Frame {
    #[inline(always)]
    pub fn site(self) -> Site {
        memory::read(self.site_address)
    }

    #[inline(always)]
    fn slot(self, index: usize) -> usize {
        self.pointer - self.site().depth as usize + index * word::BYTES
    }

    /// Puts back the return address. The mark itself has to be dropped too.
    pub fn unmark(self) {
        if self.is_marked {
            memory::write(self.link, self.resumes_at);
        }
    }

    /// The thunk that this frame is evaluating.
    pub fn thunk(self) -> Option<Word> {
        self.site().special.checked_sub(1).map(|slot| memory::read(self.slot(slot as usize)))
    }

    /// Visits the address of each live pointer.
    #[inline(always)]
    pub fn for_each_root(self, mut visit: impl FnMut(usize)) {
        let mut base = self.slot(0);
        for &mask in memory::slice::<u32>(self.site_address + size_of::<Site>(), self.site().masks as usize) {
            let mut left = mask;
            while left != 0 {
                visit(base + left.trailing_zeros() as usize * word::BYTES);
                left &= left - 1;
            }
            base += u32::BITS as usize * word::BYTES;
        }
    }
}

/// The frames from the newest to the oldest.
pub struct Frames {
    sites: Sites,
    callee: usize,
    /// The top of the return addresses that the marks not yet passed have replaced.
    marks: usize,
}

impl Frames {
    /// Forgets the marks that have been passed, because their frames are being dropped.
    pub fn drop_passed_marks(&self) {
        target::registers().marks = self.marks;
    }
}

impl Iterator for Frames {
    type Item = Frame;

    #[inline(always)]
    fn next(&mut self) -> Option<Frame> {
        let (pointer, link) = target::caller(self.callee);
        if pointer == 0 {
            return None;
        }
        let mut resumes_at = memory::read(link);
        let is_marked = resumes_at == target::mark_stub();
        if is_marked {
            self.marks -= word::BYTES;
            resumes_at = memory::read(self.marks);
        }
        self.callee = pointer;
        Some(Frame { pointer, resumes_at, link, is_marked, site_address: self.sites.address(resumes_at) })
    }
}

pub struct Stack {
    pub region: Region,
    pub sites: Sites,
    /// The segment with the frames that are older than any on the stack, or an immediate.
    pub rest: Word,
    /// The segment that was last put back, until the next collection. Its room can be used again.
    pub spare: Option<Segment>,
    /// The links that the current walk may mark, newest first.
    candidates: Vec<usize>,
}

impl Stack {
    pub fn new(region: Region, sites: Sites) -> Stack {
        Stack { region, sites, rest: IMMEDIATE, spare: None, candidates: Vec::new() }
    }

    pub fn bytes_in_use(&self) -> usize {
        self.region.end() - target::registers().frame
    }

    /// Gives back the memory of a recursion that has returned.
    pub fn trim(&self) {
        let spare = self.bytes_in_use() + 8 * memory::HUGE_PAGE;
        Region { bytes: self.region.bytes.saturating_sub(spare), ..self.region }.release();
    }

    pub fn frames(&self) -> Frames {
        let registers = target::registers();
        Frames { sites: self.sites, callee: registers.frame, marks: registers.marks }
    }

    /// Puts a segment back, but for what lies below `from`: the arguments of a call that is over.
    pub fn restore(&mut self, segment: Segment, from: usize) {
        let (range, skipped) = (segment.range(), from.saturating_sub(segment.range().start));
        memory::copy(range.start + skipped, segment.content().skip(skipped));
        self.rest = segment.next();
        if self.rest != IMMEDIATE {
            target::set_caller(range.end() - LINK_BYTES, 0, target::underflow_stub());
        }
    }

    /// Goes on with a walk that has reached the oldest frame on the stack, by fetching the next segment.
    #[cold]
    pub fn extend(&mut self, frames: &mut Frames) -> Option<Frame> {
        let segment = Segment::of(self.rest)?;
        self.restore(segment, frames.callee + LINK_BYTES);
        target::set_caller(frames.callee, segment.first_frame(), segment.resumes_at());
        frames.next()
    }

    /// The frames that may hold young pointers.
    pub fn recent_frames(&self) -> impl Iterator<Item = Frame> + use<> {
        self.frames().take_while(|frame| !frame.is_marked)
    }

    /// Replaces each root in the recent frames, and marks those that are left with nothing young below.
    #[inline(always)]
    pub fn update_recent(&mut self, mut update: impl FnMut(Word) -> Word) {
        for (count, frame) in (1..).zip(self.recent_frames()) {
            if count % MARK_INTERVAL == 0 {
                self.candidates.push(frame.link);
            }
            frame.for_each_root(|slot| {
                let word = update(memory::read(slot));
                memory::write(slot, word);
                if object::points_into(word, YOUNG) {
                    self.candidates.clear();
                }
            });
        }
        (self.rest, self.spare) = (update(self.rest), None);
        let registers = target::registers();
        for link in self.candidates.drain(..).rev() {
            memory::write(registers.marks, memory::read::<usize>(link));
            registers.marks += word::BYTES;
            memory::write(link, target::mark_stub());
        }
    }
}
