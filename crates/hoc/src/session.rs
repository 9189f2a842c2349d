//! One run of the compiler, and its stages from source text to kernel code.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use hoc_kernel::{Context, Program};
use hoc_lower::Roots;
use hoc_project::Unit;
use hoc_resolve::hir;
use hoc_source::{Diagnostic, Severity, SourceMap};
use hoc_types::{Checker, Warnings};

use crate::failure::{Failure, Outcome};
use crate::library::with_library;
use crate::progress::{Bar, Timings};
use crate::project::Root;
use crate::{TargetCpu, output};

/// What does not depend on the passes that run.
#[derive(Clone, Default, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Searched for modules after the folder of the root file.
    pub import_dirs: Vec<PathBuf>,
    /// Switched on in each of the user's modules.
    pub extensions: Vec<String>,
    /// Macros for the preprocessor, each as `NAME` or `NAME=VALUE`.
    pub macros: Vec<String>,
    /// The module, the action, or both with a dot between, that the program starts with.
    pub main_is: Option<String>,
    /// Whether the executable reads `+RTS ... -RTS` among its arguments.
    pub takes_runtime_options: bool,
    /// Searched for the source of packages, before the usual places.
    pub package_dirs: Vec<PathBuf>,
    /// Settings of the flags of a cabal project, such as `+fast` and `-debug`.
    pub flags: Vec<String>,
    /// Whether to verify the program after every pass. A plugin's work is verified in any case.
    pub verify: bool,
    /// The passes and phases after which the program is printed on standard error.
    pub print_after: Vec<String>,
    /// Whether the executable counts its thunks and unknown calls, for `HOC_STATS`.
    pub counts: bool,
    /// The processors that the executable is for.
    pub target_cpu: TargetCpu,
    /// C files, objects and archives that go into the executable.
    pub link_files: Vec<PathBuf>,
    /// C libraries, as `-l` names them.
    pub libraries: Vec<String>,
    /// Searched for those libraries, at build time and at run time.
    pub library_dirs: Vec<PathBuf>,
    /// Searched for C headers.
    pub include_dirs: Vec<PathBuf>,
    /// Passed on to the C compiler.
    pub c_options: Vec<String>,
}

/// Holds the files that have been read, which every span and message refers to.
///
/// Its stages recurse as deeply as the program nests, so a large program needs a thread with a
/// large stack, as [`crate::Compiler::main`] makes.
pub struct Session {
    /// May be changed between stages.
    pub settings: Settings,
    /// The files that have been read.
    pub sources: SourceMap,
    /// The options of the analyses, and the remarks of the passes.
    pub context: Context,
    /// What the last program that was loaded is called.
    pub(crate) program_name: OsString,
    /// The components that it has modules of.
    pub(crate) units: Vec<Unit>,
    pub(crate) timings: Timings,
    pub(crate) bar: Bar,
    /// The C source that the last object needs beside it.
    pub(crate) c_source: Option<String>,
}

impl Session {
    /// A session that has read nothing yet.
    pub fn new(settings: Settings) -> Session {
        let (sources, context, program_name, units, timings) = Default::default();
        Session { settings, sources, context, program_name, units, timings, bar: Bar::new(), c_source: None }
    }

    /// Checks a module and all that it imports, and gives the warnings. `file` may also be the folder of a cabal
    /// project, or the name of a component of the one around the present folder.
    pub fn check(&mut self, file: &Path) -> Outcome<Vec<Diagnostic>> {
        if is_kernel_file(file) {
            return self.read_kernel(file).map(|_| Vec::new());
        }
        let mut warnings = Vec::new();
        let mut told = std::collections::HashSet::new();
        for root in self.all_roots(file)? {
            let resolved = self.resolve(&root, false)?;
            let started = Instant::now();
            let checker = Checker::new(&resolved, &self.sources, Warnings::All);
            self.timings.add("check types", started.elapsed());
            for warning in verdict(checker)? {
                // A library is read again for each component that uses it.
                if self.is_users_concern(warning.span()) && told.insert(warning.render(&self.sources, false))
                {
                    warnings.push(warning);
                }
            }
        }
        Ok(warnings)
    }

