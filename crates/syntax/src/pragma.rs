//! The `LANGUAGE` and `OPTIONS_GHC` pragmas at the top of a file. Every other pragma is a comment.

use hoc_source::{Diagnostic, FileId, Span};

use crate::Extensions;
use crate::lexer::block_comment_length;

/// The name and the offset of each extension that is asked for before the first token.
pub fn requested_extensions(text: &str) -> Vec<(&str, usize)> {
    let mut names = Vec::new();
    let mut rest = text.trim_start();
    loop {
        let length = if rest.starts_with("--") || rest.starts_with('#') {
            directive_length(rest)
        } else if let Some(length) = rest.starts_with("{-").then(|| block_comment_length(rest)).flatten() {
            let pragma = rest[..length].strip_prefix("{-#").and_then(|inner| inner.strip_suffix("#-}"));
            let offset = |word: &str| word.as_ptr().addr() - text.as_ptr().addr();
            names.extend(
                pragma_names(pragma.unwrap_or("")).into_iter().map(|(name, word)| (name, offset(word))),
            );
            length
        } else {
            return names;
        };
        rest = rest[length..].trim_start();
    }
}

/// The length of the first line, and of those that a directive continues onto.
fn directive_length(text: &str) -> usize {
    let is_continued = |at: usize| text.starts_with('#') && text[..at].ends_with('\\');
    text.match_indices('\n').map(|(at, _)| at).find(|&at| !is_continued(at)).unwrap_or(text.len())
}

/// Each extension of one pragma, with the word that asks for it.
fn pragma_names(pragma: &str) -> Vec<(&str, &str)> {
    let lines = pragma.lines().filter(|line| !line.starts_with('#'));
    let lines = lines.map(|line| line.split_once("--").map_or(line, |(code, _)| code));
    let mut words = lines.flat_map(|line| line.split([',', ' ', '\t'])).filter(|word| !word.is_empty());
    match words.next().unwrap_or("").to_ascii_uppercase().as_str() {
        "LANGUAGE" => words.map(|word| (word, word)).collect(),
        "OPTIONS_GHC" | "OPTIONS" => {
            words.filter_map(|word| Some((Extensions::name_in_flag(word)?, word))).collect()
        }
        _ => Vec::new(),
    }
}

pub fn read_extensions(
    mut extensions: Extensions,
    file: FileId,
    text: &str,
) -> Result<Extensions, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    for (name, offset) in requested_extensions(text) {
        let span = Span { file, start: offset as u32, end: (offset + name.len()) as u32 };
        errors.extend(extensions.apply(name).err().map(|error| error.at(span, "")));
    }
    if errors.is_empty() { Ok(extensions) } else { Err(errors) }
}
