//! The least solution of rules of two forms: "this node is at least this value", and "this node is at
//! least that one".
//!
//! Nodes are numbers, and the solution is kept up to date as rules are added. There is no table and no
//! right-hand side to run, so a system with a node for each variable of a program costs little.

use crate::Lattice;

/// A value for each node, which rises as rules are added. Each edge is followed once for each rise.
///
/// ```
/// use hoc_fixpoint::{Propagation, domain::Flat};
///
/// let mut values = Propagation::new(3);
/// values.connect(0, 2);
/// values.raise(0, &Flat::Just('a'));
/// values.raise(1, &Flat::Just('b'));
/// assert_eq!(values.value(2), &Flat::Just('a'));
/// values.connect(1, 2);
/// assert_eq!(values.value(2), &Flat::Top);
/// ```
#[derive(Clone, Debug)]
pub struct Propagation<L> {
    values: Vec<L>,
    /// For each node, the last edge that was added from it.
    last_edges: Vec<u32>,
    edges: Vec<Edge>,
    /// The nodes that have risen, and not yet told their targets.
    risen: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
struct Edge {
    target: u32,
    /// The edge before this one from the same node.
    previous: u32,
}

const NO_EDGE: u32 = u32::MAX;

impl<L: Lattice> Propagation<L> {
    /// The nodes `0..count`, all at the bottom.
    pub fn new(count: usize) -> Self {
        let values = vec![L::bottom(); count];
        Propagation { values, last_edges: vec![NO_EDGE; count], edges: Vec::new(), risen: Vec::new() }
    }

    /// Adds a node at the bottom, and gives its number.
    pub fn add_node(&mut self) -> usize {
        self.values.push(L::bottom());
        self.last_edges.push(NO_EDGE);
        self.values.len() - 1
    }

    /// The value of `node` under the rules so far.
    pub fn value(&self, node: usize) -> &L {
        &self.values[node]
    }

    /// Requires `node` to be at least `value`.
    pub fn raise(&mut self, node: usize, value: &L) {
        if self.values[node].join(value) {
            self.risen.push(node as u32);
        }
        while let Some(source) = self.risen.pop() {
            let value = self.values[source as usize].clone();
            let mut next = self.last_edges[source as usize];
            while next != NO_EDGE {
                let Edge { target, previous } = self.edges[next as usize];
                if self.values[target as usize].join(&value) {
                    self.risen.push(target);
                }
                next = previous;
            }
        }
    }

    /// Requires `target` to be at least `source`, now and after any later rise.
    pub fn connect(&mut self, source: usize, target: usize) {
        self.edges.push(Edge { target: target as u32, previous: self.last_edges[source] });
        self.last_edges[source] = self.edges.len() as u32 - 1;
        let value = self.values[source].clone();
        self.raise(target, &value);
    }
}

/// With two points, a node is a statement and an edge an implication.
impl Propagation<bool> {
    /// Whether the rules so far imply `node`.
    pub fn holds(&self, node: usize) -> bool {
        self.values[node]
    }

    /// Requires `node` to hold.
    pub fn mark(&mut self, node: usize) {
        self.raise(node, &true);
    }
}
