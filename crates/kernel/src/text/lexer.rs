//! Splits kernel text into tokens.

use hoc_source::{Diagnostic, FileId, Span, Symbol};

/// Words that a name may be only between backquotes.
#[rustfmt::skip]
pub(super) const KEYWORDS: &[&str] = &[
    "_", "apply", "bits", "box", "call", "case", "closure", "con", "data", "entry", "eval", "expect", "from", "fun",
    "global", "integer", "join", "jump", "let", "loop", "match", "prim", "rec", "return", "thunk", "token",
    "unreachable",
];

const PUNCTUATION: &[&str] = &["hoc-kernel", "->", "(", ")", "{", "}", ",", ":", "=", "|"];

/// A name as the user knows it, and the number that tells it from others that are spelt the same.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Name {
    pub base: Symbol,
    pub number: u32,
}

#[derive(Clone, PartialEq)]
pub(super) enum Token {
    /// A keyword or a punctuation mark.
    Fixed(&'static str),
    Name(Name),
    Int(i64),
    Float(f64),
    Text(Vec<u32>),
    End,
}

pub(super) fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(super) fn continues_name(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '\'' | '.')
}

/// The tokens of `text`, of which the last is `End`.
pub(super) fn tokens(text: &str, file: FileId) -> Result<Vec<(Token, Span)>, Diagnostic> {
    let mut lexer = Lexer { rest: text.strip_prefix('\u{feff}').unwrap_or(text) };
    let mut tokens = Vec::new();
    while !matches!(tokens.last(), Some((Token::End, _))) {
        lexer.skip_blanks();
        let start = (text.len() - lexer.rest.len()) as u32;
        let token = lexer.token();
        let span = Span { file, start, end: (text.len() - lexer.rest.len()) as u32 };
        tokens.push((token.map_err(|cause| Diagnostic::error(cause).at(span, ""))?, span));
    }
    Ok(tokens)
}

struct Lexer<'a> {
    rest: &'a str,
}

impl<'a> Lexer<'a> {
    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn next_char(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn skip_blanks(&mut self) {
        self.take_while(char::is_whitespace);
        while self.eat("--") {
            self.take_while(|c| c != '\n');
            self.take_while(char::is_whitespace);
        }
    }

    fn token(&mut self) -> Result<Token, String> {
        let Some(first) = self.rest.chars().next() else { return Ok(Token::End) };
        if let Some(mark) = PUNCTUATION.iter().find(|mark| self.eat(mark)) {
            return Ok(Token::Fixed(mark));
        }
        match first {
            '"' => self.quoted().map(Token::Text),
            '`' => {
                let base: Option<String> = self.quoted()?.into_iter().map(char::from_u32).collect();
                self.numbered(&base.ok_or("this name holds a code that is no character")?)
            }
            '%' => self.numbered(""),
            '-' | '0'..='9' => self.number(),
            _ if starts_name(first) => {
                let word = self.take_while(continues_name);
                match KEYWORDS.iter().find(|&&keyword| keyword == word) {
                    Some(keyword) => Ok(Token::Fixed(keyword)),
                    None => self.numbered(word),
                }
            }
            _ => {
                self.next_char();
                Err(format!("unexpected character {first:?}"))
            }
        }
    }

    fn numbered(&mut self, base: &str) -> Result<Token, String> {
        let number = match self.eat("%") {
            true => self.take_while(|c| c.is_ascii_digit()).parse().map_err(|_| "`%` needs a number")?,
            false => 0,
        };
        Ok(Token::Name(Name { base: base.into(), number }))
    }

    fn number(&mut self) -> Result<Token, String> {
        let start = self.rest;
        self.eat("-");
        if self.take_while(|c| c.is_ascii_alphanumeric() || c == '.').ends_with('e') && self.eat("-") {
            self.take_while(|c| c.is_ascii_digit());
            self.eat("f");
        }
        let digits = &start[..start.len() - self.rest.len()];
        if let Some(single) = digits.strip_suffix('f').and_then(|digits| digits.parse::<f32>().ok()) {
            return Ok(Token::Float(f64::from_bits(single.to_bits().into())));
        }
        match digits.contains(['.', 'e']) {
            true => digits.parse().map(Token::Float).map_err(|_| format!("`{digits}` is not a number")),
            false => {
                digits.parse().map(Token::Int).map_err(|_| format!("`{digits}` is not a 64-bit integer"))
            }
        }
    }

    /// The code points between the next character and its twin.
    fn quoted(&mut self) -> Result<Vec<u32>, String> {
        let quote = self.next_char();
        let mut codes = Vec::new();
        loop {
            match self.next_char() {
                None | Some('\n') => return Err("this quotation is not closed on its line".into()),
                Some('\\') => codes.push(self.escape().ok_or("unknown escape")?),
                c if c == quote => return Ok(codes),
                Some(c) => codes.push(c as u32),
            }
        }
    }

    fn escape(&mut self) -> Option<u32> {
        match self.next_char()? {
            'n' => Some('\n' as u32),
            't' => Some('\t' as u32),
            c @ ('\\' | '"' | '`') => Some(c as u32),
            'u' if self.eat("{") => {
                let code = u32::from_str_radix(self.take_while(|c| c.is_ascii_hexdigit()), 16).ok()?;
                (self.eat("}") && code <= char::MAX as u32).then_some(code)
            }
            _ => None,
        }
    }
}
