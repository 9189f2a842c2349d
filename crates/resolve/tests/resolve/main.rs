//! Tests of the way from files to a resolved program.

mod errors;
mod files;
mod fuzz;
mod meaning;

use std::fs;

use hoc_resolve::Options;
use hoc_resolve::hir::Program;
use hoc_source::{Diagnostic, SourceMap};

/// Loads the first of some files. The errors are rendered, with paths relative to their folder.
fn load(files: &[(&str, impl AsRef<[u8]>)]) -> Result<Program, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    let mut sources = SourceMap::default();
    hoc_resolve::load(
        &folder.path().join(files[0].0),
        &Options::default(),
        hoc_library::MODULES,
        &mut sources,
    )
    .map_err(|errors| render(&errors, &sources).replace(&format!("{}/", folder.path().display()), ""))
}

fn load_text(text: &str) -> Result<Program, String> {
    load(&[("Main.hl", text)])
}

fn render(errors: &[Diagnostic], sources: &SourceMap) -> String {
    errors.iter().map(|error| error.render(sources, false) + "\n").collect()
}

#[test]
fn the_whole_library_resolves() {
    let mut sources = SourceMap::default();
    if let Err(errors) = hoc_resolve::load_library(hoc_library::MODULES, &mut sources) {
        panic!("{}", render(&errors, &sources));
    }
}
