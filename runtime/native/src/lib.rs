//! The collector and primitives that compiled programs link against.
//!
//! Nothing here is for Rust callers: generated code enters through the symbols that `target` defines.
//! Memory safety rests on one contract, that every word which generated code hands over, or which its
//! frame tables call a pointer, is a value as `hoc_abi` describes it. Raw memory is touched only through
//! `memory`, and only at addresses derived from such words.

#![cfg(all(target_arch = "x86_64", target_os = "linux"))]
#![allow(unsafe_code)]

mod alarms;
mod arrays;
mod buffers;
mod callbacks;
mod check;
mod contexts;
mod copy;
mod exceptions;
mod heap;
mod integer;
mod large;
mod limbs;
mod limits;
mod memory;
mod object;
mod options;
mod process;
mod reach;
mod remembered;
mod segment;
mod settings;
mod shortcut;
mod soft;
mod stack;
mod target;
mod weak;
