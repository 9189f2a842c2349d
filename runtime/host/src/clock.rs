//! The time that the program has taken.

#[allow(unsafe_code)]
fn processor_nanoseconds() -> i64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to one record, which outlives the call.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}

crate::service::services! {
    /// In nanoseconds.
    action fn processor_time() -> i64 { processor_nanoseconds() }
}
