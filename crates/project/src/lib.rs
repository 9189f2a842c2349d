//! Cabal projects: what their files say, where their dependencies are, and which module an import means.
//!
//! It knows no compiler, solves no constraints and uses no network.
//!
//! | step | where |
//! | --- | --- |
//! | text to fields and sections | `fields`, with `version` and `condition` for their values |
//! | a package's components under some flags | `description` |
//! | the packages of a project, and the component that is meant | `project`, with `choices` for pinned versions |
//! | folders and tarballs of other packages | `store`, `tarball` |
//! | one version and one set of flags for each package | `select` |
//! | the file behind each import | `plan`, with `generated` for those that have to be made |

mod choices;
mod condition;
mod description;
mod fields;
mod generated;
mod plan;
mod project;
mod select;
mod store;
mod tarball;
mod version;

use std::path::{Path, PathBuf};

pub use description::{Build, Description, Kind};
pub use fields::Word;
use hoc_source::Diagnostic;
pub use plan::{Found, Plan, Source, Unit, UnitId};
pub use project::{Project, Target};

type Outcome<T> = Result<T, Diagnostic>;

/// A package that the compiler's library stands in for.
#[derive(Clone, Copy, Debug)]
pub struct BuiltIn {
    pub name: &'static str,
    pub version: &'static str,
    pub modules: &'static [&'static str],
}

/// What the machine offers to every project.
#[derive(Clone, Debug, Default)]
pub struct Environment {
    pub built_in: Vec<BuiltIn>,
    /// Each holds packages, as folders or tarballs. The first has the last word.
    pub package_dirs: Vec<PathBuf>,
    /// One more such folder, to which messages advise to fetch a package.
    pub users_dir: Option<PathBuf>,
    /// The `packages` folders of cabal.
    pub download_dirs: Vec<PathBuf>,
    /// Where tarballs are unpacked, and generated modules are kept.
    pub cache: Option<PathBuf>,
    /// What `~` stands for in messages.
    pub home: Option<PathBuf>,
}

impl Environment {
    /// Adds the folders that `HOC_PACKAGES`, `CABAL_DIR`, `HOME` and the XDG variables name.
    pub fn of_user(built_in: Vec<BuiltIn>, mut package_dirs: Vec<PathBuf>) -> Environment {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let at_home = |path| variable("HOME").map(|home| Path::new(&home).join(path));
        let folder = |name, usual| variable(name).map(PathBuf::from).or_else(|| at_home(usual));
        let listed = variable("HOC_PACKAGES").unwrap_or_default();
        package_dirs.extend(std::env::split_paths(&listed).filter(|path| !path.as_os_str().is_empty()));
        let cache = folder("XDG_CACHE_HOME", ".cache");
        let cabal_dirs = [folder("CABAL_DIR", ".cabal"), cache.as_ref().map(|it| it.join("cabal"))];
        Environment {
            built_in,
            package_dirs,
            users_dir: folder("XDG_DATA_HOME", ".local/share").map(|it| it.join("hoc/packages")),
            download_dirs: cabal_dirs.into_iter().flatten().map(|it| it.join("packages")).collect(),
            cache: cache.map(|it| it.join("hoc")),
            home: variable("HOME").map(PathBuf::from),
        }
    }

    fn cache(&self, part: &str) -> Outcome<PathBuf> {
        let error =
            || Diagnostic::error("there is no folder for a cache").help("set `HOME` or `XDG_CACHE_HOME`");
        let folder = self.cache.as_ref().ok_or_else(error)?.join(part);
        std::fs::create_dir_all(&folder).map_err(|error| cannot("make", &folder, error))?;
        Ok(folder)
    }
}

fn cannot(verb: &str, path: &Path, error: std::io::Error) -> Diagnostic {
    let text = error.to_string();
    let cause = text.split(" (os error").next().unwrap_or_default().to_lowercase();
    Diagnostic::error(format!("cannot {verb} `{}`: {cause}", path.display()))
}

/// Names between backquotes, with commas between them.
fn listed(names: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

/// What a folder holds, in order. One that cannot be read holds nothing.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let found = std::fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(found.map(|entry| folder.join(entry.file_name())));
    paths.sort();
    paths
}

/// A path below a folder, with no `.` in it to clutter messages.
fn below(folder: &Path, path: impl AsRef<Path>) -> PathBuf {
    folder.join(path).components().filter(|part| *part != std::path::Component::CurDir).collect()
}
