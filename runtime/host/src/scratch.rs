//! The buffer through which a string crosses, a character at a time, in either direction.
//!
//! As in GHC, a byte of a path or an argument that is not UTF-8 becomes a lone surrogate, and back.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

const ESCAPED_BYTE: u32 = 0xdc00;

thread_local! {
    static SCRATCH: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

/// Fills the buffer, and gives its length.
pub(crate) fn set(text: impl AsRef<OsStr>) -> i64 {
    SCRATCH.with_borrow_mut(|scratch| {
        scratch.clear();
        for chunk in text.as_ref().as_bytes().utf8_chunks() {
            scratch.extend(chunk.valid().chars().map(u32::from));
            scratch.extend(chunk.invalid().iter().map(|&byte| ESCAPED_BYTE + u32::from(byte)));
        }
        scratch.len() as i64
    })
}

pub(crate) fn replace(codes: Vec<u32>) -> Vec<u32> {
    SCRATCH.replace(codes)
}

pub(crate) fn get() -> OsString {
    let mut bytes = Vec::new();
    SCRATCH.with_borrow(|scratch| {
        for &code in scratch {
            match char::from_u32(code) {
                Some(c) => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
                None => bytes.push(code as u8),
            }
        }
    });
    OsString::from_vec(bytes)
}

crate::service::services! {
    action fn scratch_clear() -> i64 { set("") }
    action fn scratch_push(code: i64) -> i64 {
        SCRATCH.with_borrow_mut(|scratch| scratch.push(code as u32));
        0
    }
    action fn scratch_at(index: i64) -> i64 {
        SCRATCH.with_borrow(|scratch| scratch.get(index as usize).map_or(0, |&code| code.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_survive_the_trip() {
        let name = OsStr::from_bytes(b"caf\xc3\xa9 \xff");
        assert_eq!(set(name), 6);
        assert_eq!([scratch_at(3), scratch_at(5)], [0xe9, 0xdcff]);
        assert_eq!(get(), name);
    }
}
