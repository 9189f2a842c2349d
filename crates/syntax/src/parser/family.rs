//! Type and data families, and their instances.

use hoc_source::Diagnostic;

use super::top::binder_from;
use super::{Parse, Parser, fail};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

/// Where a declaration stands, which decides what it is if neither `family` nor `instance` says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Module,
    Class,
    Instance,
}

impl<'a> Parser<'_, 'a> {
    pub(super) fn is_at_family(&self) -> bool {
        let second = &self.tokens[self.at + 1];
        second.kind == Kind::Instance || second.kind == Kind::VarId && second.text.as_str() == "family"
    }

    pub(super) fn family_or_instance(&mut self) -> Parse<TopDeclaration<'a>> {
        self.associated(Owner::Module)
    }

    pub(super) fn associated(&mut self, owner: Owner) -> Parse<TopDeclaration<'a>> {
        let (keyword, start) = (self.next, self.advance());
        let is_instance = self.eat(Kind::Instance) || owner == Owner::Instance;
        let is_family = !is_instance && self.eat_text("family");
        self.require(Extension::TypeFamilies, "a family of types", self.span_from(start));
        let binders = self.quantifier()?;
        let (context, ty) = self.context_and_type()?;
        let left = FamilyPattern { binders, ty: self.boxed(ty) };
        if is_instance && keyword != Kind::Type {
            let TypeKind::Name(name) = ty.spine().0.kind else {
                return fail(Diagnostic::error("expected a data family and its arguments").at(ty.span, ""));
            };
            return Ok(TopDeclaration::DataInstance(
                left,
                self.data_body(context, name, keyword == Kind::Newtype)?,
            ));
        } else if !context.is_empty() || keyword == Kind::Newtype {
            return fail(
                Diagnostic::error("a family has neither a context nor `newtype`")
                    .at(self.span_from(start), ""),
            );
        }
        let (mut kind, mut injective) = (None, &[][..]);
        if keyword == Kind::Type && self.eat(Kind::Equals) {
            let right = self.kinded_type()?;
            if is_instance || !is_family && self.next != Kind::Bar {
                return Ok(TopDeclaration::TypeInstance(self.boxed(Equation { left, right })));
            }
            let result = binder_from(&right)?;
            (kind, injective) = (result.kind, self.injectivity(result.name)?);
        } else if is_instance {
            return self.unexpected("`=`");
        }
        let (head, kind) = (self.head_from(ty)?, kind.or(self.kind_signature()?));
        let is_closed = keyword == Kind::Type && owner == Owner::Module && self.eat(Kind::Where);
        let equations = if is_closed { Some(self.block(Self::equation)?) } else { None };
        Ok(TopDeclaration::Family(self.boxed(Family {
            head,
            kind,
            injective,
            is_data: keyword == Kind::Data,
            equations,
        })))
    }

    /// `| result -> a b`
    fn injectivity(&mut self, result: Name) -> Parse<&'a [Name]> {
        if self.next != Kind::Bar {
            return Ok(&[]);
        }
        let bar = self.advance();
        self.require(Extension::TypeFamilyDependencies, "an injective family", bar);
        match self.dependency()? {
            ([from], to) if from.text == result.text => Ok(to),
            _ => fail(
                Diagnostic::error(format!("only the result, `{result}`, can stand before the arrow"))
                    .at(self.span_from(bar), ""),
            ),
        }
    }

    fn equation(&mut self) -> Parse<Equation<'a>> {
        let left = FamilyPattern { binders: self.quantifier()?, ty: self.arena.alloc(self.infix_type()?) };
        self.expect(Kind::Equals, "`=`")?;
        Ok(Equation { left, right: self.kinded_type()? })
    }
}
