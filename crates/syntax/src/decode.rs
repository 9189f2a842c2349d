//! Bytes, as editors save them, to text with plain line ends.

use std::borrow::Cow;

pub struct Decoded<'a> {
    pub text: Cow<'a, str>,
    /// Whether some bytes made no sense, and became U+FFFD. That is harmless in a comment.
    pub is_lossy: bool,
}

pub fn decode(bytes: &[u8]) -> Decoded<'_> {
    let mut decoded = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=0x7f, 0, _, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7f, 0, _, ..] => utf16(bytes, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => match str::from_utf8(rest) {
            Ok(text) => Decoded { text: text.into(), is_lossy: false },
            Err(_) => Decoded { text: String::from_utf8_lossy(rest), is_lossy: true },
        },
    };
    if decoded.text.contains('\r') {
        let line_end = if decoded.text.contains('\n') { "\r\n" } else { "\r" };
        decoded.text = decoded.text.replace(line_end, "\n").into();
    }
    decoded
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded<'static> {
    let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    Decoded { text: String::from_utf16_lossy(&units).into(), is_lossy: String::from_utf16(&units).is_err() }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "x = 'λ'\ny = 2\n";
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let marked = format!("\u{feff}{text}");
        let files: [Vec<u8>; 6] = [
            marked.clone().into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
        ];
        for file in files {
            assert_eq!(decode(&file).text, text);
        }
    }
}
