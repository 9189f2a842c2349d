//! Expressions, and with them patterns.

use hoc_source::{Diagnostic, Span, Symbol};

use super::layout::Block;
use super::{Parse, Parser, fail, is_operator, unqualified};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

pub(super) fn starts_atom(kind: Kind) -> bool {
    use Kind::*;
    matches!(kind, VarId | ConId | Literal | OpenParen | OpenBracket | Underscore | PrefixBang | PrefixTilde)
}

impl<'a> Parser<'_, 'a> {
    pub(super) fn expression(&mut self) -> Parse<Expr<'a>> {
        let expr = self.infix_expression()?;
        self.annotated(expr)
    }

    fn boxed_expression(&mut self) -> Parse<&'a Expr<'a>> {
        Ok(self.arena.alloc(self.expression()?))
    }

    fn finish(&self, kind: ExprKind<'a>, start: Span) -> Expr<'a> {
        Expr { kind, span: self.span_from(start) }
    }

    /// Adds the `:: type` that may follow.
    fn annotated(&mut self, expr: Expr<'a>) -> Parse<Expr<'a>> {
        if !self.eat(Kind::DoubleColon) {
            return Ok(expr);
        }
        let ty = self.ty()?;
        Ok(self.finish(ExprKind::Typed(self.boxed(expr), self.boxed(ty)), expr.span))
    }

    pub(super) fn infix_expression(&mut self) -> Parse<Expr<'a>> {
        let mut items = Vec::new();
        self.infix_items(&mut items, false)?;
        Ok(self.chain(&items))
    }

    /// Reads operands and operators by turns. In a section, an operator may come last.
    fn infix_items(&mut self, items: &mut Vec<InfixItem<'a>>, may_be_section: bool) -> Parse<()> {
        self.nested(|parser| {
            loop {
                if parser.next == Kind::Minus {
                    items.push(InfixItem::Negate(parser.advance()));
                }
                items.push(InfixItem::Operand(parser.operand()?));
                let Some(operator) = parser.operator()? else { return Ok(()) };
                items.push(InfixItem::Operator(operator));
                if may_be_section && parser.next == Kind::CloseParen {
                    return Ok(());
                }
                parser.deepen()?;
            }
        })
    }

    /// One expression from items that neither start nor end with an operator.
    pub(super) fn chain(&self, items: &[InfixItem<'a>]) -> Expr<'a> {
        let span = |item: &InfixItem| match *item {
            InfixItem::Operand(Expr { span, .. })
            | InfixItem::Operator(Name { span, .. })
            | InfixItem::Negate(span) => span,
        };
        match items {
            [InfixItem::Operand(only)] => *only,
            _ => Expr {
                kind: ExprKind::Infix(self.slice(items)),
                span: span(&items[0]).to(span(&items[items.len() - 1])),
            },
        }
    }

    fn operand(&mut self) -> Parse<Expr<'a>> {
        let start = self.token().span;
        let kind = match self.next {
            Kind::Backslash => self.lambda()?,
            Kind::If => self.conditional()?,
            Kind::Let => {
                self.advance();
                let declarations = self.block(Self::declaration)?;
                return self.let_body(declarations, start);
            }
            Kind::Case => {
                self.advance();
                let scrutinee = self.boxed_expression()?;
                self.expect(Kind::Of, "`of`")?;
                ExprKind::Case(scrutinee, self.alternatives(start)?)
            }
            Kind::Do => {
                self.advance();
                ExprKind::Do(self.block(Self::do_statement)?)
            }
            _ => return self.application(),
        };
        Ok(self.finish(kind, start))
    }

    pub(super) fn let_body(&mut self, declarations: &'a [Declaration<'a>], start: Span) -> Parse<Expr<'a>> {
        self.expect_after_separator(Kind::In, "`in`").map_err(|error| error.at(start, "for this `let`"))?;
        let body = self.boxed_expression()?;
        Ok(self.finish(ExprKind::Let(declarations, body), start))
    }

    fn lambda(&mut self) -> Parse<ExprKind<'a>> {
        let start = self.advance();
        if self.eat(Kind::Case) {
            self.require(Extension::LambdaCase, "`\\case`", self.span_from(start));
            return Ok(ExprKind::Lambda(self.alternatives(start)?));
        } else if !starts_atom(self.next) {
            return self.unexpected("a pattern");
        }
        let patterns = self.many(starts_atom, Self::atom)?;
        let branch = self.branch(&[], Kind::RightArrow)?;
        let clause =
            Clause { patterns, branches: self.slice(&[branch]), wheres: &[], span: self.span_from(start) };
        Ok(ExprKind::Lambda(self.slice(&[clause])))
    }

    fn alternatives(&mut self, start: Span) -> Parse<&'a [Clause<'a>]> {
        let alternatives = self.block(|parser| {
            let pattern = parser.infix_expression()?;
            parser.clause(parser.slice(&[pattern]), Kind::RightArrow, pattern.span)
        })?;
        if alternatives.is_empty() {
            let error = Diagnostic::error("this `case` has no alternatives").at(self.span_from(start), "");
            return fail(error.help("indent them further than the block that the `case` stands in"));
        }
        Ok(alternatives)
    }

    fn conditional(&mut self) -> Parse<ExprKind<'a>> {
        let start = self.advance();
        if matches!(self.next, Kind::Bar | Kind::OpenBrace) {
            self.require(Extension::MultiWayIf, "an `if` with guards", start);
            let guards = |parser: &mut Self| match parser.next {
                Kind::Bar => parser.guarded_branches(Kind::RightArrow),
                _ => parser.unexpected("`|`"),
            };
            return Ok(ExprKind::MultiIf(match self.next {
                Kind::Bar => self.indented(Block::Guards { column: self.token().column }, guards)?,
                _ => self.braced(guards)?,
            }));
        }
        let condition = self.expression()?;
        self.expect_after_separator(Kind::Then, "`then`")
            .map_err(|error| error.at(start, "for this `if`"))?;
        let consequent = self.expression()?;
        self.expect_after_separator(Kind::Else, "`else`")
            .map_err(|error| error.at(start, "every `if` needs one"))?;
        Ok(ExprKind::If(self.arena.alloc([condition, consequent, self.expression()?])))
    }

    fn application(&mut self) -> Parse<Expr<'a>> {
        let mut head = self.atom()?;
        loop {
            if starts_atom(self.next) {
                let args = self.many(starts_atom, Self::atom)?;
                head = self.finish(ExprKind::Apply(self.boxed(head), args), head.span);
            } else if self.next == Kind::PrefixAt {
                self.deepen()?;
                let start = self.advance();
                let ty = self.atomic_type()?;
                self.require(Extension::TypeApplications, "a type application", self.span_from(start));
                head = self.finish(ExprKind::TypeApply(self.boxed(head), self.boxed(ty)), head.span);
            } else if matches!(self.next, Kind::Backslash | Kind::Do | Kind::Case | Kind::If | Kind::Let) {
                let error =
                    Diagnostic::error("this cannot be an argument as it stands").at(self.token().span, "");
                return fail(error.help(match self.token().starts_line {
                    true => "indent it less if it is a new statement, or else write `$` before it",
                    false => "write `$` before it, or put it in parentheses",
                }));
            } else {
                return Ok(head);
            }
        }
    }

    fn boxed_atom(&mut self) -> Parse<&'a Expr<'a>> {
        Ok(self.arena.alloc(self.nested(Self::atom)?))
    }

    fn atom(&mut self) -> Parse<Expr<'a>> {
        let start = self.token().span;
        let kind = match (self.next, self.token().literal) {
            (Kind::VarId | Kind::ConId, _) => {
                let name = self.take_name();
                match !name.is_capital && self.eat(Kind::At) {
                    true => ExprKind::As(self.boxed(unqualified(name)?), self.boxed_atom()?),
                    false => ExprKind::Name(name),
                }
            }
            (Kind::OpenParen, _) if self.is_at_operator_name() => ExprKind::Name(self.name("an operator")?),
            (Kind::OpenParen, _) => self.bracketed(Kind::CloseParen, Self::in_parentheses)?,
            (Kind::OpenBracket, _) => self.bracketed(Kind::CloseBracket, Self::in_brackets)?,
            (Kind::Literal, Some(literal)) => self.after_token(|_| Ok(ExprKind::Literal(literal)))?,
            (Kind::Underscore, _) => self.after_token(|_| Ok(ExprKind::Wildcard))?,
            (Kind::PrefixBang, _) => ExprKind::Bang(self.after_token(Self::boxed_atom)?),
            (Kind::PrefixTilde, _) => ExprKind::Lazy(self.after_token(Self::boxed_atom)?),
            _ => return self.unexpected("an expression"),
        };
        let mut atom = self.finish(kind, start);
        while self.next == Kind::OpenBrace {
            self.deepen()?;
            let record = self.braced(|parser| parser.record(atom))?;
            atom = self.finish(ExprKind::Record(self.boxed(record)), start);
        }
        Ok(atom)
    }

    fn after_token<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        self.advance();
        parse(self)
    }

    fn bracketed(
        &mut self,
        closer: Kind,
        inside: fn(&mut Self) -> Parse<ExprKind<'a>>,
    ) -> Parse<ExprKind<'a>> {
        let opening = self.advance();
        let kind = inside(self)?;
        self.close(closer, opening)?;
        Ok(kind)
    }

    fn in_parentheses(&mut self) -> Parse<ExprKind<'a>> {
        let mut items = Vec::new();
        match self.next {
            Kind::CloseParen => return Ok(ExprKind::Tuple(&[])),
            Kind::Comma => return self.tuple(None),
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
        match self.next {
            Kind::Comma => self.tuple(Some(first)),
            Kind::RightArrow => self.unsupported("view patterns"),
            _ => Ok(ExprKind::Parens(self.boxed(first))),
        }
    }

    fn tuple(&mut self, first: Option<Expr<'a>>) -> Parse<ExprKind<'a>> {
        let start = self.token().span;
        let mut components = vec![first];
        while self.eat(Kind::Comma) {
            let is_missing = matches!(self.next, Kind::Comma | Kind::CloseParen);
            components.push(if is_missing { None } else { Some(self.expression()?) });
        }
        if components.iter().any(Option::is_none) && components.iter().any(Option::is_some) {
            self.require(Extension::TupleSections, "a tuple with a gap", self.span_from(start));
        }
        Ok(ExprKind::Tuple(self.slice(&components)))
    }

    fn in_brackets(&mut self) -> Parse<ExprKind<'a>> {
        match self.next {
            Kind::CloseBracket => return Ok(ExprKind::List(&[])),
            Kind::Bar => return self.unsupported("Template Haskell quotations"),
            _ => {}
        }
        Ok(match self.separated(Kind::Comma, Self::expression)? {
            [from, then @ ..] if then.len() < 2 && self.eat(Kind::DotDot) => {
                let to = if self.next == Kind::CloseBracket { None } else { Some(self.boxed_expression()?) };
                ExprKind::Range { from, then: then.first(), to }
            }
            [result] if self.eat(Kind::Bar) => {
                let qualifiers = self.separated(Kind::Comma, Self::statement)?;
                if self.next == Kind::Bar {
                    return self.unsupported("parallel list comprehensions");
                }
                ExprKind::Comprehension(result, qualifiers)
            }
            elements => ExprKind::List(elements),
        })
    }

    fn record(&mut self, head: Expr<'a>) -> Parse<Record<'a>> {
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
                fields.push((name, self.expression()?));
            } else {
                self.require(Extension::NamedFieldPuns, "a field without `=`", name.span);
                fields.push((
                    name,
                    self.finish(ExprKind::Name(Name { qualifier: Symbol::EMPTY, ..name }), name.span),
                ));
            }
        }
        Ok(Record { head, fields: self.slice(&fields), wildcard })
    }
}
