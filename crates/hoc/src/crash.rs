//! Runs the compiler on a stack deep enough for any program, and owns up to its panics.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::sync::Once;
use std::{panic, thread};

use hoc_source::SourceMap;

use crate::failure::{Failure, OUR_FAULT};
use crate::{interrupt, output};

/// Trees are as deep as a list literal is long. Only the pages that are touched cost memory; the
/// smaller sizes are for a limited address space.
const STACK_SIZES: [usize; 3] = [1 << 31, 1 << 28, 1 << 25];

/// Gives the exit status of `work`.
pub(crate) fn guard(work: impl Fn() -> u8 + Sync) -> u8 {
    panic::set_hook(Box::new(report));
    for size in STACK_SIZES {
        if let Ok(ending) = interrupt::run_on_thread(thread::Builder::new().stack_size(size), &work) {
            return ending.unwrap_or(OUR_FAULT);
        }
    }
    work()
}

fn report(panic: &panic::PanicHookInfo) {
    // A worker's panic is raised again in the thread that waits for it.
    static FIRST: Once = Once::new();
    FIRST.call_once(|| {
        let place = panic.location().map(|place| format!(" (at {place})")).unwrap_or_default();
        let failure = Failure::internal(format!("{}{place}", panic.payload_as_str().unwrap_or("a panic")));
        output::report(&failure.diagnostics, &SourceMap::default());
        let backtrace = Backtrace::capture();
        if backtrace.status() == BacktraceStatus::Captured {
            output::note(&backtrace.to_string());
        }
    });
}
