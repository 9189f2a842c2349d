//! Pattern synonyms.

use hoc_source::Diagnostic;

use super::{Parse, Parser, fail, unqualified};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    /// Without the extension `pattern` is a name like any other, but no function starts `pattern P ::`.
    pub(super) fn is_at_pattern_synonym(&self) -> bool {
        let is_asked = self.extensions.asks_for(Extension::PatternSynonyms);
        let is_plain = match (self.ahead(1), self.ahead(2)) {
            (Kind::ConId, Kind::DoubleColon | Kind::Comma | Kind::LeftArrow) => true,
            (Kind::ConId, _) | (Kind::OpenParen | Kind::VarId, Kind::ConOp) => {
                self.has(Extension::PatternSynonyms)
            }
            _ => false,
        };
        (is_asked || is_plain) && self.is_at("pattern")
    }

    pub(super) fn pattern_synonym(&mut self) -> Parse<TopDeclaration<'a>> {
        let keyword = self.advance();
        self.require(Extension::PatternSynonyms, "a pattern synonym", keyword);
        let name_length = if self.is_at_operator_name() { 3 } else { 1 };
        if matches!(self.ahead(name_length), Kind::DoubleColon | Kind::Comma) {
            let names = self.separated(Kind::Comma, |parser| unqualified(parser.constructor_name()?))?;
            self.expect(Kind::DoubleColon, "`::`")?;
            return Ok(TopDeclaration::PatternSignature(names, self.boxed_type()?));
        }
        let (name, params, form) = self.synonym_head()?;
        let is_two_way = self.eat(Kind::Equals);
        if !is_two_way {
            self.expect(Kind::LeftArrow, "`=` or `<-`")?;
        }
        let pattern = self.expression()?;
        let builder = match is_two_way {
            true => Builder::Pattern,
            false if self.eat(Kind::Where) => match self.block(|parser| parser.builder_clause(name))? {
                [] => return self.unexpected("a clause that builds the pattern"),
                clauses => Builder::Clauses(clauses),
            },
            false => Builder::None,
        };
        Ok(TopDeclaration::Pattern(self.boxed(PatternSynonym {
            name: unqualified(name)?,
            params,
            form,
            pattern,
            builder,
        })))
    }

    fn synonym_head(&mut self) -> Parse<(Name, &'a [Name], ConstructorForm)> {
        let param = |parser: &mut Self| unqualified(parser.variable("a variable")?);
        if self.next == Kind::VarId {
            let left = param(self)?;
            let Some(name @ Name { is_capital: true, .. }) = self.operator()? else {
                return self.unexpected("a constructor");
            };
            let right = param(self)?;
            return Ok((name, self.slice(&[left, right]), ConstructorForm::Infix));
        }
        let name = self.constructor_name()?;
        Ok(match self.next {
            Kind::OpenBrace => {
                (name, self.braced(|parser| parser.separated(Kind::Comma, param))?, ConstructorForm::Record)
            }
            _ => (name, self.many(|kind| kind == Kind::VarId, param)?, ConstructorForm::Prefix),
        })
    }

    /// `P x y = e` or `x :+ y = e`
    fn builder_clause(&mut self, synonym: Name) -> Parse<Clause<'a>> {
        let left = self.infix_expression()?;
        let is_synonym = |expr: &Expr| matches!(expr.kind, ExprKind::Name(name) if name.text == synonym.text);
        let is_operator =
            |item: &InfixItem| matches!(item, InfixItem::Operator(name) if name.text == synonym.text);
        let patterns = match left.kind {
            ExprKind::Apply(head, args) if is_synonym(head) => args,
            ExprKind::Infix(items) if let Some(at) = items.iter().position(is_operator) => {
                self.slice(&[self.chain(&items[..at]), self.chain(&items[at + 1..])])
            }
            _ if is_synonym(&left) => &[],
            _ => {
                return fail(
                    Diagnostic::error(format!("this clause must define `{synonym}`")).at(left.span, ""),
                );
            }
        };
        self.clause(patterns, Kind::Equals, left.span)
    }
}
