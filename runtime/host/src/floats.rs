//! Floating-point numbers taken apart, in binary and in decimal. The `float_` services take a widened single.

use std::ops::{Add, MulAssign, SubAssign};

use dashu_int::UBig;

/// A magnitude as it is stored: `mantissa * 2^exponent`.
#[derive(Clone, Copy)]
struct Binary {
    mantissa: u64,
    exponent: i64,
    precision: u32,
    is_least_exponent: bool,
}

impl Binary {
    fn new(bits: u64, precision: u32, exponent_bits: u32) -> Binary {
        let stored = precision - 1;
        let fraction = bits & ((1 << stored) - 1);
        let biased = (bits >> stored & ((1 << exponent_bits) - 1)) as i64;
        let bias = (1 << (exponent_bits - 1)) - 1 + i64::from(stored);
        let mantissa = if biased == 0 { fraction } else { fraction | 1 << stored };
        Binary { mantissa, exponent: biased.max(1) - bias, precision, is_least_exponent: biased <= 1 }
    }

    fn of_double(x: f64) -> Binary {
        Binary::new(x.to_bits(), 53, 11)
    }

    fn of_float(x: f64) -> Binary {
        Binary::new((x as f32).to_bits().into(), 24, 8)
    }

    /// What `decodeFloat` gives: a mantissa of full width with the sign of `x`, or two zeros.
    fn decode(self, x: f64) -> (i64, i64) {
        if self.mantissa == 0 {
            return (0, 0);
        }
        let shift = self.mantissa.leading_zeros() - (64 - self.precision);
        let mantissa = (self.mantissa << shift) as i64;
        (if x.is_sign_negative() { -mantissa } else { mantissa }, self.exponent - i64::from(shift))
    }

    /// The fewest decimal digits that lie strictly nearer to this number than to its neighbours
    /// (Steele and White, "How to Print Floating-Point Numbers Accurately"). Rust's own printer also
    /// accepts the midpoints, and so writes `1e23` where GHC writes `9.999999999999999e22`.
    fn shortest_digits(self) -> i64 {
        if self.mantissa == 0 {
            return 0;
        }
        let magnitude = (self.mantissa as f64).log10() + self.exponent as f64 * 2f64.log10();
        let decimal = magnitude.ceil() as i64 + 1;
        // The denominator bounds every other number, but for a factor of twenty.
        let denominator_bits = (-self.exponent).max(0) + decimal.max(0) * 10 / 3 + 3;
        if denominator_bits <= 122 {
            self.digits_with(decimal, |two, ten| 10u128.pow(ten) << two)
        } else {
            self.digits_with(decimal, |two, ten| UBig::from(10u8).pow(ten as usize) << two as usize)
        }
    }

    /// The same in a given type of number, for a magnitude below `10^decimal`. `power` gives `2^two * 10^ten`.
    fn digits_with<N>(self, decimal: i64, power: impl Fn(u32, u32) -> N) -> i64
    where
        N: From<u64> + Ord + for<'a> MulAssign<&'a N> + for<'a> SubAssign<&'a N>,
        for<'a> &'a N: Add<&'a N, Output = N>,
    {
        let part = |two: i64, ten: i64, factor: u64| {
            let mut number = power(two.max(0) as u32, ten.max(0) as u32);
            number *= &N::from(factor);
            number
        };
        let gap_below_is_half = self.mantissa == 1 << (self.precision - 1) && !self.is_least_exponent;
        let scale = part(-self.exponent, decimal, 4);
        let mut rest = part(self.exponent, -decimal, 4 * self.mantissa);
        let mut above = part(self.exponent, -decimal, 2);
        let mut below = part(self.exponent, -decimal, if gap_below_is_half { 1 } else { 2 });
        let (ten, mut digits) = (N::from(10), 0);
        loop {
            for number in [&mut rest, &mut above, &mut below] {
                *number *= &ten;
            }
            digits *= 10;
            while rest >= scale {
                rest -= &scale;
                digits += 1;
            }
            match (rest < below, &rest + &above > scale) {
                (false, false) => {}
                (true, false) => return digits,
                (false, true) => return digits + 1,
                (true, true) => return digits + i64::from(&rest + &rest >= scale),
            }
        }
    }
}

crate::service::services! {
    pure fn double_mantissa(x: f64) -> i64 { Binary::of_double(x).decode(x).0 }
    pure fn double_exponent(x: f64) -> i64 { Binary::of_double(x).decode(x).1 }
    pure fn float_mantissa(x: f64) -> i64 { Binary::of_float(x).decode(x).0 }
    pure fn float_exponent(x: f64) -> i64 { Binary::of_float(x).decode(x).1 }
    pure fn float_to_bits(x: f64) -> i64 { (x as f32).to_bits().into() }
    pure fn float_from_bits(bits: i64) -> f64 { f32::from_bits(bits as u32).into() }
    /// The digits that `show` prints for the magnitude, as one number.
    pure fn double_digits(x: f64) -> i64 { Binary::of_double(x).shortest_digits() }
    pure fn float_digits(x: f64) -> i64 { Binary::of_float(x).shortest_digits() }
    /// The power of ten by which `digits` must be multiplied to come near `x`.
    pure fn decimal_scale(x: f64, digits: i64) -> i64 {
        (x.abs().log10() - (digits as f64).log10()).round() as i64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(x: f64) -> (i64, i64) {
        (double_digits(x), decimal_scale(x, double_digits(x)))
    }

    #[test]
    fn digits_are_those_of_ghc() {
        assert_eq!(decimal(0.1), (1, -1));
        assert_eq!(decimal(100.0), (1, 2));
        assert_eq!(decimal(1e23), (9_999_999_999_999_999, 7));
        assert_eq!(decimal(5e-324), (5, -324));
        assert_eq!(decimal(f64::MAX), (17_976_931_348_623_157, 292));
        assert_eq!(float_digits(0.3f32.into()), 3);
    }

    #[test]
    fn digits_read_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let x = f64::from_bits(random.u64(1..f64::MAX.to_bits()));
            let (digits, scale) = decimal(x);
            assert_eq!(format!("{digits}e{scale}").parse(), Ok(x));
        }
    }

    #[test]
    fn short_arithmetic_gives_the_digits_of_long() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..20_000 {
            let x = (0.1 + random.f64()) * 10f64.powi(random.i32(-30..45));
            let long = |two: u32, ten: u32| UBig::from(10u8).pow(ten as usize) << two as usize;
            let binary = Binary::of_double(x);
            assert_eq!(binary.shortest_digits(), binary.digits_with(x.log10() as i64 + 3, long), "{x}");
        }
    }

    #[test]
    fn decoding_normalises() {
        assert_eq!((double_mantissa(-1.0), double_exponent(-1.0)), (-(1 << 52), -52));
        assert_eq!((double_mantissa(5e-324), double_exponent(5e-324)), (1 << 52, -1126));
        assert_eq!((float_mantissa(0.0), float_exponent(0.0)), (0, 0));
    }
}
