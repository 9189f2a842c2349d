//! A program to measure, with its arguments and input, and its build by GHC.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use hoc_project::{Project, Target};
use hoc_source::Diagnostic;

use super::measure::Built;
use crate::Session;
use crate::cli::options::SourceOptions;
use crate::failure::{Failure, Outcome, cause};
use crate::output::{SOURCE_EXTENSIONS, has_extension};

/// GHC 9.0's own nursery is 1 MB, with which it would be easier to beat.
const GHC_FLAGS: [&str; 2] = ["-O2", "-with-rtsopts=-A4m"];

pub(super) struct Subject {
    pub file: PathBuf,
    pub args: Vec<OsString>,
    /// The file of the same name that ends in `.stdin`, if there is one.
    pub input: Option<PathBuf>,
}

impl Subject {
    pub fn find(paths: &[PathBuf], args: &[OsString], session: &mut Session) -> Outcome<Vec<Subject>> {
        let mut files = Vec::new();
        for path in paths {
            let is_component = session.is_component(path);
            if path.is_dir() && !is_component {
                programs_in(path, &mut files)?
            } else {
                files.push(path.clone())
            }
        }
        if files.is_empty() {
            return Err(Diagnostic::error(format!("there is no program in `{}`", paths[0].display())).into());
        }
        let subject = |file: PathBuf| Subject {
            args: if args.is_empty() { written_args(&file) } else { args.to_vec() },
            input: Some(file.with_extension("stdin")).filter(|input| input.is_file()),
            file,
        };
        Ok(files.into_iter().map(subject).collect())
    }

    /// `files` are the modules of the program. GHC is given copies, as it does not look for `.hl`.
    pub fn build_with_ghc(
        &self,
        files: &[PathBuf],
        options: &SourceOptions,
        folder: &Path,
    ) -> Outcome<Built> {
        let (executable, mut command) = (folder.join("build-ghc"), Command::new("ghc"));
        command.args(["-v0", "-w"]).args(GHC_FLAGS).arg("-outputdir").arg(folder).arg("-o").arg(&executable);
        command.args(options.extensions.iter().map(|name| format!("-X{name}")));
        for (number, file) in files.iter().enumerate().filter(|it| has_extension(it.1, &SOURCE_EXTENSIONS)) {
            let copy = folder
                .join(format!("Module{number}.{}", if has_extension(file, &["lhs"]) { "lhs" } else { "hs" }));
            fs::copy(file, &copy).map_err(|error| Failure::file("copy", file, &error))?;
            command.arg(copy).arg(format!("-I{}", Path::new(".").join(file).with_file_name("").display()));
        }
        let started = Instant::now();
        let outcome = command.stdin(Stdio::null()).output();
        let outcome =
            outcome.map_err(|error| Diagnostic::error(format!("cannot run `ghc`: {}", cause(&error))))?;
        if !outcome.status.success() {
            let error = Diagnostic::error(format!("`ghc` cannot build `{}`", self.file.display()));
            return Err(error.note(String::from_utf8_lossy(&outcome.stderr).trim()).into());
        }
        Ok(Built { name: "ghc -O2".to_string(), executable, build_time: started.elapsed(), is_ghc: true })
    }
}

/// Cabal builds the dependencies that it does not have yet, and that counts as part of the time.
pub(super) fn build_with_cabal(
    project: &Project,
    target: Target,
    options: &SourceOptions,
    folder: &Path,
) -> Outcome<Built> {
    let cabal = |verb: &str| -> Outcome<String> {
        let mut command = Command::new("cabal");
        command.current_dir(Path::new(".").join(project.root())).args([verb, "-v0", "--offline", "-O2"]);
        command.arg(format!("--ghc-option={}", GHC_FLAGS[1])).arg("--builddir").arg(folder.join("cabal"));
        command
            .args(options.flags.iter().map(|flags| format!("--flags={flags}")))
            .arg(project.full_name(target));
        let outcome = command.stdin(Stdio::null()).output();
        let outcome =
            outcome.map_err(|error| Diagnostic::error(format!("cannot run `cabal`: {}", cause(&error))))?;
        if !outcome.status.success() {
            let error = Diagnostic::error(format!("`cabal` cannot build `{}`", project.name(target)));
            return Err(error.note(String::from_utf8_lossy(&outcome.stderr).trim()).into());
        }
        Ok(String::from_utf8_lossy(&outcome.stdout).trim().to_string())
    };
    let started = Instant::now();
    cabal("build")?;
    let build_time = started.elapsed();
    Ok(Built { name: "ghc -O2".to_string(), executable: cabal("list-bin")?.into(), build_time, is_ghc: true })
}

/// A cabal project, or a folder with a `Main` module, is one program. In any other, each source file is.
fn programs_in(folder: &Path, files: &mut Vec<PathBuf>) -> Outcome {
    if Project::is_in(folder) {
        files.push(folder.into());
        return Ok(());
    }
    let mut mains = SOURCE_EXTENSIONS.iter().map(|it| folder.join("Main").with_extension(it));
    if let Some(main) = mains.find(|main| main.is_file()) {
        files.push(main);
        return Ok(());
    }
    let entries = fs::read_dir(folder).map_err(|error| Failure::file("read", folder, &error))?;
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    for path in paths {
        if path.is_dir() && !path.is_symlink() {
            programs_in(&path, files)?;
        } else if has_extension(&path, &SOURCE_EXTENSIONS) {
            files.push(path);
        }
    }
    Ok(())
}

/// The words of the file's line `-- args: ...`.
fn written_args(file: &Path) -> Vec<OsString> {
    let bytes = fs::read(file).unwrap_or_default();
    let words =
        String::from_utf8_lossy(&bytes).lines().find_map(|line| shlex::split(line.strip_prefix("-- args:")?));
    words.into_iter().flatten().map(OsString::from).collect()
}
