//! Joins an object file, the program's C files and the embedded runtime into an executable, with the system's `cc`.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::{Command, Output};

use hoc_project::Unit;
use hoc_source::Diagnostic;

use crate::Settings;

/// An object file or an archive; the linker tells which.
const RUNTIME: &[u8] = include_bytes!(env!("HOC_RUNTIME"));

/// Code holds its own address in 32 bits, so it cannot move. Symbols stay, for profilers.
const FLAGS: &[&str] = &["-no-pie", "-Wl,--gc-sections,--strip-debug,--as-needed", "-lm"];

/// Writes the executable to `output`, which is left as it was if that fails.
pub fn link(
    object: &[u8],
    shims: Option<&str>,
    settings: &Settings,
    units: &[Unit],
    output: &Path,
) -> Result<(), Diagnostic> {
    if !cfg!(all(target_arch = "x86_64", target_os = "linux")) {
        return Err(Diagnostic::error("hoc makes executables only on x86-64 Linux")
            .help("`hoc run --interpret`, `hoc check` and `hoc analyze` work on every system"));
    }
    let unwritable = |error: io::Error| {
        Diagnostic::error(format!("cannot write `{}`: {}", output.display(), error.kind()))
    };
    let no_room = |error| Diagnostic::error(format!("cannot write a temporary file: {error}"));
    let scratch = tempfile::Builder::new().prefix("hoc-link-").tempdir().map_err(no_room)?;
    std::fs::write(scratch.path().join("program.o"), object).map_err(no_room)?;
    std::fs::write(scratch.path().join("runtime"), RUNTIME).map_err(no_room)?;

    // The executable is made beside its place, so that a rename can put it there whole.
    let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new().prefix(".hoc-").tempdir_in(folder).map_err(unwritable)?;
    let executable = std::path::absolute(draft.path().join("program")).map_err(unwritable)?;
    let mut inputs = vec![OsString::from("program.o")];
    std::fs::write(scratch.path().join("HsFFI.h"), include_str!("HsFFI.h")).map_err(no_room)?;
    if let Some(source) = shims {
        let mut settings = settings.clone();
        settings.include_dirs.extend(units.iter().flat_map(|unit| unit.build.include_dirs.clone()));
        std::fs::write(scratch.path().join("imports.c"), source).map_err(no_room)?;
        inputs.push(compile(&scratch.path().join("imports.c"), inputs.len(), &settings, scratch.path())?);
    }
    for file in &settings.link_files {
        if !file.is_file() {
            return Err(Diagnostic::error(format!("cannot find the file `{}`", file.display())));
        } else if is_same_file(file, output) {
            return Err(Diagnostic::error(format!("the executable would overwrite `{}`", file.display())));
        }
        inputs.push(match crate::output::has_extension(file, &["c", "s", "S"]) {
            true => compile(file, inputs.len(), settings, scratch.path())?,
            false => absolute(file),
        });
    }
    for Unit { build, .. } in units {
        let c_options = [&build.cc_options[..], &settings.c_options].concat();
        let settings =
            Settings { c_options, include_dirs: build.include_dirs.clone(), ..Settings::default() };
        for file in &build.c_sources {
            inputs.push(compile(file, inputs.len(), &settings, scratch.path())?);
        }
    }
    inputs.push("runtime".into());
    for folder in settings.library_dirs.iter().chain(units.iter().flat_map(|unit| &unit.build.library_dirs)) {
        inputs.extend(["-L".into(), absolute(folder)]);
        inputs.extend(["-Xlinker".into(), "-rpath".into(), "-Xlinker".into(), absolute(folder)]);
    }
    inputs.extend(settings.libraries.iter().map(|name| format!("-l{name}").into()));
    inputs.extend(units.iter().flat_map(|unit| &unit.build.link_options).map(OsString::from));
    let run = |linker: Option<&str>| {
        c_compiler()
            .current_dir(scratch.path())
            .args(&inputs)
            .args(FLAGS)
            .args(linker)
            .arg("-o")
            .arg(&executable)
            .output()
    };
    // Whatever is wrong with the quick linker, the usual one has the last word.
    if !(has_gold() && run(Some("-fuse-ld=gold")).is_ok_and(|outcome| outcome.status.success())) {
        check("the linker", run(None))?;
    }
    match output.metadata() {
        // A device such as `/dev/null` is written to, not replaced.
        Ok(found) if !found.is_file() => {
            std::fs::read(executable).and_then(|bytes| std::fs::write(output, bytes))
        }
        _ => std::fs::rename(executable, output),
    }
    .map_err(unwritable)
}

