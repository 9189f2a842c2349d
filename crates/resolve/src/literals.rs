//! Literals and lists, and what the extensions that overload or unbox them make of them.

use hoc_source::Span;
use hoc_syntax::ast;

use crate::hir::*;
use crate::known::KnownVar;
use crate::resolver::{Resolver, plain_name};

/// Beyond this, a hexadecimal fraction is zero or infinite in every floating type.
const MAX_BINARY_EXPONENT: i64 = 20_000;

pub fn literal(written: &ast::Literal) -> Literal {
    let number = |digits, radix| IBig::from_str_radix(digits, radix).expect("the lexer takes only digits");
    match *written {
        ast::Literal::Integer { digits, radix } => Literal::Integer(number(digits, radix)),
        ast::Literal::Decimal { digits, exponent } => {
            Literal::Decimal { mantissa: number(digits, 10), exponent }
        }
        ast::Literal::HexFloat { digits, exponent } => {
            // `2 ^^ -n` is `5 ^ n * 10 ^^ -n`.
            let exponent = exponent.clamp(-MAX_BINARY_EXPONENT, MAX_BINARY_EXPONENT);
            let factor = IBig::from(if exponent < 0 { 5 } else { 2 }).pow(exponent.unsigned_abs() as usize);
            Literal::Decimal { mantissa: number(digits, 16) * factor, exponent: exponent.min(0) }
        }
        ast::Literal::Negative(number) => literal(number).negated(),
        ast::Literal::Unboxed { plain, .. } => literal(plain),
        ast::Literal::Char(code) => Literal::Char(code),
        ast::Literal::String(codes) => Literal::String(codes.into()),
    }
}

/// The functions that take a literal's box off, and put it on.
fn boxing(plain: &ast::Literal, is_doubled: bool) -> (KnownVar, Option<KnownVar>) {
    use KnownVar::*;
    match (literal(plain), is_doubled) {
        (Literal::Integer(_), false) => (UnboxInt, Some(BoxInt)),
        (Literal::Integer(_), true) => (UnboxWord, Some(BoxWord)),
        (Literal::Decimal { .. }, false) => (UnboxFloat, Some(BoxFloat)),
        (Literal::Decimal { .. }, true) => (UnboxDouble, Some(BoxDouble)),
        (Literal::Char(_), _) => (UnboxChar, Some(BoxChar)),
        (Literal::String(_), _) => (UnboxString, None),
    }
}

fn is_zero(literal: &Literal) -> bool {
    matches!(literal, Literal::Integer(it) | Literal::Decimal { mantissa: it, .. } if *it == IBig::ZERO)
}

impl Resolver<'_> {
    /// A call of the function that some syntax stands for: under `RebindableSyntax`, whichever is in scope.
    pub fn syntax_call(&mut self, known: KnownVar, name: &str, args: Vec<Expr>, span: Span) -> Expr {
        match self.has(Extension::RebindableSyntax) {
            true => self.name(plain_name(name.into(), span)).with_args(args, span),
            false => Expr::call(known, args, span),
        }
    }

    pub fn literal_expression(&mut self, written: &ast::Literal, span: Span) -> Expr {
        let plain = |written| {
            let expr = Expr { kind: ExprKind::Literal(literal(written)), span };
            match written {
                ast::Literal::Negative(number) if is_zero(&literal(number)) => {
                    Expr { kind: ExprKind::Negate(Box::new(expr)), span }
                }
                _ => expr,
            }
        };
        match (*written, literal(written)) {
            (ast::Literal::Unboxed { plain: inner, is_doubled }, _) => {
                Expr::call(boxing(inner, is_doubled).0, vec![plain(inner)], span)
            }
            (_, Literal::String(_)) if self.has(Extension::OverloadedStrings) => {
                self.syntax_call(KnownVar::FromString, "fromString", vec![plain(written)], span)
            }
            (_, Literal::Integer(_)) if self.has(Extension::RebindableSyntax) => {
                self.syntax_call(KnownVar::FromInteger, "fromInteger", vec![plain(written)], span)
            }
            (_, Literal::Decimal { .. }) if self.has(Extension::RebindableSyntax) => {
                self.syntax_call(KnownVar::FromRational, "fromRational", vec![plain(written)], span)
            }
            (_, Literal::Decimal { mantissa, exponent: exponent @ 0..=100 })
                if self.has(Extension::NumDecimals) =>
            {
                Expr {
                    kind: ExprKind::Literal(Literal::Integer(
                        mantissa * IBig::from(10).pow(exponent as usize),
                    )),
                    span,
                }
            }
            _ => plain(written),
        }
    }

    pub fn literal_pattern(&mut self, written: &ast::Literal, span: Span) -> PatternKind {
        match *written {
            ast::Literal::Unboxed { plain, is_doubled } => {
                let Some(view) = boxing(plain, is_doubled).1 else {
                    self.error_at(span, "an address cannot be a pattern");
                    return PatternKind::Wildcard;
                };
                let inner = Pattern { kind: self.literal_pattern(plain, span), span };
                PatternKind::View(Box::new(Expr::call(view, Vec::new(), span)), Box::new(inner))
            }
            ast::Literal::String(_) if self.has(Extension::OverloadedStrings) => {
                let operand = Box::new(self.literal_expression(written, span));
                let op = Box::new(Expr::call(KnownVar::Equals, Vec::new(), span));
                PatternKind::Test(Box::new(Expr { kind: ExprKind::RightSection { op, operand }, span }))
            }
            ast::Literal::Negative(number) => PatternKind::Negated(literal(number)),
            _ => PatternKind::Literal(literal(written)),
        }
    }

    /// A list, or a range if it has no `length`.
    pub fn overloaded_list(&mut self, list: ExprKind, length: Option<usize>, span: Span) -> ExprKind {
        let list = Expr { kind: list, span };
        match length {
            _ if !self.has(Extension::OverloadedLists) => list.kind,
            Some(length) => {
                let length = Expr { kind: ExprKind::Literal(Literal::Integer(length.into())), span };
                self.syntax_call(KnownVar::FromListN, "fromListN", vec![length, list], span).kind
            }
            None => self.syntax_call(KnownVar::FromList, "fromList", vec![list], span).kind,
        }
    }

    pub fn overloaded_list_pattern(&mut self, list: PatternKind, span: Span) -> PatternKind {
        if !self.has(Extension::OverloadedLists) {
            return list;
        }
        let view = self.syntax_call(KnownVar::ToList, "toList", Vec::new(), span);
        PatternKind::View(Box::new(view), Box::new(Pattern { kind: list, span }))
    }
}
