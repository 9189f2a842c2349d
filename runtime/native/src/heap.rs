//! The spaces of the heap, and when each is collected.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;

use hoc_abi::address::{NURSERY, NURSERY_LIMIT, YOUNG_END, YOUNG_SPACE_BYTES, YOUNG_START};
use hoc_abi::control::ALARM;
use hoc_abi::{Image, header, word};

use crate::buffers::Buffers;
use crate::callbacks::Callbacks;
use crate::copy::{Copier, Extent, Minor, Queue, Tracing};
use crate::large::{LARGE_WORDS, LargeObjects};
use crate::memory::{self, HUGE_PAGE, Region};
use crate::object::{Object, Word};
use crate::process::fail;
use crate::reach::Reach;
use crate::remembered::Remembered;
use crate::settings::Settings;
use crate::stack::Stack;
use crate::weak::Weaks;
use crate::{alarms, check, limits, soft, target};

const LEAST_NURSERY: usize = 512 << 10;
/// The nursery grows, as far as it can, until no more than one byte in this many survives.
const NURSERY_PER_SURVIVOR: usize = 100;
/// How far the nursery may be overfilled by code that cannot collect.
const NURSERY_OVERDRAFT: usize = 1 << 20;
/// No limit of the system's is asked for until the old generation is this large.
const SMALL_HEAP: usize = 8 << 20;

#[derive(Default)]
pub struct Statistics {
    pub allocated: usize,
    pub collections: usize,
    pub major_collections: usize,
    pub copied: usize,
    pub peak: usize,
}

/// The part of a reserved region that holds objects.
#[derive(Clone, Copy)]
pub struct Space {
    pub room: Region,
    pub top: usize,
}

impl Space {
    fn new(room: Region) -> Space {
        // A program that needs little of a space should not pay for a whole huge page.
        room.skip(HUGE_PAGE).prefer_huge_pages();
        Space { room, top: room.start }
    }

    pub fn used(self) -> Region {
        Region::new(self.room.start..self.top)
    }
}

pub struct Heap {
    pub image: &'static Image,
    pub settings: Settings,
    pub stack: Stack,
    /// By [`crate::exceptions::Named`].
    pub named: [Option<Word>; 3],
    /// The header of a thunk that is running, once one has been frozen.
    pub black_hole: u64,
    /// The top-level thunk that has last put off the hook.
    pub last_constant: Word,
    pub weaks: Weaks,
    pub buffers: Buffers,
    pub callbacks: Callbacks,
    pub survivors: Space,
    pub old: Space,
    pub large: LargeObjects,
    spare_survivors: Space,
    spare_old: Space,
    remembered: Remembered,
    nursery_start: usize,
    /// The size of the old generation that calls for a major collection.
    threshold: usize,
    /// The part of the old generation that is large objects and buffers.
    unmoved_bytes: usize,
    statistics: Statistics,
}

struct Global(UnsafeCell<MaybeUninit<Heap>>);

// SAFETY: a compiled program has one thread.
unsafe impl Sync for Global {}

static HEAP: Global = Global(UnsafeCell::new(MaybeUninit::uninit()));

/// The heap of the running program. Each entry into the runtime asks for it once.
#[inline(always)]
pub fn heap() -> &'static mut Heap {
    // SAFETY: `install` runs before any generated code, and entries into the runtime do not nest.
    unsafe { (*HEAP.0.get()).assume_init_mut() }
}

impl Heap {
    /// Sets up the heap, with its old generation and remembered set in `room`.
    pub fn install(image: &'static Image, settings: Settings, stack: Stack, room: Region) {
        let bytes = room.bytes / 3 / HUGE_PAGE * HUGE_PAGE;
        let third = |index| Region { start: room.start + index * bytes, bytes };
        let young = |start| Space::new(Region { start, bytes: YOUNG_SPACE_BYTES });
        if settings.stress.is_none() {
            Region::new(NURSERY..NURSERY_LIMIT.next_multiple_of(HUGE_PAGE)).prefer_huge_pages();
        }
        let nursery_start =
            NURSERY.max(NURSERY_LIMIT.saturating_sub(settings.stress.unwrap_or(LEAST_NURSERY)));
        target::registers().heap = nursery_start;
        let mut heap = Heap {
            image,
            settings,
            stack,
            named: [None; 3],
            black_hole: 0,
            last_constant: 0,
            weaks: Weaks::default(),
            buffers: Buffers::default(),
            callbacks: Callbacks::default(),
            survivors: young(YOUNG_START),
            spare_survivors: young(YOUNG_END - YOUNG_SPACE_BYTES),
            old: Space::new(third(0)),
            spare_old: Space::new(third(1)),
            remembered: Remembered::new(third(2)),
            large: LargeObjects::default(),
            nursery_start,
            threshold: 0,
            unmoved_bytes: 0,
            statistics: Statistics::default(),
        };
        heap.set_threshold(0);
        // SAFETY: nothing has asked for the heap yet.
        unsafe { (*HEAP.0.get()).write(heap) };
    }

