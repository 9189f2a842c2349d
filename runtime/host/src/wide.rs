//! The encodings other than UTF-8 and single bytes. A handle's buffers always hold UTF-8, and text is
//! converted as it passes between them and the file, so that the common case pays nothing.

const BYTE_ORDER_MARK: char = '\u{feff}';

/// What stands for a sequence that is no character. It is not UTF-8, so reading it fails.
const INVALID: u8 = 0xff;

#[derive(Clone, Copy)]
pub(crate) struct Codec {
    /// The bytes in a code unit: 1, 2 or 4.
    width: usize,
    is_big_endian: bool,
    /// Whether the text starts with a byte-order mark that has not passed yet.
    awaits_mark: bool,
}

impl Codec {
    /// By the number of its constructor in the library's `Scheme`. UTF-8 and single bytes need none.
    pub fn numbered(encoding: i64) -> Option<Codec> {
        let (width, is_big_endian, awaits_mark) = match encoding {
            3 => (1, true, true),
            4 => (2, true, true),
            5 => (2, false, false),
            6 => (2, true, false),
            7 => (4, true, true),
            8 => (4, false, false),
            9 => (4, true, false),
            _ => return None,
        };
        Some(Codec { width, is_big_endian, awaits_mark })
    }

    pub fn encode(&mut self, text: &[u8]) -> Vec<u8> {
        let mark = std::mem::take(&mut self.awaits_mark).then_some(BYTE_ORDER_MARK);
        let text: String = mark.into_iter().chain(String::from_utf8_lossy(text).chars()).collect();
        let units: Vec<u32> = match self.width {
            1 => return text.into_bytes(),
            2 => text.encode_utf16().map(u32::from).collect(),
            _ => text.chars().map(u32::from).collect(),
        };
        let Codec { width, is_big_endian, .. } = *self;
        let byte = move |unit: u32, i| (unit >> (8 * if is_big_endian { width - 1 - i } else { i })) as u8;
        units.into_iter().flat_map(|unit| (0..width).map(move |i| byte(unit, i))).collect()
    }

    /// The bytes of the file that stand for text which has been decoded.
    pub fn restore(self, text: &[u8]) -> Vec<u8> {
        Codec { awaits_mark: false, ..self }.encode(text)
    }

    /// Moves the whole characters from the front of `raw` to `text`.
    pub fn decode(&mut self, raw: &mut Vec<u8>, text: &mut Vec<u8>) {
        if self.awaits_mark && !self.skip_mark(raw) {
            return;
        }
        if self.width == 1 {
            return text.append(raw);
        }
        let mut used = 0;
        while let Some((code, length)) = self.character(&raw[used..]) {
            match char::from_u32(code) {
                Some(c) => text.extend(c.encode_utf8(&mut [0; 4]).bytes()),
                None => text.push(INVALID),
            }
            used += length;
        }
        raw.drain(..used);
    }

    /// Takes the byte order from a mark, if there is one; false if it is too early to tell.
    fn skip_mark(&mut self, raw: &mut Vec<u8>) -> bool {
        for is_big_endian in [true, false] {
            let mark = Codec { is_big_endian, ..*self }.encode(&[]);
            if raw.starts_with(&mark) {
                raw.drain(..mark.len());
                self.is_big_endian = is_big_endian;
                break;
            } else if mark.starts_with(raw) {
                return false;
            }
        }
        self.awaits_mark = false;
        true
    }

    /// The first code point and its length in bytes, if all of it is there.
    fn character(self, raw: &[u8]) -> Option<(u32, usize)> {
        let first = self.unit(raw)?;
        if self.width == 2 && (0xd800..0xdc00).contains(&first) {
            let second = self.unit(&raw[2..])?;
            if (0xdc00..0xe000).contains(&second) {
                return Some((0x10000 + ((first - 0xd800) << 10) + (second - 0xdc00), 4));
            }
        }
        Some((first, self.width))
    }

    fn unit(self, raw: &[u8]) -> Option<u32> {
        let (bytes, push) = (raw.get(..self.width)?.iter(), |unit, &byte| unit << 8 | u32::from(byte));
        Some(if self.is_big_endian { bytes.fold(0, push) } else { bytes.rfold(0, push) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_survives_when_it_arrives_a_byte_at_a_time() {
        let text = "aλ€😀\n".as_bytes();
        for mut reader in (3..10).map(|encoding| Codec::numbered(encoding).unwrap()) {
            let (mut raw, mut decoded) = (Vec::new(), Vec::new());
            for byte in { reader }.encode(text) {
                raw.push(byte);
                reader.decode(&mut raw, &mut decoded);
            }
            assert_eq!(decoded, text);
        }
    }
}
