//! Tokens to a tree, by recursive descent and without backtracking.
//!
//! This file holds the cursor, which `layout` steers; the other files hold the grammar.

mod brackets;
mod class;
mod data;
mod declaration;
mod expression;
mod family;
mod foreign;
mod layout;
mod module;
mod synonym;
mod top;
mod ty;

use bumpalo::Bump;
use hoc_source::{Diagnostic, SourceMap, Span};

use self::layout::Block;
use crate::ast::{Module, Name};
use crate::token::{Kind, Token};
use crate::{Extension, Extensions};

/// How deep expressions and types may nest, so that no later pass runs out of stack.
const MAX_NESTING: usize = 20_000;

type Parse<T> = Result<T, Box<Diagnostic>>;

pub fn parse_module<'a>(
    tokens: &[Token<'a>],
    extensions: Extensions,
    is_library: bool,
    arena: &'a Bump,
    sources: &SourceMap,
) -> Result<Module<'a>, Vec<Diagnostic>> {
    let mut parser = Parser {
        tokens,
        at: 0,
        next: tokens[0].kind,
        blocks: Vec::new(),
        item_start: 0,
        nesting: 0,
        extensions,
        is_library,
        arena,
        sources,
        errors: Vec::new(),
    };
    match parser.module() {
        Ok(module) if parser.errors.is_empty() => return Ok(module),
        Ok(_) => {}
        Err(error) => parser.errors.push(*error),
    }
    Err(parser.errors)
}

struct Parser<'t, 'a> {
    tokens: &'t [Token<'a>],
    at: usize,
    /// The kind of `tokens[at]`, unless layout puts something before that.
    next: Kind,
    blocks: Vec<Block>,
    /// The first token of the latest item of any block.
    item_start: usize,
    nesting: usize,
    extensions: Extensions,
    is_library: bool,
    arena: &'a Bump,
    sources: &'t SourceMap,
    /// Those after which parsing went on.
    errors: Vec<Diagnostic>,
}

fn fail<T>(error: Diagnostic) -> Parse<T> {
    Err(Box::new(error))
}

impl<'t, 'a> Parser<'t, 'a> {
    fn token(&self) -> &'t Token<'a> {
        &self.tokens[self.at]
    }

    /// The kind of a later token, whatever the layout.
    fn ahead(&self, distance: usize) -> Kind {
        self.tokens.get(self.at + distance).map_or(Kind::End, |token| token.kind)
    }

    /// Moves past a real token, and gives its place.
    fn advance(&mut self) -> Span {
        let span = self.token().span;
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        self.apply_layout();
        span
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let is_next = self.next == kind;
        if is_next {
            self.advance();
        }
        is_next
    }

    /// Whether the next token is a name or operator that is special only in some places.
    fn is_at(&self, text: &str) -> bool {
        let token = self.token();
        matches!(self.next, Kind::VarId | Kind::VarOp)
            && token.qualifier.is_empty()
            && token.text.as_str() == text
    }

    fn eat_text(&mut self, text: &str) -> bool {
        self.is_at(text) && self.eat(self.next)
    }

    fn expect(&mut self, kind: Kind, wanted: &str) -> Parse<Span> {
        if self.next == kind { Ok(self.advance()) } else { self.unexpected(wanted) }
    }

    /// Takes the partner of the bracket at `opening`.
    fn close(&mut self, kind: Kind, opening: Span) -> Parse<Span> {
        let (opener, closer) = match kind {
            Kind::CloseParen => ("(", "`)`"),
            Kind::CloseBracket => ("[", "`]`"),
            Kind::CloseUnboxed => ("(#", "`#)`"),
            _ => ("{", "`}`"),
        };
        match self.next {
            next if next == kind => Ok(opening.to(self.advance())),
            Kind::NextItem | Kind::BlockEnd | Kind::End => fail(
                Diagnostic::error(format!("this `{opener}` is never closed"))
                    .at(opening, "")
                    .at(self.end_of_previous(), format!("expected {closer} by here")),
            ),
            _ => self.unexpected(closer).map_err(|error| Box::new(error.at(opening, "to close this"))),
        }
    }

    /// From `start` to the end of the last token taken.
    fn span_from(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    fn end_of_previous(&self) -> Span {
        let previous = self.tokens[self.at.saturating_sub(1)].span;
        Span { start: previous.end, ..previous }
    }

    fn unexpected<T>(&self, wanted: &str) -> Parse<T> {
        let Token { span, starts_line, .. } = *self.token();
        let text = &self.sources.file(span.file).text[span.start as usize..span.end as usize];
        let error = |found: &str| Diagnostic::error(format!("expected {wanted}, but found {found}"));
        fail(match self.next {
            _ if self.token().kind == Kind::End => {
                error("the end of the file").at(self.end_of_previous(), "")
            }
            Kind::NextItem | Kind::BlockEnd => error("the end of the line")
                .at(self.end_of_previous(), "")
                .at(span, "this is not indented far enough to continue it"),
            Kind::VarOp if text == "#" && starts_line => {
                Extension::Cpp.missing("a preprocessor directive", span)
            }
            Kind::Literal => error("a literal").at(span, ""),
            Kind::Equals | Kind::DoubleColon | Kind::RightArrow
                if let Some(first) = self.continued_line() =>
            {
                let error =
                    error(&format!("`{text}`")).at(span, "").at(first, "this continues the line above");
                error.help("to start something new, line it up with its neighbours")
            }
            _ if let Some(advice) = advice_on(text) => error(&format!("`{text}`")).at(span, "").help(advice),
            _ if starts_line => {
                error(&format!("`{text}`")).at(span, "").help("check the indentation of this line")
            }
            _ => error(&format!("`{text}`")).at(span, ""),
        })
    }

    fn has(&self, extension: Extension) -> bool {
        self.extensions.has(extension)
    }

    /// Notes an error if `what` is used without its extension.
    fn require(&mut self, extension: Extension, what: &str, span: Span) {
        if !self.extensions.has(extension) {
            self.errors.push(extension.missing(what, span));
        }
    }

    /// Refuses a feature of GHC's at the next token.
    fn unsupported<T>(&self, feature: &str) -> Parse<T> {
        fail(Diagnostic::error(format!("{feature} are not supported")).at(self.token().span, ""))
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        let before = self.nesting;
        let result = self.deepen().and_then(|()| parse(self));
        self.nesting = before;
        result
    }

    /// Counts a level that a loop adds to the tree, until the enclosing `nested` returns.
    fn deepen(&mut self) -> Parse<()> {
        self.nesting += 1;
        if self.nesting <= MAX_NESTING {
            return Ok(());
        }
        let error = Diagnostic::error(format!("this is nested more than {MAX_NESTING} deep"));
        let error = error.at(self.token().span, "").note("each operator of a chain counts as a level");
        fail(error.help("give names to parts of it"))
    }

    fn slice<T: Copy>(&self, items: &[T]) -> &'a [T] {
        self.arena.alloc_slice_copy(items)
    }

