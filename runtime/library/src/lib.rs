//! The standard library, embedded as text. Each folder beside this one stands in for a package: its `VERSION`
//! says whose interface it offers, and its `.hl` files are the modules.
//!
//! Modules named `Hoc.*` are internal. They import only what they name, and programs cannot import them.

/// The name and the text of each module, sorted by name.
pub static MODULES: &[(&str, &str)] = &include!(concat!(env!("OUT_DIR"), "/modules.rs"));

/// The packages that the library stands in for, sorted by name.
pub static PACKAGES: &[Package] = &include!(concat!(env!("OUT_DIR"), "/packages.rs"));

#[derive(Debug)]
pub struct Package {
    pub name: &'static str,
    /// The release whose interface is offered.
    pub version: &'static str,
    /// The names of its modules, internal ones too, sorted.
    pub modules: &'static [&'static str],
}
