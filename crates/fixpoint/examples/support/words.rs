//! Splits a line into words and single punctuation marks.

const MAX_NESTING: usize = 200;

pub struct Words<'a> {
    rest: &'a str,
    nesting: usize,
}

impl<'a> Words<'a> {
    pub fn new(line: &'a str) -> Words<'a> {
        Words { rest: line.trim_start(), nesting: 0 }
    }

    /// The next word or mark, which is empty at the end.
    pub fn peek(&self) -> &'a str {
        let end = self.rest.find(|c| !is_letter(c)).unwrap_or(self.rest.len());
        &self.rest[..self.rest.ceil_char_boundary(end.max(1))]
    }

    pub fn eat(&mut self, word: &str) -> bool {
        let is_there = self.peek() == word;
        if is_there {
            self.rest = self.rest[word.len()..].trim_start();
        }
        is_there
    }

    pub fn expect(&mut self, word: &str) -> Result<(), String> {
        let wanted = if word.is_empty() { "the end of the line".into() } else { format!("`{word}`") };
        if self.eat(word) { Ok(()) } else { Err(self.complaint(&wanted)) }
    }

    pub fn is_at_name(&self) -> bool {
        self.rest.starts_with(is_letter)
    }

    pub fn name(&mut self) -> Result<&'a str, String> {
        let name = self.peek();
        if self.is_at_name() && self.eat(name) { Ok(name) } else { Err(self.complaint("a name")) }
    }

    /// Runs a recursive parser one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T, String>) -> Result<T, String> {
        self.nesting += 1;
        let parsed =
            if self.nesting > MAX_NESTING { Err("this nests too deeply".into()) } else { parse(self) };
        self.nesting -= 1;
        parsed
    }

    fn complaint(&self, wanted: &str) -> String {
        match self.peek() {
            "" => format!("expected {wanted} before the end of the line"),
            found => format!("expected {wanted}, but found `{found}`"),
        }
    }
}

fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}