    fn boxed<T>(&self, item: T) -> &'a T {
        self.arena.alloc(item)
    }

    /// One or more items with `separator` between them.
    fn separated<T: Copy>(
        &mut self,
        separator: Kind,
        mut item: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<&'a [T]> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(self.slice(&items))
    }

    /// Items for as long as `starts` accepts the next token.
    fn many<T: Copy>(
        &mut self,
        starts: impl Fn(Kind) -> bool,
        mut item: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<&'a [T]> {
        let mut items = Vec::new();
        while starts(self.next) {
            items.push(item(self)?);
        }
        Ok(self.slice(&items))
    }

    /// Any number of items in parentheses. Import and export lists may have spare commas.
    fn parenthesised<T: Copy>(&mut self, mut item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<&'a [T]> {
        let opening = self.expect(Kind::OpenParen, "`(`")?;
        let mut items = Vec::new();
        loop {
            if !matches!(self.next, Kind::Comma | Kind::CloseParen) {
                items.push(item(self)?);
            }
            if !self.eat(Kind::Comma) {
                self.close(Kind::CloseParen, opening)?;
                return Ok(self.slice(&items));
            }
        }
    }

    /// Takes the next token, which is a name or an operator.
    fn take_name(&mut self) -> Name {
        let Token { qualifier, text, kind, .. } = *self.token();
        Name { qualifier, text, is_capital: matches!(kind, Kind::ConId | Kind::ConOp), span: self.advance() }
    }

    /// Whether an operator in parentheses comes next.
    fn is_at_operator_name(&self) -> bool {
        self.next == Kind::OpenParen && is_operator(self.ahead(1)) && self.ahead(2) == Kind::CloseParen
    }

    /// `x`, `C` or `(+)`.
    fn name(&mut self, wanted: &str) -> Parse<Name> {
        if matches!(self.next, Kind::VarId | Kind::ConId) {
            Ok(self.take_name())
        } else if self.is_at_operator_name() {
            let opening = self.advance();
            let name = self.take_name();
            Ok(Name { span: self.close(Kind::CloseParen, opening)?, ..name })
        } else {
            self.unexpected(wanted)
        }
    }

    /// `x` or `(+)`.
    fn variable(&mut self, wanted: &str) -> Parse<Name> {
        let is_capital =
            self.next == Kind::ConId || self.ahead(1) == Kind::ConOp && self.is_at_operator_name();
        if is_capital { self.unexpected(wanted) } else { self.name(wanted) }
    }

    /// `+` or `` `f` ``, if one comes next.
    fn operator(&mut self) -> Parse<Option<Name>> {
        if is_operator(self.next) {
            return Ok(Some(self.take_name()));
        } else if self.next != Kind::Backquote {
            return Ok(None);
        }
        let opening = self.advance();
        if !matches!(self.next, Kind::VarId | Kind::ConId) {
            return self.unexpected("a name between backquotes");
        }
        let name = self.take_name();
        Ok(Some(Name { span: opening.to(self.expect(Kind::Backquote, "a closing backquote")?), ..name }))
    }
}

/// Help for a token that is out of place here, but means something in another language or dialect.
fn advice_on(text: &str) -> Option<&'static str> {
    Some(match text {
        "→" | "←" | "⇒" | "∷" | "∀" => {
            "write `{-# LANGUAGE UnicodeSyntax #-}` at the top of the file"
        }
        "//" | "/*" => "a comment starts with `--`, or stands between `{-` and `-}`",
        "--|" | "--^" => "a comment needs a space between its dashes and a symbol",
        "<<<<<<<" => "this file has a merge conflict",
        "<-" => "`<-` can bind a name only in a `do` block, a comprehension or a guard",
        _ => return None,
    })
}

fn is_operator(kind: Kind) -> bool {
    matches!(kind, Kind::VarOp | Kind::ConOp | Kind::Minus)
}

/// Checks a name that is being declared.
fn unqualified(name: Name) -> Parse<Name> {
    if name.qualifier.is_empty() {
        return Ok(name);
    }
    let error =
        Diagnostic::error(format!("the qualified name `{name}` cannot be declared")).at(name.span, "");
    fail(error.help(format!("write `{}`", name.text)))
}
