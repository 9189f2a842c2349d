//! What the interpreter computes with.

use std::cell::RefCell;
use std::rc::Rc;

use dashu_int::IBig;

use crate::{Atom, ConId, FunId, GlobalId, Var};

/// What a variable holds.
#[derive(Clone)]
pub enum Value {
    /// Any atom but a variable or a global. An `Integer` that fits in one is always held so.
    Constant(Atom),
    /// Something in the heap.
    Object(Rc<Object>),
}

/// The instruction or global that made an object, or that made a call.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Site {
    /// The instruction that binds this variable first.
    Label(FunId, Var),
    /// A top-level constant.
    Global(GlobalId),
    /// The call of `main`.
    Start,
}

/// Something in the heap.
pub struct Object {
    /// Where it was made.
    pub site: Site,
    pub(super) content: RefCell<Content>,
}

/// What an object is at present.
#[non_exhaustive]
pub enum Content {
    /// A constructor, with its fields.
    Con(ConId, Vec<Value>),
    /// A function, with its first arguments.
    Closure(FunId, Vec<Value>),
    /// A closure that `apply` has given some more arguments.
    Partial(FunId, Vec<Value>),
    /// A call that has not started.
    Thunk(FunId, Vec<Value>),
    /// A thunk that has started.
    Running(FunId),
    /// A thunk that has given a value.
    Finished(FunId, Value),
    /// A thunk that has thrown an exception.
    Failed(FunId, Value),
    /// An `Integer` that does not fit a word.
    Integer(IBig),
    /// A reference is an array of one.
    Array(Vec<Value>),
    /// A byte array.
    Bytes(Vec<u8>),
}

impl Value {
    pub(super) const TOKEN: Value = Value::Constant(Atom::Token);

    pub(super) fn new(site: Site, content: Content) -> Value {
        Value::Object(Rc::new(Object { site, content: RefCell::new(content) }))
    }

    pub(super) fn int(number: i64) -> Value {
        Value::Constant(Atom::Int(number))
    }

    /// Whether it is a thunk, which may have run.
    pub fn is_thunk(&self) -> bool {
        matches!(self, Value::Object(object) if object.content().thunk_fun().is_some())
    }
}

impl Object {
    /// Borrows what it holds.
    pub fn content(&self) -> std::cell::Ref<'_, Content> {
        self.content.borrow()
    }
}

impl Content {
    /// The function of a thunk, in any of its states.
    pub fn thunk_fun(&self) -> Option<FunId> {
        match *self {
            Content::Thunk(fun, _)
            | Content::Running(fun)
            | Content::Finished(fun, _)
            | Content::Failed(fun, _) => Some(fun),
            _ => None,
        }
    }

    fn take_parts(&mut self) -> Vec<Value> {
        match self {
            Content::Con(_, parts)
            | Content::Closure(_, parts)
            | Content::Partial(_, parts)
            | Content::Thunk(_, parts)
            | Content::Array(parts) => std::mem::take(parts),
            Content::Finished(_, part) | Content::Failed(_, part) => {
                vec![std::mem::replace(part, Value::TOKEN)]
            }
            Content::Running(_) | Content::Integer(_) | Content::Bytes(_) => Vec::new(),
        }
    }
}

impl Drop for Object {
    /// Frees a long list with a loop, where the derived code would overflow the stack.
    fn drop(&mut self) {
        let mut pending = self.content.get_mut().take_parts();
        while let Some(value) = pending.pop() {
            if let Value::Object(object) = value
                && let Some(mut last) = Rc::into_inner(object)
            {
                pending.append(&mut last.content.get_mut().take_parts());
            }
        }
    }
}
