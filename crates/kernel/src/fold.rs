//! What the primitives on numbers compute, for constant operands.

use hoc_host::Scalar;

use crate::{Atom, Prim};

impl Prim {
    /// The result, if the operands are number constants for which it is defined and is a constant.
    pub fn fold(self, args: &[Atom]) -> Option<Atom> {
        match (self, args) {
            (Prim::Host(service), _) if !service.is_action => {
                let scalar = |atom: &Atom| match *atom {
                    Atom::Int(value) => Some(Scalar::Int(value)),
                    Atom::Float(bits) => Some(Scalar::Float(f64::from_bits(bits))),
                    _ => None,
                };
                Some(match (service.call)(&args.iter().map(scalar).collect::<Option<Vec<_>>>()?) {
                    Scalar::Int(value) => Atom::Int(value),
                    Scalar::Float(value) => float(value),
                })
            }
            (Prim::ForcedOnce, []) => Some(Atom::Int(0)),
            (_, &[Atom::Int(x)]) => self.of_int(x),
            (_, &[Atom::Int(x), Atom::Int(y)]) => self.of_ints(x, y).map(Atom::Int),
            (_, &[Atom::Float(x)]) => {
                self.of_double(f64::from_bits(x)).or_else(|| self.of_single(low_half(x)))
            }
            (_, &[Atom::Float(x), Atom::Float(y)]) => self
                .of_doubles(f64::from_bits(x), f64::from_bits(y))
                .or_else(|| self.of_singles(low_half(x), low_half(y))),
            (_, &[Atom::Integer(x), Atom::Integer(y)]) => self.of_integers(x, y),
            _ => None,
        }
    }

    fn of_int(self, x: i64) -> Option<Atom> {
        Some(match self {
            Prim::IntPopCount => Atom::Int(x.count_ones().into()),
            Prim::IntLeadingZeros => Atom::Int(x.leading_zeros().into()),
            Prim::IntTrailingZeros => Atom::Int(x.trailing_zeros().into()),
            Prim::DoubleFromInt => float(x as f64),
            Prim::SingleFromInt => single(x as f32),
            Prim::SingleFromBits => single(low_half(x as u64)),
            Prim::DoubleFromBits => Atom::Float(x as u64),
            Prim::IntegerFromInt => Atom::Integer(x),
            _ => return None,
        })
    }

    fn of_ints(self, x: i64, y: i64) -> Option<i64> {
        Some(match self {
            Prim::IntAdd => x.wrapping_add(y),
            Prim::IntSub => x.wrapping_sub(y),
            Prim::IntMul => x.wrapping_mul(y),
            Prim::IntQuot => x.checked_div(y)?,
            Prim::IntRem => x.checked_rem(y)?,
            Prim::IntDiv => floor_division(x, y)?.0,
            Prim::IntMod => floor_division(x, y)?.1,
            Prim::WordQuot => (x as u64).checked_div(y as u64)? as i64,
            Prim::WordRem => (x as u64).checked_rem(y as u64)? as i64,
            Prim::IntAnd => x & y,
            Prim::IntOr => x | y,
            Prim::IntXor => x ^ y,
            Prim::IntShiftLeft => x.wrapping_shl(y as u32),
            Prim::IntShiftRight => x.wrapping_shr(y as u32),
            Prim::WordShiftRight => (x as u64).wrapping_shr(y as u32) as i64,
            Prim::IntEq => (x == y).into(),
            Prim::IntLt => (x < y).into(),
            Prim::IntLe => (x <= y).into(),
            Prim::WordLt => ((x as u64) < y as u64).into(),
            Prim::WordLe => (x as u64 <= y as u64).into(),
            _ => return None,
        })
    }

