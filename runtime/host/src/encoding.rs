//! How characters become the bytes of a handle's buffer, and what happens to those that cannot.

use crate::failure::{Cause, Failure};

/// The library's `TextEncoding` as a number: its `Scheme`, and `SCHEMES` times its `Recovery`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Encoding(pub i64);

const SCHEMES: i64 = 16;
const BINARY: i64 = 1;
const LATIN_1: i64 = 2;
const CHAR_8: i64 = 10;
const ASCII: i64 = 11;

const IGNORE: i64 = 1;
const TRANSLITERATE: i64 = 2;
const ROUND_TRIP: i64 = 3;

/// A round trip keeps a stray byte as the surrogate that lies this far above it.
const ESCAPE: i64 = 0xdc00;

impl Encoding {
    pub fn scheme(self) -> i64 {
        self.0 % SCHEMES
    }

    fn recovery(self) -> i64 {
        self.0 / SCHEMES
    }

    /// Whether each byte is a character.
    pub fn is_bytes(self) -> bool {
        matches!(self.scheme(), BINARY | LATIN_1 | CHAR_8)
    }

    pub fn is_ascii(self) -> bool {
        self.scheme() == ASCII
    }

    /// Appends the bytes of a character.
    pub fn encode(self, code: i64, bytes: &mut Vec<u8>) -> Result<(), Failure> {
        match (self.scheme(), char::from_u32(code as u32)) {
            (BINARY | CHAR_8, _) => bytes.push(code as u8),
            (LATIN_1, _) if code < 0x100 => bytes.push(code as u8),
            (ASCII, _) if code < 0x80 => bytes.push(code as u8),
            (LATIN_1 | ASCII, _) | (_, None) => match self.recovery() {
                IGNORE => {}
                TRANSLITERATE => bytes.push(b'?'),
                ROUND_TRIP if (ESCAPE + 0x80..ESCAPE + 0x100).contains(&code) => bytes.push(code as u8),
                _ => return Err(Failure::new(Cause::InvalidArgument, "invalid character")),
            },
            (_, Some(c)) => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        }
        Ok(())
    }

    /// What stands for a byte that starts no character, unless it is to be skipped.
    pub fn recover(self, byte: u8) -> Result<Option<i64>, Failure> {
        match self.recovery() {
            IGNORE => Ok(None),
            TRANSLITERATE => Ok(Some(char::REPLACEMENT_CHARACTER as i64)),
            ROUND_TRIP => Ok(Some(ESCAPE + i64::from(byte))),
            _ => Err(Failure::new(Cause::InvalidArgument, "invalid byte sequence")),
        }
    }
}
