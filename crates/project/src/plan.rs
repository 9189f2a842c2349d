//! The components that go into one program, and the module that each import in them means.
//!
//! A component sees the files in its own source folders, and what the libraries that it names expose. So two
//! packages may each have a private `Util`. A package that is missing matters only once an import finds nothing.

use std::path::{Path, PathBuf};

use hoc_source::{Diagnostic, FileId, SourceMap};
use rustc_hash::FxHashMap;

use crate::condition::Flags;
use crate::description::{Build, Kind};
use crate::fields::Word;
use crate::generated::{self, TOOLS};
use crate::project::{Member, Project, Target};
use crate::select::{Selection, Supply};
use crate::version::{Dependency, Range};
use crate::{Environment, Outcome, listed};

const SUFFIXES: [&str; 3] = ["hl", "hs", "lhs"];

/// A position among the units of a plan. The root is 0.
pub type UnitId = usize;

/// A component under its package's flags, or a file outside any project with the modules beside it.
pub struct Unit {
    pub build: Build,
    /// Whether the user wrote it, and so wants its warnings.
    pub is_own: bool,
    /// Those that have been read for it. It is for the reader to fill.
    pub files: Vec<FileId>,
    /// With the position of its component. A loose file has none.
    package: Option<(Member, usize)>,
    libraries: Vec<UnitId>,
    built_in: Vec<&'static str>,
    /// The dependencies that are not on this machine, each as `cabal get` would be asked for it.
    missing: Vec<(Word, String)>,
}

/// The text of a module.
pub enum Source {
    File(PathBuf),
    /// With a name for messages.
    Generated(PathBuf, String),
}

impl Source {
    pub fn path(&self) -> &Path {
        let (Source::File(path) | Source::Generated(path, _)) = self;
        path
    }

    pub fn read(&self) -> std::io::Result<Vec<u8>> {
        match self {
            Source::File(path) => std::fs::read(path),
            Source::Generated(_, text) => Ok(text.clone().into_bytes()),
        }
    }
}

/// What an import means.
pub enum Found {
    /// A module of this unit, and the name that it has there.
    Source(UnitId, String, Source),
    /// The library's module of this name.
    BuiltIn(String),
    /// Nothing that a package has, and there is no more to say.
    Unknown,
}

pub struct Plan {
    pub units: Vec<Unit>,
    selection: Selection,
    flags: FxHashMap<String, Flags>,
    /// The units whose dependencies are being added, each needed by the one before.
    chain: Vec<UnitId>,
}

impl Unit {
    fn new(build: Build, is_own: bool, package: Option<(Member, usize)>) -> Unit {
        let (files, libraries, built_in, missing) = Default::default();
        Unit { build, is_own, files, package, libraries, built_in, missing }
    }

    fn name(&self) -> &str {
        self.package
            .as_ref()
            .map_or("", |(member, component)| &member.description.components[*component].name.text)
    }

    fn exposes(&self, module: &str) -> bool {
        self.build.exposed.iter().any(|name| name.text == module)
            || self.build.reexports.iter().any(|(name, _)| name == module)
    }

    /// Whether the program has a module of it, or it is a library of C alone.
    pub fn is_used(&self) -> bool {
        !self.files.is_empty() || self.build.exposed.is_empty()
    }

    /// The file that stands for one of its modules in a cycle of imports.
    pub fn boot_file(&self, module: &str) -> Option<Source> {
        let stem = module.replace('.', "/");
        let in_folder =
            |folder: &PathBuf| SUFFIXES.map(|suffix| folder.join(format!("{stem}.{suffix}-boot")));
        self.build.source_dirs.iter().flat_map(in_folder).find(|path| path.is_file()).map(Source::File)
    }

    /// The file of a module, or its grammar with the tool that reads that. A module made earlier comes first.
    fn file(&self, stem: &str) -> Option<(PathBuf, Option<&'static str>)> {
        let plain = SUFFIXES.map(|suffix| (suffix, None));
        let grammars = TOOLS.map(|(suffix, tool)| (suffix, Some(tool)));
        for endings in [plain, grammars] {
            for folder in &self.build.source_dirs {
                for (suffix, tool) in endings {
                    let path = folder.join(format!("{stem}.{suffix}"));
                    if path.is_file() {
                        return Some((path, tool));
                    }
                }
            }
        }
        None
    }
}

