//! The elementary functions. They are the C library's, as GHC's are, so that every digit agrees.

#[allow(unsafe_code)]
mod libm {
    macro_rules! unary {
        ($number:ty: $($name:ident)*) => {
            // SAFETY: these are the signatures in <math.h>, and each is defined for every argument.
            unsafe extern "C" { $(pub safe fn $name(x: $number) -> $number;)* }
        };
    }

    unary!(f64: exp log log1p expm1 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);
    unary!(f32: expf logf log1pf expm1f sinf cosf tanf asinf acosf atanf);
    unary!(f32: sinhf coshf tanhf asinhf acoshf atanhf);

    // SAFETY: as above.
    unsafe extern "C" {
        pub safe fn pow(x: f64, y: f64) -> f64;
        pub safe fn powf(x: f32, y: f32) -> f32;
        pub safe fn ldexp(x: f64, exponent: i32) -> f64;
    }
}

crate::service::services! {
    pure fn double_exp(x: f64) -> f64 { libm::exp(x) }
    pure fn double_log(x: f64) -> f64 { libm::log(x) }
    pure fn double_log1p(x: f64) -> f64 { libm::log1p(x) }
    pure fn double_expm1(x: f64) -> f64 { libm::expm1(x) }
    pure fn double_sin(x: f64) -> f64 { libm::sin(x) }
    pure fn double_cos(x: f64) -> f64 { libm::cos(x) }
    pure fn double_tan(x: f64) -> f64 { libm::tan(x) }
    pure fn double_asin(x: f64) -> f64 { libm::asin(x) }
    pure fn double_acos(x: f64) -> f64 { libm::acos(x) }
    pure fn double_atan(x: f64) -> f64 { libm::atan(x) }
    pure fn double_sinh(x: f64) -> f64 { libm::sinh(x) }
    pure fn double_cosh(x: f64) -> f64 { libm::cosh(x) }
    pure fn double_tanh(x: f64) -> f64 { libm::tanh(x) }
    pure fn double_asinh(x: f64) -> f64 { libm::asinh(x) }
    pure fn double_acosh(x: f64) -> f64 { libm::acosh(x) }
    pure fn double_atanh(x: f64) -> f64 { libm::atanh(x) }
    pure fn double_power(x: f64, y: f64) -> f64 { libm::pow(x, y) }
    /// `x` times two to the power `exponent`.
    pure fn double_scale(x: f64, exponent: i64) -> f64 { libm::ldexp(x, exponent.clamp(-9999, 9999) as i32) }

    pure fn single_exp(x: f32) -> f32 { libm::expf(x) }
    pure fn single_log(x: f32) -> f32 { libm::logf(x) }
    pure fn single_log1p(x: f32) -> f32 { libm::log1pf(x) }
    pure fn single_expm1(x: f32) -> f32 { libm::expm1f(x) }
    pure fn single_sin(x: f32) -> f32 { libm::sinf(x) }
    pure fn single_cos(x: f32) -> f32 { libm::cosf(x) }
    pure fn single_tan(x: f32) -> f32 { libm::tanf(x) }
    pure fn single_asin(x: f32) -> f32 { libm::asinf(x) }
    pure fn single_acos(x: f32) -> f32 { libm::acosf(x) }
    pure fn single_atan(x: f32) -> f32 { libm::atanf(x) }
    pure fn single_sinh(x: f32) -> f32 { libm::sinhf(x) }
    pure fn single_cosh(x: f32) -> f32 { libm::coshf(x) }
    pure fn single_tanh(x: f32) -> f32 { libm::tanhf(x) }
    pure fn single_asinh(x: f32) -> f32 { libm::asinhf(x) }
    pure fn single_acosh(x: f32) -> f32 { libm::acoshf(x) }
    pure fn single_atanh(x: f32) -> f32 { libm::atanhf(x) }
    pure fn single_power(x: f32, y: f32) -> f32 { libm::powf(x, y) }

    /// These take and give a single that has been widened, as stored kernel files do.
    pure fn float_exp(x: f64) -> f64 { libm::expf(x as f32).into() }
    pure fn float_log(x: f64) -> f64 { libm::logf(x as f32).into() }
    pure fn float_log1p(x: f64) -> f64 { libm::log1pf(x as f32).into() }
    pure fn float_expm1(x: f64) -> f64 { libm::expm1f(x as f32).into() }
    pure fn float_sin(x: f64) -> f64 { libm::sinf(x as f32).into() }
    pure fn float_cos(x: f64) -> f64 { libm::cosf(x as f32).into() }
    pure fn float_tan(x: f64) -> f64 { libm::tanf(x as f32).into() }
    pure fn float_asin(x: f64) -> f64 { libm::asinf(x as f32).into() }
    pure fn float_acos(x: f64) -> f64 { libm::acosf(x as f32).into() }
    pure fn float_atan(x: f64) -> f64 { libm::atanf(x as f32).into() }
    pure fn float_sinh(x: f64) -> f64 { libm::sinhf(x as f32).into() }
    pure fn float_cosh(x: f64) -> f64 { libm::coshf(x as f32).into() }
    pure fn float_tanh(x: f64) -> f64 { libm::tanhf(x as f32).into() }
    pure fn float_asinh(x: f64) -> f64 { libm::asinhf(x as f32).into() }
    pure fn float_acosh(x: f64) -> f64 { libm::acoshf(x as f32).into() }
    pure fn float_atanh(x: f64) -> f64 { libm::atanhf(x as f32).into() }
    pure fn float_power(x: f64, y: f64) -> f64 { libm::powf(x as f32, y as f32).into() }
}
