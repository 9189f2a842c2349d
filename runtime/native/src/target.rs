//! All that is particular to x86-64: the stubs between generated code and Rust, and in `carries` and
//! `vectors` the instructions that big numbers use.
//!
//! Generated code keeps the heap pointer in `r15` and links its frames through `rbp`.

mod carries;
mod switches;
mod vectors;

use std::arch::global_asm;
use std::cell::UnsafeCell;
use std::mem::offset_of;

pub use carries::{FastRows, add_limbs, add_limbs_to, divide_wide, subtract_limbs, subtract_limbs_from};
pub use switches::{Departure, TRAMPOLINE_BYTES, land, thaw_code, thaw_return, trampoline, underflow_stub};
pub use vectors::{Quad, Vectors, vectorised};

use crate::{alarms, arrays, buffers, callbacks, exceptions, heap, integer, memory, process, weak};

/// What lies at a frame pointer: that of the caller, and the return address.
pub const LINK_BYTES: usize = 16;

/// The state of generated code while the runtime runs.
#[repr(C)]
pub struct Registers {
    pub heap: usize,
    /// The frame of the stub that it called.
    pub frame: usize,
    /// The top of the return addresses that marks have replaced.
    pub marks: usize,
    /// The frame that waits for a C function which may call back, or zero; and where it goes on.
    pub foreign_frame: usize,
    pub foreign_return: usize,
    pub departure: Departure,
    /// The stack on which the process started.
    system_stack: usize,
}

#[repr(transparent)]
struct Shared(UnsafeCell<Registers>);

// SAFETY: a compiled program has one thread.
unsafe impl Sync for Shared {}

static REGISTERS: Shared = Shared(UnsafeCell::new(Registers {
    heap: 0,
    frame: 0,
    marks: 0,
    foreign_frame: 0,
    foreign_return: 0,
    departure: Departure::NONE,
    system_stack: 0,
}));

#[inline(always)]
pub fn registers() -> &'static mut Registers {
    // SAFETY: there is one thread, and no caller holds the reference across a call that asks again.
    unsafe { &mut *REGISTERS.0.get() }
}

/// The frame of a frame's caller, and the address of the return address into it.
#[inline(always)]
pub fn caller(frame: usize) -> (usize, usize) {
    (memory::read(frame), frame + 8)
}

pub fn set_caller(frame: usize, caller: usize, resumes_at: usize) {
    memory::write(frame, [caller, resumes_at]);
}

/// The first level of x86-64 up to `wanted` that this processor lacks.
pub fn missing_level(wanted: usize) -> Option<usize> {
    use std::arch::x86_64::__cpuid_count;
    const fn bits(positions: &[u32]) -> u32 {
        if let [first, rest @ ..] = positions { 1 << *first | bits(rest) } else { 0 }
    }
    // SSE3, SSSE3, SSE4.1, SSE4.2 and POPCNT. Each question is slow in a virtual machine, so this is only one.
    const SECOND: u32 = bits(&[0, 9, 19, 20, 23]);
    macro_rules! has {
        ($($feature:tt)*) => { $(is_x86_feature_detected!($feature))&&* };
    }
    if wanted >= 2 && __cpuid_count(1, 0).ecx & SECOND != SECOND {
        return Some(2);
    }
    (wanted >= 3 && !has!("avx" "avx2" "bmi1" "bmi2" "fma" "lzcnt")).then_some(3)
}

unsafe extern "C" {
    safe fn hoc_rt_run(entry: usize, stack: usize, heap: usize);
    safe fn hoc_rt_mark();
    safe fn hoc_rt_try_return();
    safe fn hoc_rt_rethrow();
}

/// Runs generated code on another stack.
pub fn run(entry: usize, stack: usize) {
    hoc_rt_run(entry, stack, registers().heap);
}

#[inline(always)]
pub fn mark_stub() -> usize {
    hoc_rt_mark as *const () as usize
}

/// The return address by which a frame of `try` is known.
pub fn try_return() -> usize {
    hoc_rt_try_return as *const () as usize
}

pub fn rethrow_code() -> usize {
    hoc_rt_rethrow as *const () as usize
}

