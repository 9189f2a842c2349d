//! The wording of type errors.

mod custom;
mod holes;
mod kinds;
mod mismatch;
mod printer;
mod unsolved;

use hoc_source::{Diagnostic, Span, Symbol};
pub(crate) use holes::Hole;
pub(crate) use printer::Printer;

use crate::Checker;
use crate::ty::{MAX_REDUCTION_DEPTH, MAX_TYPE_SIZE};

/// "no arguments", "1 argument", "2 arguments"
pub(crate) fn count(number: usize, noun: &str) -> String {
    match number {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{number} {noun}s"),
    }
}

/// "`a`, `b` and `c`"
pub(crate) fn names(names: impl Iterator<Item = Symbol>) -> String {
    let quoted: Vec<String> = names.map(|name| format!("`{name}`")).collect();
    match &quoted[..] {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => quoted.concat(),
    }
}

pub(crate) fn needs_extension(what: &str, extension: &str) -> Diagnostic {
    Diagnostic::error(format!("{what} needs the extension `{extension}`"))
        .help(format!("add `{{-# LANGUAGE {extension} #-}}` at the top of the file"))
}

impl Checker<'_> {
    pub(crate) fn report_too_large(&mut self, span: Span) {
        let error = Diagnostic::error("this type is too large")
            .at(span, format!("written out, it has more than {MAX_TYPE_SIZE} parts"))
            .help("a `newtype` or `data` declaration can name a repeated part");
        self.report(error);
    }

    /// Says whether the reduction of a family has passed its limit since that was last asked.
    pub(crate) fn report_runaway(&mut self, span: Span) -> bool {
        let Some(application) = self.types.take_runaway() else { return false };
        let shown = Printer::new(self, &[]).ty(application);
        let error = Diagnostic::error(format!("the reduction of `{shown}` does not end"))
            .at(span, "it is needed here");
        self.report(error.note(format!(
            "each equation leads to another, more than {MAX_REDUCTION_DEPTH} deep or a million in all"
        )));
        self.types.take_runaway();
        true
    }

    /// The source text at `span`, if it is short enough to quote.
    fn quote(&self, span: Span) -> Option<&str> {
        let file = (!span.is_none()).then(|| self.sources.file(span.file))?;
        file.text
            .get(span.start as usize..span.end as usize)
            .filter(|it| it.len() <= 40 && !it.contains('\n'))
    }
}
