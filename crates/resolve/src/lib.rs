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

use hoc_project::{Environment, Plan, Source, Word};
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
    let plan = &mut Plan::loose(root, &Environment::default());
    load_planned(plan, &Source::File(root.into()), options, library, sources)
}

/// Like [`load`], where `plan` says what each import means. The options apply to its root unit.
pub fn load_planned(
    plan: &mut Plan,
    root: &Source,
    options: &Options,
    library: Library,
    sources: &mut SourceMap,
) -> Result<hir::Program, Vec<Diagnostic>> {
    let build = &mut plan.units[0].build;
    build.source_dirs.extend_from_slice(&options.import_dirs);
    build.include_dirs.extend_from_slice(&options.import_dirs);
    build.language.extend(options.extensions.iter().map(Word::unplaced));
    let (arena, main) = (Bump::new(), Symbol::new(build.entry.as_deref().unwrap_or("main")));
    let modules = Loader::new(library, plan, &arena, sources).program(root)?;
    Resolved::new(&modules, main, options.need_main).into_program(library)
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
    let plan = &mut Plan::loose(Path::new(""), &Environment::default());
    Ok(Resolved::new(&Loader::new(library, plan, &arena, sources).whole_library()?, "main".into(), false))
}
