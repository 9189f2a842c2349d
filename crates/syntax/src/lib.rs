//! Haskell text to syntax trees.
//!
//! A file goes through `decode`, `literate`, `cpp`, `lexer` and `parser`. The first three keep every
//! line where it was, so that messages point into the file as its author sees it.

pub mod ast;
mod cpp;
mod decode;
mod extension;
mod lexer;
mod literate;
mod parser;
mod pragma;
mod token;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub use bumpalo::Bump;
pub use extension::{Extension, Extensions};
use hoc_source::{Diagnostic, SourceMap};

use crate::cpp::Expanded;
use crate::token::Token;

/// A file to parse.
pub struct Input<'a> {
    /// Names the file in messages, says whether it is literate, and is where `#include` starts.
    pub path: &'a Path,
    pub bytes: &'a [u8],
    /// Only the library may import primitives.
    pub is_library: bool,
    /// Those that are on before the file's own pragmas are read.
    pub extensions: Extensions,
    pub include_dirs: &'a [PathBuf],
    /// Each as it would follow `#define`.
    pub macros: &'a [String],
}

/// Parses a module, and adds its text to `sources`.
pub fn parse<'a>(
    input: &Input,
    arena: &'a Bump,
    sources: &mut SourceMap,
) -> Result<ast::Module<'a>, Vec<Diagnostic>> {
    let decoded = decode::decode(input.bytes);
    let is_literate = input.path.extension().is_some_and(|extension| extension == "lhs");
    let code = |keep_directives| match is_literate {
        true => Cow::Owned(literate::extract_code(&decoded.text, keep_directives)),
        false => Cow::Borrowed(&*decoded.text),
    };
    let plain = code(false);
    let mut first_extensions = input.extensions;
    for (name, _) in pragma::requested_extensions(&plain) {
        // Faults are reported below, once the preprocessor has had its say.
        first_extensions.apply(name).unwrap_or_default();
    }
    let name = input.path.display().to_string();
    let expanded = match first_extensions.has(Extension::Cpp) {
        true => cpp::expand(input.path, &code(true), input.include_dirs, input.macros, sources)
            .map_err(|it| vec![it])?,
        false => Expanded { name, text: plain.into_owned(), includes: Vec::new() },
    };
    let file = sources.add(expanded.name, expanded.text, input.is_library);
    let extensions = pragma::read_extensions(input.extensions, file, &sources.file(file).text)?;
    let settings = lexer::Settings { extensions, has_undecodable_bytes: decoded.is_lossy };
    let tokens =
        lex_with_includes(file, expanded.includes, settings, arena, sources).map_err(|it| vec![it])?;
    parser::parse_module(&tokens, extensions, input.is_library, arena, sources)
}

/// The tokens of a file, with those of each included file in its place.
fn lex_with_includes<'a>(
    file: hoc_source::FileId,
    includes: Vec<(usize, Expanded)>,
    settings: lexer::Settings,
    arena: &'a Bump,
    sources: &mut SourceMap,
) -> Result<Vec<Token<'a>>, Diagnostic> {
    let mut tokens = lexer::lex(file, &sources.file(file).text, settings, arena)?;
    for (offset, included) in includes.into_iter().rev() {
        let inner = sources.add(included.name, included.text, false);
        let mut inserted = lex_with_includes(inner, included.includes, settings, arena, sources)?;
        inserted.pop();
        let at = tokens.partition_point(|it| it.span.file == file && (it.span.start as usize) < offset);
        tokens.splice(at..at, inserted);
    }
    Ok(tokens)
}
