//! Text to tokens. Layout is left to the parser, which alone knows where a block must end.

mod extended;
mod literal;

use bumpalo::Bump;
use hoc_source::{Diagnostic, FileId, Span, Symbol};
use unicode_general_category::{GeneralCategory, get_general_category};

pub(crate) use self::extended::refuse_splice;
use crate::token::{Kind, Token};
use crate::{Extension, Extensions};

#[derive(Clone, Copy)]
pub struct Settings {
    pub extensions: Extensions,
    /// Whether U+FFFD stands for bytes that were not UTF-8.
    pub has_undecodable_bytes: bool,
}

/// The last token is `Kind::End`.
pub fn lex<'a>(
    file: FileId,
    text: &str,
    settings: Settings,
    arena: &'a Bump,
) -> Result<Vec<Token<'a>>, Diagnostic> {
    let mut lexer = Lexer { file, text, at: 0, settings, arena, known_column: (0, 1), previous: Kind::End };
    let mut tokens: Vec<Token> = Vec::with_capacity(text.len() / 4);
    loop {
        let starts_line = lexer.skip_space()? || tokens.is_empty();
        let needs_column = starts_line || tokens.last().is_some_and(|last| last.kind.may_open_block());
        let column = if needs_column { lexer.column() } else { 0 };
        let (span, qualifier, text) = (lexer.span_from(lexer.at), Symbol::EMPTY, Symbol::EMPTY);
        let mut token = Token { kind: Kind::End, span, column, starts_line, qualifier, text, literal: None };
        token.kind = lexer.token(&mut token)?;
        token.span.end = lexer.at as u32;
        lexer.previous = token.kind;
        tokens.push(token);
        if token.kind == Kind::End {
            return Ok(tokens);
        }
    }
}

/// The length of the nested comment that starts `text`, if it ends.
pub fn block_comment_length(text: &str) -> Option<usize> {
    let (mut at, mut depth) = (0, 0);
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"{-" => (at, depth) = (at + 2, depth + 1),
            b"-}" if depth == 1 => return Some(at + 2),
            b"-}" => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Small,
    Large,
    /// May continue a name, but not start one.
    Inner,
    Symbol,
    Other,
}

#[inline]
fn class(c: char) -> Class {
    match c {
        'a'..='z' | '_' => Class::Small,
        'A'..='Z' => Class::Large,
        '0'..='9' | '\'' => Class::Inner,
        '!' | '#' | '$' | '%' | '&' | '*' | '+' | '.' | '/' | '<' | '=' | '>' | '?' | '@' | '\\' | '^'
        | '|' | '-' | '~' | ':' => Class::Symbol,
        '\0'..='\x7f' | char::REPLACEMENT_CHARACTER => Class::Other,
        _ => unicode_class(c),
    }
}

fn unicode_class(c: char) -> Class {
    use GeneralCategory::*;
    match get_general_category(c) {
        LowercaseLetter | OtherLetter => Class::Small,
        UppercaseLetter | TitlecaseLetter => Class::Large,
        ModifierLetter | NonspacingMark | DecimalNumber | OtherNumber => Class::Inner,
        ConnectorPunctuation | DashPunctuation | OtherPunctuation => Class::Symbol,
        MathSymbol | CurrencySymbol | ModifierSymbol | OtherSymbol => Class::Symbol,
        _ => Class::Other,
    }
}

fn is_in_name(c: char) -> bool {
    matches!(class(c), Class::Small | Class::Large | Class::Inner)
}

fn is_symbol(c: char) -> bool {
    class(c) == Class::Symbol
}

struct Lexer<'t, 'a> {
    file: FileId,
    text: &'t str,
    at: usize,
    settings: Settings,
    arena: &'a Bump,
    /// An offset at or before `at`, and its column.
    known_column: (usize, u32),
    /// The kind of the last token.
    previous: Kind,
}

