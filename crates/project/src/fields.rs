//! The syntax that `.cabal` and `cabal.project` files share: fields, and sections that hold more of them.
//!
//! ```text
//! library                      library {
//!   if flag(fast)                if flag(fast) { cpp-options: -DFAST }
//!     cpp-options: -DFAST      }
//! ```
//!
//! A field that starts a line takes every following line that is indented further. Any other ends at a brace.

use std::path::Path;

use hoc_source::{Diagnostic, FileId, SourceMap, Span};

use crate::{Outcome, cannot};

const MAX_NESTING: usize = 64;

/// A piece of a file.
#[derive(Clone, Debug)]
pub struct Word {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Item {
    /// In small letters.
    pub name: Word,
    /// The value of a field, or what follows the name of a section. Comments in it have become spaces.
    pub value: Word,
    /// Absent for a field.
    pub body: Option<Vec<Item>>,
}

impl Word {
    /// One that is written in no file.
    pub fn unplaced(text: impl Into<String>) -> Word {
        Word { text: text.into(), span: Span::NONE }
    }

    /// `part` must be a slice of the text.
    pub(crate) fn part(&self, part: &str) -> Word {
        if self.span.is_none() {
            return Word::unplaced(part);
        }
        let start = self.span.start + (part.as_ptr().addr() - self.text.as_ptr().addr()) as u32;
        Word { text: part.into(), span: Span { start, end: start + part.len() as u32, ..self.span } }
    }

    pub(crate) fn error(&self, title: impl Into<String>) -> Diagnostic {
        let error = Diagnostic::error(title);
        if self.span.is_none() { error } else { error.at(self.span, "") }
    }

    /// The items of a list, with spaces or commas between them.
    pub(crate) fn list(&self) -> Vec<Word> {
        self.split(|c| c.is_whitespace() || c == ',')
    }

    /// Command-line options, in which a comma is nothing special.
    pub(crate) fn options(&self) -> Vec<Word> {
        self.split(char::is_whitespace)
    }

    fn split(&self, is_gap: fn(char) -> bool) -> Vec<Word> {
        let (mut words, mut rest) = (Vec::new(), self.text.trim_start_matches(is_gap));
        while !rest.is_empty() {
            let (word, length) = match quoted(rest) {
                Some((text, length)) => (Word { text, ..self.part(&rest[..length]) }, length),
                None => {
                    let length = rest.find(is_gap).unwrap_or(rest.len());
                    (self.part(&rest[..length]), length)
                }
            };
            words.push(word);
            rest = rest[length..].trim_start_matches(is_gap);
        }
        words
    }

    /// What stands between the commas that are in no brackets.
    pub(crate) fn clauses(&self) -> Vec<Word> {
        let mut depth = 0;
        let is_break = |c| {
            depth += i64::from(matches!(c, '(' | '{')) - i64::from(matches!(c, ')' | '}'));
            c == ',' && depth == 0
        };
        self.text.split(is_break).map(str::trim).filter(|it| !it.is_empty()).map(|it| self.part(it)).collect()
    }

    pub(crate) fn boolean(&self) -> Outcome<bool> {
        self.text.to_lowercase().parse().map_err(|_| self.error("expected `True` or `False`"))
    }
}

/// The contents of the string that starts `text`, and its length.
fn quoted(text: &str) -> Option<(String, usize)> {
    let (mut contents, mut chars) = (String::new(), text.strip_prefix('"')?.chars());
    loop {
        match chars.next()? {
            '"' => return Some((contents, text.len() - chars.as_str().len())),
            '\\' => contents.push(chars.next()?),
            c => contents.push(c),
        }
    }
}

pub fn read(path: &Path, sources: &mut SourceMap) -> Outcome<Vec<Item>> {
    parse(path, &std::fs::read(path).map_err(|error| cannot("read", path, error))?, sources)
}

/// Takes a byte-order mark, any line ends, and prose that is not UTF-8.
pub fn parse(path: &Path, bytes: &[u8], sources: &mut SourceMap) -> Outcome<Vec<Item>> {
    let text = String::from_utf8_lossy(bytes);
    let text =
        text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
    let plain: String = text.split_inclusive('\n').map(without_comment).collect();
    let file = sources.add(path.display().to_string(), text, false);
    let mut parser = Parser { file, text: &plain, at: 0 };
    let items = parser.items(0, 0)?;
    if parser.rest().is_empty() { Ok(items) } else { Err(parser.here().error("this `}` closes nothing")) }
}

/// A comment takes a whole line, or stands apart from what is before it, as the option `--static` does not.
fn without_comment(line: &str) -> String {
    let code = line.trim_end_matches('\n');
    let start = if code.trim_start().starts_with("--") { Some(0) } else { code.find(" -- ") };
    let start = start.unwrap_or(code.len());
    format!("{}{}{}", &code[..start], " ".repeat(code.len() - start), &line[code.len()..])
}

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    at: usize,
}

