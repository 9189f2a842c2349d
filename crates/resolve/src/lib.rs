//! Modules, scopes, fixities and binding groups: from a root file to a whole [`hir::Program`].

mod bindings;
mod boot;
mod classes;
mod data;
mod declarations;
mod expression;
mod families;
mod fixity;
pub mod hir;
mod interface;
pub mod known;
mod literals;
mod loader;
mod missing;
mod pattern;
mod record;
mod resolver;
mod scope;
mod statements;
mod suggest;
mod synonyms;
mod ty;

use std::path::{Path, PathBuf};

use hoc_source::{Diagnostic, SourceMap, Symbol};
use hoc_syntax::Bump;

pub use crate::bindings::components;
use crate::loader::Loader;
use crate::resolver::Resolved;

/// The name and the text of each module of the standard library.
pub type Library<'a> = &'a [(&'a str, &'a str)];

#[derive(Clone, Default, Debug)]
pub struct Options {
    /// Searched for modules after the folder of the root file.
    pub import_dirs: Vec<PathBuf>,
    /// The names given with `-X`.
    pub extensions: Vec<String>,
    /// Whether a root module without `main` is an error.
    pub need_main: bool,
}

/// Reads and resolves the module in `root`, and all that it imports.
pub fn load(
    root: &Path,
    options: &Options,
    library: Library,
    sources: &mut SourceMap,
) -> Result<hir::Program, Vec<Diagnostic>> {
    let arena = Bump::new();
    let modules = Loader::new(library, &arena, sources).program(root, options)?;
    Resolved::new(&modules, options.need_main).into_program(library)
}

/// Resolves every module of the library.
pub fn load_library(library: Library, sources: &mut SourceMap) -> Result<hir::Program, Vec<Diagnostic>> {
    resolve_library(library, sources)?.into_program(&[])
}

/// Each module of the library that can be read, with the names that it exports.
pub fn library_exports(library: Library) -> Vec<(Symbol, Vec<Symbol>)> {
    let interfaces = resolve_library(library, &mut SourceMap::default()).map(|it| it.interfaces);
    interfaces.iter().flatten().map(|it| (it.module, it.names().collect())).collect()
}

fn resolve_library(library: Library, sources: &mut SourceMap) -> Result<Resolved, Vec<Diagnostic>> {
    let arena = Bump::new();
    Ok(Resolved::new(&Loader::new(library, &arena, sources).whole_library()?, false))
}
