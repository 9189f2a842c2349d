//! Answers the *alarm*, which signals, the timer and the collector raise.
//!
//! A program with threads has named a hook, and tests the alarm in every loop; the library's scheduler does the
//! rest. Any other program pays for no test. There only Ctrl-C matters, and is noticed at the next collection.

use std::sync::atomic::{AtomicI64, Ordering};

use hoc_abi::address;
use hoc_abi::control::{ALARM, ATOMIC, DEFERRED, MASK, REASON, reason};
use hoc_abi::word::IMMEDIATE;
use hoc_host::{signals, waiting};

use crate::exceptions::{self, Named};
use crate::heap::{Heap, heap};
use crate::object::{STATIC, Word};
use crate::target;

/// The mask under which not even a wait is interrupted.
const UNINTERRUPTIBLE: i64 = 2;

const NEAR_FRAMES: usize = 16;

pub fn word(index: usize) -> &'static AtomicI64 {
    // SAFETY: the control words are mapped for as long as the program runs.
    unsafe { AtomicI64::from_ptr(address::control(index) as *mut i64) }
}

#[inline(always)]
pub fn get(index: usize) -> i64 {
    word(index).load(Ordering::Relaxed)
}

pub fn set(index: usize, value: i64) {
    word(index).store(value, Ordering::Relaxed);
}

pub fn raise() {
    set(ALARM, 1);
}

pub fn hook_may_start() -> bool {
    heap().named[Named::Hook as usize].is_some() && get(ATOMIC) == 0
}

pub extern "C" fn on_interrupt(exception: Word) {
    heap().named[Named::Interrupt as usize] = Some(exception);
    signals::catch_interrupts();
}

pub extern "C" fn on_alarm(hook: Word) {
    heap().named[Named::Hook as usize] = Some(hook);
    signals::start_ticks();
}

/// Gives the hook if it is to run, and else an immediate.
pub extern "C" fn poll(mut reason: i64) -> Word {
    let heap = heap();
    if reason == reason::WAITS_FOR_HOST && !waiting::is_blocked() {
        reason = reason::ALARM;
    }
    let hook = heap.named[Named::Hook as usize];
    match hook {
        Some(_) if reason == reason::ALARM && get(ATOMIC) == 0 && has_begun_constant(heap) => {
            [(ALARM, 0), (DEFERRED, 1)].into_iter().for_each(|(at, to)| set(at, to));
            IMMEDIATE
        }
        Some(hook) if get(ATOMIC) == 0 => {
            [(ALARM, 0), (DEFERRED, 0), (ATOMIC, 1), (REASON, reason)]
                .into_iter()
                .for_each(|(at, to)| set(at, to));
            hook
        }
        _ => answer(heap, reason == reason::WAITS_FOR_HOST, IMMEDIATE),
    }
}

/// Whether a top-level thunk is under way that was not at the last alarm. The hook cannot wait for a thunk, and may
/// need this one. Those that it needs are all brief, so they will have ended by the next tick.
fn has_begun_constant(heap: &mut Heap) -> bool {
    let mut thunks = heap.stack.frames().take(NEAR_FRAMES).filter_map(|frame| frame.thunk());
    let constant = thunks.find(|&thunk| STATIC.contains(thunk as usize));
    constant.is_some_and(|thunk| std::mem::replace(&mut heap.last_constant, thunk) != thunk)
}

/// Follows a collection, and gives `result` unless it throws.
#[cold]
pub fn after_collection(heap: &mut Heap, result: Word) -> Word {
    if heap.named[Named::Hook as usize].is_some() { result } else { answer(heap, false, result) }
}

/// Answers an alarm without the hook.
fn answer(heap: &mut Heap, is_waiting: bool, result: Word) -> Word {
    set(ALARM, 0);
    let interrupt = heap.named[Named::Interrupt as usize].filter(|_| signals::is_interrupted());
    let is_masked = get(MASK) >= if is_waiting { UNINTERRUPTIBLE } else { 1 };
    let must_defer = get(ATOMIC) != 0 || (interrupt.is_some() && is_masked);
    set(DEFERRED, must_defer.into());
    if must_defer && is_waiting {
        waiting::wait_for_wanted();
    } else if let Some(exception) = interrupt.filter(|_| !must_defer) {
        signals::set_interrupted(false);
        target::land(exceptions::interrupt(heap, exception, result));
    }
    result
}