impl Parser<'_> {
    fn rest(&self) -> &str {
        &self.text[self.at..]
    }

    fn skip_space(&mut self) {
        self.at = self.text.len() - self.rest().trim_start().len();
    }

    fn eat(&mut self, c: char) -> bool {
        let is_there = self.rest().starts_with(c);
        self.at += usize::from(is_there);
        is_there
    }

    /// Takes so many bytes, and gives them without the space around them.
    fn take(&mut self, length: usize) -> Word {
        let text = self.text[self.at..self.at + length].trim_end();
        let (end, text) = (self.at + text.len(), text.trim_start());
        self.at += length;
        Word {
            text: text.into(),
            span: Span { file: self.file, start: (end - text.len()) as u32, end: end as u32 },
        }
    }

    fn take_until(&mut self, is_end: impl Fn(char) -> bool) -> Word {
        self.take(self.rest().find(is_end).unwrap_or(self.rest().len()))
    }

    fn here(&self) -> Word {
        let length = self.rest().chars().next().map_or(0, char::len_utf8);
        Parser { ..*self }.take(length)
    }

    /// How far the present line is indented, and whether all before this place is that indentation.
    fn indentation(&self) -> (usize, bool) {
        let before = self.text[..self.at].rsplit('\n').next().unwrap_or_default();
        let written = before.trim_start();
        (before.len() - written.len(), written.is_empty())
    }

    /// Reads up to a closing brace, or a line that is indented by less than `least`.
    fn items(&mut self, least: usize, depth: usize) -> Outcome<Vec<Item>> {
        if depth > MAX_NESTING {
            return Err(self.here().error("the sections nest too deeply"));
        }
        let mut items = Vec::new();
        loop {
            self.skip_space();
            let (indentation, starts_line) = self.indentation();
            if self.rest().is_empty() || self.rest().starts_with('}') || (starts_line && indentation < least)
            {
                return Ok(items);
            }
            let mut name = self.take_until(|c| !c.is_alphanumeric() && !"-_.".contains(c));
            if name.text.is_empty() {
                return Err(self.here().error("expected the name of a field or a section"));
            }
            name.text.make_ascii_lowercase();
            self.take_until(|c| c != ' ' && c != '\t');
            items.push(if self.eat(':') {
                Item { name, value: self.value(indentation, starts_line)?, body: None }
            } else {
                let value = self.take_until(|c| "\n{}".contains(c));
                Item { name, value, body: Some(self.body(indentation, depth)?) }
            });
        }
    }

    fn value(&mut self, indentation: usize, starts_line: bool) -> Outcome<Word> {
        // A path may start with braces too, as in `{app,lib}/*.cabal`.
        let braced = self.rest().trim_start_matches([' ', '\t']).strip_prefix('{');
        let after = braced.map(|text| text.split_once('}').map_or("", |(_, after)| after));
        if after.is_some_and(|text| !text.starts_with(['/', '*', '.', '-'])) {
            self.skip_space();
            let brace = self.take(1);
            let value = self.take_until(|c| c == '}');
            return if self.eat('}') { Ok(value) } else { Err(brace.error("this `{` is never closed")) };
        }
        if !starts_line {
            return Ok(self.take_until(|c| "\n{}".contains(c)));
        }
        let mut lines = self.rest().split_inclusive('\n');
        let first = lines.next().map_or(0, str::len);
        let continues =
            |line: &&str| line.trim().is_empty() || line.len() - line.trim_start().len() > indentation;
        Ok(self.take(first + lines.take_while(continues).map(str::len).sum::<usize>()))
    }

    fn body(&mut self, indentation: usize, depth: usize) -> Outcome<Vec<Item>> {
        self.skip_space();
        let brace = self.here();
        if !self.eat('{') {
            return self.items(indentation + 1, depth + 1);
        }
        let items = self.items(0, depth + 1)?;
        if self.eat('}') { Ok(items) } else { Err(brace.error("this `{` is never closed")) }
    }
}
