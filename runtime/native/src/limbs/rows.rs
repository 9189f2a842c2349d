//! A magnitude times one limb: the inner loop of multiplication, division and `gcd`.

/// Each method works on as many limbs of `row` as `limbs` has, and gives what carries out of them.
pub trait Rows: Copy {
    fn set_product(self, row: &mut [u64], limbs: &[u64], factor: u64) -> u64;
    fn add_product(self, row: &mut [u64], limbs: &[u64], factor: u64) -> u64;
    fn subtract_product(self, row: &mut [u64], limbs: &[u64], factor: u64) -> u64;
}

/// Evaluates an expression with the best [`Rows`] that the processor allows.
macro_rules! with_rows {
    ($rows:ident => $work:expr) => {
        match $crate::target::FastRows::detect() {
            Some($rows) => $work,
            None => {
                let $rows = $crate::limbs::rows::PortableRows;
                $work
            }
        }
    };
}

pub(super) use with_rows;

#[derive(Clone, Copy)]
pub struct PortableRows;

impl Rows for PortableRows {
    fn set_product(self, row: &mut [u64], limbs: &[u64], factor: u64) -> u64 {
        let mut carry = 0;
        for (place, &limb) in row.iter_mut().zip(limbs) {
            (*place, carry) = limb.carrying_mul(factor, carry);
        }
        carry
    }

    fn add_product(self, row: &mut [u64], limbs: &[u64], factor: u64) -> u64 {
        let mut carry = 0;
        for (place, &limb) in row.iter_mut().zip(limbs) {
            (*place, carry) = limb.carrying_mul_add(factor, *place, carry);
        }
        carry
    }

    fn subtract_product(self, row: &mut [u64], limbs: &[u64], factor: u64) -> u64 {
        let mut carry = 0;
        for (place, &limb) in row.iter_mut().zip(limbs) {
            let (low, high) = limb.carrying_mul(factor, carry);
            let (difference, borrows) = place.overflowing_sub(low);
            (*place, carry) = (difference, high + u64::from(borrows));
        }
        carry
    }
}
