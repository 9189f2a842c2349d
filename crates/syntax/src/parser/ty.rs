//! Types and contexts. Kinds are types too.

use super::{Parse, Parser, unqualified};
use crate::Extension;
use crate::ast::{Binder, BuiltinType, Name, Type, TypeKind};
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    fn finish_type(&self, kind: TypeKind<'a>, start: hoc_source::Span) -> Type<'a> {
        Type { kind, span: self.span_from(start) }
    }

    pub(super) fn boxed_type(&mut self) -> Parse<&'a Type<'a>> {
        Ok(self.arena.alloc(self.ty()?))
    }

    pub(super) fn ty(&mut self) -> Parse<Type<'a>> {
        self.nested(|parser| {
            let start = parser.token().span;
            let kind = if parser.eat_text("forall") {
                parser.require(Extension::ExplicitForAll, "`forall`", start);
                let binders = parser.many(starts_binder, Self::binder)?;
                if parser.eat(Kind::RightArrow) {
                    TypeKind::Dependent(binders, parser.boxed_type()?)
                } else {
                    parser.end_of_binders()?;
                    TypeKind::Forall(binders, parser.boxed_type()?)
                }
            } else if parser.next == Kind::ImplicitVar {
                let name = parser.take_name();
                parser.expect(Kind::DoubleColon, "`::`")?;
                TypeKind::Implicit(name, parser.boxed_type()?)
            } else {
                let left = parser.infix_type()?;
                if parser.eat(Kind::RightArrow) {
                    let right = parser.ty()?;
                    TypeKind::Builtin(BuiltinType::Arrow, parser.slice(&[left, right]))
                } else if parser.eat(Kind::FatArrow) {
                    TypeKind::Qualified(parser.context_from(left), parser.boxed_type()?)
                } else {
                    return Ok(left);
                }
            };
            Ok(parser.finish_type(kind, start))
        })
    }

    /// A type, and the `:: kind` that may follow it.
    pub(super) fn kinded_type(&mut self) -> Parse<Type<'a>> {
        let ty = self.ty()?;
        Ok(match self.kind_signature()? {
            Some(&kind) => self.finish_type(TypeKind::Kinded(self.boxed([ty, kind])), ty.span),
            None => ty,
        })
    }

    /// `:: kind`, if that comes next.
    pub(super) fn kind_signature(&mut self) -> Parse<Option<&'a Type<'a>>> {
        if self.next != Kind::DoubleColon {
            return Ok(None);
        }
        let start = self.advance();
        let kind = self.boxed_type()?;
        self.require(Extension::KindSignatures, "a kind signature", self.span_from(start));
        Ok(Some(kind))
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

    /// `forall a b.`, if that comes next.
    pub(super) fn quantifier(&mut self) -> Parse<Option<&'a [Binder<'a>]>> {
        if !self.eat_text("forall") {
            return Ok(None);
        }
        let binders = self.many(starts_binder, Self::binder)?;
        self.end_of_binders()?;
        Ok(Some(binders))
    }

    fn end_of_binders(&mut self) -> Parse<()> {
        if self.eat_text(".") || self.eat(Kind::FieldDot) {
            Ok(())
        } else {
            self.unexpected("a type variable or `.`")
        }
    }

    pub(super) fn binder(&mut self) -> Parse<Binder<'a>> {
        let inside = |parser: &mut Self| {
            let name = unqualified(parser.variable("a type variable")?)?;
            Ok(Binder { name, kind: parser.kind_signature()?, is_inferred: false })
        };
        match self.next {
            Kind::OpenBrace => Ok(Binder { is_inferred: true, ..self.braced(inside)? }),
            Kind::OpenParen => {
                let opening = self.advance();
                let binder = inside(self)?;
                self.close(Kind::CloseParen, opening)?;
                Ok(binder)
            }
            _ => Ok(Binder {
                name: unqualified(self.variable("a type variable")?)?,
                kind: None,
                is_inferred: false,
            }),
        }
    }

    /// Types with operators between them.
    pub(super) fn infix_type(&mut self) -> Parse<Type<'a>> {
        let first = self.operand_type()?;
        let Some(operator) = self.type_operator()? else { return Ok(first) };
        let mut items = vec![first, operator, self.operand_type()?];
        while let Some(operator) = self.type_operator()? {
            self.deepen()?;
            items.extend([operator, self.operand_type()?]);
        }
        Ok(self.finish_type(TypeKind::Infix(self.slice(&items)), first.span))
    }

    fn type_operator(&mut self) -> Parse<Option<Type<'a>>> {
        let start = self.token().span;
        if self.has(Extension::LinearTypes) && (self.is_at("%") || self.is_at("⊸")) {
            return self.unsupported("linear arrows (`LinearTypes`)");
        }
        let (is_promoted, is_equality) = (self.eat(Kind::Tick), self.is_at("~"));
        let is_symbolic = self.next != Kind::Backquote;
        let Some(name) = self.operator()? else { return Ok(None) };
        if !is_equality {
            self.require(Extension::TypeOperators, "an operator in a type", name.span);
        }
        let name = Name { is_capital: name.is_capital || is_symbolic, ..name };
        let kind = if is_promoted { TypeKind::Promoted(name) } else { TypeKind::Name(name) };
        Ok(Some(self.finish_type(kind, start)))
    }

    pub(super) fn is_at_atomic_type(&self) -> bool {
        use Kind::*;
        match self.next {
            VarId | ConId | OpenParen | OpenBracket | OpenUnboxed | Underscore | Literal => true,
            Tick => !matches!(self.ahead(1), ConOp | Backquote),
            _ => self.is_at_star(),
        }
    }

    fn is_at_star(&self) -> bool {
        self.next == Kind::VarOp && self.has(Extension::StarIsType) && self.is_at("*")
    }

    /// A type with its arguments.
    pub(super) fn operand_type(&mut self) -> Parse<Type<'a>> {
        let mut head = self.atomic_type()?;
        loop {
            let mut args = Vec::new();
            while self.is_at_atomic_type() {
                args.push(self.atomic_type()?);
            }
            if !args.is_empty() {
                head = self.finish_type(TypeKind::Apply(self.boxed(head), self.slice(&args)), head.span);
            }
            if self.next != Kind::PrefixAt {
                return Ok(head);
            }
            self.deepen()?;
            let (start, kind) = (self.advance(), self.atomic_type()?);
            self.require(Extension::TypeApplications, "a kind application", self.span_from(start));
            head = self.finish_type(TypeKind::KindApply(self.boxed([head, kind])), head.span);
        }
    }

    pub(super) fn atomic_type(&mut self) -> Parse<Type<'a>> {
        let start = self.token().span;
        let kind = match (self.next, self.token().literal) {
            (Kind::ConId, _) => TypeKind::Name(self.take_name()),
            (Kind::VarId, _) if self.token().qualifier.is_empty() => TypeKind::Name(self.take_name()),
            (Kind::Underscore, _) => {
                self.advance();
                TypeKind::Wildcard
            }
            (Kind::Literal, Some(literal)) => {
                self.advance();
                self.require(Extension::DataKinds, "a literal in a type", start);
                TypeKind::Literal(literal)
            }
            (Kind::Tick, _) => self.promoted()?,
            (Kind::OpenBracket, _) => match self.types_until(Kind::CloseBracket)? {
                element @ ([] | [_]) => TypeKind::Builtin(BuiltinType::List, element),
                elements => {
                    self.require(Extension::DataKinds, "a list of types", self.span_from(start));
                    TypeKind::Builtin(BuiltinType::PromotedList, elements)
                }
            },
            (Kind::OpenParen, _) => self.type_in_parentheses()?,
            (Kind::OpenUnboxed, _) => self.unboxed_type()?,
            _ if self.is_at_star() => {
                self.advance();
                TypeKind::Builtin(BuiltinType::Star, &[])
            }
            _ => return self.unexpected("a type"),
        };
        Ok(self.finish_type(kind, start))
    }

    /// An opening bracket, types with commas between them, and `closer`.
    fn types_until(&mut self, closer: Kind) -> Parse<&'a [Type<'a>]> {
        let opening = self.advance();
        let types = if self.next == closer { &[] } else { self.separated(Kind::Comma, Self::kinded_type)? };
        self.close(closer, opening)?;
        Ok(types)
    }

    fn promoted(&mut self) -> Parse<TypeKind<'a>> {
        let tick = self.advance();
        self.require(Extension::DataKinds, "a promoted constructor", tick);
        Ok(match self.next {
            Kind::OpenBracket => {
                TypeKind::Builtin(BuiltinType::PromotedList, self.types_until(Kind::CloseBracket)?)
            }
            Kind::OpenParen if !self.is_at_operator_name() => match self.type_in_parentheses()? {
                TypeKind::Builtin(BuiltinType::Tuple(size), components) => {
                    TypeKind::Builtin(BuiltinType::PromotedTuple(size), components)
                }
                _ => return self.unexpected("a tuple after the quote"),
            },
            _ => TypeKind::Promoted(self.name("a constructor")?),
        })
    }

    fn type_in_parentheses(&mut self) -> Parse<TypeKind<'a>> {
        if self.is_at_operator_name() {
            let name = self.name("an operator")?;
            let is_star =
                name.qualifier.is_empty() && name.text.as_str() == "*" && self.has(Extension::StarIsType);
            return Ok(match is_star {
                true => TypeKind::Builtin(BuiltinType::Star, &[]),
                false => TypeKind::Name(Name { is_capital: true, ..name }),
            });
        } else if !matches!(self.ahead(1), Kind::RightArrow | Kind::Comma) {
            return Ok(match self.types_until(Kind::CloseParen)? {
                [ty] => ty.kind,
                components => TypeKind::Builtin(BuiltinType::Tuple(components.len()), components),
            });
        }
        let opening = self.advance();
        let builtin = if self.eat(Kind::RightArrow) {
            BuiltinType::Arrow
        } else {
            BuiltinType::Tuple(self.commas()? + 1)
        };
        self.close(Kind::CloseParen, opening)?;
        Ok(TypeKind::Builtin(builtin, &[]))
    }

    fn commas(&mut self) -> Parse<usize> {
        Ok(self.many(|kind| kind == Kind::Comma, |parser| Ok(parser.advance()))?.len())
    }

    fn unboxed_type(&mut self) -> Parse<TypeKind<'a>> {
        let opening = self.advance();
        let kind = match self.next {
            Kind::CloseUnboxed => TypeKind::Builtin(BuiltinType::UnboxedTuple(0), &[]),
            Kind::Comma => TypeKind::Builtin(BuiltinType::UnboxedTuple(self.commas()? + 1), &[]),
            _ => {
                let mut parts = vec![self.kinded_type()?];
                let separator = if self.next == Kind::Bar { Kind::Bar } else { Kind::Comma };
                while self.eat(separator) {
                    parts.push(self.kinded_type()?);
                }
                let builtin =
                    if separator == Kind::Bar { BuiltinType::UnboxedSum } else { BuiltinType::UnboxedTuple };
                TypeKind::Builtin(builtin(parts.len()), self.slice(&parts))
            }
        };
        self.close(Kind::CloseUnboxed, opening)?;
        Ok(kind)
    }
}

fn starts_binder(kind: Kind) -> bool {
    matches!(kind, Kind::VarId | Kind::OpenParen | Kind::OpenBrace)
}
