//! The standard library: every `.hl` file under `modules/`, embedded as text.
//!
//! Modules named `Hoc.*` are internal. They import only what they name, and programs cannot import them.

/// The name and the text of each module, sorted by name.
pub static MODULES: &[(&str, &str)] = &include!(concat!(env!("OUT_DIR"), "/modules.rs"));