impl Plan {
    fn empty(selection: Selection) -> Plan {
        Plan { units: Vec::new(), selection, flags: FxHashMap::default(), chain: Vec::new() }
    }

    /// For a file in no project. It sees the modules beside it, the library, and then any package.
    pub fn loose(file: &Path, environment: &Environment) -> Plan {
        let folders = Vec::from_iter(file.parent().map(PathBuf::from));
        let mut build = Build { source_dirs: folders.clone(), include_dirs: folders, ..Build::default() };
        for package in &environment.built_in {
            build.macros.extend(generated::version_macros(
                package.name,
                Supply::BuiltIn(*package).version().as_ref(),
            ));
        }
        let mut plan = Plan::empty(Selection::new(environment, None));
        plan.units.push(Unit::new(build, true, None));
        plan
    }

    pub fn new(
        project: &Project,
        target: Target,
        environment: &Environment,
        sources: &mut SourceMap,
    ) -> Outcome<Plan> {
        let member = &project.members[target.member];
        let mut selection = Selection::new(environment, Some(project));
        // Each round has more bounds to go by than the last, and there are only so many.
        loop {
            let flags = selection.flags(&member.description, Some(target.component))?;
            let mut plan = Plan::empty(selection);
            plan.flags.insert(member.description.name.text.clone(), flags);
            let outcome = plan.add(member, target.component, sources);
            if !plan.selection.is_stale {
                return outcome.map(|_| plan);
            }
            selection = plan.selection;
            selection.start_again();
        }
    }

    pub fn is_loose(&self) -> bool {
        self.units[0].package.is_none()
    }

    /// The unit of a component, with those of all that it depends on.
    fn add(&mut self, member: &Member, component: usize, sources: &mut SourceMap) -> Outcome<UnitId> {
        let (description, package) = (&member.description, &member.description.name.text);
        let is_it = |unit: &Unit| {
            unit.package
                .as_ref()
                .is_some_and(|(it, index)| it.description.name.text == *package && *index == component)
        };
        if let Some(known) = self.units.iter().position(is_it) {
            let Some(start) = self.chain.iter().position(|&unit| unit == known) else { return Ok(known) };
            let names = listed(self.chain[start..].iter().map(|&unit| self.units[unit].name()));
            return Err(description.components[component]
                .name
                .error(format!("these depend on each other: {names}")));
        }
        if !self.flags.contains_key(package) {
            self.flags.insert(package.clone(), self.selection.flags(description, None)?);
        }
        let mut build = description.build(&description.components[component], &self.flags[package])?;
        if let Some(obstacle) = build.obstacle.take() {
            return Err(obstacle);
        }
        build.macros.extend(generated::version_macros(package, Some(&description.version)));
        build.macros.push(format!("CURRENT_PACKAGE_VERSION \"{}\"", description.version));
        let (id, dependencies) = (self.units.len(), build.dependencies.clone());
        self.units.push(Unit::new(build, member.is_own, Some((member.clone(), component))));
        self.chain.push(id);
        for wanted in &dependencies {
            match description.library(&wanted.package).filter(|_| wanted.package != *package) {
                Some(inner) => {
                    let library = self.add(member, inner, sources)?;
                    self.units[id].libraries.push(library);
                }
                None if wanted.package == *package => {
                    self.depend(id, wanted, Supply::Source(member.clone()), sources)?
                }
                None => {
                    let supply = self.selection.supply(wanted, member.is_own, sources)?;
                    self.depend(id, wanted, supply, sources)?;
                }
            }
        }
        self.chain.pop();
        Ok(id)
    }

    fn depend(
        &mut self,
        id: UnitId,
        wanted: &Dependency,
        supply: Supply,
        sources: &mut SourceMap,
    ) -> Outcome<()> {
        let macros = generated::version_macros(&wanted.package, supply.version().as_ref());
        self.units[id].build.macros.extend(macros);
        match supply {
            Supply::BuiltIn(package) => self.units[id].built_in.push(package.name),
            Supply::Missing(request) => self.units[id].missing.push((wanted.written.clone(), request)),
            Supply::Source(member) => {
                let main = std::slice::from_ref(&wanted.package);
                for name in if wanted.libraries.is_empty() { main } else { &wanted.libraries } {
                    let absent =
                        || wanted.written.error(format!("`{}` has no library `{name}`", wanted.package));
                    let library =
                        self.add(&member, member.description.library(name).ok_or_else(absent)?, sources)?;
                    self.units[id].libraries.push(library);
                }
            }
        }
        Ok(())
    }

