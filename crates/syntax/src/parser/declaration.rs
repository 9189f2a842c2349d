//! Signatures, fixities, clauses and their right-hand sides.

use hoc_source::{Diagnostic, Span};

use super::{Parse, Parser, fail, unqualified};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    pub(super) fn declaration(&mut self) -> Parse<Declaration<'a>> {
        let name_length = if self.is_at_operator_name() { 3 } else { usize::from(self.next == Kind::VarId) };
        match self.next {
            Kind::Infix => self.fixity(Associativity::None),
            Kind::InfixLeft => self.fixity(Associativity::Left),
            Kind::InfixRight => self.fixity(Associativity::Right),
            Kind::ImplicitVar => {
                let name = self.take_name();
                self.expect(Kind::Equals, "`=`")?;
                Ok(Declaration::Implicit(name, self.arena.alloc(self.expression()?)))
            }
            _ if name_length > 0 && matches!(self.ahead(name_length), Kind::DoubleColon | Kind::Comma) => {
                self.signature()
            }
            kind if super::expression::starts_atom(kind) || kind == Kind::Minus => self.binding(),
            _ => self.unexpected("a declaration"),
        }
    }

    fn fixity(&mut self, associativity: Associativity) -> Parse<Declaration<'a>> {
        self.advance();
        let mut precedence = 9;
        if self.next == Kind::Literal {
            let level = match self.token().literal {
                Some(&Literal::Integer { digits, radix }) => u8::from_str_radix(digits, radix).ok(),
                _ => None,
            };
            let error = Diagnostic::error("a precedence must be from 0 to 9").at(self.advance(), "");
            precedence = level.filter(|&level| level <= 9).ok_or(error)?;
        }
        let operator = |parser: &mut Self| {
            parser.operator()?.map_or_else(|| parser.unexpected("an operator"), unqualified)
        };
        Ok(Declaration::Fixity(Fixity { associativity, precedence }, self.separated(Kind::Comma, operator)?))
    }

    fn signature(&mut self) -> Parse<Declaration<'a>> {
        let names = self.separated(Kind::Comma, |parser| unqualified(parser.variable("a variable")?))?;
        self.expect(Kind::DoubleColon, "`::`")?;
        let ty = self.arena.alloc(self.ty()?);
        match *names {
            [name] if matches!(self.next, Kind::Equals | Kind::Bar) => {
                self.typed_binding(Expr { kind: ExprKind::Name(name), span: name.span }, ty)
            }
            _ => Ok(Declaration::Signature(names, ty)),
        }
    }

    /// The rest of `pattern :: ty = e`.
    fn typed_binding(&mut self, pattern: Expr<'a>, ty: &'a Type<'a>) -> Parse<Declaration<'a>> {
        let typed = Expr { kind: ExprKind::Typed(self.boxed(pattern), ty), span: pattern.span.to(ty.span) };
        let clause = self.clause(self.slice(&[typed]), Kind::Equals, pattern.span)?;
        Ok(Declaration::Pattern(self.boxed(clause)))
    }

    fn binding(&mut self) -> Parse<Declaration<'a>> {
        let left = self.infix_expression()?;
        if self.eat(Kind::DoubleColon) {
            let ty = self.arena.alloc(self.ty()?);
            return self.typed_binding(left, ty);
        }
        if matches!(
            self.next,
            Kind::NextItem | Kind::BlockEnd | Kind::End | Kind::RightArrow | Kind::FatArrow
        ) && let ExprKind::Infix([InfixItem::Operand(_), InfixItem::Operator(colon), ..]) = left.kind
            && colon.text.as_str() == ":"
        {
            return fail(
                Diagnostic::error("a signature takes two colons").at(colon.span, "").help("write `::`"),
            );
        } else if self.next == Kind::LeftArrow {
            let error =
                Diagnostic::error("`<-` can bind a name only in a `do` block").at(self.token().span, "");
            return fail(error.help("start the block with `do`, and line up its statements"));
        }
        if self.blocks.len() == 1
            && self.has(Extension::TemplateHaskell)
            && !matches!(self.next, Kind::Equals | Kind::Bar)
        {
            return fail(crate::lexer::refuse_splice(left.span));
        }
        let (name, patterns) = self.function_head(&left).unzip();
        let patterns = self.slice(patterns.as_deref().unwrap_or(&[left]));
        let clause = self.arena.alloc(self.clause(patterns, Kind::Equals, left.span)?);
        Ok(match name {
            Some(name) => Declaration::Clause(unqualified(name)?, clause),
            None => Declaration::Pattern(clause),
        })
    }

    /// The function that a left-hand side defines, and its parameters; nothing for a pattern.
    fn function_head(&self, left: &Expr<'a>) -> Option<(Name, Vec<Expr<'a>>)> {
        match left.kind {
            ExprKind::Name(name) if !name.is_capital => Some((name, Vec::new())),
            ExprKind::Apply(head, args) => {
                let mut inner = head;
                while let ExprKind::Parens(inside) = inner.kind {
                    inner = inside;
                }
                let (name, mut patterns) = self.function_head(inner)?;
                patterns.extend(args);
                Some((name, patterns))
            }
            ExprKind::Infix(items) => items.iter().enumerate().find_map(|(at, item)| match *item {
                InfixItem::Operator(name) if !name.is_capital => {
                    Some((name, vec![self.chain(&items[..at]), self.chain(&items[at + 1..])]))
                }
                _ => None,
            }),
            _ => None,
        }
    }

    /// What follows the patterns of a clause. `arrow` is `=` or `->`.
    pub(super) fn clause(&mut self, patterns: &'a [Expr<'a>], arrow: Kind, start: Span) -> Parse<Clause<'a>> {
        let branches = if self.next == Kind::Bar {
            self.guarded_branches(arrow)?
        } else {
            let branch = self.branch(&[], arrow)?;
            self.slice(&[branch])
        };
        let wheres = if self.eat(Kind::Where) { self.block(Self::declaration)? } else { &[] };
        Ok(Clause { patterns, branches, wheres, span: self.span_from(start) })
    }

    pub(super) fn guarded_branches(&mut self, arrow: Kind) -> Parse<&'a [Branch<'a>]> {
        self.many(
            |kind| kind == Kind::Bar,
            |parser| {
                parser.advance();
                let guards = parser.separated(Kind::Comma, Self::statement)?;
                parser.branch(guards, arrow)
            },
        )
    }

    pub(super) fn branch(&mut self, guards: &'a [Statement<'a>], arrow: Kind) -> Parse<Branch<'a>> {
        self.expect(arrow, if arrow == Kind::Equals { "`=`" } else { "`->`" })?;
        Ok(Branch { guards, result: self.expression()? })
    }

    /// A statement, a qualifier or a guard.
    pub(super) fn statement(&mut self) -> Parse<Statement<'a>> {
        if self.next == Kind::Let {
            let start = self.advance();
            let declarations = self.block(Self::declaration)?;
            if self.token().kind != Kind::In || self.next == Kind::BlockEnd {
                return Ok(Statement::Let(declarations, self.span_from(start)));
            }
            return Ok(Statement::Expr(self.let_body(declarations, start)?));
        }
        if self.next == Kind::Rec {
            let start = self.advance();
            return Ok(Statement::Rec(self.block(Self::do_statement)?, self.span_from(start)));
        } else if self.next == Kind::Then && self.has(Extension::TransformListComp) {
            return self.unsupported("`then` clauses in comprehensions (`TransformListComp`)");
        }
        let left = self.expression()?;
        Ok(if self.eat(Kind::LeftArrow) {
            Statement::Bind(left, self.expression()?)
        } else {
            Statement::Expr(left)
        })
    }

    pub(super) fn do_statement(&mut self) -> Parse<Statement<'a>> {
        let statement = self.statement()?;
        if self.next == Kind::Equals {
            let error =
                Diagnostic::error("a statement of a `do` block cannot have `=`").at(self.token().span, "");
            return fail(error.help("write `let x = e` to name a value, or `x <- e` to run an action"));
        }
        Ok(statement)
    }
}
