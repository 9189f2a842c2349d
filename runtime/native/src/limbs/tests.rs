//! Every method agrees with `dashu`, at lengths on both sides of where it takes over.

use dashu_int::UBig;
use dashu_int::ops::{DivRem, Gcd};
use fastrand::Rng;

use super::multiply::{karatsuba, multiply_by_rows, product_of, square_by_rows};
use super::rows::PortableRows;
use super::*;

const LENGTHS: [usize; 24] =
    [1, 2, 3, 4, 7, 8, 9, 16, 17, 27, 28, 29, 47, 48, 57, 99, 101, 119, 120, 256, 300, 513, 700, 1100];

fn big(limbs: &[u64]) -> UBig {
    UBig::from_words(limbs)
}

/// Without leading zeros. Runs of ones and zeros make the carries and corrections that chance would not.
fn number(random: &mut Rng, length: usize) -> Vec<u64> {
    let (style, mut run) = (random.usize(..6), 0);
    let mut limbs = Vec::new();
    for _ in 0..length {
        if random.usize(..8) == 0 {
            run = !run;
        }
        limbs.push(match style {
            0 => u64::MAX,
            1 => run,
            2 => [0, 1, u64::MAX, 1 << 63, random.u64(..)][random.usize(..5)],
            3 => 0,
            _ => random.u64(..),
        });
    }
    limbs[length - 1] = (limbs[length - 1] >> (random.u32(..64) * random.u32(..2))).max(1);
    limbs
}

/// Calls `check` on numbers of each two lengths, the longer first, and more often where they are short.
fn for_pairs(mut check: impl FnMut(&mut Rng, &[u64], &[u64])) {
    let mut random = Rng::with_seed(1);
    for (index, &long) in LENGTHS.iter().enumerate() {
        for &short in &LENGTHS[..=index] {
            for _ in 0..2 + 600 / long {
                let (long, short) = (number(&mut random, long), number(&mut random, short));
                check(&mut random, &long, &short);
            }
        }
    }
}

#[test]
fn single_passes() {
    for_pairs(|random, long, short| {
        let (mut room, count) = (vec![7; long.len() + 1], long.len());
        room[count] = add(&mut room[..count], long, short).into();
        assert_eq!(big(&room), big(long) + big(short));
        assert!(!subtract_from(&mut room, long));
        assert_eq!(big(&room), big(short));
        assert_eq!(subtract(&mut room[..count], long, short), big(long) < big(short));
        add_to(&mut room[..count], short);
        assert_eq!(&room[..count], long);

        let bits = random.u32(..64);
        shift_left(&mut room, long, bits);
        assert_eq!(big(&room), big(long) << bits as usize);
        shift_right(&mut room[..count], long, bits);
        assert_eq!(big(&room[..count]), big(long) >> bits as usize);
        assert_eq!(count_ones(long), big(long).count_ones() as u64);
    });
}

#[test]
fn products() {
    for_pairs(|_, long, short| {
        let mut room = vec![7; long.len() + short.len()];
        multiply(&mut room, short, long);
        assert_eq!(big(&room), big(long) * big(short));
        assert_eq!(big(&product_of(short, short)), big(short).sqr());
    });
}

/// All ones make the greatest coefficients, and the lengths lie around those at which a transform wraps.
#[test]
fn long_products() {
    let mut random = Rng::with_seed(2);
    for (long, short) in
        [(2048, 2048), (2049, 2048), (2600, 2600), (2700, 2700), (4096, 900), (20_000, 14_000)]
    {
        let ones = (vec![u64::MAX; long], vec![u64::MAX; short]);
        let mut any = |length| Vec::from_iter((0..length).map(|_| random.u64(..)));
        for (long, short) in [ones, (any(long), any(short))] {
            assert_eq!(big(&product_of(&long, &short)), big(&long) * big(&short));
        }
    }
}

