//! Arithmetic on four doubles at once, with AVX2 and fused multiplication.

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, Mul, Sub};

/// Proof that the processor has the instructions that [`Quad`] uses.
#[derive(Clone, Copy)]
pub struct Vectors(());

/// Only a [`Vectors`] can make the first one.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Quad(__m256d);

/// Calls intrinsics that touch no memory.
macro_rules! lanes {
    ($call:expr) => {
        // SAFETY: a `Vectors` or a `Quad` is at hand, so the processor has the instructions.
        unsafe { $call }
    };
}

/// Runs loops that the compiler can vectorise with the widest instructions that the processor has.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    match Vectors::detect() {
        Some(vectors) => vectors.run(work),
        None => work(),
    }
}

impl Vectors {
    #[inline(always)]
    pub fn detect() -> Option<Vectors> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(Vectors(()))
    }

    /// Compiles `work`, and all that is inlined into it, for these instructions.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,fma")]
        fn enabled<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `detect` has found both features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    pub fn splat(self, number: f64) -> Quad {
        Quad(lanes!(_mm256_set1_pd(number)))
    }

    #[inline(always)]
    pub fn load(self, numbers: [f64; 4]) -> Quad {
        // SAFETY: the types have one size, and every pattern of bits is valid in both.
        Quad(unsafe { transmute::<[f64; 4], __m256d>(numbers) })
    }

    /// For each limb, two doubles whose sum it is: its low 32 bits, and the rest.
    #[inline(always)]
    pub fn halves(self, limbs: [u64; 4]) -> (Quad, Quad) {
        // Bits that are put in the mantissa of a power of two are added to it.
        let (low_unit, high_unit) = (self.splat((1_u64 << 52) as f64), self.splat((1_u128 << 84) as f64));
        let bits = lanes!(_mm256_castpd_si256(self.load(limbs.map(f64::from_bits)).0));
        let low = lanes!(_mm256_blend_epi32::<0b1010_1010>(bits, _mm256_castpd_si256(low_unit.0)));
        let high = lanes!(_mm256_or_si256(_mm256_srli_epi64::<32>(bits), _mm256_castpd_si256(high_unit.0)));
        (
            Quad(lanes!(_mm256_castsi256_pd(low))) - low_unit,
            Quad(lanes!(_mm256_castsi256_pd(high))) - high_unit,
        )
    }
}

impl Quad {
    #[inline(always)]
    pub fn flatten(quads: &[Quad]) -> &[f64] {
        // SAFETY: a `Quad` is four doubles with no padding, and is aligned more strictly.
        unsafe { std::slice::from_raw_parts(quads.as_ptr().cast(), 4 * quads.len()) }
    }

    /// `self * factor - other`, rounded once.
    #[inline(always)]
    pub fn product_minus(self, factor: Quad, other: Quad) -> Quad {
        Quad(lanes!(_mm256_fmsub_pd(self.0, factor.0, other.0)))
    }

    /// `self - left * right`, rounded once.
    #[inline(always)]
    pub fn minus_product(self, left: Quad, right: Quad) -> Quad {
        Quad(lanes!(_mm256_fnmadd_pd(left.0, right.0, self.0)))
    }

    /// The nearest whole numbers.
    #[inline(always)]
    pub fn round(self) -> Quad {
        Quad(lanes!(_mm256_round_pd::<{ _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC }>(self.0)))
    }

    /// Adds `addend` to the lanes that are below zero.
    #[inline(always)]
    pub fn raise_negative(self, addend: Quad) -> Quad {
        self + Quad(lanes!(_mm256_and_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(self.0, _mm256_setzero_pd()), addend.0)))
    }

    /// Of the eight numbers in both, those at even places and those at odd ones.
    #[inline(always)]
    pub fn unzip(self, next: Quad) -> (Quad, Quad) {
        let even = lanes!(_mm256_permute4x64_pd::<0b11_01_10_00>(_mm256_unpacklo_pd(self.0, next.0)));
        let odd = lanes!(_mm256_permute4x64_pd::<0b11_01_10_00>(_mm256_unpackhi_pd(self.0, next.0)));
        (Quad(even), Quad(odd))
    }

    #[inline(always)]
    pub fn transpose([a, b, c, d]: [Quad; 4]) -> [Quad; 4] {
        let (even_ab, odd_ab) = lanes!((_mm256_unpacklo_pd(a.0, b.0), _mm256_unpackhi_pd(a.0, b.0)));
        let (even_cd, odd_cd) = lanes!((_mm256_unpacklo_pd(c.0, d.0), _mm256_unpackhi_pd(c.0, d.0)));
        [
            Quad(lanes!(_mm256_permute2f128_pd::<0x20>(even_ab, even_cd))),
            Quad(lanes!(_mm256_permute2f128_pd::<0x20>(odd_ab, odd_cd))),
            Quad(lanes!(_mm256_permute2f128_pd::<0x31>(even_ab, even_cd))),
            Quad(lanes!(_mm256_permute2f128_pd::<0x31>(odd_ab, odd_cd))),
        ]
    }
}

macro_rules! operator {
    ($class:ident, $method:ident, $intrinsic:ident) => {
        impl $class for Quad {
            type Output = Quad;

            #[inline(always)]
            fn $method(self, other: Quad) -> Quad {
                Quad(lanes!($intrinsic(self.0, other.0)))
            }
        }
    };
}

operator!(Add, add, _mm256_add_pd);
operator!(Sub, sub, _mm256_sub_pd);
operator!(Mul, mul, _mm256_mul_pd);
