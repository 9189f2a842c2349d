//! What a word on the command line means: a file, or components of a cabal project.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use hoc_project::{BuiltIn, Environment, Plan, Project, Source, Target};
use hoc_source::{Diagnostic, Span};

use crate::Session;
use crate::failure::{Failure, Outcome};
use crate::output::{SOURCE_EXTENSIONS, has_extension};

/// What a program, or a check, starts from.
pub(crate) enum Root {
    File(PathBuf),
    Component(Box<Project>, Target),
}

impl Root {
    /// What the program is called.
    pub fn name(&self) -> OsString {
        match self {
            Root::File(file) => file.file_stem().unwrap_or_default().into(),
            Root::Component(project, target) => project.name(*target).into(),
        }
    }
}

impl Session {
    fn environment(&self) -> Environment {
        let built_in = hoc_library::PACKAGES.iter().map(|package| BuiltIn {
            name: package.name,
            version: package.version,
            modules: package.modules,
        });
        Environment::of_user(built_in.collect(), self.settings.package_dirs.clone())
    }

    /// The project around a folder, with the flags of the command line.
    fn project(&mut self, folder: &Path) -> Outcome<Option<Project>> {
        let mut project = Project::around(folder, &self.environment(), &mut self.sources)?;
        if let Some(project) = &mut project {
            project.set_flags(&self.settings.flags.join(" ")).map_err(Failure::usage)?;
        }
        Ok(project)
    }

    /// The components that a word names, or `None` if it is a file. The name of a component comes before that of
    /// a file with no ending or of a folder, since its own executable and its sources are often called the same.
    fn components(&mut self, word: &Path) -> Outcome<Option<(Project, Vec<Target>)>> {
        if has_extension(word, &SOURCE_EXTENSIONS) || has_extension(word, &["hk"]) {
            return Ok(None);
        }
        if let Some(name) = word.to_str().filter(|name| !name.contains(['/', '.'])) {
            match self.project(Path::new("")) {
                Ok(Some(project)) => {
                    let targets = project.targets(Some(name));
                    if !targets.is_empty() {
                        return Ok(Some((project, targets)));
                    } else if !word.exists() {
                        let error = Diagnostic::error(format!("there is no component or file `{name}`"));
                        return Err(Failure::usage(project.with_names(error)));
                    }
                }
                Err(failure) if !word.exists() || is_executable(word) => return Err(failure),
                _ => {}
            }
        }
        let is_description = has_extension(word, &["cabal"]) && word.is_file();
        if !word.is_dir() && !is_description {
            return Ok(None);
        }
        let folder = if is_description { word.parent().unwrap_or(word) } else { word };
        let Some(project) = self.project(folder)? else {
            let place =
                if word == Path::new(".") { "here".into() } else { format!("in `{}`", word.display()) };
            let error = Diagnostic::error(format!("there is no cabal project {place}"));
            return Err(Failure::usage(
                error.help("name the file of the main module, as in `hoc run Main.hs`"),
            ));
        };
        let targets = project.targets(None);
        Ok(Some((project, targets)))
    }

    pub(crate) fn is_component(&mut self, word: &Path) -> bool {
        let project = self.project(Path::new("")).ok().flatten();
        project.is_some_and(|project| !project.targets(Some(&word.to_string_lossy())).is_empty())
    }

    /// The one program that a word names.
    pub(crate) fn program_root(&mut self, word: &Path) -> Outcome<Root> {
        let Some((project, targets)) = self.components(word)? else { return Ok(Root::File(word.into())) };
        let target = project.program(&targets).map_err(Failure::usage)?;
        Ok(Root::Component(project.into(), target))
    }

    /// All that a word names, libraries too.
    pub(crate) fn all_roots(&mut self, word: &Path) -> Outcome<Vec<Root>> {
        let Some((project, targets)) = self.components(word)? else {
            return Ok(vec![Root::File(word.into())]);
        };
        Ok(targets.into_iter().map(|target| Root::Component(project.clone().into(), target)).collect())
    }

    /// False for a place in a dependency, or in what a tool has made of a grammar.
    pub(crate) fn is_users_concern(&self, span: Span) -> bool {
        if span.is_none() {
            return true;
        }
        let file = Path::new(&self.sources.file(span.file).name);
        !self.environment().cache.is_some_and(|cache| file.starts_with(cache))
            && self.units.iter().all(|unit| unit.is_own || !unit.files.contains(&span.file))
    }

    pub(crate) fn plan(&mut self, root: &Root) -> Outcome<(Plan, Source)> {
        let environment = self.environment();
        match root {
            Root::File(file) => {
                if !self.settings.flags.is_empty() {
                    let error =
                        Diagnostic::error("`--flags` is for the components of a project, and not for a file");
                    return Err(Failure::usage(error));
                }
                Ok((Plan::loose(file, &environment), Source::File(file.clone())))
            }
            Root::Component(project, target) => {
                let plan = Plan::new(project, *target, &environment, &mut self.sources)?;
                let source = plan.root()?;
                Ok((plan, source))
            }
        }
    }
}

fn is_executable(file: &Path) -> bool {
    std::fs::read(file).is_ok_and(|bytes| bytes.starts_with(b"\x7fELF"))
}
