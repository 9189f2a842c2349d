//! Versions, ranges of them, and dependencies, which name a package and a range.

use std::fmt;

use crate::Outcome;
use crate::fields::Word;

const MAX_NESTING: usize = 64;

/// Ordered as lists are, so 1.2 comes before 1.2.0.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug, Default)]
pub struct Version(pub Vec<u64>);

impl Version {
    pub fn parse(text: &str) -> Option<Version> {
        let number = |part: &str| part.parse::<u32>().ok().filter(|_| !part.starts_with('+')).map(u64::from);
        text.split('.').map(number).collect::<Option<_>>().map(Version)
    }

    fn just_above(mut self) -> Version {
        self.0.push(0);
        self
    }

    /// The first version that differs within the first `length` numbers.
    fn after(&self, length: usize) -> Version {
        let mut numbers = self.0.clone();
        numbers.resize(length, 0);
        numbers[length - 1] += 1;
        Version(numbers)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(u64::to_string).collect::<Vec<_>>().join("."))
    }
}

#[derive(Clone, Debug)]
pub enum Range {
    AtLeast(Version),
    Below(Version),
    All(Vec<Range>),
    Any(Vec<Range>),
}

impl Range {
    pub const EVERY: Range = Range::All(Vec::new());

    pub fn exactly(version: Version) -> Range {
        let next = version.clone().just_above();
        Range::between(version, next)
    }

    fn between(least: Version, limit: Version) -> Range {
        Range::All(vec![Range::AtLeast(least), Range::Below(limit)])
    }

    pub fn contains(&self, version: &Version) -> bool {
        match self {
            Range::AtLeast(least) => version >= least,
            Range::Below(limit) => version < limit,
            Range::All(parts) => parts.iter().all(|part| part.contains(version)),
            Range::Any(parts) => parts.iter().any(|part| part.contains(version)),
        }
    }
}

/// One clause of `build-depends`.
#[derive(Clone, Debug)]
pub struct Dependency {
    pub package: String,
    /// Those named after a colon. With none it is the main library.
    pub libraries: Vec<String>,
    pub range: Range,
    pub written: Word,
}

impl Dependency {
    pub fn parse(written: &Word) -> Outcome<Dependency> {
        let mut reader = Reader::new(written);
        let package = reader.name("the name of a package")?.to_string();
        let mut libraries = Vec::new();
        if reader.eat(":") {
            libraries = reader.one_or_set(|reader| reader.name("the name of a library").map(String::from))?;
        }
        let range = if reader.is_done() { Range::EVERY } else { reader.range()? };
        reader.finish("a comma")?;
        Ok(Dependency { package, libraries, range, written: written.clone() })
    }
}

/// Reads the small languages of ranges and conditions.
pub struct Reader<'a> {
    whole: &'a Word,
    rest: &'a str,
    nesting: usize,
}

impl<'a> Reader<'a> {
    pub fn new(whole: &'a Word) -> Reader<'a> {
        Reader { whole, rest: whole.text.trim_start(), nesting: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(symbol) else { return false };
        self.rest = rest.trim_start();
        true
    }

    pub fn expected<T>(&self, what: &str) -> Outcome<T> {
        Err(match self.rest.split_whitespace().next() {
            Some(found) => self.whole.part(found).error(format!("expected {what}, but found `{found}`")),
            None => self.whole.error(format!("expected {what} at the end of this")),
        })
    }

    pub fn expect(&mut self, symbol: &str) -> Outcome<()> {
        if self.eat(symbol) { Ok(()) } else { self.expected(&format!("`{symbol}`")) }
    }

    pub fn finish(&self, what: &str) -> Outcome<()> {
        if self.is_done() { Ok(()) } else { self.expected(what) }
    }

    fn peek(&self, is_part: fn(char) -> bool) -> &'a str {
        &self.rest[..self.rest.find(|c| !is_part(c)).unwrap_or(self.rest.len())]
    }

    pub fn name(&mut self, what: &str) -> Outcome<&'a str> {
        let name = self.peek(|c| c.is_alphanumeric() || c == '-' || c == '_');
        if !name.is_empty() && self.eat(name) { Ok(name) } else { self.expected(what) }
    }

    /// Reads what follows an opening bracket, and the closing one.
    pub fn bracketed<T>(&mut self, inner: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err(self.whole.error("the brackets nest too deeply"));
        }
        let found = inner(self)?;
        self.nesting -= 1;
        self.expect(")").map(|()| found)
    }

    pub fn separated<T>(
        &mut self,
        by: &str,
        mut item: impl FnMut(&mut Self) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(by) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn one_or_set<T>(&mut self, mut item: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        if !self.eat("{") {
            return Ok(vec![item(self)?]);
        }
        let items = self.separated(",", item)?;
        self.expect("}").map(|()| items)
    }

    /// Leaves a `.*` that follows.
    fn version(&mut self) -> Outcome<Version> {
        let text = self.peek(|c| c.is_ascii_digit() || c == '.').trim_end_matches('.');
        match Version::parse(text) {
            Some(version) if self.eat(text) => Ok(version),
            _ => self.expected("a version"),
        }
    }

    pub fn range(&mut self) -> Outcome<Range> {
        self.separated("||", |reader| reader.separated("&&", Self::bound).map(Range::All)).map(Range::Any)
    }

    fn bound(&mut self) -> Outcome<Range> {
        Ok(if self.eat("(") {
            self.bracketed(Self::range)?
        } else if self.eat("-any") {
            Range::EVERY
        } else if self.eat("-none") {
            Range::Any(Vec::new())
        } else if self.eat("^>=") {
            let major = |version: Version| Range::between(version.clone(), version.after(2));
            Range::Any(self.one_or_set(|reader| reader.version().map(major))?)
        } else if self.eat("==") {
            Range::Any(self.one_or_set(Self::equal)?)
        } else if self.eat(">=") {
            Range::AtLeast(self.version()?)
        } else if self.eat("<=") {
            Range::Below(self.version()?.just_above())
        } else if self.eat(">") {
            Range::AtLeast(self.version()?.just_above())
        } else if self.eat("<") {
            Range::Below(self.version()?)
        } else {
            return self.expected("a bound such as `>= 1.2`, or a comma");
        })
    }

    fn equal(&mut self) -> Outcome<Range> {
        let version = self.version()?;
        if !self.eat(".*") {
            return Ok(Range::exactly(version));
        }
        let limit = version.after(version.0.len());
        Ok(Range::between(version, limit))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_mean_what_cabal_says() {
        for (range, inside, outside) in [
            ("^>= 1.2.3", "1.2.3 1.2.9.1", "1.2.2 1.3"),
            ("^>= 1", "1 1.0.5", "1.1"),
            ("== 1.2.*", "1.2 1.2.7", "1.3 1.1.9"),
            ("== { 1.2, 2 }", "1.2 2", "1.2.0 2.1"),
            (">1.2 && <=2 || ==3.*", "1.2.0 2 3.4", "1.2 2.0 4"),
            (">=1 && (<2 || >3)", "1.5 3.1", "0.9 2.5 3"),
        ] {
            let range = Dependency::parse(&Word::unplaced(format!("p {range}"))).unwrap().range;
            let holds = |text| range.contains(&Version::parse(text).unwrap());
            assert!(inside.split(' ').all(holds) && !outside.split(' ').any(holds), "{range:?}");
        }
    }
}
