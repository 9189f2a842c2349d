//! The stubs that leave the usual order of calls: for threads, frozen thunks and callbacks.

use std::arch::{asm, global_asm};
use std::mem::offset_of;

use hoc_abi::address::{CALLBACK_NUMBER, VARIADIC_TARGET};

use super::{REGISTERS, Registers, registers};
use crate::exceptions::{self, Landing};
use crate::object::Word;
use crate::{callbacks, contexts};

pub const TRAMPOLINE_BYTES: usize = 32;

/// The registers with which generated code goes on.
#[repr(C)]
pub struct Departure {
    pub stack: usize,
    pub frame: usize,
    pub code: usize,
    /// Both the first argument and the result.
    pub argument: Word,
}

impl Departure {
    pub const NONE: Departure = Departure { stack: 0, frame: 0, code: 0, argument: 0 };

    /// A call that never returns, on an empty stack.
    pub fn call(stack: usize, code: usize, argument: Word) -> Departure {
        Departure { stack: stack - size_of::<usize>(), frame: 0, code, argument }
    }
}

unsafe extern "C" {
    safe fn hoc_rt_underflow();
    safe fn hoc_rt_thaw();
    safe fn hoc_rt_thaw_return();
}

pub fn underflow_stub() -> usize {
    hoc_rt_underflow as *const () as usize
}

/// The code of a frozen thunk.
pub fn thaw_code() -> usize {
    hoc_rt_thaw as *const () as usize
}

pub fn thaw_return() -> usize {
    hoc_rt_thaw_return as *const () as usize
}

/// Leaves the runtime for a handler.
pub fn land(landing: Landing) -> ! {
    // SAFETY: the frame is that of a `try` which is still running, and the frames that are dropped own nothing.
    unsafe {
        asm!(
            "mov r15, rcx",
            "jmp hoc_rt_land",
            in("rax") landing.exception,
            in("rdx") landing.frame,
            in("rcx") registers().heap,
            options(noreturn),
        )
    }
}

/// Code that notes its number, and jumps to the address that lies `distance` bytes after its start.
pub fn trampoline(number: usize, distance: usize) -> [u8; TRAMPOLINE_BYTES] {
    const LENGTH: usize = 17;
    let mut code = [0xcc; TRAMPOLINE_BYTES];
    // `mov dword ptr [CALLBACK_NUMBER], number; jmp [rip + distance]`
    code[..3].copy_from_slice(&[0xc7, 0x04, 0x25]);
    code[3..7].copy_from_slice(&(CALLBACK_NUMBER as u32).to_le_bytes());
    code[7..11].copy_from_slice(&(number as u32).to_le_bytes());
    code[11..13].copy_from_slice(&[0xff, 0x25]);
    code[13..LENGTH].copy_from_slice(&((distance - LENGTH) as u32).to_le_bytes());
    code
}

global_asm!(
    ".globl hoc_rt_context_switch, hoc_rt_underflow, hoc_rt_thaw, hoc_rt_thaw_return",
    ".globl hoc_rt_call_out, hoc_rt_call_in, hoc_rt_call_variadic, hoc_rt_callback",
    "hoc_rt_context_switch:",
    "push rbp",
    "mov [rip + {registers} + {frame}], rsp",
    "mov [rip + {registers} + {heap}], r15",
    "mov rsp, [rip + {registers} + {system_stack}]",
    "call {switch}",
    "mov r15, [rip + {registers} + {heap}]",
    "2: mov rax, [rip + {registers} + {departure} + {argument}]",
    "mov rdi, rax",
    "3: mov rsp, [rip + {registers} + {departure} + {stack}]",
    "mov rbp, [rip + {registers} + {departure} + {next_frame}]",
    "jmp [rip + {registers} + {departure} + {code}]",
    // Any register but `r11` may hold a result.
    "hoc_rt_underflow:",
    "mov r11, rsp",
    "mov rsp, [rip + {registers} + {system_stack}]",
    "push rax; push rcx; push rdx; push rsi; push rdi; push r8; push r9; push r10",
    "sub rsp, 64",
    ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
    "movsd qword ptr [rsp + 8 * \\n], xmm\\n",
    ".endr",
    "mov rdi, r11",
    "call {underflow}",
    ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
    "movsd xmm\\n, qword ptr [rsp + 8 * \\n]",
    ".endr",
    "add rsp, 64",
    "pop r10; pop r9; pop r8; pop rdi; pop rsi; pop rdx; pop rcx; pop rax",
    "jmp 3b",
    // The epilogues of the thawed frames restore what these registers held long ago.
    "hoc_rt_thaw:",
    "push rbp; mov rbp, rsp",
    "push rbx; push r12; push r13; push r14",
    "mov rbx, rdi; mov rsi, rsp",
    "call {frozen_bytes}",
    "sub rsp, rax",
    "mov rdi, rbx; mov rsi, rsp; mov rdx, rbp",
    "sub rsp, 16",
    "call {thaw}",
    "jmp 2b",
    "hoc_rt_thaw_return:",
    "pop r14; pop r13; pop r12; pop rbx; pop rbp",
    "ret",
    "hoc_rt_call_out:",
    "mov [rip + {registers} + {foreign_frame}], rbp",
    "mov rax, [rsp]",
    "mov [rip + {registers} + {foreign_return}], rax",
    "mov [rip + {registers} + {heap}], r15",
    "ret",
    "hoc_rt_call_in:",
    "mov qword ptr [rip + {registers} + {foreign_frame}], 0",
    "mov r15, [rip + {registers} + {heap}]",
    "ret",
    // Such a function learns from `al` how many vector registers may hold arguments.
    "hoc_rt_call_variadic:",
    "mov eax, 8",
    "jmp qword ptr [{variadic_target}]",
    "hoc_rt_callback:",
    "push rbp; push rbx; push r12; push r13; push r14; push r15; push rax",
    "push qword ptr [rip + {registers} + {foreign_return}]",
    "push qword ptr [rip + {registers} + {foreign_frame}]",
    "mov rbp, rsp",
    "call {enter}",
    "mov r15, [rip + {registers} + {heap}]",
    "mov rdi, rax",
    "call rdx",
    "mov [rip + {registers} + {heap}], r15",
    "mov rdi, rsp",
    "call {leave}",
    "add rsp, 24",
    "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
    "ret",
    registers = sym REGISTERS,
    heap = const offset_of!(Registers, heap),
    frame = const offset_of!(Registers, frame),
    system_stack = const offset_of!(Registers, system_stack),
    foreign_frame = const offset_of!(Registers, foreign_frame),
    foreign_return = const offset_of!(Registers, foreign_return),
    departure = const offset_of!(Registers, departure),
    stack = const offset_of!(Departure, stack),
    next_frame = const offset_of!(Departure, frame),
    code = const offset_of!(Departure, code),
    argument = const offset_of!(Departure, argument),
    variadic_target = const VARIADIC_TARGET,
    switch = sym contexts::switch,
    underflow = sym contexts::underflow,
    frozen_bytes = sym exceptions::frozen_bytes,
    thaw = sym exceptions::thaw,
    enter = sym callbacks::enter,
    leave = sym callbacks::leave,
);
