//! C functions that run an action.
//!
//! Each is a *trampoline*, which notes its own number and jumps to the *adapter* for its type. That puts the
//! arguments in words, and calls the stub `callback`, whose frame claims to have been called by the generated code
//! that called C. So a walk of the stack steps over C's frames.

use hoc_abi::control::{ATOMIC, CALLBACK_WORDS};
use hoc_abi::word::{self, IMMEDIATE};

use crate::heap::heap;
use crate::object::Word;
use crate::process::exit_with;
use crate::target::{self, TRAMPOLINE_BYTES};
use crate::{alarms, limits, memory};

const PAGE: usize = 4096;
const PER_PAGE: usize = PAGE / TRAMPOLINE_BYTES;

#[derive(Default)]
pub struct Callbacks {
    /// By number. A free one is an immediate.
    pub actions: Vec<Word>,
    /// Each page of trampolines is followed by one with the addresses of their adapters.
    pages: Vec<usize>,
    free: Vec<usize>,
    perform: usize,
    /// The system's thread on which the program runs.
    thread: libc::pthread_t,
    /// How many have started and not returned.
    pub active: usize,
}

impl Callbacks {
    fn add_page(&mut self) {
        let (flags, first) = (libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, self.actions.len());
        // SAFETY: this asks for fresh memory anywhere.
        let page = unsafe {
            libc::mmap(std::ptr::null_mut(), 2 * PAGE, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0)
        };
        if page == libc::MAP_FAILED {
            limits::refused("a callback");
        }
        for index in 0..PER_PAGE {
            let code =
                target::trampoline(first + index, PAGE - index * TRAMPOLINE_BYTES + index * word::BYTES);
            memory::write(page as usize + index * TRAMPOLINE_BYTES, code);
        }
        // SAFETY: the page is ours, and is never written again.
        if unsafe { libc::mprotect(page, PAGE, libc::PROT_READ | libc::PROT_EXEC) } != 0 {
            exit_with(1, "the system does not allow the code that a callback needs");
        }
        self.pages.push(page as usize);
        self.actions.resize(first + PER_PAGE, IMMEDIATE);
        self.free.extend((first..first + PER_PAGE).rev());
    }
}

fn this_thread() -> libc::pthread_t {
    // SAFETY: it may be called anywhere.
    unsafe { libc::pthread_self() }
}

pub extern "C" fn callback_new(action: Word, adapter: usize, perform: usize) -> usize {
    let callbacks = &mut heap().callbacks;
    if callbacks.free.is_empty() {
        callbacks.add_page();
    }
    let number = callbacks.free.pop().unwrap_or_default();
    (callbacks.actions[number], callbacks.perform, callbacks.thread) = (action, perform, this_thread());
    let (page, index) = (callbacks.pages[number / PER_PAGE], number % PER_PAGE);
    memory::write(page + PAGE + index * word::BYTES, adapter);
    page + index * TRAMPOLINE_BYTES
}

pub extern "C" fn callback_free(code: usize) {
    let callbacks = &mut heap().callbacks;
    let page = callbacks.pages.iter().position(|&page| page == code / PAGE * PAGE);
    let number = page.map(|page| page * PER_PAGE + code % PAGE / TRAMPOLINE_BYTES);
    match number.filter(|&number| callbacks.actions[number] != IMMEDIATE) {
        Some(number) => {
            callbacks.actions[number] = IMMEDIATE;
            callbacks.free.push(number);
        }
        None if code == 0 => {}
        None => exit_with(1, "freeHaskellFunPtr: this was not made by a wrapper, or has been freed"),
    }
}

#[repr(C)]
pub struct Entry {
    action: Word,
    perform: usize,
}

pub extern "C" fn enter(words: usize) -> Entry {
    let (callbacks, registers) = (&mut heap().callbacks, target::registers());
    let action = callbacks.actions[memory::read::<u32>(hoc_abi::address::CALLBACK_NUMBER) as usize];
    if callbacks.thread != this_thread() {
        exit_with(1, "C has called back from a thread of its own, which is not supported");
    } else if registers.foreign_frame == 0 {
        exit_with(1, "C has called back outside a `safe` foreign call");
    } else if action == IMMEDIATE {
        exit_with(1, "C has called a function that `freeHaskellFunPtr` has freed");
    }
    registers.foreign_frame = 0;
    callbacks.active += 1;
    alarms::set(ATOMIC, 1);
    alarms::set(CALLBACK_WORDS, words as i64);
    Entry { action, perform: callbacks.perform }
}

/// `frame` is the one that claims to have been called by generated code.
pub extern "C" fn leave(frame: usize) {
    let registers = target::registers();
    let (caller, link) = target::caller(frame);
    (registers.foreign_frame, registers.foreign_return) = (caller, memory::read(link));
    if registers.foreign_return == target::mark_stub() {
        registers.marks -= word::BYTES;
        registers.foreign_return = memory::read(registers.marks);
    }
    heap().callbacks.active -= 1;
}
