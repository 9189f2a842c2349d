//! Abstractions of whole numbers. Each is a way to cover a range with a few tokens, so one table of
//! range arithmetic serves them all. On signs it gives the rule of signs, but for `Int` wrapping around.

use std::fmt;
use std::str::FromStr;

use hoc_kernel::{Passing, Prim, Rep};
use smallvec::{SmallVec, smallvec};

/// What the analysis remembers of an `Int` or an `Integer`.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Numbers {
    /// That it is a number.
    #[default]
    One,
    /// Its value, until a set holds too many.
    Constants,
    /// Whether it is negative, zero or positive.
    Signs,
}

impl FromStr for Numbers {
    type Err = String;

    fn from_str(name: &str) -> Result<Numbers, String> {
        match name {
            "one" => Ok(Numbers::One),
            "constants" => Ok(Numbers::Constants),
            "signs" => Ok(Numbers::Signs),
            _ => Err(format!("there is no abstraction `{name}`; choose one, constants or signs")),
        }
    }
}

impl Numbers {
    /// The tokens that stand for all of `range`.
    pub(crate) fn cover(self, range: Range) -> SmallVec<[Range; 3]> {
        match self {
            _ if range.is_empty() => smallvec![],
            Numbers::Signs => Range::SIGNS.into_iter().filter(|sign| !sign.meet(range).is_empty()).collect(),
            Numbers::Constants if range.constant().is_some() => smallvec![range],
            Numbers::One | Numbers::Constants => smallvec![Range::ALL],
        }
    }
}

/// The whole numbers from `low` to `high`. The extremes of `i128` stand for no bound.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Range {
    /// The least member.
    pub low: i128,
    /// The greatest member.
    pub high: i128,
}

const fn range(low: i128, high: i128) -> Range {
    Range { low, high }
}

impl Range {
    /// Every number.
    pub const ALL: Range = range(i128::MIN, i128::MAX);
    /// No number.
    pub const EMPTY: Range = range(i128::MAX, i128::MIN);
    pub(crate) const INT: Range = range(i64::MIN as i128, i64::MAX as i128);
    const SIGNS: [Range; 3] = [range(i128::MIN, -1), range(0, 0), range(1, i128::MAX)];

    /// One number.
    pub const fn exactly(number: i64) -> Range {
        range(number as i128, number as i128)
    }

    /// Whether it has no member.
    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    /// Whether `number` is a member.
    pub fn contains(self, number: i64) -> bool {
        (self.low..=self.high).contains(&number.into())
    }

    /// Its only member.
    pub fn constant(self) -> Option<i64> {
        self.low.try_into().ok().filter(|_| self.low == self.high)
    }

    pub(crate) fn meet(self, other: Range) -> Range {
        range(self.low.max(other.low), self.high.min(other.high))
    }

    /// The least range that covers both.
    pub fn hull(self, other: Range) -> Range {
        range(self.low.min(other.low), self.high.max(other.high))
    }

    /// The bounds on two `Int`s, given that the first is at least `gap` below the second.
    pub(crate) fn ordered(small: Range, large: Range, gap: i128) -> (Range, Range) {
        let (small, large) = (small.meet(Range::INT), large.meet(Range::INT));
        (small.meet(range(i128::MIN, large.high - gap)), large.meet(range(small.low + gap, i128::MAX)))
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match (self.low, self.high) {
            _ if self.is_empty() => "no number",
            (0, 0) => "zero",
            (low, high) if low == high => return low.fmt(f),
            (1.., _) => "positive",
            (0, _) => "not negative",
            (_, ..0) => "negative",
            (_, 0) => "not positive",
            _ => "any number",
        })
    }
}

