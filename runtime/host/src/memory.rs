//! Memory at addresses that the program names.

#![allow(unsafe_code)]

pub fn bytes<'a>(address: i64, length: i64) -> &'a mut [u8] {
    if length <= 0 {
        return &mut [];
    }
    // SAFETY: as in C, the program vouches for the range. Callers keep the slice only during one primitive.
    unsafe { std::slice::from_raw_parts_mut(address as *mut u8, length as usize) }
}
