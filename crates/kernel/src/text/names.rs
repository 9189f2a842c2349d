//! Gives everything in a program a name of its own, close to the one that the user wrote.

use std::fmt::{self, Write};

use cranelift_entity::PrimaryMap;
use hoc_source::Symbol;
use rustc_hash::FxHashMap;

use super::lexer::{KEYWORDS, Name, continues_name, starts_name};
use crate::{ConId, FunId, GlobalId, Program};

/// How often each spelling has been handed out.
#[derive(Default)]
pub(super) struct Supply(FxHashMap<Symbol, u32>);

impl Supply {
    /// A name that neither this supply nor `outer` has given.
    pub fn fresh(&mut self, base: Symbol, outer: &Supply) -> Name {
        let first = || outer.0.get(&base).copied().unwrap_or(u32::from(base.is_empty()));
        let next = self.0.entry(base).or_insert_with(first);
        *next += 1;
        Name { base, number: *next - 1 }
    }
}

/// Constructors, globals and functions share one name space.
pub(crate) struct Names {
    pub(super) cons: PrimaryMap<ConId, Name>,
    pub(super) globals: PrimaryMap<GlobalId, Name>,
    pub(super) funs: PrimaryMap<FunId, Name>,
    pub(super) supply: Supply,
}

impl Names {
    pub fn new(program: &Program) -> Names {
        let (mut supply, nothing) = (Supply::default(), Supply::default());
        let mut fresh = |base| supply.fresh(base, &nothing);
        let cons = program.cons.values().map(|con| fresh(con.name)).collect();
        let funs = program.funs.values().map(|fun| fresh(fun.origin.name)).collect();
        let globals = program.globals.values().map(|global| fresh(global.name)).collect();
        Names { cons, globals, funs, supply }
    }

    pub fn fun(&self, fun: FunId) -> String {
        self.funs[fun].to_string()
    }
}

impl From<Symbol> for Name {
    fn from(base: Symbol) -> Name {
        Name { base, number: 0 }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let base = self.base.as_str();
        let is_word = base.starts_with(starts_name) && base.chars().all(continues_name);
        if (is_word && !KEYWORDS.contains(&base)) || (base.is_empty() && self.number > 0) {
            f.write_str(base)?;
        } else {
            f.write_str(&quote('`', base.chars().map(u32::from)))?;
        }
        if self.number > 0 { write!(f, "%{}", self.number) } else { Ok(()) }
    }
}

pub(super) fn quote(mark: char, codes: impl Iterator<Item = u32>) -> String {
    let mut quoted = String::from(mark);
    for code in codes {
        match char::from_u32(code) {
            Some('\n') => quoted.push_str("\\n"),
            Some('\t') => quoted.push_str("\\t"),
            Some(c) if c == mark || c == '\\' => quoted.extend(['\\', c]),
            Some(c) if c == ' ' || c.is_ascii_graphic() || c.is_alphanumeric() => quoted.push(c),
            _ => _ = write!(quoted, "\\u{{{code:x}}}"),
        }
    }
    quoted.push(mark);
    quoted
}
