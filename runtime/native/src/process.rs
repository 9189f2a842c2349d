//! How a compiled program starts and ends.

use std::ffi::{c_int, c_void};
use std::io::Write;
use std::sync::atomic::Ordering;

use hoc_abi::Image;
use hoc_abi::address::{STATIC_DATA, STATIC_END, THUNK_COUNTER, UNKNOWN_CALL_COUNTER, YOUNG_START};
use hoc_abi::control::ALARM;

use crate::heap::{Heap, heap};
use crate::memory::{self, HUGE_PAGE, IS_ON_DEMAND, Region};
use crate::object::Word;
use crate::settings::Settings;
use crate::stack::{Sites, Stack};
use crate::{alarms, limits, target};

/// The addresses wanted for the stack and the old generation.
const HIGH_MEMORY: Region = Region { start: 16 << 30, bytes: 1 << 40 };
const LOW_MEMORY: Region = Region::new(YOUNG_START..STATIC_END);
const LEAST_RESERVATION: usize = 16 << 30;
/// Larger than any frame, so that none can step over it.
const GUARD: Region = Region { start: HIGH_MEMORY.start, bytes: 4 * HUGE_PAGE };
/// The collector and the primitives run on the program's stack too.
const LEAST_STACK: usize = 256 << 10;

const EXHAUSTED: c_int = 2;
const INTERNAL_ERROR: c_int = 70;

#[unsafe(export_name = "hoc_rt_start")]
extern "C" fn start(image: &'static Image) -> ! {
    let mut settings = Settings::from_environment();
    if image.takes_options != 0 {
        crate::options::obey(&mut settings);
    }
    if let Some(level) = target::missing_level(image.processor_level) {
        let advice = if level == 2 { "baseline" } else { "v2" };
        fail(&format!(
            "this processor lacks x86-64-v{level}; build the program with `--target-cpu {advice}`"
        ));
    }
    handle_signals();
    let room = reserve().skip(GUARD.bytes);
    let statics = memory::slice::<Word>(image.statics, image.static_words);
    memory::slice_mut(STATIC_DATA, statics.len()).copy_from_slice(statics);
    alarms::set(ALARM, 0);
    hoc_host::signals::move_alarm(alarms::word(ALARM));
    hoc_host::own_process();

    let bytes = settings.max_stack.clamp(LEAST_STACK, room.bytes / 4).next_multiple_of(4096);
    let stack = Region { start: room.start, bytes };
    // Shallow programs stay within the top of the stack, where small pages waste less.
    Region { bytes: bytes.saturating_sub(HUGE_PAGE / 2), ..stack }.prefer_huge_pages();
    let marks = room.skip(bytes.next_multiple_of(HUGE_PAGE));
    target::registers().marks = marks.start;
    let room = marks.skip((bytes / 16).next_multiple_of(HUGE_PAGE));
    Heap::install(image, settings, Stack::new(stack, Sites::load(image)), room);

    target::run(image.entry, stack.end());
    exit(0)
}

/// Gives the room for the stack and the old generation. Reserving all at once is quickest, where nothing limits that.
fn reserve() -> Region {
    if limits::on_mappings().is_none()
        && let Some(room) = HIGH_MEMORY.map_most(LEAST_RESERVATION)
    {
        if LOW_MEMORY.map().is_none() {
            fail("cannot reserve address space for the nursery");
        }
        GUARD.forbid();
        return room;
    }
    IS_ON_DEMAND.store(true, Ordering::Relaxed);
    HIGH_MEMORY
}

fn handle_signals() {
    let room = Vec::<u8>::with_capacity(LEAST_STACK).leak();
    let stack = libc::stack_t { ss_sp: room.as_mut_ptr().cast(), ss_flags: 0, ss_size: LEAST_STACK };
    // SAFETY: zero is a valid `sigaction`, the handler has the signature that `SA_SIGINFO` asks for, and its
    // stack is never freed.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_fault as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaltstack(&stack, std::ptr::null_mut());
        for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE] {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
        // A write to a closed pipe then fails, and the handle decides what that means.
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
    }
}

extern "C" fn on_fault(signal: c_int, info: &libc::siginfo_t, _: *mut c_void) {
    // SAFETY: the kernel sets the address for each signal that is handled here.
    let address = unsafe { info.si_addr() } as usize;
    if GUARD.contains(address) {
        limits::stack_overflow();
    }
    let is_ours = HIGH_MEMORY.contains(address) || LOW_MEMORY.contains(address);
    if signal == libc::SIGSEGV && is_ours && IS_ON_DEMAND.load(Ordering::Relaxed) {
        let page = Region { start: address / HUGE_PAGE * HUGE_PAGE, bytes: HUGE_PAGE };
        page.map().unwrap_or_else(|| limits::refused("more"));
        return;
    }
    internal_error(&format!("signal {signal} at address {address:#x}"))
}

pub extern "C" fn exit(status: i64) -> ! {
    // Output comes first, so that what a finaliser prints follows it. That of a handle loses nothing by this.
    let status = hoc_host::finish_with(status as c_int);
    heap().weaks.run_all_calls();
    if heap().settings.prints_statistics {
        print_statistics(heap());
    }
    std::process::exit(status)
}

fn print_statistics(heap: &mut Heap) {
    let has_counters = heap.image.has_counters != 0;
    let statistics = heap.statistics();
    let mut lines = vec![
        ("bytes allocated", statistics.allocated),
        ("collections", statistics.collections),
        ("major collections", statistics.major_collections),
        ("bytes copied", statistics.copied),
        ("peak heap", statistics.peak),
    ];
    if has_counters {
        lines.push(("thunks made", memory::read(THUNK_COUNTER)));
        lines.push(("unknown calls", memory::read(UNKNOWN_CALL_COUNTER)));
    }
    let text: String = lines.iter().map(|(name, number)| format!("{name}: {number}\n")).collect();
    _ = std::io::stderr().write_all(text.as_bytes());
}

/// Ends the program with its output flushed and a message.
pub fn exit_with(status: c_int, message: &str) -> ! {
    hoc_host::finish();
    _ = writeln!(std::io::stderr(), "{}: {message}", hoc_host::program_name());
    // SAFETY: `_exit` may be called anywhere, even in a signal handler.
    unsafe { libc::_exit(status) }
}

/// Ends a program that cannot have the resources that it needs.
pub fn fail(message: &str) -> ! {
    exit_with(EXHAUSTED, message)
}

pub fn internal_error(message: &str) -> ! {
    let advice =
        "unless the program uses an unsafe operation or calls C, this is a fault in hoc: please report it";
    exit_with(INTERNAL_ERROR, &format!("internal error: {message}; {advice}"))
}
