//! The declarations that stand only at the top of a module.

use hoc_source::{Diagnostic, Symbol};

use super::{Parse, Parser, fail, unqualified};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    pub(super) fn top_declaration(&mut self) -> Parse<TopDeclaration<'a>> {
        match self.next {
            Kind::Data | Kind::Newtype | Kind::Type if self.is_at_family() => self.family_or_instance(),
            Kind::Data | Kind::Newtype => self.data(),
            Kind::Type => self.synonym(),
            Kind::Class => self.class(),
            Kind::Instance | Kind::Deriving => self.instance(),
            Kind::Default => {
                let start = self.advance();
                Ok(TopDeclaration::Default(self.parenthesised(Self::ty)?, self.span_from(start)))
            }
            Kind::Foreign => self.foreign(),
            Kind::VarOp if self.is_at("$") => fail(crate::lexer::refuse_splice(self.token().span)),
            Kind::VarId if self.is_at_pattern_synonym() => self.pattern_synonym(),
            Kind::Let => {
                let error = Diagnostic::error("a top-level definition takes no `let`");
                fail(error.at(self.token().span, "").help("remove it"))
            }
            _ => Ok(TopDeclaration::Value(self.declaration()?)),
        }
    }

    pub(super) fn primitive(&mut self) -> Parse<TopDeclaration<'a>> {
        let (true, Some(Literal::String(codes))) = (self.eat_text("prim"), self.token().literal) else {
            return self.unexpected("`prim` and the name of a primitive");
        };
        self.advance();
        let primitive =
            Symbol::new(&codes.iter().filter_map(|&code| char::from_u32(code)).collect::<String>());
        let name = self.variable("a name")?;
        self.expect(Kind::DoubleColon, "`::`")?;
        let ty = self.ty()?;
        Ok(TopDeclaration::Primitive { primitive, name, ty: self.boxed(ty) })
    }

    /// `context => T a b`, after its keyword.
    pub(super) fn context_and_type(&mut self) -> Parse<(&'a [Type<'a>], Type<'a>)> {
        let ty = self.infix_type()?;
        Ok(if self.eat(Kind::FatArrow) { (self.context_from(ty), self.infix_type()?) } else { (&[], ty) })
    }

    /// What was read as a type, as the head of a declaration.
    pub(super) fn head_from(&self, ty: Type<'a>) -> Parse<Head<'a>> {
        let (head, params) = ty.spine();
        let TypeKind::Name(name @ Name { is_capital: true, .. }) = head.kind else {
            return fail(
                Diagnostic::error("the name of a type or class must start with a capital").at(head.span, ""),
            );
        };
        let params = params.iter().map(binder_from).collect::<Parse<Vec<_>>>()?;
        Ok(Head { name: unqualified(name)?, params: self.slice(&params) })
    }

    /// A synonym, or the kind or the roles of a type.
    fn synonym(&mut self) -> Parse<TopDeclaration<'a>> {
        let start = self.advance();
        if self.is_at("role") && matches!(self.ahead(1), Kind::ConId | Kind::OpenParen) {
            self.advance();
            self.require(Extension::RoleAnnotations, "`type role`", self.span_from(start));
            let name = unqualified(self.name("the name of a type")?)?;
            let roles = self.many(|kind| matches!(kind, Kind::VarId | Kind::Underscore), Self::role)?;
            return Ok(TopDeclaration::Roles(name, roles));
        }
        let (context, ty) = self.context_and_type()?;
        if let Some(constraint) = context.first() {
            return fail(Diagnostic::error("a type synonym cannot have a context").at(constraint.span, ""));
        }
        let head = self.head_from(ty)?;
        if head.params.is_empty() && self.eat(Kind::DoubleColon) {
            self.require(
                Extension::StandaloneKindSignatures,
                "a signature for a type",
                self.span_from(start),
            );
            return Ok(TopDeclaration::KindSignature(head.name, self.arena.alloc(self.kinded_type()?)));
        }
        self.expect(Kind::Equals, "`=`")?;
        Ok(TopDeclaration::Synonym(head, self.arena.alloc(self.kinded_type()?)))
    }

    fn role(&mut self) -> Parse<Option<Role>> {
        let role = match self.token().text.as_str() {
            _ if self.next == Kind::Underscore => None,
            "nominal" => Some(Role::Nominal),
            "representational" => Some(Role::Representational),
            "phantom" => Some(Role::Phantom),
            _ => return self.unexpected("`nominal`, `representational`, `phantom` or `_`"),
        };
        self.advance();
        Ok(role)
    }
}

pub(super) fn binder_from<'a>(ty: &Type<'a>) -> Parse<Binder<'a>> {
    let (variable, kind) = match ty.kind {
        TypeKind::Kinded([variable, kind]) => (variable, Some(kind)),
        _ => (ty, None),
    };
    match variable.kind {
        TypeKind::Name(name) if !name.is_capital => Ok(Binder { name, kind, is_inferred: false }),
        _ => fail(Diagnostic::error("a parameter of a type or class must be a variable").at(ty.span, "")),
    }
}
