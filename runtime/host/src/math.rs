//! The elementary functions.

crate::service::services! {
    pure fn double_sin(x: f64) -> f64 { x.sin() }
}
