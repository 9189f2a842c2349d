//! Classes and instances.

use super::family::Owner;
use super::{Parse, Parser, unqualified};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    pub(super) fn class(&mut self) -> Parse<TopDeclaration<'a>> {
        self.advance();
        let (context, ty) = self.context_and_type()?;
        let head = self.head_from(ty)?;
        if head.params.len() > 1 || head.params.is_empty() && !self.has(Extension::NullaryTypeClasses) {
            self.require(
                Extension::MultiParamTypeClasses,
                "a class without exactly one parameter",
                head.name.span,
            );
        }
        let mut dependencies = &[][..];
        if self.next == Kind::Bar {
            let bar = self.advance();
            dependencies = self.separated(Kind::Comma, Self::dependency)?;
            self.require(Extension::FunctionalDependencies, "a functional dependency", self.span_from(bar));
        }
        let body = self.members(Owner::Class)?;
        Ok(TopDeclaration::Class(self.boxed(Class { context, head, dependencies, body })))
    }

    pub(super) fn dependency(&mut self) -> Parse<(&'a [Name], &'a [Name])> {
        let variables =
            |parser: &mut Self| parser.many(|kind| kind == Kind::VarId, |parser| Ok(parser.take_name()));
        let from = variables(self)?;
        self.expect(Kind::RightArrow, "`->`")?;
        Ok((from, variables(self)?))
    }

    pub(super) fn instance(&mut self) -> Parse<TopDeclaration<'a>> {
        let start = self.token().span;
        let strategy = if self.eat(Kind::Deriving) { Some(self.strategy()?) } else { None };
        self.expect(Kind::Instance, "`instance`")?;
        if strategy.is_some() {
            self.require(Extension::StandaloneDeriving, "`deriving instance`", self.span_from(start));
        }
        let (overlap, ty) = (self.overlap(), self.ty()?);
        let body = if strategy.is_some() { &[] } else { self.members(Owner::Instance)? };
        Ok(TopDeclaration::Instance(self.boxed(Instance { overlap, ty, strategy, body })))
    }

    fn overlap(&mut self) -> Overlap {
        let pragma = match self.next {
            Kind::Pragma => self.take_name().text.as_str(),
            _ if self.has(Extension::IncoherentInstances) => "INCOHERENT",
            _ if self.has(Extension::OverlappingInstances) => "OVERLAPS",
            _ => return Overlap::default(),
        };
        Overlap {
            overlaps: pragma != "OVERLAPPABLE",
            is_overlappable: pragma != "OVERLAPPING",
            is_incoherent: pragma == "INCOHERENT",
        }
    }

    /// The body of a class or an instance.
    fn members(&mut self, owner: Owner) -> Parse<&'a [TopDeclaration<'a>]> {
        if !self.eat(Kind::Where) {
            return Ok(&[]);
        }
        self.block(|parser| match parser.next {
            Kind::Type | Kind::Data | Kind::Newtype => parser.associated(owner),
            Kind::Default if owner == Owner::Class => {
                let keyword = parser.advance();
                parser.require(Extension::DefaultSignatures, "a default signature", keyword);
                let names =
                    parser.separated(Kind::Comma, |parser| unqualified(parser.variable("a method")?))?;
                parser.expect(Kind::DoubleColon, "`::`")?;
                Ok(TopDeclaration::DefaultSignature(names, parser.boxed_type()?))
            }
            _ => parser.declaration().map(TopDeclaration::Value),
        })
    }
}
