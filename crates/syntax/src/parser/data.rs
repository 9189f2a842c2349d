//! Data types: their constructors in both syntaxes, and their `deriving` clauses.

use hoc_source::Diagnostic;

use super::{Parse, Parser, fail, unqualified};
use crate::Extension;
use crate::ast::*;
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    pub(super) fn data(&mut self) -> Parse<TopDeclaration<'a>> {
        let is_newtype = self.next == Kind::Newtype;
        self.advance();
        let (context, ty) = self.context_and_type()?;
        let head = self.head_from(ty)?;
        Ok(TopDeclaration::Data(head, self.data_body(context, head.name, is_newtype)?))
    }

    /// What follows the head of the type `name`.
    pub(super) fn data_body(
        &mut self,
        context: &'a [Type<'a>],
        name: Name,
        is_newtype: bool,
    ) -> Parse<&'a Data<'a>> {
        if let Some(constraint) = context.first() {
            self.require(Extension::DatatypeContexts, "a context on a data type", constraint.span);
        }
        let kind = self.kind_signature()?;
        let by_default = !is_newtype && self.has(Extension::StrictData);
        let constructors = if self.eat(Kind::Equals) {
            self.separated(Kind::Bar, |parser| parser.constructor(by_default))?
        } else if self.next == Kind::Where {
            let keyword = self.advance();
            self.require(Extension::GadtSyntax, "a data type with `where`", keyword);
            let signatures = self.block(|parser| parser.constructor_signature(by_default))?;
            self.slice(&signatures.concat())
        } else {
            self.require(Extension::EmptyDataDecls, "a type without constructors", name.span);
            &[]
        };
        let is_wrapper = match constructors {
            [Constructor { fields: [field], binders, context: [], result, .. }] => {
                !field.is_strict && (result.is_some() || binders.is_none_or(<[_]>::is_empty))
            }
            _ => false,
        };
        if is_newtype && !is_wrapper {
            let title = format!("the newtype `{name}` must have one constructor with one plain field");
            return fail(Diagnostic::error(title).at(name.span, "").help("declare it with `data`"));
        }
        let deriving = self.deriving_clauses()?;
        Ok(self.boxed(Data { context, kind, is_newtype, constructors, deriving }))
    }

    fn deriving_clauses(&mut self) -> Parse<&'a [(Strategy<&'a Type<'a>>, Type<'a>)]> {
        let mut derived = Vec::new();
        while self.next == Kind::Deriving {
            let keyword = self.advance();
            if !derived.is_empty() {
                self.require(Extension::DerivingStrategies, "a second `deriving` clause", keyword);
            }
            let mut strategy = self.strategy()?;
            let classes = match self.next {
                Kind::OpenParen => self.parenthesised(Self::kinded_type)?,
                Kind::ConId => std::slice::from_ref(self.arena.alloc(self.atomic_type()?)),
                _ => return self.unexpected("a class"),
            };
            if matches!(strategy, Strategy::Unstated) && self.is_at("via") {
                strategy = self.strategy()?;
            }
            derived.extend(classes.iter().map(|&class| (strategy, class)));
        }
        Ok(self.slice(&derived))
    }

    pub(super) fn strategy(&mut self) -> Parse<Strategy<&'a Type<'a>>> {
        let start = self.token().span;
        let strategy = if self.eat_text("via") {
            self.require(Extension::DerivingVia, "`via`", start);
            return Ok(Strategy::Via(self.arena.alloc(self.kinded_type()?)));
        } else if self.eat_text("stock") {
            Strategy::Stock
        } else if self.eat_text("anyclass") {
            Strategy::AnyClass
        } else if self.eat(Kind::Newtype) {
            Strategy::Newtype
        } else {
            return Ok(Strategy::Unstated);
        };
        self.require(Extension::DerivingStrategies, "a deriving strategy", start);
        Ok(strategy)
    }

    fn constructor(&mut self, by_default: bool) -> Parse<Constructor<'a>> {
        let start = self.token().span;
        let (binders, context) = (self.quantifier()?, self.constructor_context()?);
        if (binders.is_some() || !context.is_empty()) && !self.has(Extension::Gadts) {
            let what = "a constructor with `forall` or a context";
            self.require(Extension::ExistentialQuantification, what, self.span_from(start));
        }
        let (name, fields, form) = self.constructor_fields(by_default)?;
        Ok(Constructor { name: unqualified(name)?, binders, context, fields, form, result: None })
    }

    fn constructor_context(&mut self) -> Parse<&'a [Type<'a>]> {
        let is_operator = |kind| matches!(kind, Kind::VarOp | Kind::ConOp | Kind::Backquote | Kind::Minus);
        if self.kind_after_types(is_operator) != Kind::FatArrow {
            return Ok(&[]);
        }
        let ty = self.infix_type()?;
        self.expect(Kind::FatArrow, "`=>`")?;
        Ok(self.context_from(ty))
    }

    /// `A, B :: forall a. context => field -> result`
    fn constructor_signature(&mut self, by_default: bool) -> Parse<&'a [Constructor<'a>]> {
        let names = self.separated(Kind::Comma, |parser| unqualified(parser.constructor_name()?))?;
        self.expect(Kind::DoubleColon, "`::`")?;
        let (binders, context) = (self.quantifier()?, self.constructor_context()?);
        let (fields, form, result) = if self.next == Kind::OpenBrace {
            let fields = self.braced(|parser| parser.record_fields(by_default))?;
            self.expect(Kind::RightArrow, "`->`")?;
            (fields, ConstructorForm::Record, self.infix_type()?)
        } else {
            let mut fields = Vec::new();
            let mut last = self.field(by_default, Self::infix_type)?;
            while self.eat(Kind::RightArrow) {
                fields.push(std::mem::replace(&mut last, self.field(by_default, Self::infix_type)?));
            }
            let mut result = last.ty;
            while let TypeKind::Builtin(BuiltinType::Arrow, &[ty, rest]) = result.kind {
                fields.push(Field { name: None, is_strict: by_default, ty });
                result = rest;
            }
            (self.slice(&fields), ConstructorForm::Prefix, result)
        };
        let result = Some(self.boxed(result));
        let constructor = |&name| Constructor { name, binders, context, fields, form, result };
        Ok(self.slice(&names.iter().map(constructor).collect::<Vec<_>>()))
    }

    /// The first token, outside brackets, after the types that come next and the tokens that `skips` accepts.
    fn kind_after_types(&self, skips: impl Fn(Kind) -> bool) -> Kind {
        let mut depth = 0usize;
        for (index, token) in self.tokens[self.at..].iter().enumerate() {
            let leaves_block = index > 0 && token.starts_line && self.is_outside_block(token.column);
            match token.kind {
                _ if leaves_block => break,
                Kind::OpenParen | Kind::OpenBracket | Kind::OpenUnboxed => depth += 1,
                Kind::CloseParen | Kind::CloseBracket | Kind::CloseUnboxed if depth > 0 => depth -= 1,
                Kind::VarId | Kind::ConId | Kind::Literal | Kind::Tick => {}
                Kind::PrefixBang | Kind::PrefixTilde | Kind::PrefixAt => {}
                kind if depth == 0 && !skips(kind) => return kind,
                _ => {}
            }
        }
        Kind::End
    }

    pub(super) fn constructor_name(&mut self) -> Parse<Name> {
        if self.next != Kind::ConId && !(self.is_at_operator_name() && self.ahead(1) == Kind::ConOp) {
            return self.unexpected("a constructor");
        }
        self.name("a constructor")
    }

    fn constructor_fields(&mut self, by_default: bool) -> Parse<(Name, &'a [Field<'a>], ConstructorForm)> {
        if matches!(self.kind_after_types(|_| false), Kind::ConOp | Kind::Backquote) {
            let left = self.field(by_default, Self::operand_type)?;
            let Some(name @ Name { is_capital: true, .. }) = self.operator()? else {
                return self.unexpected("a constructor");
            };
            let right = self.field(by_default, Self::operand_type)?;
            return Ok((name, self.slice(&[left, right]), ConstructorForm::Infix));
        }
        let name = self.constructor_name()?;
        if self.next == Kind::OpenBrace {
            return Ok((
                name,
                self.braced(|parser| parser.record_fields(by_default))?,
                ConstructorForm::Record,
            ));
        }
        let mut fields = Vec::new();
        while self.is_at_atomic_type()
            || matches!(self.next, Kind::PrefixBang | Kind::PrefixTilde | Kind::VarOp)
        {
            fields.push(self.field(by_default, Self::atomic_type)?);
        }
        Ok((name, self.slice(&fields), ConstructorForm::Prefix))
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
}
