//! Prints compiled units for people to read.

use std::fmt::Write;

use crate::plan::{Plan, Symbol};
use crate::target::Compiled;

pub fn write(plan: &Plan, units: &[Compiled]) -> String {
    let mut text = String::new();
    for compiled in units {
        let mut listing = compiled.listing.clone();
        // Backwards, or the name of symbol 1 would replace the start of symbol 10.
        for (index, &symbol) in compiled.symbols.iter().enumerate().rev() {
            let name = plan.name(symbol);
            listing = listing.replace(&format!("u0:{index} "), &format!("{name} "));
            listing = listing.replace(&format!("userextname{index}"), &name);
        }
        _ = writeln!(text, "; {}\n{}\n", plan.name(Symbol::Unit(compiled.unit)), listing.trim_end());
    }
    text
}
