//! The time that the program has taken, and the time that has passed.

#[allow(unsafe_code)]
fn nanoseconds(clock: libc::clockid_t) -> i64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to one record, which outlives the call.
    unsafe { libc::clock_gettime(clock, &mut time) };
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}

/// Nanoseconds on a clock that is never set.
pub(crate) fn now() -> i64 {
    nanoseconds(libc::CLOCK_MONOTONIC)
}

crate::service::services! {
    /// In nanoseconds.
    action fn processor_time() -> i64 { nanoseconds(libc::CLOCK_PROCESS_CPUTIME_ID) }
    /// In nanoseconds. Every deadline is such a time.
    action fn monotonic_time() -> i64 { now() }
}