impl<'t, 'a> Lexer<'t, 'a> {
    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    /// The byte so far ahead, or 0 past the end.
    fn byte(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'t str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn span_from(&self, start: usize) -> Span {
        Span { file: self.file, start: start as u32, end: self.at as u32 }
    }

    fn span_ahead(&self, length: usize) -> Span {
        Span { file: self.file, start: self.at as u32, end: (self.at + length) as u32 }
    }

    fn column(&mut self) -> u32 {
        let (from, mut column) = self.known_column;
        for c in self.text[from..self.at].chars() {
            column = match c {
                '\n' => 1,
                '\t' => column.next_multiple_of(8) + 1,
                _ => column + 1,
            };
        }
        self.known_column = (self.at, column);
        column
    }

    /// Skips white space and comments, and says whether a new line began.
    fn skip_space(&mut self) -> Result<bool, Diagnostic> {
        let mut is_new_line = false;
        loop {
            match self.byte(0) {
                b' ' | b'\t' | b'\r' | 0x0b | 0x0c => self.at += 1,
                b'\n' => {
                    self.at += 1;
                    self.known_column = (self.at, 1);
                    is_new_line = true;
                }
                b'-' if self.byte(1) == b'-'
                    && !self.rest().trim_start_matches('-').starts_with(is_symbol) =>
                {
                    self.skip_line();
                }
                b'#' if self.byte(1) == b'!' && (self.at == 0 || self.text[..self.at].ends_with('\n')) => {
                    self.skip_line();
                }
                b'{' if self.byte(1) == b'-' && self.meaningful_pragma().is_none() => {
                    self.at += block_comment_length(self.rest()).ok_or_else(|| {
                        Diagnostic::error("this comment never ends")
                            .at(self.span_ahead(2), "it starts here")
                            .note("comments nest, so each `{-` needs a `-}` of its own")
                    })?;
                }
                0x80.. if self.rest().starts_with(is_wide_space) => drop(self.take_while(is_wide_space)),
                _ => return Ok(is_new_line),
            }
        }
    }

    fn skip_line(&mut self) {
        self.at += self.rest().find('\n').unwrap_or(self.rest().len());
    }

    fn token(&mut self, token: &mut Token<'a>) -> Result<Kind, Diagnostic> {
        let Some(first) = self.rest().chars().next() else { return Ok(Kind::End) };
        if let Some(kind) = self.extended_token(first, token)? {
            return Ok(kind);
        }
        let punctuation = match first {
            '(' => Kind::OpenParen,
            ')' => Kind::CloseParen,
            '[' => Kind::OpenBracket,
            ']' => Kind::CloseBracket,
            '{' => Kind::OpenBrace,
            '}' => Kind::CloseBrace,
            ',' => Kind::Comma,
            ';' => Kind::Semicolon,
            '`' => Kind::Backquote,
            '0'..='9' | '\'' | '"' => {
                token.literal = Some(self.arena.alloc(self.literal()?));
                return Ok(Kind::Literal);
            }
            _ => {
                return match class(first) {
                    Class::Small => Ok(self.word(token)),
                    Class::Large => Ok(self.capitalised(token)),
                    Class::Symbol => self.operator(token),
                    Class::Inner | Class::Other => Err(self.stray(first)),
                };
            }
        };
        self.at += 1;
        Ok(punctuation)
    }

    fn has(&self, extension: Extension) -> bool {
        self.settings.extensions.has(extension)
    }

