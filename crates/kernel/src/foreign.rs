//! Calls of C, each of which is a primitive of its own. Its name says all that there is to know:
//!
//! ```text
//! ccall cbrt: f64 -> f64
//! io safe ccall qsort: ptr u64 u64 ptr -> void
//! value math.h M_PI: -> f64
//! ```

use std::hash::{Hash, Hasher};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::{Effect, Rep, Signature};

/// A type that C and the kernel can both hold.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum CType {
    /// An integer of so many bits, which is extended with its sign.
    Signed(u8),
    /// One that is extended with zeros.
    Unsigned(u8),
    /// 0 or 1.
    Bool,
    /// An address.
    Pointer,
    /// It lies in the low half of a `float`.
    Single,
    /// A `float`.
    Double,
    /// No result.
    Void,
}

impl CType {
    fn from_name(name: &str) -> Option<CType> {
        let bits = || name.get(1..)?.parse().ok().filter(|bits| [8, 16, 32, 64].contains(bits));
        Some(match name {
            "bool" => CType::Bool,
            "ptr" => CType::Pointer,
            "f32" => CType::Single,
            "f64" => CType::Double,
            "void" => CType::Void,
            _ if name.starts_with('i') => CType::Signed(bits()?),
            _ if name.starts_with('u') => CType::Unsigned(bits()?),
            _ => return None,
        })
    }

    /// How the kernel holds it.
    pub fn rep(self) -> Rep {
        match self {
            CType::Single | CType::Double => Rep::Float,
            CType::Void => Rep::Token,
            _ => Rep::Int,
        }
    }
}

/// What a foreign primitive does.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum CTarget {
    /// `ccall NAME` calls a symbol.
    Function(&'static str),
    /// `capi HEADER NAME` calls a function or macro as C source would. `-` stands for no header.
    Declared(&'static str, &'static str),
    /// `value HEADER NAME` gives what the name means in C source.
    Constant(&'static str, &'static str),
    /// `address NAME` gives the address of a symbol.
    Address(&'static str),
    /// `dynamic` calls its first operand.
    Dynamic,
    /// `wrapper` takes nothing, and gives an *adapter* for `callback_new`: code that takes such parameters from C.
    Wrapper,
}

/// One way into C. There is one for each name, so they are compared by address.
#[derive(Debug)]
#[non_exhaustive]
pub struct Foreign {
    /// Its name in kernel text.
    pub name: &'static str,
    /// What it does.
    pub target: CTarget,
    /// What the C function takes.
    pub params: Vec<CType>,
    /// What it gives.
    pub result: CType,
    /// `io`: it takes a token, and may do anything.
    pub is_action: bool,
    /// `safe`: it may call back.
    pub is_safe: bool,
}

impl PartialEq for Foreign {
    fn eq(&self, other: &Foreign) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Foreign {}

impl Hash for Foreign {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl Foreign {
    pub(crate) fn from_name(name: &str) -> Option<&'static Foreign> {
        static KNOWN: Mutex<Option<FxHashMap<&str, &Foreign>>> = Mutex::new(None);
        if !name.contains("->") {
            return None;
        }
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        let known = known.get_or_insert_default();
        if let Some(found) = known.get(name) {
            return Some(found);
        }
        let foreign = &*Box::leak(Box::new(Foreign::parse(String::from(name).leak())?));
        known.insert(foreign.name, foreign);
        Some(foreign)
    }

    fn parse(name: &'static str) -> Option<Foreign> {
        let (head, types) = name.split_once(':')?;
        let (params, result) = types.split_once("->")?;
        let params: Vec<CType> = params.split_whitespace().map(CType::from_name).collect::<Option<_>>()?;
        let result = CType::from_name(result.trim())?;
        let mut words = head.split_whitespace().peekable();
        let is_action = words.next_if_eq(&"io").is_some();
        let is_safe = words.next_if_eq(&"safe").is_some();
        let target = match words.collect::<Vec<_>>()[..] {
            ["ccall", symbol] if is_symbol(symbol) => CTarget::Function(symbol),
            ["capi", header, symbol] if is_header(header) && is_symbol(symbol) => {
                CTarget::Declared(header, symbol)
            }
            ["value", header, symbol] if is_header(header) && is_symbol(symbol) && params.is_empty() => {
                CTarget::Constant(header, symbol)
            }
            ["address", symbol] if is_symbol(symbol) && params.is_empty() && result == CType::Pointer => {
                CTarget::Address(symbol)
            }
            ["dynamic"] if params.first() == Some(&CType::Pointer) => CTarget::Dynamic,
            ["wrapper"] if !is_action => CTarget::Wrapper,
            _ => return None,
        };
        let does_nothing = result == CType::Void && !is_action && target != CTarget::Wrapper;
        if params.contains(&CType::Void) || does_nothing {
            return None;
        }
        Some(Foreign { name, target, params, result, is_action, is_safe })
    }

    pub(crate) fn effect(&self) -> Effect {
        match self.target {
            _ if self.is_action => Effect::Io,
            CTarget::Address(_) | CTarget::Wrapper => Effect::Total,
            _ => Effect::Pure,
        }
    }

    pub(crate) fn signature(&self) -> Signature {
        let (params, result) = match self.target {
            CTarget::Wrapper => (&[][..], CType::Pointer),
            _ => (&self.params[..], self.result),
        };
        Signature {
            params: params
                .iter()
                .map(|param| param.rep())
                .chain(self.is_action.then_some(Rep::Token))
                .collect(),
            result: result.rep(),
            is_test: result == CType::Bool,
            effect: self.effect(),
        }
    }
}

fn is_symbol(text: &str) -> bool {
    text.chars().all(|c| c.is_ascii_alphanumeric() || "_.".contains(c))
}

fn is_header(text: &str) -> bool {
    text.chars().all(|c| c.is_alphanumeric() || "_./+-".contains(c))
}

#[test]
fn a_name_says_everything() {
    let qsort = Foreign::from_name("io safe ccall qsort: ptr u64 u64 ptr -> void").unwrap();
    assert_eq!(qsort.signature().params[..], [Rep::Int, Rep::Int, Rep::Int, Rep::Int, Rep::Token]);
    assert_eq!((qsort.target, qsort.is_safe), (CTarget::Function("qsort"), true));
    assert_eq!(Foreign::from_name(qsort.name), Some(qsort));
    for wrong in
        ["ccall f: -> void", "ccall f: i7 -> i8", "ccall f(): -> i8", "dynamic: -> i8", "ccall: é -> i8"]
    {
        assert_eq!(Foreign::from_name(wrong), None, "{wrong}");
    }
}
