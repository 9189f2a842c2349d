//! The values that a function's body computes with.

use std::cell::RefCell;
use std::rc::Rc;

use super::Program;
use super::graph::{Graph, Needs};
use crate::Lattice;

/// A base value, or a function together with its base value.
pub struct Value<P: Program> {
    pub(super) base: P::Base,
    pub(super) function: Option<Rc<Function<P>>>,
}

pub(super) enum Function<P: Program> {
    /// A head with the arguments that it has been given so far.
    Closure(Head<P>, Vec<Value<P>>),
    Join(Value<P>, Value<P>),
}

pub(super) enum Head<P: Program> {
    Named(P::Name),
    /// An argument of the call being evaluated. Applying it adds to that call's needs.
    Argument {
        position: usize,
        graph: Rc<Graph<P::Base>>,
        needs: Rc<RefCell<Needs<P::Base>>>,
    },
}

impl<P: Program> Value<P> {
    /// A value of which nothing else is known.
    pub fn new(base: P::Base) -> Self {
        Value { base, function: None }
    }

    /// The least value, and the least function of every type.
    pub fn bottom() -> Self {
        Value::new(P::Base::bottom())
    }

    pub(super) fn closure(base: P::Base, head: Head<P>, held: Vec<Value<P>>) -> Self {
        Value { base, function: Some(Rc::new(Function::Closure(head, held))) }
    }

    /// Its base value.
    pub fn base(&self) -> &P::Base {
        &self.base
    }

    /// Whether it is a function of which more is known than its base value.
    pub fn is_function(&self) -> bool {
        self.function.is_some()
    }

    /// Whether the two are equal base values or copies of one function. Functions made apart are
    /// never the same, even if they agree everywhere.
    pub fn is_same(&self, other: &Self) -> bool {
        self.base == other.base
            && self.function.as_ref().map(Rc::as_ptr) == other.function.as_ref().map(Rc::as_ptr)
    }

    /// The least upper bound; of functions, pointwise.
    #[must_use]
    pub fn join(&self, other: &Self) -> Self {
        let is_bottom = |value: &Self| !value.is_function() && value.base.is_bottom();
        if is_bottom(other) || self.is_same(other) {
            return self.clone();
        }
        if is_bottom(self) {
            return other.clone();
        }
        let both = || Rc::new(Function::Join(self.clone(), other.clone()));
        let function = (self.is_function() || other.is_function()).then(both);
        Value { base: self.base.clone().joined(&other.base), function }
    }
}

impl<P: Program> Clone for Value<P> {
    fn clone(&self) -> Self {
        Value { base: self.base.clone(), function: self.function.clone() }
    }
}

impl<P: Program> Clone for Head<P> {
    fn clone(&self) -> Self {
        match self {
            Head::Named(name) => Head::Named(name.clone()),
            Head::Argument { position, graph, needs } => {
                Head::Argument { position: *position, graph: graph.clone(), needs: needs.clone() }
            }
        }
    }
}