    /// The main module of the component. For a library it is one that imports all that is exposed.
    pub fn root(&self) -> Outcome<Source> {
        let unit = &self.units[0];
        let (member, component) = unit.package.as_ref().expect("a loose file is its own root");
        let component = &member.description.components[*component];
        if component.kind == Kind::Library {
            let mut text = String::from("module Exposed'Modules () where\n");
            for module in &unit.build.exposed {
                if self.own_module(0, &module.text)?.is_none() {
                    return Err(self.not_in_folders(0, module));
                }
                text += &format!("import {} ()\n", module.text);
            }
            return Ok(Source::Generated(format!("<modules of {}>", component.name.text).into(), text));
        }
        let main = unit
            .build
            .main_is
            .as_ref()
            .ok_or_else(|| component.name.error("this component has no `main-is`"))?;
        let (stem, suffix) = main.text.rsplit_once('.').unwrap_or((&main.text, ""));
        let written =
            unit.build.source_dirs.iter().map(|folder| folder.join(&main.text)).find(|it| it.is_file());
        let tool = TOOLS.iter().find(|(known, _)| *known == suffix).map(|(_, tool)| *tool);
        let file = written.map(|path| (path, tool)).or_else(|| unit.file(stem));
        self.source(file.ok_or_else(|| self.not_in_folders(0, main))?)
    }

    fn not_in_folders(&self, unit: UnitId, name: &Word) -> Diagnostic {
        let folders =
            self.units[unit].build.source_dirs.iter().map(|it| Path::new(".").join(it).display().to_string());
        name.error(format!("cannot find `{}`", name.text))
            .note(format!("the source folders are {}", listed(folders)))
    }

    fn source(&self, (path, tool): (PathBuf, Option<&str>)) -> Outcome<Source> {
        match tool {
            Some(tool) => generated::through_tool(tool, &path, &self.selection.environment).map(Source::File),
            None => Ok(Source::File(path)),
        }
    }

    fn own_module(&self, id: UnitId, module: &str) -> Outcome<Option<Source>> {
        let unit = &self.units[id];
        if let Some((Member { description, .. }, _)) = &unit.package
            && module.strip_prefix("Paths_") == Some(&generated::identifier(&description.name.text))
        {
            return Ok(Some(Source::Generated(
                format!("<{module}>").into(),
                generated::paths_module(description),
            )));
        }
        unit.file(&module.replace('.', "/")).map(|file| self.source(file)).transpose()
    }

    /// What a module of the unit `from` means by an import. An error does not yet mark that import.
    pub fn find(&mut self, from: UnitId, module: &str, sources: &mut SourceMap) -> Outcome<Found> {
        if let Some(source) = self.own_module(from, module)? {
            return Ok(Found::Source(from, module.into(), source));
        }
        if let Some(found) = self.in_libraries(from, module, sources)? {
            return Ok(found);
        }
        let unit = &self.units[from];
        let homes = || self.selection.environment.built_in.iter().filter(|it| it.modules.contains(&module));
        // The library may keep a module in another package than GHC does, which only the user can allow for.
        let sees_all = unit.package.is_none() || !unit.is_own;
        if homes().any(|home| sees_all || home.name == "base" || unit.built_in.contains(&home.name)) {
            return Ok(Found::BuiltIn(module.into()));
        }
        if let Some(home) = homes().next() {
            return Err(self.not_a_dependency(from, module, home.name));
        }
        if unit.package.is_none() {
            return self.in_any_package(from, module, sources);
        }
        self.explain_absence(from, module).map_or(Ok(Found::Unknown), Err)
    }

