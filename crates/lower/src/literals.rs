//! Numbers and strings. A number whose type is built in becomes a constant.

use hoc_kernel::tree::{self, Builtin, Expr, Top};
use hoc_kernel::{Prim, TextId};
use hoc_source::Span;
use hoc_types::hir::{IBig, Literal};
use hoc_types::known::{KnownType, KnownVar};
use hoc_types::typed::{Number, NumberPattern, Use};
use rustc_hash::FxHashMap;

use crate::lowering::{Lowering, apply, generated};

/// What literals share.
#[derive(Default)]
pub(crate) struct Constants {
    texts: FxHashMap<Vec<u32>, TextId>,
    /// Top-level names, so that a loop does not build its constants again.
    big_integers: FxHashMap<IBig, Expr>,
    fractions: FxHashMap<(IBig, i64), Expr>,
}

impl Lowering<'_, '_> {
    pub fn text(&mut self, text: &str, span: Span) -> Expr {
        self.string(&text.chars().map(u32::from).collect::<Vec<_>>(), span)
    }

    pub fn string(&mut self, text: &[u32], span: Span) -> Expr {
        match *text {
            [] => self.nil(),
            [only] => {
                let nil = self.nil();
                self.cons(int(i64::from(only)), nil, span)
            }
            _ => {
                let entry = self.constants.texts.entry(text.to_vec());
                let text = *entry.or_insert_with_key(|text| self.program.texts.push(text.clone()));
                self.call_known(KnownVar::UnpackText, vec![Expr::Literal(tree::Literal::Text(text))], span)
            }
        }
    }

    /// The number as a constant, if its type is known here and it is not a huge `Integer`.
    fn constant(&mut self, literal: &Literal, convert: &Use) -> Option<tree::Literal> {
        let decimal = || match literal {
            Literal::Integer(whole) => whole.to_string(),
            Literal::Decimal { mantissa, exponent } => format!("{mantissa}e{exponent}"),
            Literal::Char(_) | Literal::String(_) => unreachable!("a number is whole or decimal"),
        };
        Some(match (self.known_type_of(convert.dicts[0])?, literal) {
            (KnownType::Int | KnownType::Word, Literal::Integer(whole)) => {
                tree::Literal::Int(low_bits(whole))
            }
            (KnownType::Integer, Literal::Integer(whole)) => tree::Literal::Integer(whole.try_into().ok()?),
            (KnownType::Double, _) => tree::Literal::Double(decimal().parse().ok()?),
            (KnownType::Float, _) => {
                tree::Literal::Double(f64::from_bits(decimal().parse::<f32>().ok()?.to_bits().into()))
            }
            _ => return None,
        })
    }

    /// What a pattern compares with, if it is a constant of a type whose `negate` is built in.
    pub fn pattern_constant(&mut self, pattern: &NumberPattern) -> Option<tree::Literal> {
        let Number { literal, convert, .. } = &pattern.number;
        let Some(negate) = &pattern.negate else { return self.constant(literal, convert) };
        self.known_type_of(negate.dicts[0])?;
        self.constant(&literal.negated(), convert)
    }

    pub fn pattern_number(&mut self, pattern: &NumberPattern) -> Expr {
        if let Some(constant) = self.pattern_constant(pattern) {
            return Expr::Literal(constant);
        }
        let number = self.number(&pattern.number);
        match &pattern.negate {
            Some(negate) => apply(self.used(negate), vec![number], pattern.number.span),
            None => number,
        }
    }

    pub fn number(&mut self, number: &Number) -> Expr {
        if let Some(constant) = self.constant(&number.literal, &number.convert) {
            return Expr::Literal(constant);
        }
        let exact = match &number.literal {
            Literal::Integer(whole) => self.integer(whole),
            Literal::Decimal { mantissa, exponent } => self.fraction(mantissa, *exponent),
            Literal::Char(_) | Literal::String(_) => unreachable!("a number is whole or decimal"),
        };
        apply(self.used(&number.convert), vec![exact], number.span)
    }

    fn integer(&mut self, value: &IBig) -> Expr {
        if let Ok(small) = value.try_into() {
            return Expr::Literal(tree::Literal::Integer(small));
        }
        if !self.constants.big_integers.contains_key(value) {
            let name = self.named_constant(from_halves(value));
            self.constants.big_integers.insert(value.clone(), name);
        }
        self.constants.big_integers[value].clone()
    }

    fn fraction(&mut self, mantissa: &IBig, exponent: i64) -> Expr {
        let key = (mantissa.clone(), exponent);
        if !self.constants.fractions.contains_key(&key) {
            let args = vec![self.integer(mantissa), int(exponent)];
            let fraction = self.call_known(KnownVar::DecimalToRational, args, Span::NONE);
            let name = self.named_constant(fraction);
            self.constants.fractions.insert(key.clone(), name);
        }
        self.constants.fractions[&key].clone()
    }

    pub fn named_constant(&mut self, body: Expr) -> Expr {
        Expr::Top(self.tops.push(Top { origin: generated("literal".into()), body }))
    }
}

pub(crate) fn int(value: i64) -> Expr {
    Expr::Literal(tree::Literal::Int(value))
}

pub(crate) fn primitive(prim: Prim, args: Vec<Expr>, span: Span) -> Expr {
    apply(Expr::Builtin(Builtin::Prim(prim)), args, span)
}

fn low_bits(value: &IBig) -> i64 {
    u64::try_from(value & IBig::from(u64::MAX)).expect("the mask leaves 64 bits") as i64
}

/// Builds an `Integer` of any size from pieces that fit a word.
fn from_halves(value: &IBig) -> Expr {
    if let Ok(small) = value.try_into() {
        return Expr::Literal(tree::Literal::Integer(small));
    }
    let bits = format!("{value:b}").len() / 2;
    let high = value >> bits;
    let low = value - (&high << bits);
    let high = primitive(Prim::IntegerShiftLeft, vec![from_halves(&high), int(bits as i64)], Span::NONE);
    primitive(Prim::IntegerAdd, vec![high, from_halves(&low)], Span::NONE)
}