    fn take_name(&mut self) -> &'t str {
        let start = self.at;
        self.take_while(is_in_name);
        if self.has(Extension::MagicHash) {
            self.take_while(|c| c == '#');
        }
        &self.text[start..self.at]
    }

    fn word(&mut self, token: &mut Token) -> Kind {
        let word = self.take_name();
        Kind::of_word(word).or_else(|| self.extended_keyword(word)).unwrap_or_else(|| {
            token.text = word.into();
            Kind::VarId
        })
    }

    /// A constructor, or any qualified name.
    fn capitalised(&mut self, token: &mut Token) -> Kind {
        let start = self.at;
        let (mut name, mut kind) = (self.take_name(), Kind::ConId);
        while kind == Kind::ConId && self.byte(0) == b'.' {
            let dot = self.at;
            self.at += 1;
            let next = match self.rest().chars().next().map(class) {
                Some(Class::Large) => Some((self.take_name(), Kind::ConId)),
                Some(Class::Small) => Some((self.take_name(), Kind::VarId)),
                Some(Class::Symbol) if self.byte(0) == b':' => {
                    Some((self.take_while(is_symbol), Kind::ConOp))
                }
                Some(Class::Symbol) => Some((self.take_while(is_symbol), Kind::VarOp)),
                _ => None,
            };
            match next {
                Some(next) => (name, kind) = next,
                None => {
                    self.at = dot;
                    break;
                }
            }
        }
        if self.at - start > name.len() {
            token.qualifier = self.text[start..self.at - name.len() - 1].into();
        }
        token.text = name.into();
        if name == "do" && self.has(Extension::QualifiedDo) { Kind::Do } else { kind }
    }

    /// Whether the text before `at` ends with something that an operator could follow.
    fn follows_operand(&self, at: usize) -> bool {
        let before = &self.text[..at];
        let before = if self.has(Extension::MagicHash) { before.trim_end_matches('#') } else { before };
        before.ends_with(|c| is_in_name(c) || ")]}\"".contains(c)) && !before.ends_with("-}")
    }

    fn operator(&mut self, token: &mut Token) -> Result<Kind, Diagnostic> {
        let start = self.at;
        let mut operator = self.take_while(is_symbol);
        if !operator.is_ascii() && self.has(Extension::UnicodeSyntax) {
            operator = extended::in_ascii(operator);
        }
        let is_prefix = || {
            !self.follows_operand(start) && self.rest().starts_with(|c| is_in_name(c) || "([\"".contains(c))
        };
        let kind = match operator {
            "@" if is_prefix() => return Ok(Kind::PrefixAt),
            "!" if is_prefix() => Kind::PrefixBang,
            "~" if is_prefix() => Kind::PrefixTilde,
            "-" if self.has(Extension::LexicalNegation) => match is_prefix() {
                true => Kind::PrefixMinus,
                false => Kind::VarOp,
            },
            "-" => Kind::Minus,
            "$" | "$$" if self.has(Extension::TemplateHaskellQuotes) && is_prefix() => {
                return Err(extended::refuse_splice(self.span_from(start)));
            }
            "forall" => Kind::VarId,
            _ => match Kind::of_operator(operator) {
                Some(reserved) => return Ok(reserved),
                None if operator.starts_with(':') => Kind::ConOp,
                None => Kind::VarOp,
            },
        };
        token.text = operator.into();
        Ok(kind)
    }

    /// The error for a character that cannot stand where it does.
    fn stray(&self, c: char) -> Diagnostic {
        let error = |title: &str| Diagnostic::error(title).at(self.span_ahead(c.len_utf8()), "");
        match c {
            '“' | '”' | '„' => {
                error("this is a curly quote").help("write a string between plain `\"` marks")
            }
            '‘' | '’' => error("this is a curly quote").help("write a character between plain `'` marks"),
            '\u{a0}' | '\u{202f}' => {
                error("this is a no-break space").help("replace it with an ordinary space")
            }
            '\x1b' => {
                error("this is an escape character").help("remove the terminal's colour codes from the file")
            }
            char::REPLACEMENT_CHARACTER if self.settings.has_undecodable_bytes => {
                error("this text is not UTF-8")
                    .help("save the file as UTF-8; only comments may be in another encoding")
            }
            _ => error(&format!("the character U+{:04X} cannot stand here", c as u32)),
        }
    }
}

/// A space outside ASCII. No-break ones are refused: they come from pasting, and hide bad indentation.
fn is_wide_space(c: char) -> bool {
    !c.is_ascii()
        && !matches!(c, '\u{a0}' | '\u{202f}')
        && get_general_category(c) == GeneralCategory::SpaceSeparator
}
