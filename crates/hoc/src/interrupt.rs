//! Ctrl-C. It ends the compiler at once, unless there are temporary files to remove first.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use hoc_source::Diagnostic;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::{Failure, Outcome};

/// What a shell reports for a command that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

static MAY_STOP_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
static WAS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Only the command line calls this: a program that uses the library keeps its own handlers.
pub(crate) fn install() {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        // If it fails, the signal keeps its usual effect, and at worst a temporary file stays.
        _ = flag::register_conditional_default(signal, MAY_STOP_AT_ONCE.clone());
        _ = flag::register(signal, WAS_INTERRUPTED.clone());
    }
}

/// Runs work that has temporary files, which it removes when it returns.
pub(crate) fn postponed<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    let outer = MAY_STOP_AT_ONCE.swap(false, Ordering::SeqCst);
    let outcome = work();
    MAY_STOP_AT_ONCE.store(outer, Ordering::SeqCst);
    check().and(outcome)
}

/// Fails once an interrupt has been postponed. Long work calls it now and then.
pub(crate) fn check() -> Outcome {
    match WAS_INTERRUPTED.load(Ordering::SeqCst) {
        true => Err(Failure { diagnostics: vec![Diagnostic::error("interrupted")], status: INTERRUPTED }),
        false => Ok(()),
    }
}
