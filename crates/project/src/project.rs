//! The packages of a project, and which of their components a name means.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use hoc_source::{Diagnostic, SourceMap};

use crate::choices::{Choices, flag_settings};
use crate::condition::{Flags, taken};
use crate::description::{Description, Kind};
use crate::fields::{self, Item, Word};
use crate::{Environment, Outcome, below, listed, store, tarball};

const PROJECT_FILE: &str = "cabal.project";

#[derive(Clone, Debug)]
pub struct Project {
    pub(crate) root: PathBuf,
    pub(crate) members: Vec<Member>,
    pub(crate) choices: Choices,
    /// The member whose folder the project was opened in.
    home: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub description: Rc<Description>,
    /// False for a tarball, which the user does not edit.
    pub is_own: bool,
}

/// A component of one of a project's packages.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Target {
    pub(crate) member: usize,
    pub(crate) component: usize,
}

/// A folder and those above it, each written from the present one.
fn upwards(folder: &Path) -> Vec<PathBuf> {
    let depth = Path::new(".").join(folder).canonicalize().map_or(1, |path| path.ancestors().count());
    std::iter::successors(Some(below(folder, "")), |inner| Some(inner.join(".."))).take(depth).collect()
}

fn is_same_folder(one: &Path, other: &Path) -> bool {
    let real = |path: &Path| Path::new(".").join(path).canonicalize().ok();
    real(one) == real(other)
}

impl Project {
    /// Whether this very folder has a project file or a package.
    pub fn is_in(folder: &Path) -> bool {
        folder.join(PROJECT_FILE).is_file() || !matches!(store::cabal_file_in(folder), Ok(None))
    }

    /// The project that a folder lies in. A package that no `cabal.project` above it lists is one by itself.
    pub fn around(
        folder: &Path,
        environment: &Environment,
        sources: &mut SourceMap,
    ) -> Outcome<Option<Project>> {
        let mut package = None;
        for root in upwards(folder) {
            if root.join(PROJECT_FILE).is_file() {
                let items = fields::read(&root.join(PROJECT_FILE), sources)?;
                let paths = listed_packages(&root, &items)?;
                let holds = |file: &PathBuf| paths.iter().any(|path| is_same_package(path, file));
                if package.as_ref().is_none_or(holds) {
                    let home = package.or(store::cabal_file_in(&root).ok().flatten());
                    return Project::new(root, &paths, &items, home, environment, sources).map(Some);
                }
                break;
            }
            if package.is_none() {
                package = store::cabal_file_in(&root)?;
            }
        }
        let Some(file) = package else { return Ok(None) };
        let root = file.parent().unwrap_or(folder).to_path_buf();
        Project::new(root, &[file], &[], None, environment, sources).map(Some)
    }

    fn new(
        root: PathBuf,
        paths: &[PathBuf],
        items: &[Item],
        home: Option<PathBuf>,
        environment: &Environment,
        sources: &mut SourceMap,
    ) -> Outcome<Project> {
        let mut members: Vec<Member> = Vec::new();
        for path in paths {
            let description = store::open(path, environment, sources)?;
            let name = &description.name;
            match members.iter().find(|other| other.description.name.text == name.text) {
                None => members
                    .push(Member { description: description.into(), is_own: !tarball::is_tarball(path) }),
                Some(other) if is_same_folder(&other.description.folder, &description.folder) => {}
                Some(other) => {
                    let error = name.error(format!("the project has two packages called `{}`", name.text));
                    return Err(error.at(other.description.name.span, "this is the other"));
                }
            }
        }
        let names = Vec::from_iter(members.iter().map(|member| member.description.name.text.as_str()));
        let choices = Choices::read(&root, items, &names, sources)?;
        let home = home
            .and_then(|file| members.iter().position(|it| is_same_package(&it.description.folder, &file)));
        Ok(Project { root, members, choices, home })
    }

    /// Obeys settings such as `+fast -debug` in each of the project's packages that has such a flag.
    pub fn set_flags(&mut self, settings: &str) -> Outcome<()> {
        for (name, value) in flag_settings(settings) {
            let mut is_known = false;
            for Member { description, .. } in &self.members {
                if description.flags.iter().any(|flag| flag.name == name) {
                    self.choices.set_flags(&description.name.text, Flags::from([(name.clone(), value)]));
                    is_known = true;
                }
            }
            if !is_known {
                let all = Vec::from_iter(
                    self.members.iter().flat_map(|it| &it.description.flags).map(|it| &it.name),
                );
                let error = Diagnostic::error(format!("the project has no flag `{name}`"));
                return Err(if all.is_empty() {
                    error
                } else {
                    error.note(format!("it has {}", listed(all)))
                });
            }
        }
        Ok(())
    }

    fn all(&self) -> Vec<Target> {
        let mut targets = Vec::new();
        for (member, Member { description, .. }) in self.members.iter().enumerate() {
            targets.extend((0..description.components.len()).map(|component| Target { member, component }));
        }
        targets
    }

    pub fn kind(&self, target: Target) -> Kind {
        self.members[target.member].description.components[target.component].kind
    }

    pub fn name(&self, target: Target) -> &str {
        &self.members[target.member].description.components[target.component].name.text
    }

