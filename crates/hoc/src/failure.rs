//! Why a command stopped, and the exit status that says so.

use std::io;
use std::path::Path;

use hoc_source::Diagnostic;

pub(crate) const WRONG_PROGRAM: u8 = 1;
pub(crate) const WRONG_COMMAND: u8 = 2;
/// `EX_SOFTWARE`.
pub(crate) const OUR_FAULT: u8 = 70;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

/// Messages for the user. [`crate::Session::render`] shows them with their source lines.
#[derive(Debug)]
#[non_exhaustive]
pub struct Failure {
    /// What to tell the user.
    pub diagnostics: Vec<Diagnostic>,
    /// The exit status of the command.
    pub status: u8,
}

impl Failure {
    pub(crate) fn usage(error: Diagnostic) -> Failure {
        Failure { diagnostics: vec![error], status: WRONG_COMMAND }
    }

    /// A fault of the compiler.
    pub(crate) fn internal(what: impl AsRef<str>) -> Failure {
        let error = Diagnostic::error(format!("internal error: {}", what.as_ref()))
            .note("this is a fault in hoc, not in your program")
            .help(format!(
                "please report it, with the program, this command and the version ({})",
                env!("CARGO_PKG_VERSION")
            ));
        Failure { diagnostics: vec![error], status: OUR_FAULT }
    }

    /// `verb` is what could not be done to the file, such as "read".
    pub(crate) fn file(verb: &str, path: &Path, error: &io::Error) -> Failure {
        Diagnostic::error(format!("cannot {verb} `{}`: {}", path.display(), cause(error))).into()
    }
}

/// The system's words for an error, without its number.
pub(crate) fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_lowercase()
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Failure {
        vec![error].into()
    }
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(diagnostics: Vec<Diagnostic>) -> Failure {
        Failure { diagnostics, status: WRONG_PROGRAM }
    }
}
