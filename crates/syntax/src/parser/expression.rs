//! Expressions, and with them patterns.

use hoc_source::{Diagnostic, Span};

use super::layout::Block;
use super::{Parse, Parser, fail, unqualified};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

pub(super) fn starts_atom(kind: Kind) -> bool {
    use Kind::*;
    matches!(kind, VarId | ConId | Literal | OpenParen | OpenBracket | Underscore | PrefixBang | PrefixTilde)
        || matches!(kind, OpenUnboxed | PrefixMinus | ImplicitVar | Label | Quotation | Tick)
}

/// Whether a token starts an expression that reaches as far to the right as it can.
fn starts_block(kind: Kind) -> bool {
    matches!(kind, Kind::Backslash | Kind::Do | Kind::Mdo | Kind::Case | Kind::If | Kind::Let)
}

impl<'a> Parser<'_, 'a> {
    pub(super) fn expression(&mut self) -> Parse<Expr<'a>> {
        let expr = self.infix_expression()?;
        self.annotated(expr)
    }

    pub(super) fn boxed_expression(&mut self) -> Parse<&'a Expr<'a>> {
        Ok(self.arena.alloc(self.expression()?))
    }

    pub(super) fn finish(&self, kind: ExprKind<'a>, start: Span) -> Expr<'a> {
        Expr { kind, span: self.span_from(start) }
    }

    /// Adds the `:: type` that may follow.
    pub(super) fn annotated(&mut self, expr: Expr<'a>) -> Parse<Expr<'a>> {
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
    pub(super) fn infix_items(&mut self, items: &mut Vec<InfixItem<'a>>, may_be_section: bool) -> Parse<()> {
        self.nested(|parser| {
            loop {
                if parser.next == Kind::Minus {
                    items.push(InfixItem::Negate(parser.advance()));
                }
                items.push(InfixItem::Operand(parser.application()?));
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

    fn block_or_atom(&mut self) -> Parse<Expr<'a>> {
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
                let qualifier = self.take_name().qualifier;
                ExprKind::Do(qualifier, self.block(Self::do_statement)?)
            }
            Kind::Mdo => {
                self.advance();
                ExprKind::Mdo(self.block(Self::do_statement)?)
            }
            Kind::VarId if self.has(Extension::Arrows) && self.is_at("proc") => {
                return self.unsupported("`proc` expressions (`Arrows`)");
            }
            Kind::VarId if self.has(Extension::StaticPointers) && self.is_at("static") => {
                return self.unsupported("static pointers");
            }
            _ => return self.atom(),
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
        } else if self.eat(Kind::Cases) {
            let clauses = self.block(|parser| {
                let start = parser.token().span;
                let patterns = parser.many(starts_atom, Self::atom)?;
                parser.clause(patterns, Kind::RightArrow, start)
            })?;
            return if clauses.is_empty() {
                self.unexpected("an alternative")
            } else {
                Ok(ExprKind::Lambda(clauses))
            };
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
        // An empty block without braces is far more often a slip of indentation.
        let is_braced = self.tokens[self.at - 1].kind == Kind::CloseBrace;
        let may_be_slip = !is_braced && self.token().column > 1 && starts_atom(self.token().kind);
        if alternatives.is_empty() && (may_be_slip || !self.has(Extension::EmptyCase)) {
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
        let is_block = starts_block(self.next);
        let mut head = self.block_or_atom()?;
        if is_block && !self.has(Extension::BlockArguments) {
            return Ok(head);
        }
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
            } else if starts_block(self.next) && self.has(Extension::BlockArguments) {
                self.deepen()?;
                let block = self.block_or_atom()?;
                head = self.finish(ExprKind::Apply(self.boxed(head), self.slice(&[block])), head.span);
            } else if starts_block(self.next) {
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
            (Kind::OpenUnboxed, _) => self.bracketed(Kind::CloseUnboxed, Self::in_unboxed)?,
            (Kind::ImplicitVar, _) => ExprKind::Implicit(self.take_name()),
            (Kind::Label, _) => ExprKind::Label(self.take_name()),
            (Kind::Quotation, _) => self.after_token(|_| Ok(ExprKind::Quotation))?,
            (Kind::Tick, _) if self.has(Extension::TemplateHaskellQuotes) => {
                self.after_token(Self::boxed_atom).map(|_| ExprKind::Quotation)?
            }
            (Kind::PrefixMinus, _) => {
                let operand = *self.after_token(Self::boxed_atom)?;
                ExprKind::Infix(self.slice(&[InfixItem::Negate(start), InfixItem::Operand(operand)]))
            }
            (Kind::Literal, Some(literal)) => self.after_token(|_| Ok(ExprKind::Literal(literal)))?,
            (Kind::Underscore, _) => self.after_token(|_| Ok(ExprKind::Wildcard))?,
            (Kind::PrefixBang, _) => ExprKind::Bang(self.after_token(Self::boxed_atom)?),
            (Kind::PrefixTilde, _) => ExprKind::Lazy(self.after_token(Self::boxed_atom)?),
            _ => return self.unexpected("an expression"),
        };
        let mut atom = self.finish(kind, start);
        while matches!(self.next, Kind::OpenBrace | Kind::FieldDot) {
            self.deepen()?;
            let kind = match self.next {
                Kind::FieldDot => ExprKind::Select(Some(self.boxed(atom)), self.field_path()?),
                _ => ExprKind::Record(self.arena.alloc(self.braced(|parser| parser.record(atom))?)),
            };
            atom = self.finish(kind, start);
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
}
