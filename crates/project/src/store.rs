//! The releases of packages that lie on this machine, as folders or tarballs.

use std::path::{Path, PathBuf};

use hoc_source::{Diagnostic, SourceMap};

use crate::description::Description;
use crate::version::Version;
use crate::{Environment, Outcome, entries, fields, listed, tarball};

/// How deeply packages are looked for below a project, as in `vendor/parsers/parsec`.
const PROJECT_DEPTH: usize = 3;

#[derive(Clone, Debug)]
pub struct Release {
    pub name: String,
    pub version: Version,
    /// A `.cabal` file or a tarball.
    path: PathBuf,
}

/// The one `.cabal` file in a folder, if it has any.
pub fn cabal_file_in(folder: &Path) -> Outcome<Option<PathBuf>> {
    let mut files = entries(folder);
    files.retain(|path| is_cabal_file(path));
    if files.len() > 1 {
        let names = listed(files.iter().map(|path| path.display()));
        return Err(Diagnostic::error(format!("one folder has several packages: {names}")));
    }
    Ok(files.pop())
}

pub fn is_cabal_file(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "cabal") && path.is_file()
}

/// In the order of preference. What is no package, or not even says its name, is passed over.
pub fn releases(project: Option<&Path>, environment: &Environment) -> Vec<Release> {
    let mut found = Vec::new();
    if let Some(root) = project {
        search(root, PROJECT_DEPTH, &mut found);
    }
    for folder in environment.package_dirs.iter().chain(&environment.users_dir) {
        search(folder, 1, &mut found);
    }
    for folder in &environment.download_dirs {
        let inside = |paths: Vec<PathBuf>| Vec::from_iter(paths.iter().flat_map(|path| entries(path)));
        // Each is at REPOSITORY/NAME/VERSION, and an index lies higher up.
        found.extend(inside(inside(inside(entries(folder)))).iter().filter_map(|path| Release::at(path)));
    }
    found
}

fn search(folder: &Path, depth: usize, found: &mut Vec<Release>) {
    for path in entries(folder) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if !path.is_dir() {
            found.extend(Release::at(&path));
        } else if depth > 0 && !name.starts_with('.') && name != "dist" && name != "dist-newstyle" {
            search(&path, depth - 1, found);
        }
    }
}

impl Release {
    pub fn at(path: &Path) -> Option<Release> {
        let release = |name: &str, version: &str| {
            Some(Release { name: name.into(), version: Version::parse(version)?, path: path.into() })
        };
        let named = path.file_name()?.to_str()?.strip_suffix(".tar.gz").and_then(|it| it.rsplit_once('-'));
        if let Some(known) = named.and_then(|(name, version)| release(name, version)) {
            return Some(known);
        }
        let items = fields::parse(path, &text_at(path)?, &mut SourceMap::default()).ok()?;
        let field = |name: &str| items.iter().find(|item| item.name.text == name).map(|it| &it.value.text);
        release(field("name")?, field("version")?)
    }

    /// Whether its library exposes a module under the default flags. Nothing is unpacked to find out.
    pub fn exposes(&self, module: &str) -> bool {
        let library = || {
            let description =
                Description::parse(&self.path, &text_at(&self.path)?, &mut SourceMap::default()).ok()?;
            let component = &description.components[description.library(&self.name)?];
            description.build(component, &description.default_flags()).ok()
        };
        library().is_some_and(|build| build.exposed.iter().any(|name| name.text == module))
    }

    pub fn open(&self, environment: &Environment, sources: &mut SourceMap) -> Outcome<Description> {
        open(&self.path, environment, sources)
    }
}

fn text_at(path: &Path) -> Option<Vec<u8>> {
    if is_cabal_file(path) {
        std::fs::read(path).ok()
    } else if tarball::is_tarball(path) {
        tarball::description(path)
    } else {
        None
    }
}

/// The package in a `.cabal` file, a folder or a tarball.
pub fn open(path: &Path, environment: &Environment, sources: &mut SourceMap) -> Outcome<Description> {
    if is_cabal_file(path) {
        return Description::read(path, sources);
    }
    let folder = if tarball::is_tarball(path) { tarball::unpacked(path, environment)? } else { path.into() };
    let missing = || Diagnostic::error(format!("there is no `.cabal` file in `{}`", path.display()));
    Description::read(&cabal_file_in(&folder)?.ok_or_else(missing)?, sources)
}
