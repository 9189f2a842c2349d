//! Interned names.

use std::cmp::Ordering;
use std::fmt;
use std::sync::{LazyLock, RwLock};

use rustc_hash::FxHashMap;

/// A name that is cheap to copy, hash and compare for equality. It orders by its text.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Symbol(u32);

struct Interner {
    texts: Vec<&'static str>,
    symbols: FxHashMap<&'static str, Symbol>,
}

static INTERNER: LazyLock<RwLock<Interner>> = LazyLock::new(|| {
    RwLock::new(Interner { texts: vec![""], symbols: [("", Symbol::EMPTY)].into_iter().collect() })
});

impl Symbol {
    pub const EMPTY: Symbol = Symbol(0);

    pub fn new(text: &str) -> Symbol {
        let mut interner = INTERNER.write().expect("interning never panics");
        if let Some(&symbol) = interner.symbols.get(text) {
            return symbol;
        }
        let text: &'static str = Box::leak(text.into());
        let symbol = Symbol(interner.texts.len() as u32);
        interner.texts.push(text);
        interner.symbols.insert(text, symbol);
        symbol
    }

    pub fn as_str(self) -> &'static str {
        INTERNER.read().expect("interning never panics").texts[self.0 as usize]
    }

    pub fn is_empty(self) -> bool {
        self == Symbol::EMPTY
    }
}

impl From<&str> for Symbol {
    fn from(text: &str) -> Symbol {
        Symbol::new(text)
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Symbol) -> Ordering {
        if self == other { Ordering::Equal } else { self.as_str().cmp(other.as_str()) }
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Symbol) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{self}`")
    }
}
