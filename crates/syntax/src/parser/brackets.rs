//! What expressions and patterns have between their brackets: sections, tuples, lists and records.

use hoc_source::Symbol;

use super::{Parse, Parser, is_operator};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    /// An expression between brackets or commas, which is where a view pattern may stand.
    fn component(&mut self) -> Parse<Expr<'a>> {
        let first = self.expression()?;
        self.viewed(first)
    }

    fn viewed(&mut self, function: Expr<'a>) -> Parse<Expr<'a>> {
        if self.next != Kind::RightArrow {
            return Ok(function);
        }
        let arrow = self.advance();
        self.require(Extension::ViewPatterns, "a view pattern", arrow);
        let pattern = self.nested(Self::component)?;
        Ok(self.finish(ExprKind::View(self.boxed([function, pattern])), function.span))
    }

    pub(super) fn in_parentheses(&mut self) -> Parse<ExprKind<'a>> {
        let mut items = Vec::new();
        match self.next {
            Kind::CloseParen => return Ok(ExprKind::Tuple(&[])),
            Kind::Comma => return self.components(None).map(ExprKind::Tuple),
            Kind::FieldDot => return Ok(ExprKind::Select(None, self.field_path()?)),
            Kind::Minus => {}
            kind if is_operator(kind) || kind == Kind::Backquote => {
                items.extend(self.operator()?.map(InfixItem::Operator))
            }
            _ => {}
        }
        let is_right_section = !items.is_empty();
        self.infix_items(&mut items, !is_right_section)?;
        if is_right_section || matches!(items.last(), Some(InfixItem::Operator(_))) {
            return Ok(ExprKind::Section(self.slice(&items)));
        }
        let first = self.annotated(self.chain(&items))?;
        let first = self.viewed(first)?;
        match self.next {
            Kind::Comma => self.components(Some(first)).map(ExprKind::Tuple),
            _ => Ok(ExprKind::Parens(self.boxed(first))),
        }
    }

    pub(super) fn field_path(&mut self) -> Parse<&'a [Name]> {
        self.many(
            |kind| kind == Kind::FieldDot,
            |parser| {
                parser.advance();
                parser.variable("the name of a field")
            },
        )
    }

    fn components(&mut self, first: Option<Expr<'a>>) -> Parse<&'a [Option<Expr<'a>>]> {
        let start = self.token().span;
        let mut components = vec![first];
        while self.eat(Kind::Comma) {
            let is_missing = matches!(self.next, Kind::Comma | Kind::CloseParen | Kind::CloseUnboxed);
            components.push(if is_missing { None } else { Some(self.component()?) });
        }
        if components.iter().any(Option::is_none) && components.iter().any(Option::is_some) {
            self.require(Extension::TupleSections, "a tuple with a gap", self.span_from(start));
        }
        Ok(self.slice(&components))
    }

    pub(super) fn in_unboxed(&mut self) -> Parse<ExprKind<'a>> {
        match self.next {
            Kind::CloseUnboxed => return Ok(ExprKind::UnboxedTuple(&[])),
            Kind::Comma => return self.components(None).map(ExprKind::UnboxedTuple),
            _ => {}
        }
        let (before, value, after) = (self.bars(), self.component()?, self.bars());
        if before + after == 0 {
            return self.components(Some(value)).map(ExprKind::UnboxedTuple);
        }
        Ok(ExprKind::UnboxedSum { tag: before, size: before + after + 1, value: self.boxed(value) })
    }

    fn bars(&mut self) -> usize {
        let mut count = 0;
        while self.eat(Kind::Bar) {
            count += 1;
        }
        count
    }

    pub(super) fn in_brackets(&mut self) -> Parse<ExprKind<'a>> {
        match self.next {
            Kind::CloseBracket => return Ok(ExprKind::List(&[])),
            Kind::Bar => {
                return super::fail(
                    Extension::TemplateHaskellQuotes.missing("a quotation", self.token().span),
                );
            }
            _ => {}
        }
        Ok(match self.separated(Kind::Comma, Self::component)? {
            [from, then @ ..] if then.len() < 2 && self.eat(Kind::DotDot) => {
                let to = if self.next == Kind::CloseBracket { None } else { Some(self.boxed_expression()?) };
                ExprKind::Range { from, then: then.first(), to }
            }
            [result] if self.next == Kind::Bar => {
                let start = self.advance();
                let branches =
                    self.separated(Kind::Bar, |parser| parser.separated(Kind::Comma, Self::statement))?;
                if branches.len() > 1 {
                    self.require(
                        Extension::ParallelListComp,
                        "a parallel comprehension",
                        self.span_from(start),
                    );
                }
                ExprKind::Comprehension(result, branches)
            }
            elements => ExprKind::List(elements),
        })
    }

    pub(super) fn record(&mut self, head: Expr<'a>) -> Parse<Record<'a>> {
        let (mut fields, mut wildcard) = (Vec::new(), None);
        while self.next != Kind::CloseBrace && (fields.is_empty() || self.eat(Kind::Comma)) {
            if self.next == Kind::DotDot {
                let dots = self.advance();
                self.require(Extension::RecordWildCards, "`..` in a record", dots);
                wildcard = Some(dots);
                break;
            }
            let name = self.variable("the name of a field")?;
            if self.eat(Kind::Equals) {
                fields.push((name, self.component()?));
            } else {
                self.require(Extension::NamedFieldPuns, "a field without `=`", name.span);
                let variable = Name { qualifier: Symbol::EMPTY, ..name };
                fields.push((name, self.finish(ExprKind::Name(variable), name.span)));
            }
        }
        Ok(Record { head, fields: self.slice(&fields), wildcard })
    }
}