    /// As in `ledger:exe:audit`, which cabal knows it by too.
    pub fn full_name(&self, target: Target) -> String {
        let package = &self.members[target.member].description.name.text;
        format!("{package}:{}:{}", self.kind(target).prefix(), self.name(target))
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Under the flags that are set, and the defaults of the others.
    fn is_buildable(&self, target: Target) -> bool {
        let description = &self.members[target.member].description;
        let mut flags = description.default_flags();
        flags.extend(self.choices.flags.get(&description.name.text).cloned().unwrap_or_default());
        description
            .build(&description.components[target.component], &flags)
            .is_ok_and(|it| it.obstacle.is_none())
    }

    /// The libraries and executables that can be built, of some members.
    fn usual(&self, counts: impl Fn(usize) -> bool) -> Vec<Target> {
        let mut targets = self.all();
        targets.retain(|&it| {
            counts(it.member)
                && matches!(self.kind(it), Kind::Library | Kind::Executable)
                && self.is_buildable(it)
        });
        targets
    }

    /// What `NAME`, `KIND:NAME`, `PACKAGE:NAME`, `PACKAGE:KIND:NAME` or the name of a package means. With no
    /// name, it is the package that the project was opened in, or else all of the user's.
    pub fn targets(&self, name: Option<&str>) -> Vec<Target> {
        let Some(name) = name else {
            let at_home = self.usual(|member| self.home == Some(member));
            let has_program = at_home.iter().any(|&it| self.kind(it) == Kind::Executable);
            return if has_program { at_home } else { self.usual(|member| self.members[member].is_own) };
        };
        let package = |member: usize| self.members[member].description.name.text.as_str();
        let mut targets = self.all();
        targets.retain(|&it| {
            let (package, kind, own) = (package(it.member), self.kind(it).prefix(), self.name(it));
            match Vec::from_iter(name.split(':'))[..] {
                [only] => only == own && (self.kind(it) != Kind::Library || own != package),
                [first, last] => (first == kind || first == package) && last == own,
                ref parts => parts == [package, kind, own],
            }
        });
        if targets.is_empty() {
            self.usual(|member| name == "all" || package(member) == name)
        } else {
            targets
        }
    }

    /// The one program among some targets.
    pub fn program(&self, targets: &[Target]) -> Outcome<Target> {
        let programs = Vec::from_iter(targets.iter().copied().filter(|&it| self.kind(it) != Kind::Library));
        match programs[..] {
            [only] => Ok(only),
            [] => {
                let error = Diagnostic::error("there is no executable to build");
                Err(self.with_names(
                    error.note(
                        "a library is compiled with each program that uses it, and `hoc check` checks it",
                    ),
                ))
            }
            _ => {
                let names = listed(programs.iter().map(|&it| self.short_name(it)));
                Err(Diagnostic::error("there are several executables").help(format!("name one of {names}")))
            }
        }
    }

    fn short_name(&self, target: Target) -> String {
        let name = self.name(target);
        if self.targets(Some(name)) == [target] { name.into() } else { self.full_name(target) }
    }

    /// Adds the names of the components to an error.
    pub fn with_names(&self, error: Diagnostic) -> Diagnostic {
        let names = Vec::from_iter(self.all().into_iter().map(|it| self.short_name(it)));
        if names.is_empty() { error } else { error.note(format!("the project has {}", listed(names))) }
    }
}

/// Whether a folder or a `.cabal` file is the package of this `.cabal` file.
fn is_same_package(path: &Path, file: &Path) -> bool {
    let folder = if store::is_cabal_file(path) { path.parent().unwrap_or(path) } else { path };
    is_same_folder(folder, file.parent().unwrap_or(file))
}

/// The folders, `.cabal` files and tarballs that a project file lists. If it lists none, that is its own folder.
fn listed_packages(root: &Path, items: &[Item]) -> Outcome<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for item in taken(items, &Flags::new())? {
        let is_optional = match item.name.text.as_str() {
            "packages" => false,
            "optional-packages" => true,
            _ => continue,
        };
        for pattern in item.value.options().iter().flat_map(alternatives) {
            let found = matching_packages(root, &pattern)?;
            if found.is_empty() && !is_optional {
                return Err(pattern.error(format!("there is no package at `{}`", pattern.text)));
            }
            paths.extend(found);
        }
    }
    if paths.is_empty() {
        paths.push(root.into());
    }
    Ok(paths)
}

/// Takes `a,b` apart, and spells out one `{x,y}` in each.
fn alternatives(patterns: &Word) -> Vec<Word> {
    let mut found = Vec::new();
    for pattern in (Word::unplaced(&patterns.text)).clauses() {
        let split =
            pattern.text.split_once('{').and_then(|(start, rest)| Some((start, rest.split_once('}')?)));
        let (start, (choices, end)) = split.unwrap_or((&pattern.text, ("", "")));
        found.extend(
            choices.split(',').map(|it| Word { text: format!("{start}{it}{end}"), span: patterns.span }),
        );
    }
    found
}

fn matching_packages(root: &Path, pattern: &Word) -> Outcome<Vec<PathBuf>> {
    if pattern.text.contains("://") {
        return Err(pattern.error("hoc uses no network").help("download the file, and name it here"));
    }
    let mut found = vec![below(root, &pattern.text)];
    if pattern.text.contains('*') {
        let whole = below(Path::new(&glob::Pattern::escape(&root.to_string_lossy())), &pattern.text);
        let matches = glob::glob(&whole.to_string_lossy()).map_err(|error| pattern.error(error.msg))?;
        found = matches.flatten().collect();
    }
    found.retain(|path| {
        store::is_cabal_file(path)
            || tarball::is_tarball(path)
            || !matches!(store::cabal_file_in(path), Ok(None))
    });
    Ok(found)
}
