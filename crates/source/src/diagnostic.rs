//! Messages about a program, shown with the source lines that they mark.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{SourceMap, Span};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub title: String,
    /// Marked places with their captions. The first is where the fault is.
    labels: Vec<(Span, String)>,
    notes: Vec<String>,
    helps: Vec<String>,
}

impl Diagnostic {
    pub fn error(title: impl Into<String>) -> Diagnostic {
        let title = title.into();
        Diagnostic { severity: Severity::Error, title, labels: vec![], notes: vec![], helps: vec![] }
    }

    pub fn warning(title: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(title) }
    }

    /// Marks a place. The first one marked is the place of the fault.
    pub fn at(mut self, span: Span, caption: impl Into<String>) -> Diagnostic {
        if !span.is_none() {
            self.labels.push((span, caption.into()));
        }
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(text.into());
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Diagnostic {
        self.helps.push(text.into());
        self
    }

    pub fn span(&self) -> Span {
        self.labels.first().map_or(Span::NONE, |label| label.0)
    }

    pub fn render(&self, sources: &SourceMap, colour: bool) -> String {
        let level = if self.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(&self.title));
        let mut files = Vec::new();
        for (span, _) in &self.labels {
            if !files.contains(&span.file) {
                files.push(span.file);
            }
        }
        for id in files {
            let file = sources.file(id);
            let here = self.labels.iter().enumerate().filter(|(_, (span, _))| span.file == id);
            let marks = here.map(|(index, (span, caption))| {
                let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                let start = file.text.floor_char_boundary(span.start as usize);
                let end = file.text.ceil_char_boundary(span.end as usize).max(start);
                kind.span(start..end).label((!caption.is_empty()).then_some(caption.as_str()))
            });
            group = group.element(Snippet::source(&file.text).path(&file.name).annotations(marks));
        }
        group = group.elements(self.notes.iter().map(|text| Level::NOTE.message(text)));
        group = group.elements(self.helps.iter().map(|text| Level::HELP.message(text)));
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}