global_asm!(
    ".globl hoc_rt_run, hoc_rt_mark, hoc_rt_try, hoc_rt_try_return, hoc_rt_land",
    "hoc_rt_run:",
    "push rbp; push rbx; push r12; push r13; push r14; push r15; push rax",
    "mov [rip + {registers} + {system_stack}], rsp",
    "mov rsp, rsi; mov r15, rdx",
    // A frame pointer of zero ends every walk.
    "xor ebp, ebp",
    "call rdi",
    "mov [rip + {registers} + {heap}], r15",
    "mov rsp, [rip + {registers} + {system_stack}]",
    "pop rax; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
    "ret",
    // Any register but `r11` may hold a result.
    "hoc_rt_mark:",
    "mov r11, [rip + {registers} + {marks}]",
    "sub r11, 8",
    "mov [rip + {registers} + {marks}], r11",
    "jmp [r11]",
    // A throw skips the epilogues that would restore these registers.
    "hoc_rt_try:",
    "push rbp; mov rbp, rsp",
    "push rbx; push r12; push r13; push r14",
    "call rsi",
    "hoc_rt_try_return:",
    "xor edx, edx",
    "2: pop r14; pop r13; pop r12; pop rbx; pop rbp",
    "ret",
    // Takes a `Landing` in `rax` and `rdx`.
    "hoc_rt_land:",
    "lea rsp, [rdx - 32]",
    "mov edx, 1",
    "jmp 2b",
    registers = sym REGISTERS,
    heap = const offset_of!(Registers, heap),
    marks = const offset_of!(Registers, marks),
    system_stack = const offset_of!(Registers, system_stack),
);

/// Defines for each function a symbol that saves the registers, calls it, and ends as given.
macro_rules! stubs {
    ($ending:literal: $($name:literal $function:path,)*) => {$(
        global_asm!(
            concat!(".pushsection .text.hoc_rt_", $name, ", \"ax\""),
            concat!(".globl hoc_rt_", $name),
            ".p2align 4",
            concat!("hoc_rt_", $name, ":"),
            "push rbp; mov rbp, rsp",
            "mov [rip + {registers} + {frame}], rbp",
            "mov [rip + {registers} + {heap}], r15",
            "call {function}",
            "mov r15, [rip + {registers} + {heap}]",
            $ending,
            ".popsection",
            function = sym $function,
            registers = sym REGISTERS,
            heap = const offset_of!(Registers, heap),
            frame = const offset_of!(Registers, frame),
        );
    )*};
}

stubs! { "jmp hoc_rt_land":
    "throw" exceptions::throw,
    "throw_async" exceptions::throw_async,
    "rethrow" exceptions::rethrow,
    "loop" exceptions::enter_black_hole,
}

stubs! { "pop rbp; ret":
    "collect" heap::collect,
    "box_int" heap::box_int,
    "on_loop" exceptions::on_loop,
    "on_interrupt" alarms::on_interrupt,
    "on_alarm" alarms::on_alarm,
    "poll" alarms::poll,
    "contend" exceptions::contend,
    "callback_new" callbacks::callback_new,
    "callback_free" callbacks::callback_free,
    "collect_now" heap::collect_now,
    "buffer_new" buffers::buffer_new,
    "weak_new" weak::weak_new,
    "weak_arm" weak::weak_arm,
    "weak_call" weak::weak_call,
    "weak_hold" weak::weak_hold,
    "weak_read" weak::weak_read,
    "weak_kill" weak::weak_kill,
    "weak_due" weak::weak_due,
    "stable_name" weak::stable_name,
    "exit" process::exit,
    "array_new" arrays::array_new,
    "bytes_new" arrays::bytes_new,
    "clone" arrays::clone,
    "integer_from_int" integer::from_int,
    "integer_from_double" integer::from_double,
    "integer_to_double" integer::to_double,
    "integer_fits_int" integer::fits_int,
    "integer_compare" integer::compare,
    "integer_add" integer::add,
    "integer_sub" integer::sub,
    "integer_mul" integer::mul,
    "integer_quot" integer::quot,
    "integer_rem" integer::rem,
    "integer_div" integer::div,
    "integer_mod" integer::modulo,
    "integer_quot_rem" integer::quot_rem,
    "integer_div_mod" integer::div_mod,
    "integer_gcd" integer::gcd,
    "integer_and" integer::and,
    "integer_or" integer::or,
    "integer_xor" integer::xor,
    "integer_shift_left" integer::shift_left,
    "integer_shift_right" integer::shift_right,
    "integer_bit_length" integer::bit_length,
    "integer_test_bit" integer::test_bit,
    "integer_pop_count" integer::pop_count,
    "integer_digits" integer::digits,
}