    fn of_double(self, x: f64) -> Option<Atom> {
        Some(match self {
            Prim::DoubleNegate => float(-x),
            Prim::DoubleAbs => float(x.abs()),
            Prim::DoubleSqrt => float(x.sqrt()),
            Prim::DoubleTruncate => float(x.trunc()),
            Prim::DoubleFloor => float(x.floor()),
            Prim::DoubleCeiling => float(x.ceil()),
            Prim::DoubleRound => float(x.round_ties_even()),
            Prim::SingleFromDouble => single(x as f32),
            // From 2^127 on, the low 64 bits are all zero.
            Prim::DoubleLowBits => Atom::Int(if x.abs() < i128::MAX as f64 { x as i128 as i64 } else { 0 }),
            Prim::IntegerFromDouble if x.abs() < -(i64::MIN as f64) => Atom::Integer(x as i64),
            Prim::DoubleNarrow => float((x as f32).into()),
            Prim::DoubleToInt => Atom::Int(if x.abs() < -(i64::MIN as f64) { x as i64 } else { i64::MIN }),
            Prim::DoubleToBits => Atom::Int(x.to_bits() as i64),
            _ => return None,
        })
    }

    fn of_doubles(self, x: f64, y: f64) -> Option<Atom> {
        Some(match self {
            Prim::DoubleAdd => float(x + y),
            Prim::DoubleSub => float(x - y),
            Prim::DoubleMul => float(x * y),
            Prim::DoubleDiv => float(x / y),
            Prim::FloatAdd => float((x as f32 + y as f32).into()),
            Prim::FloatSub => float((x as f32 - y as f32).into()),
            Prim::FloatMul => float((x as f32 * y as f32).into()),
            Prim::FloatDiv => float((x as f32 / y as f32).into()),
            Prim::DoubleEq => Atom::Int((x == y).into()),
            Prim::DoubleLt => Atom::Int((x < y).into()),
            Prim::DoubleLe => Atom::Int((x <= y).into()),
            _ => return None,
        })
    }

    fn of_single(self, x: f32) -> Option<Atom> {
        Some(match self {
            Prim::SingleNegate => single(-x),
            Prim::SingleAbs => single(x.abs()),
            Prim::SingleSqrt => single(x.sqrt()),
            Prim::SingleToDouble => float(x.into()),
            Prim::SingleToBits => Atom::Int(x.to_bits().into()),
            _ => return None,
        })
    }

    fn of_singles(self, x: f32, y: f32) -> Option<Atom> {
        Some(match self {
            Prim::SingleAdd => single(x + y),
            Prim::SingleSub => single(x - y),
            Prim::SingleMul => single(x * y),
            Prim::SingleDiv => single(x / y),
            Prim::SingleEq => Atom::Int((x == y).into()),
            Prim::SingleLt => Atom::Int((x < y).into()),
            Prim::SingleLe => Atom::Int((x <= y).into()),
            _ => return None,
        })
    }

    fn of_integers(self, x: i64, y: i64) -> Option<Atom> {
        Some(Atom::Integer(match self {
            Prim::IntegerEq => return Some(Atom::Int((x == y).into())),
            Prim::IntegerLt => return Some(Atom::Int((x < y).into())),
            Prim::IntegerLe => return Some(Atom::Int((x <= y).into())),
            Prim::IntegerAdd => x.checked_add(y)?,
            Prim::IntegerSub => x.checked_sub(y)?,
            Prim::IntegerMul => x.checked_mul(y)?,
            Prim::IntegerQuot => x.checked_div(y)?,
            Prim::IntegerRem => x.checked_rem(y)?,
            Prim::IntegerDiv => floor_division(x, y)?.0,
            Prim::IntegerMod => floor_division(x, y)?.1,
            Prim::IntegerAnd => x & y,
            Prim::IntegerOr => x | y,
            Prim::IntegerXor => x ^ y,
            _ => return None,
        }))
    }
}

fn float(value: f64) -> Atom {
    Atom::Float(value.to_bits())
}

fn single(value: f32) -> Atom {
    Atom::Float(value.to_bits().into())
}

fn low_half(bits: u64) -> f32 {
    f32::from_bits(bits as u32)
}

fn floor_division(x: i64, y: i64) -> Option<(i64, i64)> {
    let (quotient, remainder) = (x.checked_div(y)?, x % y);
    let rounded_up = remainder != 0 && (remainder < 0) != (y < 0);
    Some(if rounded_up { (quotient - 1, remainder + y) } else { (quotient, remainder) })
}