    /// Checks every definition of the standard library, where a build checks only those that it reaches.
    pub fn check_library(&mut self) -> Outcome<Vec<Diagnostic>> {
        let resolved = with_library(|library| hoc_resolve::load_library(library, &mut self.sources))??;
        let mut checker = Checker::new(&resolved, &self.sources, Warnings::Cheap);
        if !checker.has_errors() {
            checker.check_library();
        }
        verdict(checker)
    }

    /// The kernel program of a source or `.hk` file, or of a project's executable, before any pass.
    pub fn load(&mut self, file: &Path, roots: Roots) -> Outcome<Program> {
        let root = self.program_root(file)?;
        self.program_name = root.name();
        self.units.clear();
        if is_kernel_file(file) {
            return self.read_kernel(file);
        }
        let resolved = self.resolve(&root, roots == Roots::Main)?;
        let started = Instant::now();
        let mut checker = Checker::new(&resolved, &self.sources, Warnings::Cheap);
        let checked = Instant::now();
        let tree = (!checker.has_errors()).then(|| hoc_lower::lower(&mut checker, roots));
        self.timings.add("check types", checked - started);
        self.timings.add("lower", checked.elapsed());
        let Some(tree) = tree.filter(|_| !checker.has_errors()) else {
            return Err(only_errors(checker.take_diagnostics()));
        };
        drop(checker);
        let program = self.timed("lift", |_| hoc_kernel::lift(tree));
        self.inspect("lift", &program, false)?;
        Ok(program)
    }

    fn resolve(&mut self, root: &Root, need_main: bool) -> Outcome<hir::Program> {
        let Settings { import_dirs, extensions, .. } = self.settings.clone();
        let options = hoc_resolve::Options { import_dirs, extensions, need_main };
        let (mut plan, source) = self.plan(root)?;
        let build = &mut plan.units[0].build;
        for definition in &self.settings.macros {
            let (name, value) = definition.split_once('=').unwrap_or((definition, "1"));
            build.macros.push(format!("{name} {value}"));
        }
        let action = self.settings.main_is.as_ref().and_then(|name| name.rsplit('.').next());
        if let Some(action) = action.filter(|name| !name.starts_with(char::is_uppercase)) {
            build.entry = Some(action.to_string());
        }
        let load = |session: &mut Self| {
            with_library(|library| {
                hoc_resolve::load_planned(&mut plan, &source, &options, library, &mut session.sources)
            })
        };
        let program = self.timed("parse and resolve", load)??;
        self.units = plan.units.into_iter().filter(Unit::is_used).collect();
        Ok(program)
    }

    fn read_kernel(&mut self, file: &Path) -> Outcome<Program> {
        let text = std::fs::read_to_string(file).map_err(|error| Failure::file("read", file, &error))?;
        let id = self.sources.add(file.display().to_string(), text, false);
        let program =
            self.timed("parse", |session| hoc_kernel::text::parse(&session.sources.file(id).text, id))?;
        self.timed("verify", |_| hoc_kernel::verify(&program)).map_err(Diagnostic::from)?;
        Ok(program)
    }

    /// The messages of a failure, with their source lines and no colour.
    pub fn render(&self, failure: &Failure) -> String {
        let messages = failure.diagnostics.iter().map(|it| it.render(&self.sources, false) + "\n");
        messages.collect::<Vec<_>>().join("\n")
    }

    pub(crate) fn report(&mut self, diagnostics: &[Diagnostic]) {
        self.bar.erase();
        output::report(diagnostics, &self.sources);
    }

    pub(crate) fn timed<T>(&mut self, phase: &str, work: impl FnOnce(&mut Self) -> T) -> T {
        let started = Instant::now();
        let done = work(self);
        self.timings.add(phase, started.elapsed());
        done
    }
}

fn is_kernel_file(file: &Path) -> bool {
    output::has_extension(file, &["hk"])
}

fn verdict(mut checker: Checker) -> Outcome<Vec<Diagnostic>> {
    let diagnostics = checker.take_diagnostics();
    if checker.has_errors() { Err(only_errors(diagnostics)) } else { Ok(diagnostics) }
}

/// Warnings beside errors would only be in the way.
fn only_errors(mut diagnostics: Vec<Diagnostic>) -> Failure {
    diagnostics.retain(|it| it.severity == Severity::Error);
    diagnostics.into()
}
