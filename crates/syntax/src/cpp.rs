//! The C preprocessor, as far as Haskell programs use it: conditionals, macros and `#include`.
//!
//! Each line of the output comes from the same line of the input. An included file stays a file of
//! its own, whose tokens are spliced in later, so that messages about it name it.

mod condition;
mod macros;

use std::path::{Path, PathBuf};

use hoc_source::{Diagnostic, SourceMap, Span};

use self::macros::{Macros, split_identifier};

const MAX_INCLUDE_DEPTH: usize = 50;
const MAX_INCLUDES: usize = 10_000;

/// The headers that come with GHC, as far as they describe the machine.
const GHC_HEADERS: [&str; 5] =
    ["MachDeps.h", "ghcconfig.h", "ghcautoconf.h", "ghcplatform.h", "HsBaseConfig.h"];
const MACHINE: &str = include_str!("cpp/machine.h");

pub struct Expanded {
    pub name: String,
    pub text: String,
    /// Each included file, with its place in `text`.
    pub includes: Vec<(usize, Expanded)>,
}

pub fn expand(
    path: &Path,
    text: &str,
    include_dirs: &[PathBuf],
    definitions: &[String],
    sources: &mut SourceMap,
) -> Result<Expanded, Diagnostic> {
    let mut macros = Macros::predefined();
    for definition in definitions {
        let refused = |fault| Diagnostic::error(format!("cannot define the macro `{definition}`: {fault}"));
        macros.define(definition).map_err(refused)?;
    }
    Preprocessor { macros, include_dirs, sources, includes: 0 }.file(path, text, 0)
}

struct Preprocessor<'a> {
    macros: Macros,
    include_dirs: &'a [PathBuf],
    sources: &'a mut SourceMap,
    includes: usize,
}

/// An `#if` whose `#endif` is still to come.
struct Conditional {
    offset: usize,
    is_active: bool,
    /// Whether no later branch can be taken.
    is_settled: bool,
}

/// Why a line is refused: a message about it, or a finished one about a file that it includes.
enum Fault {
    Here(String),
    Included(Diagnostic),
}

impl From<String> for Fault {
    fn from(message: String) -> Fault {
        Fault::Here(message)
    }
}

impl Preprocessor<'_> {
    fn file(&mut self, path: &Path, text: &str, depth: usize) -> Result<Expanded, Diagnostic> {
        let name = path.display().to_string();
        let mut output = Expanded { name, text: String::new(), includes: Vec::new() };
        let mut open: Vec<Conditional> = Vec::new();
        let (mut offset, mut line) = (0, 1);
        while offset < text.len() {
            let rest = &text[offset..];
            let is_active = open.last().is_none_or(|conditional| conditional.is_active);
            let lines_before = output.text.len();
            self.macros.set_place(&output.name, line);
            let length = if rest.starts_with('#') && !rest.starts_with("#-}") {
                let (directive, length) = logical_line(rest);
                self.directive(&directive[1..], offset, &mut open).and_then(|included| {
                    if let Some(included) = included {
                        output.includes.push((output.text.len(), self.include(path, included, depth)?));
                    }
                    Ok(length)
                })
            } else if is_active {
                self.macros.expand_line(rest, &mut output.text).map_err(Fault::Here)
            } else {
                Ok(rest.find('\n').map_or(rest.len(), |at| at + 1))
            };
            let length = length.map_err(|fault| self.report(fault, &output.name, text, offset))?;
            let written = output.text[lines_before..].matches('\n').count();
            output.text.extend(rest[..length].matches('\n').skip(written));
            line += rest[..length].matches('\n').count();
            offset += length;
        }
        match open.last() {
            Some(it) => Err(self.report(
                "this `#if` has no `#endif`".to_string().into(),
                &output.name,
                text,
                it.offset,
            )),
            None => Ok(output),
        }
    }

    fn report(&mut self, fault: Fault, name: &str, text: &str, offset: usize) -> Diagnostic {
        match fault {
            Fault::Included(diagnostic) => diagnostic,
            Fault::Here(message) => {
                let file = self.sources.add(name.to_string(), text.to_string(), false);
                let end = text[offset..].find('\n').map_or(text.len(), |length| offset + length);
                Diagnostic::error(message).at(Span { file, start: offset as u32, end: end as u32 }, "")
            }
        }
    }

    /// Obeys a directive, but only gives the name of a file to include.
    fn directive<'d>(
        &mut self,
        directive: &'d str,
        offset: usize,
        open: &mut Vec<Conditional>,
    ) -> Result<Option<&'d str>, Fault> {
        let (word, rest) = split_identifier(directive.trim_start());
        let rest = rest.trim();
        let is_active = open.last().is_none_or(|conditional| conditional.is_active);
        let unmatched = || format!("this `#{word}` has no `#if`");
        match word {
            "if" | "ifdef" | "ifndef" => {
                let holds = is_active && self.holds(word, rest)?;
                open.push(Conditional { offset, is_active: holds, is_settled: holds || !is_active });
            }
            "elif" | "else" => {
                let conditional = open.last_mut().ok_or_else(unmatched)?;
                conditional.is_active = !conditional.is_settled && self.holds(word, rest)?;
                conditional.is_settled |= conditional.is_active;
            }
            "endif" => _ = open.pop().ok_or_else(unmatched)?,
            _ if !is_active => {}
            "define" => self.macros.define(rest)?,
            "undef" => self.macros.undefine(rest),
            "include" => return Ok(Some(rest.trim_matches(['"', '<', '>']))),
            "error" => return Err(format!("#error {rest}").into()),
            "" | "line" | "pragma" | "warning" => {}
            _ => return Err(format!("`#{word}` is not a preprocessor directive").into()),
        }
        Ok(None)
    }

    fn holds(&mut self, directive: &str, condition: &str) -> Result<bool, String> {
        match directive {
            "else" => Ok(true),
            "ifdef" | "ifndef" => {
                Ok(self.macros.is_defined(split_identifier(condition).0) == (directive == "ifdef"))
            }
            _ => condition::holds(&self.macros.expand_condition(condition)?),
        }
    }

    fn include(&mut self, from: &Path, name: &str, depth: usize) -> Result<Expanded, Fault> {
        self.includes += 1;
        if depth == MAX_INCLUDE_DEPTH || self.includes > MAX_INCLUDES {
            return Err(format!("`{name}` is included without end").into());
        }
        let folders = from.parent().into_iter().chain(self.include_dirs.iter().map(PathBuf::as_path));
        let path = folders.map(|folder| folder.join(name)).find(|path| path.is_file());
        if path.is_none() && GHC_HEADERS.contains(&name) {
            return self.file(Path::new(name), MACHINE, depth + 1).map_err(Fault::Included);
        }
        let path = path.ok_or_else(|| format!("cannot find the included file `{name}`"))?;
        let bytes =
            std::fs::read(&path).map_err(|error| format!("cannot read `{}`: {error}", path.display()))?;
        self.file(&path, &crate::decode::decode(&bytes).text, depth + 1).map_err(Fault::Included)
    }
}