    /// Room for an object, which [`Heap::deliver`] must follow. It never collects, so operands stay put.
    #[inline(always)]
    pub fn allocate(&mut self, words: usize) -> Object {
        if words >= LARGE_WORDS {
            return self.allocate_large(words);
        }
        let object = Object(target::registers().heap);
        target::registers().heap = object.slot(words);
        object
    }

    /// Room for an object when no collection can follow soon. If it is old, the caller has to remember it.
    pub fn allocate_anywhere(&mut self, words: usize) -> Object {
        let bytes = words * word::BYTES;
        let is_young = target::registers().heap + bytes < NURSERY_LIMIT + NURSERY_OVERDRAFT;
        self.statistics.allocated += if is_young { 0 } else { bytes };
        let top = if is_young { &mut target::registers().heap } else { &mut self.old.top };
        Object(std::mem::replace(top, *top + bytes))
    }

    /// Notes memory that the program takes outside the spaces.
    pub fn count_outside(&mut self, bytes: usize) {
        self.check_size(bytes);
        self.statistics.allocated += bytes;
    }

    /// Room that never moves.
    #[cold]
    pub fn allocate_large(&mut self, words: usize) -> Object {
        self.count_outside(words.saturating_mul(word::BYTES));
        self.unmoved_bytes += words * word::BYTES;
        self.large.allocate(words)
    }

    /// Hands a new object to generated code, after a collection if one is due.
    #[inline(always)]
    pub fn deliver(&mut self, result: Word) -> Word {
        let is_due = target::registers().heap >= NURSERY_LIMIT || self.old_bytes() > self.threshold;
        if is_due { self.collect(result) } else { result }
    }

    pub fn statistics(&mut self) -> &Statistics {
        self.count_nursery();
        &self.statistics
    }

    fn old_bytes(&self) -> usize {
        self.old.used().bytes + self.unmoved_bytes
    }

    /// Empties the nursery into the statistics, and gives the part of it that was in use.
    fn count_nursery(&mut self) -> Region {
        let used = Region::new(self.nursery_start..target::registers().heap);
        target::registers().heap = self.nursery_start;
        self.statistics.allocated += used.bytes;
        self.note_size(used.bytes + self.survivors.used().bytes + self.old_bytes());
        used
    }

    fn note_size(&mut self, bytes: usize) {
        self.statistics.peak = self.statistics.peak.max(bytes);
    }

    /// Collects, and gives the new word for one root that no frame holds.
    #[inline(never)]
    pub fn collect(&mut self, root: Word) -> Word {
        self.collect_as(self.old_bytes() > self.threshold, root)
    }

    fn collect_as(&mut self, is_major: bool, root: Word) -> Word {
        let (nursery, survivors) = (self.count_nursery(), self.survivors.used());
        let error_number = hoc_host::foreign::error_number();
        let first_promoted = if is_major { self.spare_old.top } else { self.old.top };
        let root = if is_major { self.collect_all(root, nursery) } else { self.collect_young(root) };
        let promoted = Region::new(first_promoted..self.old.top);
        self.statistics.collections += 1;
        self.statistics.copied += promoted.bytes + self.survivors.used().bytes;
        if self.settings.stress.is_none() {
            self.resize_nursery(promoted.bytes + self.survivors.used().bytes);
        } else {
            check::poison(nursery);
            check::poison(survivors);
            check::verify(self, promoted);
        }
        hoc_host::foreign::set_error_number(error_number);
        if alarms::get(ALARM) == 0 { root } else { alarms::after_collection(self, root) }
    }

    /// A small nursery stays in the cache, and a large one gives objects more time to die.
    fn resize_nursery(&mut self, copied: usize) {
        let bytes = NURSERY_LIMIT - self.nursery_start;
        let wanted = (NURSERY_PER_SURVIVOR * copied).clamp(bytes / 2, bytes * 4).max(LEAST_NURSERY);
        self.nursery_start = NURSERY.max(NURSERY_LIMIT.saturating_sub(wanted.next_multiple_of(4096)));
        target::registers().heap = self.nursery_start;
    }

    fn collect_young(&mut self, root: Word) -> Word {
        let mut copier = self.copier(self.old, Minor);
        self.remembered.drain(|object| copier.scan_remembered(object));
        let root = self.copy_from_roots(&mut copier, root);
        if !self.weaks.is_unused() {
            self.weaks.trace(&mut copier, Copier::finish);
        }
        self.adopt(&copier);
        self.sweep_outside(false);
        root
    }