fn absolute(path: &Path) -> OsString {
    std::path::absolute(path).unwrap_or_else(|_| path.into()).into()
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
}

/// Compiles a C file into `scratch`, and gives the name of the object there.
fn compile(file: &Path, number: usize, settings: &Settings, scratch: &Path) -> Result<OsString, Diagnostic> {
    let (mut command, object) = (c_compiler(), format!("c{number}.o"));
    command.args(["-c", "-O2", "-I."]).args(&settings.c_options);
    for folder in settings.include_dirs.iter().chain(&settings.import_dirs) {
        command.arg("-I").arg(Path::new(".").join(folder));
    }
    command.arg("-I").arg(scratch);
    // A name that starts with a dash would be taken for an option.
    let file =
        if file.as_os_str().as_encoded_bytes().starts_with(b"-") { absolute(file) } else { file.into() };
    check("the C compiler", command.arg(file).arg("-o").arg(scratch.join(&object)).output())?;
    Ok(object.into())
}

/// `CC` may hold options after the name, as in `ccache gcc -m64`.
fn c_compiler_words() -> Vec<String> {
    let words = std::env::var("CC").ok().and_then(|line| shlex::split(&line));
    words.filter(|words| !words.is_empty()).unwrap_or_else(|| vec!["cc".into()])
}

fn c_compiler() -> Command {
    let words = c_compiler_words();
    // The linker runs in another folder.
    let mut command =
        Command::new(if words[0].contains('/') { absolute(words[0].as_ref()) } else { (&words[0]).into() });
    command.args(&words[1..]);
    command
}

/// That linker takes half the time of the usual one, whose work is a fifth of a small build.
fn has_gold() -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join("ld.gold").is_file())
}

fn check(role: &str, outcome: io::Result<Output>) -> Result<(), Diagnostic> {
    let name = &c_compiler_words()[0];
    match outcome {
        Ok(output) if output.status.success() => Ok(()),
        Ok(output) => {
            let messages = String::from_utf8_lossy(&output.stderr);
            let failed = || Diagnostic::error(format!("{role} `{name}` failed ({})", output.status));
            Err(undefined_symbols(&messages).unwrap_or_else(|| failed().note(messages.trim_end())))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(Diagnostic::error(format!("cannot find `{name}`, which hoc needs to link a program")).help(
                "install a C toolchain, such as Debian's `gcc` and `libc6-dev`, and put `cc` on the PATH or name it in `CC`",
            ))
        }
        Err(error) => Err(Diagnostic::error(format!("cannot run `{name}`: {error}"))),
    }
}

/// The error for foreign imports that nothing defines, if that is what the linker complains of.
fn undefined_symbols(messages: &str) -> Option<Diagnostic> {
    let mut names = BTreeSet::new();
    for line in messages.lines() {
        let quoted = line.split_once("undefined reference to ").map(|(_, quoted)| quoted);
        names.extend(quoted.map(|quoted| format!("`{}`", quoted.trim_matches(['`', '\'']))));
    }
    let names = Vec::from_iter(names).join(", ");
    let error = Diagnostic::error(format!("no C file or library defines {names}"));
    let help = "name the C file or object after the program, or the library with `-l`";
    (!names.is_empty()).then(|| error.help(help))
}
