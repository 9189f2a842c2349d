//! Ctrl-C. It ends the compiler at once, unless there are temporary files to remove first.
//!
//! The compiler runs on a thread of its own, but the system gives a signal to the main thread, which on a busy
//! machine may get its turn much later. By then the compiler could have seen its linker die of the same Ctrl-C,
//! and reported that as the failure. So before it decides how work has ended, it waits for the main thread.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, LazyLock};
use std::{io, thread};

use hoc_source::Diagnostic;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::{Failure, Outcome};

/// What a shell reports for a command that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

static MAY_STOP_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
static WAS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// A request to the main thread, which is to answer through it.
type RollCall = Sender<()>;

thread_local! {
    /// Present on the thread that [`run_on_thread`] starts.
    static MAIN_THREAD: RefCell<Option<Sender<RollCall>>> = const { RefCell::new(None) };
}

/// Only the command line calls this: a program that uses the library keeps its own handlers.
pub(crate) fn install() {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        // If it fails, the signal keeps its usual effect, and at worst a temporary file stays.
        _ = flag::register_conditional_default(signal, MAY_STOP_AT_ONCE.clone());
        _ = flag::register(signal, WAS_INTERRUPTED.clone());
    }
}

/// Runs `work` on a new thread, while this one takes the signals. It fails if the thread cannot start.
pub(crate) fn run_on_thread<T: Send>(
    builder: thread::Builder,
    work: impl FnOnce() -> T + Send,
) -> io::Result<thread::Result<T>> {
    let (sender, roll_calls) = mpsc::channel::<RollCall>();
    thread::scope(|scope| {
        let worker = builder.spawn_scoped(scope, || {
            MAIN_THREAD.set(Some(sender));
            work()
        })?;
        // The channel closes when the worker ends, however it does.
        for roll_call in roll_calls {
            _ = roll_call.send(());
        }
        Ok(worker.join())
    })
}

/// Returns once every signal that has been sent is handled: a thread runs its handlers before it can answer.
fn await_signals() {
    let Some(main_thread) = MAIN_THREAD.with_borrow(Clone::clone) else { return };
    let (roll_call, answer) = mpsc::channel();
    _ = main_thread.send(roll_call);
    _ = answer.recv();
}

/// Runs work that has temporary files, which it removes when it returns.
pub(crate) fn postponed<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    let outer = MAY_STOP_AT_ONCE.swap(false, Ordering::SeqCst);
    let outcome = work();
    await_signals();
    MAY_STOP_AT_ONCE.store(outer, Ordering::SeqCst);
    check().and(outcome)
}

/// Fails once an interrupt has been postponed. Long work calls it now and then.
pub(crate) fn check() -> Outcome {
    if WAS_INTERRUPTED.load(Ordering::SeqCst) {
        return Err(Failure { diagnostics: vec![Diagnostic::error("interrupted")], status: INTERRUPTED });
    }
    Ok(())
}