    fn collect_all(&mut self, root: Word, nursery: Region) -> Word {
        let (condemned, destination) = (self.old.used(), self.spare_old.room);
        let tracing = Tracing::new(condemned, destination, Reach::new(self.image));
        let mut copier = self.copier(self.spare_old, tracing);
        self.remembered.clear();
        self.buffers.forget_marks();
        let recent = self.stack.recent_frames().count();
        for (index, frame) in self.stack.frames().enumerate() {
            copier.extent.reach.add_node(frame.site().reach);
            if index >= recent {
                frame.for_each_root(|slot| memory::write(slot, copier.evacuate(memory::read(slot), true)));
            }
        }
        self.spare_old = Space { top: condemned.start, ..std::mem::replace(&mut self.old, self.spare_old) };
        let root = self.copy_from_roots(&mut copier, root);
        let soft_budget = self.settings.stress.map_or(soft::BUDGET, |nursery| soft::BUDGET.min(64 * nursery));
        let mut released = soft::trace(&mut copier, self.image, soft_budget);
        if !self.weaks.is_unused() {
            self.weaks.trace(&mut copier, |copier| {
                copier.finish();
                released += soft::trace(copier, self.image, soft_budget);
            });
        }
        self.adopt(&copier);
        self.note_size(nursery.bytes + condemned.bytes + self.old_bytes());
        self.large.sweep();
        self.sweep_outside(true);
        // The next major collection will need about as much room as this one, and fresh pages are slow.
        self.spare_old.room.skip(self.old.used().bytes.next_multiple_of(HUGE_PAGE) + HUGE_PAGE).release();
        self.stack.trim();
        if self.settings.stress.is_some() {
            check::poison(Region { bytes: condemned.bytes.min(HUGE_PAGE), ..condemned });
        }
        self.check_size(self.old_bytes());
        self.set_threshold(self.old.used().bytes.saturating_sub(released) + self.stack.bytes_in_use());
        self.statistics.major_collections += 1;
        root
    }

    /// A finaliser may still read the buffer that it is about.
    fn sweep_outside(&mut self, was_major: bool) {
        if !self.weaks.is_unused() {
            self.weaks.run_calls();
        }
        if !self.buffers.is_empty() {
            self.buffers.sweep(was_major);
        }
        self.unmoved_bytes = self.large.bytes + self.buffers.old_bytes;
    }

    fn copier<E>(&self, old: Space, extent: E) -> Copier<E> {
        Copier {
            condemned: Region { start: NURSERY.min(self.survivors.room.start), bytes: 2 * YOUNG_SPACE_BYTES },
            survivors: Queue::at(self.spare_survivors.top),
            old: Queue::at(old.top),
            sites: self.stack.sites,
            extent,
        }
    }

    fn copy_from_roots<E: Extent>(&mut self, copier: &mut Copier<E>, root: Word) -> Word {
        self.stack.update_recent(|word| copier.evacuate(word, false));
        for word in self.named.iter_mut().flatten().chain(&mut self.callbacks.actions) {
            *word = copier.evacuate(*word, false);
        }
        let root = copier.evacuate(root, false);
        copier.finish();
        root
    }

    /// Goes on in the spaces that `copier` has filled.
    fn adopt<E>(&mut self, copier: &Copier<E>) {
        std::mem::swap(&mut self.survivors, &mut self.spare_survivors);
        self.spare_survivors.top = self.spare_survivors.room.start;
        (self.survivors.top, self.old.top) = (copier.survivors.top, copier.old.top);
    }

    /// Lets the old generation grow by as much as the last major collection had to visit.
    fn set_threshold(&mut self, visited: usize) {
        let least = self.settings.stress.map_or(HUGE_PAGE / 2, |nursery| 16 * nursery);
        let wanted = self.old_bytes() + least.max(visited + self.unmoved_bytes);
        self.threshold = wanted.min(self.limit());
        if self.old.used().bytes > SMALL_HEAP {
            self.respect_system();
        }
    }

    /// Copying needs room for two old generations, so one has to stay below half of what the system allows.
    fn respect_system(&mut self) {
        let (container, used) = (limits::of_container(), self.old.used().bytes);
        if let Some(limit) = container.filter(|limit| used > limit / 100 * 46) {
            fail(&format!(
                "heap exhausted: the limit is {limit} bytes (set by the container's memory limit)"
            ));
        }
        let mappings = limits::on_mappings().map(|(bytes, _)| bytes as usize);
        if let Some(limit) = container.into_iter().chain(mappings).min() {
            self.threshold =
                self.threshold.min(self.unmoved_bytes + (limit / 100 * 42).max(used + used / 16));
        }
    }

    fn limit(&self) -> usize {
        self.settings.max_heap.min(self.old.room.bytes.saturating_sub(2 * YOUNG_SPACE_BYTES))
    }

    fn check_size(&self, bytes: usize) {
        if bytes > self.settings.max_heap {
            fail(&format!(
                "heap exhausted: the limit is {} bytes (set by HOC_MAX_HEAP)",
                self.settings.max_heap
            ));
        } else if bytes > self.limit() {
            limits::refused(&format!("{bytes} bytes"));
        }
    }
}

pub extern "C" fn collect() {
    heap().collect(word::IMMEDIATE);
}

pub extern "C" fn collect_now(is_major: u64) {
    let heap = heap();
    if is_major == 0 {
        heap.collect(word::IMMEDIATE);
    } else {
        heap.collect_as(true, word::IMMEDIATE);
    }
}

pub extern "C" fn box_int(number: u64) -> Word {
    let heap = heap();
    let object = heap.allocate(2);
    object.set(0, header::new(header::CONSTRUCTOR, 0, 1));
    object.set(word::PAYLOAD, number);
    heap.deliver(object.value())
}
