//! Everything that the compiler writes: messages, listings, and files that appear whole or not at all.

use std::fs;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;

use hoc_source::{Diagnostic, SourceMap};
use tempfile::TempDir;

use crate::failure::{Failure, Outcome, cause};
use crate::interrupt;

/// After this many messages, more would only push the first ones off the screen.
const MAX_MESSAGES: usize = 40;

pub(crate) const SOURCE_EXTENSIONS: [&str; 3] = ["hl", "hs", "lhs"];

pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|it| found == *it))
}

/// Writes to standard error, which may be closed.
pub(crate) fn note(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}

pub(crate) fn report(diagnostics: &[Diagnostic], sources: &SourceMap) {
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty());
    let shown = diagnostics.iter().take(MAX_MESSAGES).map(|it| it.render(sources, colour) + "\n");
    let left_out = diagnostics.len().saturating_sub(MAX_MESSAGES);
    let more = (left_out > 0).then(|| format!("... and {left_out} more\n"));
    note(&shown.chain(more).collect::<Vec<_>>().join("\n"));
}

/// Writes to standard output. A reader that has seen enough, as `head` does, is no fault.
pub(crate) fn print(bytes: impl AsRef<[u8]>) -> Outcome {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write the output: {}", cause(&error))).into())
        }
        _ => Ok(()),
    }
}

/// Refuses a place for output that holds a source file, of this program or any other.
pub(crate) fn protect_sources(output: &Path, sources: &SourceMap) -> Outcome {
    let Ok(target) = output.canonicalize() else { return Ok(()) };
    let mut read = sources.files().filter(|(_, file)| !file.is_library);
    let is_read = read.any(|(_, file)| Path::new(&file.name).canonicalize().is_ok_and(|it| it == target));
    let error = if target.is_dir() {
        format!("the output `{}` is a folder", output.display())
    } else if is_read || has_extension(&target, &SOURCE_EXTENSIONS) {
        format!("the output would overwrite the source file `{}`", output.display())
    } else {
        return Ok(());
    };
    Err(Diagnostic::error(error).help("choose another name with `-o`").into())
}

/// Writes a file beside its place, and then renames it.
pub(crate) fn write_whole(path: &Path, bytes: &[u8]) -> Outcome {
    let write = || {
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            // A device, such as `/dev/null`, is written to and not replaced.
            return fs::write(path, bytes);
        }
        let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let scratch = tempfile::Builder::new().prefix(".hoc-").tempdir_in(folder)?;
        let draft = scratch.path().join("draft");
        fs::write(&draft, bytes)?;
        fs::rename(draft, path)
    };
    interrupt::postponed(|| write().map_err(|error| Failure::file("write", path, &error)))
}

/// Runs `work` with an empty folder, which is then removed, even after Ctrl-C.
pub(crate) fn with_scratch<T>(work: impl FnOnce(&Path) -> Outcome<T>) -> Outcome<T> {
    interrupt::postponed(|| {
        let scratch = TempDir::with_prefix("hoc-");
        work(scratch.map_err(|error| Failure::file("write in", &std::env::temp_dir(), &error))?.path())
    })
}