/// A directive without its continuation marks and C comments, and how much of `text` it takes.
fn logical_line(text: &str) -> (String, usize) {
    let mut line = String::new();
    let mut rest = text;
    let mut is_in_string = false;
    while let Some(c) = rest.chars().next() {
        if let Some(after) = rest.strip_prefix("\\\n") {
            rest = after;
        } else if let Some((_, after)) =
            rest.strip_prefix("/*").filter(|_| !is_in_string).and_then(|it| it.split_once("*/"))
        {
            // An empty comment joins its neighbours, but only after the parameters are replaced.
            line.push_str(if rest.starts_with("/**/") { "/**/" } else { " " });
            rest = after;
        } else {
            rest = &rest[c.len_utf8()..];
            if c == '\n' {
                break;
            }
            is_in_string ^= c == '"';
            line.push(c);
        }
    }
    (line, text.len() - rest.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expanded(text: &str) -> Result<String, String> {
        let result = expand(Path::new("A.hl"), text, &[], &[], &mut SourceMap::default());
        result.map(|it| it.text).map_err(|error| error.title)
    }

    #[test]
    fn lines_stay_where_they_were() {
        let text =
            "#define F(a, b) \\\n a+b\nx = F((1,2),\n 3) \"F(1,2)\"\n#if F(1,2) == 3\ny\n#else\nz\n#endif\n";
        assert_eq!(expanded(text).unwrap(), "\n\nx = (1,2)+3 \"F(1,2)\"\n\n\ny\n\n\n\n");
    }

    #[test]
    fn a_macro_can_name_the_place_of_its_use() {
        assert_eq!(expanded("#define HERE (__FILE__, __LINE__)\n\nHERE").unwrap(), "\n\n(\"A.hl\", 3)");
    }

    #[test]
    fn a_macro_does_not_expand_inside_itself() {
        assert_eq!(expanded("#define a b a\n#define b a\na\n").unwrap(), "\n\na a\n");
    }

    #[test]
    fn explosive_macros_are_refused() {
        let doubling: String = (0..40).map(|n| format!("#define M{n} M{0} M{0}\n", n + 1)).collect();
        assert!(expanded(&(doubling + "M0")).unwrap_err().contains("too large"));
    }
}
