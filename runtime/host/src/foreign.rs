//! Calls C functions for the interpreter and for finalisers. Compiled code calls them directly.
//!
//! The program vouches for each function and its type. That is the reason for every `unsafe` here.

#![allow(unsafe_code)]

use std::ffi::{CString, c_int};

use crate::Scalar;

const WORD_REGISTERS: usize = 6;
const FLOAT_REGISTERS: usize = 8;
const STACK_WORDS: usize = 16;

pub fn error_number() -> c_int {
    // SAFETY: the C library keeps this number for as long as the thread lives.
    unsafe { *libc::__errno_location() }
}

pub fn set_error_number(number: c_int) {
    // SAFETY: as above.
    unsafe { *libc::__errno_location() = number };
}

/// The address of a symbol in the C library, or in its mathematical part.
pub fn address_of(symbol: &str) -> Option<i64> {
    let (symbol, number) = (CString::new(symbol).ok()?, error_number());
    // SAFETY: both strings are ended, and outlive the calls.
    let address = unsafe {
        match libc::dlsym(libc::RTLD_DEFAULT, symbol.as_ptr()) {
            found if !found.is_null() => found,
            _ => libc::dlsym(libc::dlopen(c"libm.so.6".as_ptr(), libc::RTLD_LAZY), symbol.as_ptr()),
        }
    };
    set_error_number(number);
    (!address.is_null()).then_some(address as i64)
}

/// The two registers in which a result may come back.
#[repr(C)]
pub struct Returned {
    pub word: i64,
    pub float: f64,
}

/// Calls a function with the convention of x86-64, where it ignores the arguments that it does not expect.
/// Gives nothing on another processor, or if there are too many.
pub fn call(function: i64, args: &[Scalar]) -> Option<Returned> {
    let (mut words, mut floats, mut stack) = (Vec::new(), Vec::new(), Vec::new());
    for &arg in args {
        match arg {
            Scalar::Int(word) if words.len() < WORD_REGISTERS => words.push(word),
            Scalar::Float(float) if floats.len() < FLOAT_REGISTERS => floats.push(float),
            Scalar::Int(word) => stack.push(word),
            Scalar::Float(float) => stack.push(float.to_bits() as i64),
        }
    }
    if !cfg!(target_arch = "x86_64") || function == 0 || stack.len() > STACK_WORDS {
        return None;
    }
    #[repr(C)]
    struct Stack([i64; STACK_WORDS]);
    let stack = Stack(std::array::from_fn(|index| stack.get(index).copied().unwrap_or(0)));
    let [a, b, c, d, e, f] = std::array::from_fn(|index| words.get(index).copied().unwrap_or(0));
    let [s, t, u, v, w, x, y, z] = std::array::from_fn(|index| floats.get(index).copied().unwrap_or(0.0));
    // SAFETY: the program vouches for the function, and every argument is where the convention has it.
    Some(unsafe {
        let function: unsafe extern "C" fn(i64, ...) -> Returned = std::mem::transmute(function as usize);
        function(a, b, c, d, e, f, s, t, u, v, w, x, y, z, stack)
    })
}

crate::service::services! {
    action fn error_number_get() -> i64 { error_number().into() }
    action fn error_number_set(number: i64) -> i64 {
        set_error_number(number as c_int);
        0
    }
}

/// A C function that is to be called with two words, of which it may ignore the second.
#[derive(Clone, Copy)]
pub struct Finaliser(pub [i64; 3]);

impl Finaliser {
    pub fn run(self) {
        let [function, first, second] = self.0;
        if function != 0 {
            // SAFETY: the program vouches for the function.
            let function: extern "C" fn(i64, i64) = unsafe { std::mem::transmute(function as usize) };
            function(first, second);
        }
    }
}
