//! The tokens that exist only under some extension.

use hoc_source::{Diagnostic, Span};

use super::{Class, Lexer, block_comment_length, class, is_in_name, is_symbol};
use crate::Extension::*;
use crate::token::{Kind, Token};

const MEANINGFUL_PRAGMAS: [&str; 5] = ["SOURCE", "OVERLAPPING", "OVERLAPPABLE", "OVERLAPS", "INCOHERENT"];

pub(super) fn in_ascii(operator: &str) -> &str {
    match operator {
        "∷" => "::",
        "⇒" => "=>",
        "→" => "->",
        "←" => "<-",
        "★" => "*",
        "∀" => "forall",
        _ => operator,
    }
}

pub fn refuse_splice(span: Span) -> Diagnostic {
    let error = Diagnostic::error("Template Haskell splices are not supported").at(span, "");
    error.help("write out the code that it stands for")
}

fn starts_variable(text: &str) -> bool {
    text.starts_with(|c| class(c) == Class::Small)
}

impl<'a> Lexer<'_, 'a> {
    pub(super) fn extended_keyword(&self, word: &str) -> Option<Kind> {
        match word {
            "mdo" if self.has(RecursiveDo) => Some(Kind::Mdo),
            "rec" if self.has(RecursiveDo) => Some(Kind::Rec),
            "cases" if self.previous == Kind::Backslash && self.has(LambdaCase) => Some(Kind::Cases),
            _ => None,
        }
    }

    /// The name and length of the pragma that comes next, unless it is only a comment.
    pub(super) fn meaningful_pragma(&self) -> Option<(&'static str, usize)> {
        if !matches!(self.previous, Kind::Import | Kind::Instance) {
            return None;
        }
        let length = block_comment_length(self.rest())?;
        let word = self.rest()[..length].strip_prefix("{-#")?.strip_suffix("#-}")?.trim();
        Some((MEANINGFUL_PRAGMAS.into_iter().find(|name| name.eq_ignore_ascii_case(word))?, length))
    }

    pub(super) fn extended_token(
        &mut self,
        first: char,
        token: &mut Token<'a>,
    ) -> Result<Option<Kind>, Diagnostic> {
        let after = &self.rest()[first.len_utf8()..];
        let has_unboxed = || self.has(UnboxedTuples) || self.has(UnboxedSums);
        let is_prefix = || !self.follows_operand(self.at);
        let (kind, length) = match first {
            '{' if after.starts_with('-')
                && let Some((name, length)) = self.meaningful_pragma() =>
            {
                token.text = name.into();
                (Kind::Pragma, length)
            }
            '(' if after.starts_with('#') && has_unboxed() && self.opens_unboxed() => (Kind::OpenUnboxed, 2),
            '#' if after.starts_with(')') && has_unboxed() => (Kind::CloseUnboxed, 2),
            '|' if self.has(UnboxedSums) && self.is_at_bars_of_sum() => (Kind::Bar, 1),
            '?' if self.has(ImplicitParams) && starts_variable(after) && is_prefix() => {
                return Ok(Some(self.marked_name(Kind::ImplicitVar, token)));
            }
            '#' if self.has(OverloadedLabels) && starts_variable(after) && is_prefix() => {
                return Ok(Some(self.marked_name(Kind::Label, token)));
            }
            '.' if self.has(OverloadedRecordDot)
                && starts_variable(after)
                && (!is_prefix() || self.previous == Kind::OpenParen) =>
            {
                (Kind::FieldDot, 1)
            }
            '-' if after.starts_with(|c: char| c.is_ascii_digit()) && is_prefix() => {
                token.literal = self.negative_number()?.map(|number| &*self.arena.alloc(number));
                return Ok(token.literal.map(|_| Kind::Literal));
            }
            '\'' if let Some(found) = self.quote(after) => found,
            '[' if let Some(length) = self.quotation()? => (Kind::Quotation, length),
            _ => return Ok(None),
        };
        self.at += length;
        Ok(Some(kind))
    }

    /// `(#.)` is an operator in parentheses, but `(##)` and `(#| x #)` are unboxed.
    fn opens_unboxed(&self) -> bool {
        let inside = &self.rest()[2..];
        !inside.starts_with(is_symbol) || inside.starts_with("#)") || inside.starts_with('|')
    }

    fn is_at_bars_of_sum(&self) -> bool {
        self.rest().trim_start_matches('|').starts_with("#)")
    }

    fn marked_name(&mut self, kind: Kind, token: &mut Token) -> Kind {
        self.at += 1;
        token.text = self.take_while(is_in_name).into();
        kind
    }

    /// A quote that starts no character: `'Just` and `'[]` promote, and `''T` and `'f` quote a name.
    fn quote(&self, after: &str) -> Option<(Kind, usize)> {
        let mut chars = after.chars();
        let (first, second) = (chars.next()?, chars.next());
        if second == Some('\'') && first != '\'' || first == '\\' {
            return None;
        }
        let name = &after[..after.find(|c| !is_in_name(c) && c != '.').unwrap_or(after.len())];
        if self.has(TemplateHaskellQuotes) && (first == '\'' || starts_variable(after)) {
            return Some((Kind::Quotation, 1 + name.len()));
        }
        let promotes = match class(first) {
            Class::Large => !name.ends_with('\''),
            _ => "[(:`".contains(first),
        };
        (promotes || self.has(DataKinds) && first == ' ').then_some((Kind::Tick, 1))
    }

    /// The length of the quotation that comes next. Its inside is never looked at.
    fn quotation(&self) -> Result<Option<usize>, Diagnostic> {
        let text = self.rest();
        if self.has(TemplateHaskellQuotes) && opens_quotation(text) {
            let mut depth = 0;
            for (at, _) in text.char_indices() {
                depth += usize::from(opens_quotation(&text[at..]));
                depth -= usize::from(text[at..].starts_with("|]"));
                if depth == 0 {
                    return Ok(Some(at + 2));
                }
            }
            return Err(
                Diagnostic::error("this quotation never ends").at(self.span_ahead(2), "it starts here")
            );
        }
        if self.has(QuasiQuotes) {
            let after_quoter = text[1..].trim_start_matches(|c| is_in_name(c) || c == '.');
            let length = text.len() - after_quoter.len() + 1;
            if length > 2 && after_quoter.starts_with('|') {
                return Err(
                    Diagnostic::error("quasi-quotations are not supported").at(self.span_ahead(length), "")
                );
            }
        }
        Ok(None)
    }
}

fn opens_quotation(text: &str) -> bool {
    ["[|", "[e|", "[t|", "[d|", "[p|"].iter().any(|opener| text.starts_with(opener))
}
