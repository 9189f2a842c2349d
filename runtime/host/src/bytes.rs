//! Kernels on runs of bytes: copying, comparing, searching, hashing and UTF-8.
//!
//! Each run is an address and a length, which the caller has taken from a byte array that stays where it is during
//! the call. That is the reason for every `unsafe` here. A search gives an offset in its run, or -1.

#![allow(unsafe_code)]

use std::hash::Hasher;

use memchr::memmem;

fn run<'a>(address: i64, length: i64) -> &'a [u8] {
    if length <= 0 {
        return &[];
    }
    // SAFETY: the caller vouches for the run, and nothing writes to it during a kernel.
    unsafe { std::slice::from_raw_parts(address as *const u8, length as usize) }
}

fn offset(found: Option<usize>) -> i64 {
    found.map_or(-1, |at| at as i64)
}

fn starts_character(byte: u8) -> bool {
    byte as i8 >= -0x40
}

/// Each block's sum fits a byte, which lets the loop use vector instructions.
fn characters(text: &[u8]) -> usize {
    let in_block = |block: &[u8]| block.iter().map(|&byte| u8::from(starts_character(byte))).sum::<u8>();
    text.chunks(128).map(|block| usize::from(in_block(block))).sum()
}

/// The offset after `count` characters, or the end.
fn skip_characters(text: &[u8], mut count: usize) -> usize {
    let mut at = 0;
    // No run of `count` bytes starts more than `count` characters.
    while count > 0 && at < text.len() {
        let end = text.len().min(at.saturating_add(count));
        count -= characters(&text[at..end]);
        at = end;
    }
    at + text[at..].iter().take_while(|&&byte| !starts_character(byte)).count()
}

/// A short text is not worth the set-up of a vector search.
fn search(text: &[u8], needle: &[u8]) -> Option<usize> {
    match needle {
        [] => Some(0),
        &[byte] => memchr::memchr(byte, text),
        &[first, ..] if text.len() < 256 => {
            memchr::memchr_iter(first, text).find(|&at| text[at..].starts_with(needle))
        }
        _ => memmem::find(text, needle),
    }
}

crate::service::services! {
    /// The two runs have the same length, and may overlap.
    action fn run_copy(to: i64, length: i64, from: i64, other_length: i64) -> i64 {
        // SAFETY: the caller vouches for both runs.
        unsafe { std::ptr::copy(from as *const u8, to as *mut u8, length.min(other_length).max(0) as usize) };
        0
    }
    action fn run_address(start: i64, _length: i64) -> i64 { start }
    action fn run_fill(to: i64, length: i64, byte: i64) -> i64 {
        // SAFETY: the caller vouches for the run.
        unsafe { std::ptr::write_bytes(to as *mut u8, byte as u8, length.max(0) as usize) };
        0
    }
    /// Gives -1, 0 or 1.
    action fn run_compare(first: i64, length: i64, second: i64, other_length: i64) -> i64 {
        run(first, length).cmp(run(second, other_length)) as i64
    }
    action fn run_find(text: i64, length: i64, byte: i64) -> i64 { offset(memchr::memchr(byte as u8, run(text, length))) }
    action fn run_find_last(text: i64, length: i64, byte: i64) -> i64 {
        offset(memchr::memrchr(byte as u8, run(text, length)))
    }
    action fn run_count(text: i64, length: i64, byte: i64) -> i64 {
        memchr::memchr_iter(byte as u8, run(text, length)).count() as i64
    }
    action fn run_search(text: i64, length: i64, needle: i64, width: i64) -> i64 {
        offset(search(run(text, length), run(needle, width)))
    }
    action fn run_search_last(text: i64, length: i64, needle: i64, width: i64) -> i64 {
        offset(memmem::rfind(run(text, length), run(needle, width)))
    }
    action fn run_hash(text: i64, length: i64, salt: i64) -> i64 {
        let mut hasher = rustc_hash::FxHasher::with_seed(salt as usize);
        hasher.write(run(text, length));
        hasher.finish() as i64
    }
    /// The length of the longest start that is whole UTF-8.
    action fn run_utf8_valid(text: i64, length: i64) -> i64 {
        simdutf8::compat::from_utf8(run(text, length)).map_or_else(|error| error.valid_up_to() as i64, |_| length)
    }
    action fn run_utf8_count(text: i64, length: i64) -> i64 { characters(run(text, length)) as i64 }
    action fn run_utf8_skip(text: i64, length: i64, count: i64) -> i64 {
        skip_characters(run(text, length), count.max(0) as usize) as i64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn characters_are_counted_and_skipped_as_by_a_decoder() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..300 {
            let text: String = (0..length).map(|_| ['a', 'é', '€', '😀'][random.usize(..4)]).collect();
            assert_eq!(characters(text.as_bytes()), length);
            let count = random.usize(..length + 3);
            let expected = text.char_indices().nth(count).map_or(text.len(), |(at, _)| at);
            assert_eq!(skip_characters(text.as_bytes(), count), expected);
        }
    }

    #[test]
    fn short_and_long_searches_find_the_first_place() {
        let mut random = fastrand::Rng::with_seed(2);
        for length in 0..600 {
            let text: String = (0..length).map(|_| random.char('a'..='c')).collect();
            let needle: String = (0..random.usize(..7)).map(|_| random.char('a'..='c')).collect();
            assert_eq!(search(text.as_bytes(), needle.as_bytes()), text.find(&needle));
        }
    }
}
