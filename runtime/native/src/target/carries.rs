//! The inner loops of big numbers, which keep their carries in the processor's flags.

use std::arch::asm;

use crate::limbs::Rows;

/// Divides two limbs by one that is greater than `high`, giving quotient and remainder.
#[inline(always)]
pub fn divide_wide(mut high: u64, mut low: u64, divisor: u64) -> (u64, u64) {
    // SAFETY: the instruction touches only these registers, and at worst raises a signal.
    unsafe { asm!("div {}", in(reg) divisor, inout("rax") low, inout("rdx") high, options(nomem, nostack)) };
    (low, high)
}

/// Defines an operation on slices of one length, and its form that overwrites the left operand.
macro_rules! ripple {
    ($instruction:literal, $apart:ident, $in_place:ident) => {
        /// Gives the carry out of the last limb.
        #[inline(always)]
        pub fn $apart(result: &mut [u64], left: &[u64], right: &[u64]) -> bool {
            assert!(result.len() == right.len() && left.len() == right.len());
            ripple!(@loop $instruction, result.as_mut_ptr(), left.as_ptr(), right)
        }

        /// Gives the carry out of the last limb.
        #[inline(always)]
        pub fn $in_place(left: &mut [u64], right: &[u64]) -> bool {
            assert!(left.len() == right.len());
            let left = left.as_mut_ptr();
            ripple!(@loop $instruction, left, left, right)
        }
    };
    (@loop $instruction:literal, $result:expr, $left:expr, $right:ident) => {{
        let carry: u64;
        // SAFETY: it touches as many limbs of each operand as `right` has, which the caller has checked.
        unsafe {
            asm!(
                "test ecx, ecx",
                "jz 3f",
                "2: mov {limb}, [{left}]",
                concat!($instruction, " {limb}, [{right}]"),
                "mov [{result}], {limb}",
                "lea {left}, [{left} + 8]; lea {right}, [{right} + 8]; lea {result}, [{result} + 8]",
                "dec ecx; jnz 2b",
                "3: mov rcx, {groups}; jrcxz 5f",
                ".p2align 4",
                "4:",
                ".irp at, 0, 8, 16, 24",
                "mov {limb}, [{left} + \\at]",
                concat!($instruction, " {limb}, [{right} + \\at]"),
                "mov [{result} + \\at], {limb}",
                ".endr",
                "lea {left}, [{left} + 32]; lea {right}, [{right} + 32]; lea {result}, [{result} + 32]",
                "dec rcx; jnz 4b",
                "5: adc ecx, ecx",
                result = inout(reg) $result => _,
                left = inout(reg) $left => _,
                right = inout(reg) $right.as_ptr() => _,
                groups = in(reg) $right.len() / 4,
                limb = out(reg) _,
                inout("rcx") $right.len() % 4 => carry,
                options(nostack),
            );
        }
        carry != 0
    }};
}

ripple!("adc", add_limbs, add_limbs_to);
ripple!("sbb", subtract_limbs, subtract_limbs_from);

/// Proof that the processor has `mulx`, which leaves the flags alone, and `adcx` and `adox`, which carry
/// through one flag each. With them a row adds its high halves and its old content in two chains at once.
#[derive(Clone, Copy)]
pub struct FastRows(());

impl FastRows {
    #[inline(always)]
    pub fn detect() -> Option<FastRows> {
        (is_x86_feature_detected!("adx") && is_x86_feature_detected!("bmi2")).then_some(FastRows(()))
    }
}

/// Defines a method of [`Rows`] as straight code for each eight limbs, and for each count that is left over.
/// `step` finds the low half of a product in `low`, with the high half before it already added.
macro_rules! row {
    ($name:ident, start: $start:literal, chain: $chain:literal, step: $step:literal, end: $end:literal) => {
        #[inline(always)]
        fn $name(self, row: &mut [u64], limbs: &[u64], factor: u64) -> u64 {
            #[inline(always)]
            fn block<const N: usize>(row: &mut [u64], limbs: &[u64], factor: u64, mut carry: u64) -> u64 {
                // SAFETY: a `FastRows` exists, and both slices are cut to the `N` limbs that are touched.
                unsafe {
                    asm!(
                        "xor {zero:e}, {zero:e}",
                        $start,
                        ".irp at, 0, 8, 16, 24, 32, 40, 48, 56",
                        ".if \\at < 8 * {count}",
                        ".if \\at & 8",
                        "mulx {carry}, {low}, [{limbs} + \\at]",
                        concat!($chain, " {low}, {high}"),
                        ".else",
                        "mulx {high}, {low}, [{limbs} + \\at]",
                        concat!($chain, " {low}, {carry}"),
                        ".endif",
                        $step,
                        "mov [{row} + \\at], {low}",
                        ".endif",
                        ".endr",
                        ".if {count} & 1",
                        "mov {carry}, {high}",
                        ".endif",
                        concat!($chain, " {carry}, {zero}"),
                        $end,
                        count = const N,
                        row = in(reg) row[..N].as_mut_ptr(),
                        limbs = in(reg) limbs[..N].as_ptr(),
                        carry = inout(reg) carry,
                        low = out(reg) _,
                        high = out(reg) _,
                        zero = out(reg) _,
                        in("rdx") factor,
                        options(nostack),
                    );
                }
                carry
            }

            let (row_groups, row) = row[..limbs.len()].as_chunks_mut::<8>();
            let (groups, limbs) = limbs.as_chunks::<8>();
            let mut carry = 0;
            for (row, limbs) in row_groups.iter_mut().zip(groups) {
                carry = block::<8>(row, limbs, factor, carry);
            }
            match limbs.len() {
                0 => carry,
                1 => block::<1>(row, limbs, factor, carry),
                2 => block::<2>(row, limbs, factor, carry),
                3 => block::<3>(row, limbs, factor, carry),
                4 => block::<4>(row, limbs, factor, carry),
                5 => block::<5>(row, limbs, factor, carry),
                6 => block::<6>(row, limbs, factor, carry),
                _ => block::<7>(row, limbs, factor, carry),
            }
        }
    };
}

impl Rows for FastRows {
    row!(set_product, start: "", chain: "adc", step: "", end: "");
    row!(add_product, start: "", chain: "adox", step: "adcx {low}, [{row} + \\at]", end: "adcx {carry}, {zero}");
    // No subtraction spares the overflow flag, so this adds the complement and one.
    row!(
        subtract_product,
        start: "stc",
        chain: "adox",
        step: "not {low}; adcx {low}, [{row} + \\at]",
        end: "sbb {carry}, -1"
    );
}
