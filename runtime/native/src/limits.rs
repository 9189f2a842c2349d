//! The limits that the system sets on memory, and the messages for reaching one.

use crate::heap::heap;
use crate::process::fail;

const RESOURCES: [(libc::__rlimit_resource_t, &str); 2] =
    [(libc::RLIMIT_AS, "ulimit -v"), (libc::RLIMIT_DATA, "ulimit -d")];

/// The lowest limit on what the process may map, with the command that sets it.
pub fn on_mappings() -> Option<(u64, &'static str)> {
    let limit = |(resource, name)| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is to one record, which outlives the call.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some((limit.rlim_cur, name))
    };
    RESOURCES.into_iter().filter_map(limit).min()
}

/// The memory that the process's container may use, with swap. The system kills a process that goes beyond it.
pub fn of_container() -> Option<usize> {
    let read =
        |name| std::fs::read_to_string(format!("/sys/fs/cgroup/{name}")).ok()?.trim().parse::<usize>().ok();
    let has_swap = || std::fs::read_to_string("/proc/swaps").is_ok_and(|table| table.lines().count() > 1);
    let swap = || if has_swap() { read("memory.swap.max") } else { Some(0) };
    let unified = || read("memory.max")?.checked_add(swap()?);
    unified().or_else(|| read("memory/memory.limit_in_bytes").filter(|_| !has_swap()))
}

/// Ends the program, because the system has no memory for `what`.
pub fn refused(what: &str) -> ! {
    match on_mappings() {
        Some((bytes, name)) => fail(&format!("heap exhausted: the limit is {bytes} bytes (set by `{name}`)")),
        None => fail(&format!("heap exhausted: the system has no room for {what}")),
    }
}

pub fn stack_overflow() -> ! {
    let limit = heap().stack.region.bytes;
    fail(&format!("stack overflow: the limit is {limit} bytes (set by HOC_MAX_STACK)"))
}
