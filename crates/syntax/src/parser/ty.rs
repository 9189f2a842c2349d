//! Types, contexts and kinds.

use super::{Parse, Parser, unqualified};
use crate::Extension;
use crate::ast::{self, Binder, BuiltinType, Type, TypeKind};
use crate::token::Kind;

pub(super) fn starts_atomic_type(kind: Kind) -> bool {
    matches!(kind, Kind::VarId | Kind::ConId | Kind::OpenParen | Kind::OpenBracket | Kind::Underscore)
}

impl<'a> Parser<'_, 'a> {
    pub(super) fn ty(&mut self) -> Parse<Type<'a>> {
        self.nested(|parser| {
            let start = parser.token().span;
            let kind = if parser.eat_text("forall") {
                parser.require(Extension::ExplicitForAll, "`forall`", start);
                TypeKind::Forall(parser.binders()?, parser.arena.alloc(parser.ty()?))
            } else {
                let left = parser.applied_type()?;
                if parser.eat(Kind::RightArrow) {
                    let right = parser.ty()?;
                    TypeKind::Builtin(BuiltinType::Arrow, parser.slice(&[left, right]))
                } else if parser.eat(Kind::FatArrow) {
                    TypeKind::Qualified(parser.context_from(left), parser.arena.alloc(parser.ty()?))
                } else {
                    return Ok(left);
                }
            };
            Ok(Type { kind, span: parser.span_from(start) })
        })
    }

    /// The constraints in what was read as a type, before the `=>` showed otherwise.
    pub(super) fn context_from(&self, ty: Type<'a>) -> &'a [Type<'a>] {
        match ty.kind {
            TypeKind::Builtin(BuiltinType::Tuple(size), constraints) if size == constraints.len() => {
                constraints
            }
            _ => self.slice(&[ty]),
        }
    }

    /// The variables after `forall`, and the dot.
    pub(super) fn binders(&mut self) -> Parse<&'a [Binder<'a>]> {
        let binders = self.many(|kind| matches!(kind, Kind::VarId | Kind::OpenParen), Self::binder)?;
        if self.eat_text(".") { Ok(binders) } else { self.unexpected("a type variable or `.`") }
    }

    fn binder(&mut self) -> Parse<Binder<'a>> {
        if self.next == Kind::VarId {
            return Ok(Binder { name: unqualified(self.take_name())?, kind: None });
        }
        let opening = self.advance();
        let name = unqualified(self.variable("a type variable")?)?;
        let kind = self.kind_signature()?;
        self.close(Kind::CloseParen, opening)?;
        Ok(Binder { name, kind: Some(kind) })
    }

    /// A type with its arguments, where no operator may follow.
    pub(super) fn applied_type(&mut self) -> Parse<Type<'a>> {
        let ty = self.operand_type()?;
        match self.next {
            Kind::VarOp if self.is_at("~") => self.unsupported("equality constraints"),
            Kind::ConOp | Kind::Backquote => self.unsupported("type operators"),
            _ => Ok(ty),
        }
    }

    pub(super) fn operand_type(&mut self) -> Parse<Type<'a>> {
        let head = self.atomic_type()?;
        Ok(match self.many(starts_atomic_type, Self::atomic_type)? {
            [] => head,
            args => Type { kind: TypeKind::Apply(self.boxed(head), args), span: self.span_from(head.span) },
        })
    }

    pub(super) fn atomic_type(&mut self) -> Parse<Type<'a>> {
        let start = self.token().span;
        let kind = match self.next {
            Kind::ConId => TypeKind::Name(self.take_name()),
            Kind::VarId if self.token().qualifier.is_empty() => TypeKind::Name(self.take_name()),
            Kind::Underscore => {
                self.advance();
                TypeKind::Wildcard
            }
            Kind::OpenBracket => {
                self.advance();
                let element = if self.next == Kind::CloseBracket { None } else { Some(self.ty()?) };
                self.close(Kind::CloseBracket, start)?;
                TypeKind::Builtin(BuiltinType::List, self.slice(element.as_slice()))
            }
            Kind::OpenParen => {
                self.advance();
                let kind = self.type_in_parentheses()?;
                self.close(Kind::CloseParen, start)?;
                kind
            }
            _ => return self.unexpected("a type"),
        };
        Ok(Type { kind, span: self.span_from(start) })
    }

    fn type_in_parentheses(&mut self) -> Parse<TypeKind<'a>> {
        if self.eat(Kind::RightArrow) {
            return Ok(TypeKind::Builtin(BuiltinType::Arrow, &[]));
        } else if matches!(self.next, Kind::Comma | Kind::CloseParen) {
            let commas = self.many(|kind| kind == Kind::Comma, |parser| Ok(parser.advance()))?.len();
            return Ok(TypeKind::Builtin(BuiltinType::Tuple(commas + usize::from(commas > 0)), &[]));
        }
        Ok(match self.separated(Kind::Comma, Self::ty)? {
            [ty] if self.next == Kind::DoubleColon => TypeKind::Kinded(ty, self.kind_signature()?),
            [ty] => ty.kind,
            components => TypeKind::Builtin(BuiltinType::Tuple(components.len()), components),
        })
    }

    fn kind_signature(&mut self) -> Parse<&'a ast::Kind<'a>> {
        let start = self.expect(Kind::DoubleColon, "`::`")?;
        let kind = self.kind()?;
        self.require(Extension::KindSignatures, "a kind signature", self.span_from(start));
        Ok(kind)
    }

    fn kind(&mut self) -> Parse<&'a ast::Kind<'a>> {
        let left = if self.next == Kind::OpenParen {
            let opening = self.advance();
            let inner = self.nested(Self::kind)?;
            self.close(Kind::CloseParen, opening)?;
            inner
        } else if self.is_at("*") || self.next == Kind::ConId && self.token().text.as_str() == "Type" {
            self.advance();
            &ast::Kind::Type
        } else {
            return self.unexpected("a kind, such as `*` or `* -> *`");
        };
        if !self.eat(Kind::RightArrow) {
            return Ok(left);
        }
        Ok(self.arena.alloc(ast::Kind::Arrow(left, self.nested(Self::kind)?)))
    }
}
