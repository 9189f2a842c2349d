//! Macro definitions and their expansion, as in the traditional preprocessor that GHC runs: arguments
//! are put in as they were written, even between quotes, and the result is read again.

use std::rc::Rc;

use rustc_hash::FxHashMap;

const MAX_DEPTH: usize = 200;
/// How many bytes the macros of one module may produce.
const MAX_OUTPUT: usize = 4 << 20;

const PREDEFINED: &[&str] = &[
    "__GLASGOW_HASKELL__ 900",
    "__GLASGOW_HASKELL_PATCHLEVEL1__ 2",
    "__HOC__ 1",
    "linux_HOST_OS 1",
    "x86_64_HOST_ARCH 1",
    "MIN_VERSION_base(a,b,c) ((a)*10000+(b)*100+(c) <= 41501)",
    "MIN_VERSION_GLASGOW_HASKELL(a,b,c,d) ((a)*10000+(b)*100+(c) <= 90002)",
];

struct Macro {
    params: Option<Vec<String>>,
    body: String,
}

#[derive(Default)]
pub struct Macros {
    definitions: FxHashMap<String, Rc<Macro>>,
    /// Those without parameters that are being expanded, which are left alone inside themselves.
    active: Vec<String>,
    depth: usize,
    produced: usize,
}

fn is_identifier(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub fn split_identifier(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_identifier(c)).unwrap_or(text.len()))
}

/// Splits off an identifier, a string, a character literal or else one character.
fn split_piece(text: &str) -> (&str, &str) {
    let mut chars = text.char_indices();
    let length = match chars.next() {
        Some((_, c)) if is_identifier(c) => return split_identifier(text),
        Some((_, '"')) => loop {
            match chars.next() {
                Some((_, '\\')) => drop(chars.next()),
                Some((at, '"')) => break at + 1,
                Some((_, '\n')) | None => break 1,
                Some(_) => {}
            }
        },
        Some((_, '\'')) if text.as_bytes().get(2) == Some(&b'\'') => 3,
        Some((_, '\'')) if text.starts_with("'\\\"'") => 4,
        first => first.map_or(0, |(_, c)| c.len_utf8()),
    };
    text.split_at(length)
}

/// The arguments in the parentheses that start `text`, and what follows them.
fn split_arguments(text: &str) -> Option<(Vec<&str>, &str)> {
    let text = text.trim_start_matches([' ', '\t']).strip_prefix('(')?;
    let (mut arguments, mut start, mut rest, mut depth) = (Vec::new(), text, text, 0);
    while !rest.is_empty() {
        let (piece, after) = split_piece(rest);
        match piece {
            "," | ")" if depth == 0 => {
                arguments.push(&start[..start.len() - rest.len()]);
                if piece == ")" {
                    return Some((arguments, after));
                }
                start = after;
            }
            "(" => depth += 1,
            ")" => depth -= 1,
            _ => {}
        }
        rest = after;
    }
    None
}

/// An argument as it must be written between double quotes.
fn escaped(argument: &str) -> String {
    let (mut rest, mut text) = (argument, String::new());
    while !rest.is_empty() {
        let (piece, after) = split_piece(rest);
        match piece.starts_with('"') {
            true => text.push_str(&piece.replace('\\', "\\\\").replace('"', "\\\"")),
            false => text.push_str(&piece.replace('"', "\\\"")),
        }
        rest = after;
    }
    text
}

impl Macros {
    pub fn predefined() -> Macros {
        let mut macros = Macros::default();
        PREDEFINED.iter().for_each(|definition| macros.define(definition).expect("it is well formed"));
        macros
    }

    pub fn define(&mut self, definition: &str) -> Result<(), String> {
        let (name, mut body) = split_identifier(definition);
        let mut params = None;
        if name.is_empty() {
            return Err("`#define` needs a name".into());
        } else if body.starts_with('(') {
            let (names, rest) = split_arguments(body).ok_or("the parameters of this macro lack their `)`")?;
            (params, body) = (Some(names.into_iter().map(|it| it.trim().to_string()).collect()), rest);
        }
        self.definitions.insert(name.to_string(), Rc::new(Macro { params, body: body.trim().to_string() }));
        Ok(())
    }

    /// Defines `__FILE__` and `__LINE__`.
    pub fn set_place(&mut self, file: &str, line: usize) {
        let file = file.replace('\\', "\\\\").replace('"', "\\\"");
        for (name, body) in [("__FILE__", format!("\"{file}\"")), ("__LINE__", line.to_string())] {
            self.definitions.insert(name.to_string(), Rc::new(Macro { params: None, body }));
        }
    }

