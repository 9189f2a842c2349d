//! The layout rule.
//!
//! A line that starts level with the innermost block shows the parser a `NextItem` first, and one
//! that starts to its left a `BlockEnd`. A block also ends wherever its item stops and no separator
//! follows, which is the Report's `parse-error` rule: it closes the `let` in `(let x = 1 in x)`.

use hoc_source::Span;

use super::{Parse, Parser};
use crate::token::Kind;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Block {
    /// Between written braces, where indentation means nothing.
    Braces,
    Items {
        column: u32,
    },
    /// The guards of a multi-way `if`, which need no separators.
    Guards {
        column: u32,
    },
}

impl Block {
    fn column(self) -> u32 {
        match self {
            Block::Braces => 0,
            Block::Items { column } | Block::Guards { column } => column,
        }
    }
}

/// Whether a token can only continue or close something, so that no item starts with it.
fn ends_block(kind: Kind) -> bool {
    use Kind::*;
    matches!(
        kind,
        BlockEnd
            | End
            | CloseParen
            | CloseBracket
            | CloseUnboxed
            | CloseBrace
            | Comma
            | Then
            | Else
            | Of
            | In
            | Where
            | VarOp
            | ConOp
            | Backquote
            | DoubleColon
            | Bar
            | Deriving
    )
}

impl<'a> Parser<'_, 'a> {
    /// Sets `next` for a token that has just come up, or whose block has just ended.
    pub(super) fn apply_layout(&mut self) {
        let token = self.token();
        self.next = match self.blocks.last() {
            _ if !token.starts_line || token.kind == Kind::End => token.kind,
            Some(block) if token.column < block.column() => Kind::BlockEnd,
            Some(&Block::Items { column }) if token.column == column => Kind::NextItem,
            _ => token.kind,
        };
    }

    /// Whether a line that starts at `column` ends the present item.
    pub(super) fn is_outside_block(&self, column: u32) -> bool {
        self.blocks.last().is_some_and(|block| column <= block.column())
    }

    /// The first token of the present line, if layout has joined that line to the one before.
    pub(super) fn continued_line(&self) -> Option<Span> {
        let later = self.tokens.get(self.item_start + 1..self.at)?;
        later.iter().rev().find(|token| token.starts_line).map(|token| token.span)
    }

    /// Takes a separator, written or not.
    pub(super) fn eat_separator(&mut self) -> bool {
        if self.next == Kind::NextItem {
            self.next = self.token().kind;
            return true;
        }
        self.eat(Kind::Semicolon)
    }

    /// Takes `keyword`, which in a `do` block may start a line of its own.
    pub(super) fn expect_after_separator(&mut self, keyword: Kind, wanted: &str) -> Parse<()> {
        if self.ahead(usize::from(self.next == Kind::Semicolon)) == keyword {
            self.eat_separator();
        }
        self.expect(keyword, wanted).map(drop)
    }

    /// Parses what stands between the `{` that comes next and its `}`.
    pub(super) fn braced<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        self.blocks.push(Block::Braces);
        let opening = self.advance();
        let result = inside(self)?;
        self.blocks.pop();
        self.close(Kind::CloseBrace, opening)?;
        Ok(result)
    }

    /// Parses `inside` within a block that starts at the next token.
    pub(super) fn indented<T>(
        &mut self,
        block: Block,
        inside: impl FnOnce(&mut Self) -> Parse<T>,
    ) -> Parse<T> {
        self.blocks.push(block);
        self.next = self.token().kind;
        let result = inside(self)?;
        self.blocks.pop();
        if self.next == Kind::BlockEnd {
            self.apply_layout();
        }
        Ok(result)
    }

    /// The items of the block after a layout keyword.
    pub(super) fn block<T: Copy>(&mut self, mut item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<&'a [T]> {
        let has_bare_guards = self.tokens[self.at - 1].kind == Kind::Cases;
        let items = |parser: &mut Self| {
            let mut items = Vec::new();
            loop {
                while parser.eat_separator() {}
                if ends_block(parser.next) && !(has_bare_guards && parser.next == Kind::Bar) {
                    break;
                }
                parser.item_start = parser.at;
                items.push(parser.nested(&mut item)?);
                if !parser.eat_separator() {
                    break;
                }
            }
            Ok(parser.slice(&items))
        };
        let column = self.token().column;
        // As in GHC, a `do` may line up with the block around it.
        let may_be_level = matches!(self.tokens[self.at - 1].kind, Kind::Do | Kind::Mdo);
        let enclosing = self.blocks.last().map_or(0, |block| block.column());
        if self.token().kind == Kind::OpenBrace {
            self.braced(items)
        } else if column > enclosing || column == enclosing && may_be_level {
            self.indented(Block::Items { column }, items)
        } else {
            Ok(&[])
        }
    }

    /// Parses the items of a module. After a faulty one, it goes on at the next that starts a line.
    pub(super) fn top_block(&mut self, mut item: impl FnMut(&mut Self) -> Parse<()>) -> Parse<()> {
        let column = self.token().column;
        let is_braced = self.next == Kind::OpenBrace;
        let items = |parser: &mut Self| loop {
            while parser.eat_separator() {}
            if parser.next == Kind::End || is_braced && parser.next == Kind::CloseBrace {
                return Ok(());
            }
            let start = parser.at;
            parser.item_start = start;
            match item(parser).and_then(|()| parser.end_of_top_item(is_braced)) {
                Err(error) if !is_braced => {
                    parser.errors.push(*error);
                    parser.skip_to_column(start, column);
                }
                result => result?,
            }
        };
        if is_braced { self.braced(items) } else { self.indented(Block::Items { column }, items) }
    }

    fn end_of_top_item(&mut self, is_braced: bool) -> Parse<()> {
        match self.next {
            Kind::NextItem | Kind::Semicolon | Kind::End => Ok(()),
            Kind::CloseBrace if is_braced => Ok(()),
            Kind::BlockEnd => {
                self.next = self.token().kind;
                self.unexpected("a declaration level with the first")
            }
            _ => self.unexpected("the end of the declaration"),
        }
    }

    fn skip_to_column(&mut self, after: usize, column: u32) {
        let resumes = |&at: &usize| {
            let token = &self.tokens[at];
            token.starts_line && token.column == column && !ends_block(token.kind)
        };
        let last = self.tokens.len() - 1;
        self.at = (self.at.max(after + 1)..last).find(resumes).unwrap_or(last);
        self.blocks.truncate(1);
        self.apply_layout();
    }
}
