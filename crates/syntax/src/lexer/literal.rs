//! Numbers, characters and strings.

use bumpalo::collections::Vec;
use hoc_source::Diagnostic;

use super::Lexer;
use crate::Extension;
use crate::ast::Literal;

/// The escapes for codes 0 to 32, in order.
const CONTROL_NAMES: &str = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US SP";

impl<'a> Lexer<'_, 'a> {
    pub(super) fn literal(&mut self) -> Result<Literal<'a>, Diagnostic> {
        let (literal, most_hashes) = match self.byte(0) {
            b'"' => (self.string()?, 1),
            b'\'' => (self.character()?, 1),
            _ => (self.number()?, 2),
        };
        let hashes = self.rest().bytes().take(most_hashes).take_while(|&byte| byte == b'#').count();
        if hashes == 0 || !self.has(Extension::MagicHash) {
            return Ok(literal);
        }
        self.at += hashes;
        Ok(Literal::Unboxed { plain: self.arena.alloc(literal), is_doubled: hashes == 2 })
    }

    /// The number after a minus sign, if the sign is part of it.
    pub(super) fn negative_number(&mut self) -> Result<Option<Literal<'a>>, Diagnostic> {
        let start = self.at;
        if !self.has(Extension::NegativeLiterals) && !self.has(Extension::MagicHash) {
            return Ok(None);
        }
        self.at += 1;
        Ok(match self.literal()? {
            Literal::Unboxed { plain, is_doubled } => {
                Some(Literal::Unboxed { plain: self.arena.alloc(Literal::Negative(plain)), is_doubled })
            }
            number if self.has(Extension::NegativeLiterals) => {
                Some(Literal::Negative(self.arena.alloc(number)))
            }
            _ => {
                self.at = start;
                None
            }
        })
    }

    fn number(&mut self) -> Result<Literal<'a>, Diagnostic> {
        let start = self.at;
        let radix = match (self.byte(0), self.byte(1).to_ascii_lowercase()) {
            (b'0', b'x') if self.has_digits(2, 16) => 16,
            (b'0', b'o') if self.has_digits(2, 8) => 8,
            (b'0', b'b') if self.has_digits(2, 2) => 2,
            _ => 10,
        };
        self.at += if radix == 10 { 0 } else { 2 };
        let digits = self.digits(radix);
        let has_point = radix == 10 || radix == 16 && self.has(Extension::HexFloatLiterals);
        let decimal = if has_point { self.fraction_and_exponent(&digits, radix) } else { None };
        let needs = |extension: Extension, what| match self.settings.extensions.has(extension) {
            true => Ok(()),
            false => Err(extension.missing(what, self.span_from(start))),
        };
        if radix == 2 {
            needs(Extension::BinaryLiterals, "a binary literal")?;
        }
        if self.text[start..self.at].contains('_') {
            needs(Extension::NumericUnderscores, "an underscore in a number")?;
        }
        Ok(decimal.unwrap_or_else(|| Literal::Integer { digits: self.arena.alloc_str(&digits), radix }))
    }

    /// Whether a digit comes so far ahead, perhaps after underscores.
    fn has_digits(&self, ahead: usize, radix: u32) -> bool {
        self.rest()
            .get(ahead..)
            .is_some_and(|it| it.trim_start_matches('_').starts_with(|c: char| c.is_digit(radix)))
    }

    fn digits(&mut self, radix: u32) -> String {
        let mut digits = String::new();
        while self.has_digits(0, radix) {
            self.take_while(|c| c == '_');
            digits.push_str(self.take_while(|c| c.is_digit(radix)));
        }
        digits
    }

    fn fraction_and_exponent(&mut self, whole: &str, radix: u32) -> Option<Literal<'a>> {
        let start = self.at;
        let mut fraction = String::new();
        if self.byte(0) == b'.' && char::from(self.byte(1)).is_digit(radix) {
            self.at += 1;
            fraction = self.digits(radix);
        }
        let mut exponent = 0;
        let letter = self.rest().bytes().take_while(|&byte| byte == b'_').count();
        let first_digit = letter + 1 + usize::from(matches!(self.byte(letter + 1), b'+' | b'-'));
        let marker = if radix == 10 { b'e' } else { b'p' };
        if self.byte(letter).eq_ignore_ascii_case(&marker) && self.byte(first_digit).is_ascii_digit() {
            let sign = if self.byte(letter + 1) == b'-' { -1 } else { 1 };
            self.at += first_digit;
            exponent = sign * i64::from(self.digits(10).parse().unwrap_or(i32::MAX));
        }
        (self.at > start).then(|| {
            let (digits, places) =
                (self.arena.alloc_str(&[whole, &fraction].concat()), fraction.len() as i64);
            match radix {
                10 => Literal::Decimal { digits, exponent: exponent - places },
                _ => Literal::HexFloat { digits, exponent: exponent - 4 * places },
            }
        })
    }

    fn character(&mut self) -> Result<Literal<'a>, Diagnostic> {
        let start = self.at;
        self.at += 1;
        let code =
            if matches!(self.byte(0), b'\'' | b'\n' | 0) { None } else { Some(self.text_character()?) };
        match code {
            Some(code) if self.byte(0) == b'\'' => {
                self.at += 1;
                Ok(Literal::Char(code))
            }
            _ => Err(Diagnostic::error("a character literal holds exactly one character")
                .at(self.span_from(start), "")
                .help("write a string between `\"` marks")),
        }
    }

    fn string(&mut self) -> Result<Literal<'a>, Diagnostic> {
        let start = self.at;
        self.at += 1;
        let mut codes = Vec::new_in(self.arena);
        loop {
            match (self.byte(0), self.byte(1)) {
                (b'"', _) => break,
                (first, _) if first == b'\n' || self.at == self.text.len() => {
                    return Err(Diagnostic::error("this string does not end on its line")
                        .at(self.span_from(start), "")
                        .help("close it with `\"`, and write a line break as `\\n`"));
                }
                (b'\\', b'&') => self.at += 2,
                (b'\\', next) if next.is_ascii_whitespace() => self.gap()?,
                _ => codes.push(self.text_character()?),
            }
        }
        self.at += 1;
        Ok(Literal::String(codes.into_bump_slice()))
    }

    fn gap(&mut self) -> Result<(), Diagnostic> {
        let opening = self.span_ahead(1);
        self.at += 1;
        self.take_while(char::is_whitespace);
        if self.byte(0) != b'\\' {
            return Err(Diagnostic::error("a gap in a string must end with a backslash")
                .at(opening, "the gap starts here"));
        }
        self.at += 1;
        Ok(())
    }

    /// One character of a literal, perhaps escaped. The text must not be at its end.
    fn text_character(&mut self) -> Result<u32, Diagnostic> {
        let start = self.at;
        let c = self.rest().chars().next().unwrap_or_default();
        if c == '\t' {
            return Err(Diagnostic::error("a literal cannot hold a tab")
                .at(self.span_ahead(1), "")
                .help("write it as `\\t`"));
        } else if c.is_ascii_control()
            || c == char::REPLACEMENT_CHARACTER && self.settings.has_undecodable_bytes
        {
            return Err(self.stray(c));
        }
        self.at += c.len_utf8();
        if c != '\\' {
            return Ok(c.into());
        }
        self.escape().ok_or_else(|| {
            self.at = self.at.max(self.text.ceil_char_boundary(start + 2));
            Diagnostic::error("this escape stands for no character")
                .at(self.span_from(start), "")
                .help("write a backslash itself as `\\\\`")
        })
    }

    fn escape(&mut self) -> Option<u32> {
        let (code, length) = match self.byte(0) {
            b'a' => (7, 1),
            b'b' => (8, 1),
            b't' => (9, 1),
            b'n' => (10, 1),
            b'v' => (11, 1),
            b'f' => (12, 1),
            b'r' => (13, 1),
            byte @ (b'\\' | b'"' | b'\'') => (byte.into(), 1),
            b'^' if (b'@'..=b'_').contains(&self.byte(1)) => ((self.byte(1) - b'@').into(), 2),
            b'0'..=b'9' => return self.numeric_escape(0, 10),
            b'o' | b'O' => return self.numeric_escape(1, 8),
            b'x' | b'X' => return self.numeric_escape(1, 16),
            // `SOH` comes before `SO`, so the longer one wins.
            _ => (0..)
                .zip(CONTROL_NAMES.split(' '))
                .chain([(127, "DEL")])
                .find_map(|(code, name)| self.rest().starts_with(name).then_some((code, name.len())))?,
        };
        self.at += length;
        Some(code)
    }

    fn numeric_escape(&mut self, prefix: usize, radix: u32) -> Option<u32> {
        self.at += prefix;
        u32::from_str_radix(self.take_while(|c| c.is_digit(radix)), radix)
            .ok()
            .filter(|&code| code <= char::MAX.into())
    }
}