    pub fn undefine(&mut self, name: &str) {
        self.definitions.remove(name);
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.definitions.contains_key(name)
    }

    /// Expands the first line of `text`, and more if a call or a C comment goes on. Gives the length read.
    pub fn expand_line(&mut self, text: &str, output: &mut String) -> Result<usize, String> {
        let mut rest = text;
        while !rest.is_empty() {
            if let Some((_, after)) = rest.strip_prefix("/*").and_then(|inside| inside.split_once("*/")) {
                rest = after;
                continue;
            }
            let (piece, after) = split_piece(rest);
            rest = self.expand_piece(piece, after, output)?;
            if piece == "\n" {
                break;
            }
        }
        Ok(text.len() - rest.len())
    }

    /// Expands the condition of an `#if`, in which `defined X` is 1 or 0.
    pub fn expand_condition(&mut self, condition: &str) -> Result<String, String> {
        let (mut rest, mut decided) = (condition, String::new());
        while !rest.is_empty() {
            let (mut piece, mut after) = split_piece(rest);
            if piece == "defined" {
                let bracketed = split_arguments(after).map(|(names, after)| (names[0].trim(), after));
                let (name, after_name) = bracketed.unwrap_or_else(|| split_identifier(after.trim_start()));
                (piece, after) = (if self.is_defined(name) { "1" } else { "0" }, after_name);
            }
            decided.push_str(piece);
            rest = after;
        }
        let mut output = String::new();
        self.expand_line(&decided, &mut output)?;
        Ok(output)
    }

    /// Writes `piece` or its expansion, and gives what is left of `after` once any arguments are taken.
    fn expand_piece<'t>(
        &mut self,
        piece: &str,
        after: &'t str,
        output: &mut String,
    ) -> Result<&'t str, String> {
        let definition = self.definitions.get(piece).filter(|_| !self.active.iter().any(|it| it == piece));
        let call = definition.and_then(|definition| match definition.params {
            Some(_) => Some((definition.clone(), split_arguments(after)?)),
            None => Some((definition.clone(), (Vec::new(), after))),
        });
        let Some((definition, (arguments, rest))) = call else {
            output.push_str(piece);
            return Ok(after);
        };
        self.depth += 1;
        let body = self.substitute(piece, &definition, &arguments)?;
        let (active, start) = (self.active.len(), output.len());
        if definition.params.is_none() {
            self.active.push(piece.to_string());
        }
        self.expand_line(&body, output)?;
        self.active.truncate(active);

        // The expansion may end in the name of a macro whose arguments follow it.
        let last = start + output[start..].trim_end_matches(is_identifier).len();
        let awaits_arguments = self.definitions.get(&output[last..]).is_some_and(|it| it.params.is_some());
        let rest =
            if awaits_arguments { self.expand_piece(&output.split_off(last), rest, output)? } else { rest };
        self.depth -= 1;
        Ok(rest)
    }

    fn substitute(&mut self, name: &str, definition: &Macro, arguments: &[&str]) -> Result<String, String> {
        let params = definition.params.as_deref().unwrap_or_default();
        let too_large = || format!("the expansion of `{name}` is too large");
        if params.len() != arguments.len() {
            let (wanted, given) = (params.len(), arguments.len());
            let plural = if wanted == 1 { "" } else { "s" };
            return Err(format!("the macro `{name}` takes {wanted} argument{plural}, but is given {given}"));
        } else if self.depth > MAX_DEPTH {
            return Err(too_large());
        }
        let argument =
            |word: &str| Some(arguments[params.iter().position(|it| it == word)?].replace('\n', " "));
        let (mut rest, mut body) = (definition.body.as_str(), String::new());
        // How much will be left of the text when the present string ends.
        let mut string_end = usize::MAX;
        while let Some(first) = rest.chars().next() {
            let is_in_string = rest.len() > string_end;
            let (piece, after) = match first {
                _ if is_identifier(first) => split_identifier(rest),
                '\'' if !is_in_string && split_piece(rest).0.contains('"') => split_piece(rest),
                _ => rest.split_at(first.len_utf8()),
            };
            if piece == "\"" && !is_in_string {
                string_end = split_piece(rest).1.len();
            }
            let before = body.len();
            match argument(piece) {
                Some(text) if is_in_string => body.push_str(&escaped(&text)),
                Some(text) => body.push_str(text.trim()),
                None => body.push_str(piece),
            }
            self.produced += body.len() - before;
            if self.produced > MAX_OUTPUT {
                return Err(too_large());
            }
            rest = after;
            if rest.len() <= string_end {
                string_end = usize::MAX;
            }
        }
        Ok(body)
    }
}
