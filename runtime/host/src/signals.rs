//! Signals. A handler only notes one and raises the *alarm*; the program answers when it next can.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicPtr, AtomicU64};

use crate::environment::owns_process;

static OWN_ALARM: AtomicI64 = AtomicI64::new(0);
static ALARM: AtomicPtr<AtomicI64> = AtomicPtr::new((&raw const OWN_ALARM).cast_mut());

/// Bit `n - 1` stands for signal `n`.
static PENDING: AtomicU64 = AtomicU64::new(0);
const INTERRUPT: u64 = 1 << (libc::SIGINT - 1);
static CATCHES_INTERRUPTS: AtomicBool = AtomicBool::new(false);
/// How many children are running that Ctrl-C is meant for.
static DELEGATES: AtomicI64 = AtomicI64::new(0);

/// How much of the processor's time passes between two ticks.
const TICK_MICROSECONDS: i64 = 2000;

/// The word that is set to 1 when there is something to answer.
pub fn alarm() -> &'static AtomicI64 {
    // SAFETY: only references that live for ever are stored there.
    unsafe { &*ALARM.load(Relaxed) }
}

pub fn move_alarm(word: &'static AtomicI64) {
    ALARM.store(std::ptr::from_ref(word).cast_mut(), Relaxed);
}

pub(crate) fn is_pending() -> bool {
    PENDING.load(Relaxed) != 0
}

pub fn is_interrupted() -> bool {
    PENDING.load(Relaxed) & INTERRUPT != 0
}

pub fn set_interrupted(is_pending: bool) {
    match is_pending {
        true => PENDING.fetch_or(INTERRUPT, Relaxed),
        false => PENDING.fetch_and(!INTERRUPT, Relaxed),
    };
}

/// Whether the program answers alarms. One that was compiled by an earlier release does not.
pub(crate) fn are_answered() -> bool {
    CATCHES_INTERRUPTS.load(Relaxed)
}

/// Makes the first Ctrl-C a pending signal, and the second the end of the program.
pub fn catch_interrupts() {
    if owns_process() && !CATCHES_INTERRUPTS.swap(true, Relaxed) {
        set_action(libc::SIGINT, on_first_interrupt as *const () as usize, 0);
    }
}

/// Raises the alarm regularly. The clock stands still in the kernel, so it seldom meets a system call.
pub fn start_ticks() {
    set_action(libc::SIGVTALRM, on_tick as *const () as usize, libc::SA_RESTART);
    let tick = libc::timeval { tv_sec: 0, tv_usec: TICK_MICROSECONDS };
    let timer = libc::itimerval { it_interval: tick, it_value: tick };
    // SAFETY: the pointer is to one record, which outlives the call.
    unsafe { libc::syscall(libc::SYS_setitimer, libc::ITIMER_VIRTUAL, &raw const timer, 0_usize) };
}

/// Ends the process as if nothing had caught the signal, so that its parent can tell.
pub fn die_by(signal: c_int) -> ! {
    set_action(signal, libc::SIG_DFL, 0);
    // SAFETY: zero is a valid set, and all these functions may be called anywhere.
    unsafe {
        let mut set: libc::sigset_t = std::mem::zeroed();
        libc::sigaddset(&mut set, signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
        libc::raise(signal);
        libc::_exit(255)
    }
}

fn set_action(signal: c_int, handler: usize, flags: c_int) -> bool {
    // SAFETY: zero is a valid `sigaction`, and every handler here takes just the signal's number.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handler;
        action.sa_flags = flags | libc::SA_ONSTACK;
        libc::sigaction(signal, &action, std::ptr::null_mut()) == 0
    }
}

extern "C" fn on_tick(_: c_int) {
    alarm().store(1, Relaxed);
}

extern "C" fn on_signal(signal: c_int) {
    PENDING.fetch_or(1 << (signal - 1), Relaxed);
    alarm().store(1, Relaxed);
}

extern "C" fn on_first_interrupt(signal: c_int) {
    if DELEGATES.load(Relaxed) == 0 {
        on_signal(signal);
        set_action(signal, on_second_interrupt as *const () as usize, libc::SA_NODEFER);
    }
}

extern "C" fn on_second_interrupt(signal: c_int) {
    if DELEGATES.load(Relaxed) == 0 {
        // If writing the output hangs, a third one ends that.
        set_action(signal, libc::SIG_DFL, 0);
        crate::finish();
        die_by(signal)
    }
}

crate::service::services! {
    /// Writes out what is left, and ends the process with a signal.
    action fn signal_end_with(signal: i64) -> i64 {
        crate::finish();
        die_by(signal as c_int)
    }
    action fn signal_delegate_interrupts(change: i64) -> i64 { DELEGATES.fetch_add(change, Relaxed) }
    /// Gives a signal that has arrived and forgets it, or gives 0.
    action fn signal_take() -> i64 {
        let pending = PENDING.load(Relaxed);
        if pending == 0 {
            return 0;
        }
        PENDING.fetch_and(!(1 << pending.trailing_zeros()), Relaxed);
        i64::from(pending.trailing_zeros()) + 1
    }
    /// Has a signal take its default action (0), be ignored (1), be caught (2) or be caught once (3).
    /// Gives 0 if the system refuses.
    action fn signal_set(signal: i64, treatment: i64) -> i64 {
        let caught = on_signal as *const () as usize;
        let (handler, flags) = match treatment {
            0 => (libc::SIG_DFL, 0),
            1 => (libc::SIG_IGN, 0),
            2 => (caught, libc::SA_RESTART),
            _ => (caught, libc::SA_RESTART | libc::SA_RESETHAND),
        };
        ((1..=64).contains(&signal) && set_action(signal as c_int, handler, flags)).into()
    }
}
