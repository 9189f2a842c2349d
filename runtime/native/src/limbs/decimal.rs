//! Decimal digits. A long number is divided by a power of ten of half its length, and each part in turn.

use super::multiply::product_of;
use super::{bit_length, compare, divide, trimmed};
use crate::target::divide_wide;

/// The most digits that always fit a limb, and the power of ten with that many zeros.
const GROUP_DIGITS: usize = 19;
const GROUP: u64 = 10_u64.pow(GROUP_DIGITS as u32);
/// At most this many groups are split off one by one.
const SHORT_GROUPS: usize = 16;

/// A number of digits that is enough, and is a whole number of groups.
pub fn decimal_room(limbs: &[u64]) -> usize {
    // The fraction is just above the logarithm of 2.
    (bit_length(limbs) * 30_103 / 100_000 + 1).next_multiple_of(GROUP_DIGITS)
}

/// Fills `text`, whose length is from [`decimal_room`], with ASCII digits after leading zeros.
pub fn write_decimal(text: &mut [u8], limbs: &[u64]) {
    let groups = text.as_chunks_mut().0;
    write_groups(groups, limbs, &powers_for(groups.len()));
}

/// `GROUP^groups`, as `limbs` above some limbs of zeros, which a division can pass over.
struct Power {
    groups: usize,
    zeros: usize,
    limbs: Vec<u64>,
}

/// The divisors for each level of splitting, with the greatest last.
fn powers_for(groups: usize) -> Vec<Power> {
    if groups <= SHORT_GROUPS {
        return Vec::new();
    }
    let half = groups.div_ceil(2);
    let mut powers = powers_for(half);
    let (mut zeros, mut limbs) = (0, vec![1]);
    if let Some(root) = powers.last() {
        (zeros, limbs) = (2 * root.zeros, product_of(&root.limbs, &root.limbs));
        if 2 * root.groups > half {
            // The low zeros are limbs of this number too, and one of them keeps the division exact.
            limbs.insert(0, 0);
            zeros -= 1;
            split_off_group(&mut limbs);
        }
    } else {
        for _ in 0..half {
            limbs = product_of(&limbs, &[GROUP]);
        }
    }
    let more_zeros = limbs.iter().take_while(|&&limb| limb == 0).count();
    powers.push(Power {
        groups: half,
        zeros: zeros + more_zeros,
        limbs: trimmed(&limbs[more_zeros..]).to_vec(),
    });
    powers
}

/// Divides by `GROUP`, and gives the remainder.
fn split_off_group(limbs: &mut [u64]) -> u64 {
    let mut remainder = 0;
    for limb in limbs.iter_mut().rev() {
        (*limb, remainder) = divide_wide(remainder, *limb, GROUP);
    }
    remainder
}

fn write_groups(groups: &mut [[u8; GROUP_DIGITS]], limbs: &[u64], powers: &[Power]) {
    let limbs = trimmed(limbs);
    let Some((power, lesser)) = powers.split_last() else { return write_short(groups, limbs) };
    let (high, low) = groups.split_at_mut(groups.len().saturating_sub(power.groups));
    if compare(limbs.get(power.zeros..).unwrap_or(&[]), &power.limbs).is_lt() {
        high.fill([b'0'; GROUP_DIGITS]);
        return write_groups(low, limbs, lesser);
    }
    let mut rest = [limbs, &[0]].concat();
    let mut quotient = vec![0; rest.len() - power.zeros - power.limbs.len()];
    divide(&mut quotient, &mut rest[power.zeros..], &power.limbs);
    write_groups(high, &quotient, lesser);
    write_groups(low, &rest, lesser);
}

fn write_short(groups: &mut [[u8; GROUP_DIGITS]], limbs: &[u64]) {
    let (mut rest, mut length) = ([0; SHORT_GROUPS], limbs.len());
    rest[..length].copy_from_slice(limbs);
    for group in groups.iter_mut().rev() {
        let mut value = split_off_group(&mut rest[..length]);
        length = trimmed(&rest[..length]).len();
        for pair in group[1..].as_chunks_mut::<2>().0.iter_mut().rev() {
            let both = (value % 100) as u8;
            (*pair, value) = ([b'0' + both / 10, b'0' + both % 10], value / 100);
        }
        group[0] = b'0' + value as u8;
    }
}