    fn in_libraries(
        &mut self,
        from: UnitId,
        module: &str,
        sources: &mut SourceMap,
    ) -> Outcome<Option<Found>> {
        let mut found: Option<(UnitId, Found)> = None;
        for library in self.units[from].libraries.clone() {
            let build = &self.units[library].build;
            let this = if let Some(name) = build.exposed.iter().find(|name| name.text == module) {
                let source =
                    self.own_module(library, module)?.ok_or_else(|| self.not_in_folders(library, name))?;
                Found::Source(library, module.into(), source)
            } else if let Some((_, original)) = build.reexports.iter().find(|(name, _)| name == module) {
                self.find(library, &original.clone(), sources)?
            } else {
                continue;
            };
            match &found {
                Some((other, earlier)) if earlier.identity() != this.identity() => {
                    let names = listed([self.units[*other].name(), self.units[library].name()]);
                    return Err(Diagnostic::error(format!("two packages have a module `{module}`: {names}")));
                }
                _ => found = Some((library, this)),
            }
        }
        Ok(found.map(|(_, found)| found))
    }

    /// Makes a loose file depend on the first package that exposes a module.
    fn in_any_package(&mut self, from: UnitId, module: &str, sources: &mut SourceMap) -> Outcome<Found> {
        let Some(release) = self.selection.releases().iter().find(|release| release.exposes(module)) else {
            return Ok(Found::Unknown);
        };
        let mut range = Vec::new();
        for other in
            self.selection.releases().iter().filter(|it| it.name == release.name && it.exposes(module))
        {
            range.push(Range::exactly(other.version.clone()));
        }
        let (package, written) =
            (release.name.clone(), Word::unplaced(format!("{} for {module}", release.name)));
        let wanted = Dependency { package, libraries: Vec::new(), range: Range::Any(range), written };
        let supply = self.selection.supply(&wanted, false, sources)?;
        self.depend(from, &wanted, supply, sources)?;
        Ok(self.in_libraries(from, module, sources)?.unwrap_or(Found::Unknown))
    }

    fn not_a_dependency(&self, from: UnitId, module: &str, package: &str) -> Diagnostic {
        let name = self.units[from].name();
        Diagnostic::error(format!(
            "`{module}` is in the package `{package}`, on which `{name}` does not depend"
        ))
        .help(format!("add `{package}` to its `build-depends`"))
    }

    fn explain_absence(&self, from: UnitId, module: &str) -> Option<Diagnostic> {
        let unit = &self.units[from];
        if !unit.missing.is_empty() {
            let mut error = Diagnostic::error(format!("cannot find the module `{module}`"));
            for (written, _) in &unit.missing {
                error = error.at(written.span, "no release of this is on the machine");
            }
            let mut requests =
                Vec::from_iter(self.units.iter().flat_map(|it| &it.missing).map(|it| it.1.as_str()));
            requests.sort_unstable();
            requests.dedup();
            return Some(error.help(self.fetch_advice(&requests.join(" "))));
        }
        let stem = module.replace('.', "/");
        if let Some(&owner) =
            unit.libraries.iter().find(|&&library| self.units[library].file(&stem).is_some())
        {
            let error = Diagnostic::error(format!("`{module}` is private to `{}`", self.units[owner].name()));
            return Some(error.note("a library shows only its `exposed-modules`"));
        }
        let owner = self.units.iter().find(|other| other.exposes(module)).map(Unit::name);
        let stored =
            || self.selection.releases().iter().find(|it| it.exposes(module)).map(|it| it.name.as_str());
        owner.or_else(stored).map(|package| self.not_a_dependency(from, module, package))
    }

    /// Says how to get some packages to where they will be found.
    pub fn fetch_advice(&self, packages: &str) -> String {
        let environment = &self.selection.environment;
        let Some(folder) = environment.users_dir.as_ref().or(environment.package_dirs.first()) else {
            return format!("run `cabal get -d packages {packages}`, and add `--packages packages`");
        };
        let at_home = environment.home.as_ref().and_then(|home| folder.strip_prefix(home).ok());
        let (start, folder) = at_home.map_or(("", &**folder), |rest| ("~/", rest));
        let folder = folder.display().to_string();
        let is_plain = folder.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
        let folder = if is_plain { folder } else { format!("'{}'", folder.replace('\'', "'\\''")) };
        format!("fetch the source with `cabal get -d {start}{folder} {packages}`")
    }
}

impl Found {
    fn identity(&self) -> Option<(Option<UnitId>, &str)> {
        match self {
            Found::Source(unit, name, _) => Some((Some(*unit), name)),
            Found::BuiltIn(name) => Some((None, name)),
            Found::Unknown => None,
        }
    }
}
