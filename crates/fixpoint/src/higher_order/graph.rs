//! Arguments and results as plain data, which can be compared and looked up.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::rc::Rc;

use crate::Lattice;

/// One argument of a call.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Argument<B> {
    /// Its base value.
    pub base: B,
    /// For a function, what is known of it.
    pub graph: Option<Rc<Graph<B>>>,
}

/// The arguments of a call.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Point<B>(pub Rc<[Argument<B>]>);

/// A function at some points. Elsewhere it counts as bottom, and a call there is a new need.
pub type Graph<B> = BTreeMap<Point<B>, Outcome<B>>;

/// Each point at which an argument is called, with that argument's position.
pub(super) type Needs<B> = BTreeSet<(usize, Point<B>)>;

/// The result of a call, instrumented with its needs.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Outcome<B> {
    /// The result's base value.
    pub base: B,
    /// Whether the result is a function. Its behaviour is found by a call with more arguments.
    pub is_function: bool,
    /// Each point at which the call applied one of its arguments, with that argument's position.
    pub needs: BTreeSet<(usize, Point<B>)>,
}

impl<B> Argument<B> {
    /// How deeply graphs nest in it.
    pub(super) fn order(&self) -> usize {
        let Some(graph) = &self.graph else { return 0 };
        let needs = graph.values().flat_map(|outcome| &outcome.needs).map(|(_, point)| point);
        1 + graph.keys().chain(needs).flat_map(|point| &*point.0).map(Argument::order).max().unwrap_or(0)
    }
}

impl<B> Point<B> {
    /// How many points it consists of, with those of the graphs in it. To compare two takes about as many steps.
    pub(super) fn size(&self) -> usize {
        let mut size = 1;
        for (point, outcome) in self.0.iter().filter_map(|argument| argument.graph.as_deref()).flatten() {
            size += point.size() + outcome.needs.iter().map(|(_, need)| need.size()).sum::<usize>();
        }
        size
    }
}

impl<B: Ord> Outcome<B> {
    /// Whether the graphs of `point` have all that this outcome needs. If not, the entry served only to
    /// find those needs, and its result means nothing.
    pub fn is_finished_at(&self, point: &Point<B>) -> bool {
        self.needs.iter().all(|(position, at)| {
            point.0[*position].graph.as_ref().is_some_and(|graph| graph.contains_key(at))
        })
    }
}

impl<B: Lattice + Ord> Lattice for Outcome<B> {
    fn bottom() -> Self {
        Outcome { base: B::bottom(), is_function: false, needs: Needs::new() }
    }

    fn join(&mut self, other: &Self) -> bool {
        self.base.join(&other.base)
            | self.is_function.join(&other.is_function)
            | self.needs.join(&other.needs)
    }

    fn leq(&self, other: &Self) -> bool {
        self.base.leq(&other.base) && self.is_function.leq(&other.is_function) && self.needs.leq(&other.needs)
    }
}

fn list<T>(items: impl IntoIterator<Item = T>, show: impl Fn(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}

impl<B: fmt::Display> fmt::Display for Argument<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.graph {
            None => self.base.fmt(f),
            Some(graph) => {
                write!(f, "[{}]", list(&**graph, |(point, outcome)| format!("{point} -> {outcome}")))
            }
        }
    }
}

impl<B: fmt::Display> fmt::Display for Point<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({})", list(&*self.0, Argument::to_string))
    }
}

/// Needs are written `#2(1)`: the second argument, at 1.
impl<B: fmt::Display> fmt::Display for Outcome<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_function { f.write_str("a function") } else { self.base.fmt(f) }?;
        if !self.needs.is_empty() {
            let needs = list(&self.needs, |(position, point)| format!("#{}{point}", position + 1));
            write!(f, " needing {{{needs}}}")?;
        }
        Ok(())
    }
}