/// The results of a primitive whose first two operands lie in these ranges, which are not empty.
pub(crate) fn compute(prim: Prim, a: Range, b: Range) -> Range {
    use Prim::*;
    let test = |surely: bool, possibly: bool| range(surely.into(), possibly.into());
    let natural = range(0, i128::MAX);
    let (a_is_natural, b_is_natural) = (a.low >= 0, b.low >= 0);
    let exact = match prim {
        IntAdd | IntegerAdd => range(a.low.saturating_add(b.low), a.high.saturating_add(b.high)),
        IntSub | IntegerSub => range(a.low.saturating_sub(b.high), a.high.saturating_sub(b.low)),
        IntMul | IntegerMul => {
            let corners = [a.low, a.high].map(|x| [b.low, b.high].map(|y| x.saturating_mul(y)));
            corners.as_flattened().iter().fold(Range::EMPTY, |all, &corner| all.hull(range(corner, corner)))
        }
        IntQuot | IntDiv | WordQuot | IntegerQuot | IntegerDiv if a_is_natural && b_is_natural => {
            range(0, a.high)
        }
        IntMod | WordRem | IntegerMod if b_is_natural => range(0, b.high),
        IntRem | IntegerRem | IntShiftRight | WordShiftRight | IntegerShiftRight if a_is_natural => {
            range(0, a.high)
        }
        IntAnd | IntegerAnd if a_is_natural => range(0, a.high),
        IntAnd | IntegerAnd if b_is_natural => range(0, b.high),
        IntOr | IntXor if a_is_natural && b_is_natural => natural.meet(Range::INT),
        WordShiftRight if b.low >= 1 && b.high < 64 => natural.meet(Range::INT),
        IntPopCount | IntLeadingZeros | IntTrailingZeros => range(0, 64),
        IntegerGcd => natural,
        IntegerFromInt | IntegerToInt => a,
        IntEq | IntegerEq => test(a.constant().is_some() && a == b, !a.meet(b).is_empty()),
        IntLt | IntegerLt => test(a.high < b.low, a.low < b.high),
        IntLe | IntegerLe => test(a.high <= b.low, a.low <= b.high),
        WordLt if a_is_natural && b_is_natural => compute(IntLt, a, b),
        WordLe if a_is_natural && b_is_natural => compute(IntLe, a, b),
        ArrayLength | BytesLength | EnumTag | IntegerBitLength | BytesRead8 | BytesRead16 | BytesRead32 => {
            natural.meet(Range::INT)
        }
        _ if prim.signature().is_test => range(0, 1),
        _ => Range::ALL,
    };
    // `maxBound + 1` is negative, so an `Int` that may leave its range may be anything.
    let wraps = !gives_integer(prim) && exact.meet(Range::INT) != exact;
    if wraps { Range::INT } else { exact }
}

pub(crate) fn gives_integer(prim: Prim) -> bool {
    prim.passing() == Passing::Nothing && prim.signature().result == Rep::Value
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The signs of the results, as `-`, `0` and `+`, for each pair of signs.
    fn table(prim: Prim, operands: Range) -> String {
        let cell = |a: Range, b: Range| -> String {
            let signs = Numbers::Signs.cover(compute(prim, a.meet(operands), b.meet(operands)));
            Range::SIGNS
                .iter()
                .zip("-0+".chars())
                .filter(|(sign, _)| signs.contains(sign))
                .map(|(_, c)| c)
                .collect()
        };
        Range::SIGNS.map(|a| Range::SIGNS.map(|b| cell(a, b)).join(" ")).join(" / ")
    }

    #[test]
    fn integers_follow_the_rule_of_signs() {
        assert_eq!(table(Prim::IntegerAdd, Range::ALL), "- - -0+ / - 0 + / -0+ + +");
        assert_eq!(table(Prim::IntegerMul, Range::ALL), "+ 0 - / 0 0 0 / - 0 +");
    }

    #[test]
    fn ints_may_wrap_around() {
        assert_eq!(table(Prim::IntAdd, Range::INT), "-0+ - -0+ / - 0 + / -0+ + -0+");
    }
}
