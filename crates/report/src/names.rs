//! How a report calls the parts of a program.

use hoc_flow::{Flow, Frame, Site};
use hoc_kernel::{Atom, FunId, OriginKind, Pattern, Program, Span};
use hoc_source::{Position, SourceMap};

/// How much of an expression is quoted.
const MAX_QUOTE: usize = 40;

#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub sources: &'a SourceMap,
    pub program: &'a Program,
}

impl<'a> Names<'a> {
    pub fn position(self, span: Span) -> Position {
        self.sources.file(span.file).position(span.start)
    }

    pub fn function(self, fun: FunId) -> String {
        let origin = self.program.funs[fun].origin;
        match origin.kind {
            OriginKind::Lambda if origin.span.is_users() => {
                format!("lambda@{}", self.line_and_column(origin.span))
            }
            OriginKind::Lambda => format!("lambda@{}", origin.name),
            _ => origin.name.to_string(),
        }
    }

    fn line_and_column(self, span: Span) -> String {
        let Position { line, column } = self.position(span);
        format!("{line}:{column}")
    }

    /// The start of the user's text at a place.
    pub fn quote(self, span: Span) -> Option<String> {
        let text = span
            .is_users()
            .then(|| self.sources.file(span.file))?
            .text
            .get(span.start as usize..span.end as usize)?;
        let start: String = text.chars().take_while(|&c| c != '\n' && c != '\r').take(MAX_QUOTE).collect();
        Some(if start.len() < text.len() { format!("{} ...", start.trim_end()) } else { start })
    }

    /// A frame as the places of its calls, outermost first.
    pub fn frame(self, flow: &Flow, frame: Frame) -> String {
        let site = |site: &Site| {
            let span = self.program.funs[site.caller].vars[site.label].span;
            if span.is_users() { self.line_and_column(span) } else { self.function(site.caller) }
        };
        format!("[{}]", flow.call_string(frame).iter().map(site).collect::<Vec<_>>().join(" > "))
    }

    pub fn pattern(self, pattern: Pattern) -> String {
        match pattern {
            Pattern::Int(number) => number.to_string(),
            Pattern::Con(con) => self.program.cons[con].name.to_string(),
            Pattern::Closure(fun) => self.function(fun),
        }
    }

    pub fn constant(self, constant: Atom) -> Option<String> {
        match constant {
            Atom::Int(number) | Atom::Integer(number) => Some(number.to_string()),
            // Types are gone, but only a `Float` has an empty high half, short of doubles below 10^-313.
            Atom::Float(bits) => match u32::try_from(bits).map(f32::from_bits) {
                Ok(single) if single.is_normal() || bits == 1 << 31 => Some(format!("{single:?}")),
                _ => Some(format!("{:?}", f64::from_bits(bits))),
            },
            Atom::Con(con) => Some(self.pattern(Pattern::Con(con))),
            _ => None,
        }
    }
}

/// `1st`, `2nd` and so on, for a position that counts from 0.
pub fn ordinal(position: usize) -> String {
    let number = position + 1;
    let suffix = match (number % 100, number % 10) {
        (11..=13, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    };
    format!("{number}{suffix}")
}
