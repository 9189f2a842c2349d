//! The declarations that stand only at the top of a module.

use hoc_source::{Diagnostic, Symbol};

use super::ty::starts_atomic_type;
use super::{Parse, Parser, fail, unqualified};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    pub(super) fn top_declaration(&mut self) -> Parse<TopDeclaration<'a>> {
        match self.next {
            Kind::Data | Kind::Newtype => self.data(),
            Kind::Type => self.synonym(),
            Kind::Class => self.class(),
            Kind::Instance | Kind::Deriving => self.instance(),
            Kind::Default => {
                let start = self.advance();
                Ok(TopDeclaration::Default(self.parenthesised(Self::ty)?, self.span_from(start)))
            }
            Kind::Foreign if self.is_library => self.primitive(),
            Kind::Foreign => self.unsupported("foreign declarations (the FFI)"),
            Kind::VarOp if self.is_at("$") => self.unsupported("Template Haskell splices"),
            Kind::VarId
                if self.is_at("pattern")
                    && self.ahead(1) == Kind::ConId
                    && self.ahead(2) == Kind::DoubleColon =>
            {
                self.unsupported("pattern synonyms")
            }
            Kind::Let => {
                let error = Diagnostic::error("a top-level definition takes no `let`");
                fail(error.at(self.token().span, "").help("remove it"))
            }
            _ => Ok(TopDeclaration::Value(self.declaration()?)),
        }
    }

    fn primitive(&mut self) -> Parse<TopDeclaration<'a>> {
        self.advance();
        self.expect(Kind::Import, "`import`")?;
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
    fn context_and_head(&mut self) -> Parse<(&'a [Type<'a>], Head<'a>)> {
        if self.is_at("family") || self.next == Kind::Instance {
            return self.unsupported("type families");
        }
        let (mut context, mut ty) = (&[][..], self.applied_type()?);
        if self.eat(Kind::FatArrow) {
            (context, ty) = (self.context_from(ty), self.applied_type()?);
        }
        let (head, params) = ty.spine();
        let TypeKind::Name(name @ Name { is_capital: true, .. }) = head.kind else {
            return fail(
                Diagnostic::error("the name of a type or class must start with a capital").at(head.span, ""),
            );
        };
        let params = params.iter().map(binder_from).collect::<Parse<Vec<_>>>()?;
        Ok((context, Head { name: unqualified(name)?, params: self.slice(&params) }))
    }

    fn synonym(&mut self) -> Parse<TopDeclaration<'a>> {
        self.advance();
        let (context, head) = self.context_and_head()?;
        if let Some(constraint) = context.first() {
            return fail(Diagnostic::error("a type synonym cannot have a context").at(constraint.span, ""));
        }
        self.expect(Kind::Equals, "`=`")?;
        let ty = self.ty()?;
        Ok(TopDeclaration::Synonym(head, self.boxed(ty)))
    }

    fn data(&mut self) -> Parse<TopDeclaration<'a>> {
        let is_newtype = self.next == Kind::Newtype;
        self.advance();
        let (context, head) = self.context_and_head()?;
        if matches!(self.next, Kind::Where | Kind::DoubleColon) {
            return self.unsupported("GADTs");
        }
        let has_constructors = self.eat(Kind::Equals);
        let constructor = |parser: &mut Self| parser.constructor(is_newtype);
        let constructors = if has_constructors { self.separated(Kind::Bar, constructor)? } else { &[] };
        let deriving = match self.eat(Kind::Deriving) {
            false => &[][..],
            true if self.next == Kind::OpenParen => self.parenthesised(Self::ty)?,
            true if self.next == Kind::ConId => std::slice::from_ref(self.arena.alloc(self.atomic_type()?)),
            true if self.next == Kind::Newtype || self.is_at("stock") || self.is_at("anyclass") => {
                return self.unsupported("deriving strategies");
            }
            true => return self.unexpected("a class"),
        };
        let is_wrapper = matches!(
            constructors,
            [Constructor { fields: [Field { is_strict: false, .. }], existentials: [], context: [], .. }]
        );
        if is_newtype && !is_wrapper {
            let title = format!("the newtype `{}` must have one constructor with one plain field", head.name);
            return fail(Diagnostic::error(title).at(head.name.span, "").help("declare it with `data`"));
        }
        Ok(TopDeclaration::Data(self.boxed(Data { context, head, is_newtype, constructors, deriving })))
    }

    fn constructor(&mut self, is_newtype: bool) -> Parse<Constructor<'a>> {
        let start = self.token().span;
        let existentials = if self.eat_text("forall") { self.binders()? } else { &[] };
        let mut context = &[][..];
        if self.has_context() {
            let ty = self.applied_type()?;
            self.expect(Kind::FatArrow, "`=>`")?;
            context = self.context_from(ty);
        }
        if !existentials.is_empty() || !context.is_empty() {
            let what = "a constructor with `forall` or a context";
            self.require(Extension::ExistentialQuantification, what, self.span_from(start));
        }
        let by_default = !is_newtype && self.extensions.has(Extension::StrictData);
        let (name, fields, form) = self.constructor_fields(by_default)?;
        Ok(Constructor { name: unqualified(name)?, existentials, context, fields, form })
    }

    /// The first token, outside brackets, after the types that come next.
    fn kind_after_types(&self) -> Kind {
        let mut depth = 0usize;
        for (index, token) in self.tokens[self.at..].iter().enumerate() {
            let leaves_block = index > 0 && token.starts_line && self.is_outside_block(token.column);
            match token.kind {
                _ if leaves_block => break,
                Kind::OpenParen | Kind::OpenBracket => depth += 1,
                Kind::CloseParen | Kind::CloseBracket if depth > 0 => depth -= 1,
                Kind::VarId | Kind::ConId | Kind::PrefixBang | Kind::PrefixTilde => {}
                kind if depth == 0 => return kind,
                _ => {}
            }
        }
        Kind::End
    }

    fn has_context(&self) -> bool {
        self.kind_after_types() == Kind::FatArrow
    }

    fn constructor_fields(&mut self, by_default: bool) -> Parse<(Name, &'a [Field<'a>], ConstructorForm)> {
        if matches!(self.kind_after_types(), Kind::ConOp | Kind::Backquote) {
            let left = self.field(by_default, Self::operand_type)?;
            let Some(name @ Name { is_capital: true, .. }) = self.operator()? else {
                return self.unexpected("a constructor");
            };
            let right = self.field(by_default, Self::operand_type)?;
            return Ok((name, self.slice(&[left, right]), ConstructorForm::Infix));
        }
        if self.next != Kind::ConId && !(self.is_at_operator_name() && self.ahead(1) == Kind::ConOp) {
            return self.unexpected("a constructor");
        }
        let name = self.name("a constructor")?;
        if self.next == Kind::OpenBrace {
            return Ok((
                name,
                self.braced(|parser| parser.record_fields(by_default))?,
                ConstructorForm::Record,
            ));
        }
        let starts_field = |kind| {
            starts_atomic_type(kind) || matches!(kind, Kind::PrefixBang | Kind::PrefixTilde | Kind::VarOp)
        };
        Ok((
            name,
            self.many(starts_field, |parser| parser.field(by_default, Self::atomic_type))?,
            ConstructorForm::Prefix,
        ))
    }

    fn record_fields(&mut self, by_default: bool) -> Parse<&'a [Field<'a>]> {
        let mut fields = Vec::new();
        while self.next != Kind::CloseBrace && (fields.is_empty() || self.eat(Kind::Comma)) {
            let names =
                self.separated(Kind::Comma, |parser| unqualified(parser.variable("the name of a field")?))?;
            self.expect(Kind::DoubleColon, "`::`")?;
            let field = self.field(by_default, Self::ty)?;
            fields.extend(names.iter().map(|&name| Field { name: Some(name), ..field }));
        }
        Ok(self.slice(&fields))
    }

    /// A marked atomic type, or what `unmarked` reads.
    fn field(&mut self, by_default: bool, unmarked: fn(&mut Self) -> Parse<Type<'a>>) -> Parse<Field<'a>> {
        let (is_strict, ty) = if self.eat(Kind::PrefixBang) || self.eat_text("!") {
            (true, self.atomic_type()?)
        } else if self.next == Kind::PrefixTilde {
            let mark = self.advance();
            self.require(Extension::StrictData, "a lazy mark on a field", mark);
            (false, self.atomic_type()?)
        } else {
            (by_default, unmarked(self)?)
        };
        Ok(Field { name: None, is_strict, ty })
    }

    fn class(&mut self) -> Parse<TopDeclaration<'a>> {
        self.advance();
        let (context, head) = self.context_and_head()?;
        if head.params.len() != 1 {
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
        let body = self.members()?;
        Ok(TopDeclaration::Class(self.boxed(Class { context, head, dependencies, body })))
    }

    fn dependency(&mut self) -> Parse<(&'a [Name], &'a [Name])> {
        let variables =
            |parser: &mut Self| parser.many(|kind| kind == Kind::VarId, |parser| Ok(parser.take_name()));
        let from = variables(self)?;
        self.expect(Kind::RightArrow, "`->`")?;
        Ok((from, variables(self)?))
    }

    fn instance(&mut self) -> Parse<TopDeclaration<'a>> {
        let start = self.token().span;
        let is_derived = self.eat(Kind::Deriving);
        self.expect(Kind::Instance, "`instance`")?;
        if is_derived {
            self.require(Extension::StandaloneDeriving, "`deriving instance`", self.span_from(start));
        }
        let ty = self.ty()?;
        let body = if is_derived { None } else { Some(self.members()?) };
        Ok(TopDeclaration::Instance(self.boxed(Instance { ty, body })))
    }

    /// The body of a class or an instance.
    fn members(&mut self) -> Parse<&'a [Declaration<'a>]> {
        if !self.eat(Kind::Where) {
            return Ok(&[]);
        }
        self.block(|parser| match parser.next {
            Kind::Type | Kind::Data => parser.unsupported("type families"),
            Kind::Default => parser.unsupported("default signatures"),
            _ => parser.declaration(),
        })
    }
}

fn binder_from<'a>(ty: &Type<'a>) -> Parse<Binder<'a>> {
    let (variable, kind) = match ty.kind {
        TypeKind::Kinded(variable, kind) => (variable, Some(kind)),
        _ => (ty, None),
    };
    match variable.kind {
        TypeKind::Name(name) if !name.is_capital => Ok(Binder { name, kind }),
        _ => fail(Diagnostic::error("a parameter of a type or class must be a variable").at(ty.span, "")),
    }
}