#[test]
fn methods_for_older_processors() {
    for_pairs(|_, long, short| {
        let mut room = vec![7; long.len() + short.len()];
        multiply_by_rows(PortableRows, &mut room, long, short);
        assert_eq!(big(&room), big(long) * big(short));
        if short.len() > long.len().div_ceil(2) {
            karatsuba(&mut room, long, short, &mut vec![7; long.len() + 1]);
            assert_eq!(big(&room), big(long) * big(short));
        }
        if short.len() > 1 {
            square_by_rows(PortableRows, &mut room[..2 * short.len()], short);
            assert_eq!(big(&room[..2 * short.len()]), big(short).sqr());
            let (mut quotient, mut rest) = (vec![7; long.len() + 1 - short.len()], [long, &[0]].concat());
            divide::divide_by_rows(PortableRows, &mut quotient, &mut rest, short);
            assert_eq!((big(&quotient), big(&rest)), big(long).div_rem(big(short)));
        }
    });
}

/// The dividend is made from the answer, with remainders at both ends of their range.
fn check_division(random: &mut Rng, quotient: &[u64], divisor: &[u64]) {
    let any = big(&number(random, divisor.len())) % big(divisor);
    for remainder in [UBig::ZERO, big(divisor) - 1_u8, any] {
        let dividend = big(quotient) * big(divisor) + &remainder;
        let (mut found, mut rest) = (vec![7; quotient.len()], dividend.as_words().to_vec());
        rest.resize(quotient.len() + divisor.len(), 0);
        if let &[divisor] = divisor {
            found.push(7);
            assert_eq!(UBig::from(divide_short(&mut found, &rest, divisor)), remainder);
            assert_eq!(UBig::from(remainder_short(&rest, divisor)), remainder);
        } else {
            divide(&mut found, &mut rest, divisor);
            assert_eq!(big(&rest), remainder);
        }
        assert_eq!(trimmed(&found), quotient);

        found.resize(dividend.as_words().len() + 1 - divisor.len(), 7);
        if divide_by_top(&mut found, dividend.as_words(), divisor) {
            assert_eq!(trimmed(&found), quotient);
            assert!(!remainder.is_zero());
        }
    }
}

#[test]
fn divisions() {
    for_pairs(|random, long, short| {
        check_division(random, long, short);
        check_division(random, short, long);
    });
}

#[test]
fn long_divisions() {
    let mut random = Rng::with_seed(3);
    for (quotient, divisor) in [(899, 900), (900, 900), (1000, 2500), (3601, 901), (2000, 2002)].repeat(8) {
        let (quotient, divisor) = (number(&mut random, quotient), number(&mut random, divisor));
        check_division(&mut random, &quotient, &divisor);
    }
}

fn check_gcd(left: &UBig, right: &UBig) {
    let (long, short) = (left.max(right).as_words(), left.min(right).as_words());
    let mut room = vec![7; short.len()];
    match *short {
        [limb] => room[0] = gcd_short(limb, remainder_short(long, limb)),
        _ => gcd(&mut room, long, short),
    }
    assert_eq!(big(&room), left.gcd(right));
}

#[test]
fn common_divisors() {
    for_pairs(|random, long, short| {
        let length = random.usize(1..=short.len());
        let common = big(&number(random, length));
        check_gcd(&big(long), &big(short));
        check_gcd(&(big(long) * &common), &(big(short) * &common));
    });
}

/// Euclid's algorithm meets quotients of every size on the way down, or only ones.
#[test]
fn common_divisors_with_chosen_quotients() {
    let mut random = Rng::with_seed(4);
    for rarity in [2, 10, 100, 1000, usize::MAX] {
        let (mut greater, mut lesser) = (big(&number(&mut random, 3)), UBig::ZERO);
        while greater.as_words().len() < 900 {
            let length = random.usize(1..40);
            let quotient =
                if random.usize(..rarity) == 0 { big(&number(&mut random, length)) } else { UBig::ONE };
            (greater, lesser) = (&greater * quotient + lesser, greater);
        }
        check_gcd(&greater, &lesser);
    }
}

#[test]
fn decimals() {
    let mut random = Rng::with_seed(5);
    for length in (1..140).chain([300, 1100, 4000]) {
        let power = UBig::from(10_u8).pow(19 * length - random.usize(..3));
        for number in [big(&number(&mut random, length)), &power - 1_u8, &power + 1_u8, power] {
            let mut text = vec![7; decimal_room(number.as_words())];
            write_decimal(&mut text, number.as_words());
            assert_eq!(String::from_utf8_lossy(&text).trim_start_matches('0'), number.to_string());
        }
    }
}
