//! Waiting for files and for time, without keeping the program from what else it has to do.
//!
//! A service may not wait when a signal is pending, or when other threads could run meanwhile. It then notes what
//! it *wants*, and fails with `MustWait`. The library runs its hook, and asks again.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::ffi::{c_int, c_short};
use std::io::{self, ErrorKind};
use std::sync::atomic::Ordering::Relaxed;

use crate::failure::{self, Cause, Failure};
use crate::{clock, scratch, signals};

pub(crate) const NEVER: i64 = i64::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Manner {
    /// Waits until a signal arrives.
    Alone,
    /// Leaves all waiting to the scheduler.
    AmongThreads,
    /// Waits whatever happens, because nobody could ask again.
    Patient,
}

#[derive(Clone, Copy)]
struct Wanted {
    descriptor: c_int,
    event: c_short,
    deadline: i64,
}

const NOTHING: Wanted = Wanted { descriptor: -1, event: 0, deadline: 0 };

/// What a thread may have left with the host between two services.
struct Belongings {
    scratch: Vec<u32>,
    failure: Failure,
    wanted: Wanted,
    error_number: c_int,
}

thread_local! {
    static MANNER: Cell<Manner> = const { Cell::new(Manner::Alone) };
    static WANTED: Cell<Wanted> = const { Cell::new(NOTHING) };
    static WATCHED: RefCell<Vec<libc::pollfd>> = const { RefCell::new(Vec::new()) };
    static STORED: RefCell<Vec<Option<Belongings>>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn patiently<T>(action: impl FnOnce() -> T) -> T {
    let outer = MANNER.replace(Manner::Patient);
    let result = action();
    MANNER.set(outer);
    result
}

/// Whether a system call that might wait has to be preceded by [`until`].
pub(crate) fn needs_care() -> bool {
    match MANNER.get() {
        Manner::Alone => signals::is_pending(),
        Manner::AmongThreads => true,
        Manner::Patient => false,
    }
}

/// Fails with `WouldBlock` if there is an alarm to answer first. So a loop that only prints can be interrupted.
pub(crate) fn give_way() -> io::Result<()> {
    if MANNER.get() == Manner::Patient || signals::alarm().load(Relaxed) == 0 {
        return Ok(());
    }
    WANTED.set(NOTHING);
    Err(ErrorKind::WouldBlock.into())
}

/// Whether the last service that failed with `MustWait` would really have waited.
pub fn is_blocked() -> bool {
    WANTED.get().descriptor != NOTHING.descriptor
}

/// Waits for what that service wants, where nothing else may run meanwhile.
pub fn wait_for_wanted() {
    let Wanted { descriptor, event, deadline } = WANTED.get();
    _ = patiently(|| until(descriptor, event, deadline));
}

/// Whether the event happens by the deadline. Fails with `WouldBlock` where it may not wait to see.
pub(crate) fn until(descriptor: c_int, event: c_short, deadline: i64) -> io::Result<bool> {
    loop {
        let may_wait = !needs_care();
        let mut request = [libc::pollfd { fd: descriptor, events: event, revents: 0 }];
        if poll(&mut request, if may_wait { deadline } else { 0 }) {
            return Ok(true);
        } else if deadline != NEVER && clock::now() >= deadline {
            return Ok(false);
        } else if !may_wait {
            WANTED.set(Wanted { descriptor, event, deadline });
            return Err(ErrorKind::WouldBlock.into());
        }
    }
}

/// Whether any of the requests is met. A signal ends the wait, even one that arrives just before it.
fn poll(requests: &mut [libc::pollfd], deadline: i64) -> bool {
    let (start, count) = (requests.as_mut_ptr(), requests.len() as libc::nfds_t);
    // SAFETY: zero is a valid set of signals, and every pointer is to something that outlives the call.
    unsafe {
        if deadline == 0 {
            return libc::poll(start, count, 0) > 0;
        }
        let (mut all, mut usual) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut usual);
        let is_called_away = signals::is_pending() && MANNER.get() != Manner::Patient;
        let left = if is_called_away { 0 } else { (deadline - clock::now()).max(0) };
        let time = libc::timespec { tv_sec: left / 1_000_000_000, tv_nsec: left % 1_000_000_000 };
        let ready = libc::ppoll(start, count, &time, &usual);
        libc::pthread_sigmask(libc::SIG_SETMASK, &usual, std::ptr::null_mut());
        ready > 0
    }
}

crate::service::services! {
    /// From now on, no service waits.
    action fn waiting_leave_to_scheduler() -> i64 {
        MANNER.set(Manner::AmongThreads);
        0
    }
    action fn wanted_descriptor() -> i64 { WANTED.get().descriptor.into() }
    /// As `poll` numbers it.
    action fn wanted_event() -> i64 { WANTED.get().event.into() }
    action fn wanted_deadline() -> i64 { WANTED.get().deadline }

    action fn watch_clear() -> i64 {
        WATCHED.with_borrow_mut(Vec::clear);
        0
    }
    action fn watch_add(descriptor: i64, event: i64) -> i64 {
        let request = libc::pollfd { fd: descriptor as c_int, events: event as c_short, revents: 0 };
        WATCHED.with_borrow_mut(|watched| watched.push(request));
        0
    }
    /// Waits for a watched event, a signal or the deadline. Gives 1 if it was the first.
    action fn watch_wait(deadline: i64) -> i64 { WATCHED.with_borrow_mut(|watched| poll(watched, deadline)).into() }
    /// Gives 1 if the event that was added at this position has happened.
    action fn watch_has_happened(position: i64) -> i64 {
        WATCHED.with_borrow(|watched| watched.get(position as usize).is_some_and(|it| it.revents != 0)).into()
    }

    /// Puts away the scratch buffer, the last failure and `errno` while other threads run, and gives a receipt.
    action fn belongings_store() -> i64 {
        let belongings = Belongings {
            error_number: crate::foreign::error_number(),
            scratch: scratch::replace(Vec::new()),
            failure: failure::replace_last(Failure::new(Cause::OtherError, "")),
            wanted: WANTED.get(),
        };
        STORED.with_borrow_mut(|stored| {
            let place = stored.iter().position(Option::is_none).unwrap_or(stored.len());
            stored.resize_with(stored.len().max(place + 1), || None);
            stored[place] = Some(belongings);
            place as i64
        })
    }
    action fn belongings_fetch(receipt: i64) -> i64 {
        if let Some(belongings) = STORED.with_borrow_mut(|stored| stored.get_mut(receipt as usize)?.take()) {
            scratch::replace(belongings.scratch);
            failure::replace_last(belongings.failure);
            WANTED.set(belongings.wanted);
            crate::foreign::set_error_number(belongings.error_number);
        }
        0
    }
}
