//! Joins an object file and the embedded runtime into an executable, with the system's `cc`.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::{Command, Output};

use hoc_source::Diagnostic;

/// An object file or an archive; the linker tells which.
const RUNTIME: &[u8] = include_bytes!(env!("HOC_RUNTIME"));

/// Code holds its own address in 32 bits, so it cannot move. Symbols stay, for profilers.
const FLAGS: &[&str] = &["-no-pie", "-Wl,--gc-sections,--strip-debug,--as-needed", "-lm"];

/// Writes the executable to `output`, which is left as it was if that fails.
pub fn link(object: &[u8], output: &Path) -> Result<(), Diagnostic> {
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
    let mut command = Command::new("cc");
    command
        .current_dir(scratch.path())
        .args(["program.o", "runtime"])
        .args(FLAGS)
        .args(has_gold().then_some("-fuse-ld=gold"))
        .arg("-o")
        .arg(&executable);
    check(command.output())?;
    match output.metadata() {
        // A device such as `/dev/null` is written to, not replaced.
        Ok(found) if !found.is_file() => {
            std::fs::read(executable).and_then(|bytes| std::fs::write(output, bytes))
        }
        _ => std::fs::rename(executable, output),
    }
    .map_err(unwritable)
}

/// That linker takes half the time of the usual one, whose work is a fifth of a small build.
fn has_gold() -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join("ld.gold").is_file())
}

fn check(outcome: io::Result<Output>) -> Result<(), Diagnostic> {
    match outcome {
        Ok(output) if output.status.success() => Ok(()),
        Ok(output) => Err(Diagnostic::error(format!("the linker `cc` failed ({})", output.status))
            .note(String::from_utf8_lossy(&output.stderr).trim_end())),
        Err(error) if error.kind() == ErrorKind::NotFound => Err(Diagnostic::error(
            "cannot find `cc`, which hoc needs to link a program",
        )
        .help("install a C toolchain, such as Debian's `gcc` and `libc6-dev`, and put `cc` on the PATH")),
        Err(error) => Err(Diagnostic::error(format!("cannot run `cc`: {error}"))),
    }
}
