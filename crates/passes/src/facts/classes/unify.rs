//! Classes that can be merged. Merging two also merges what each leads to by the same link.

use ena::unify::{InPlaceUnificationTable, UnifyKey};
use hoc_fixpoint::Lattice;
use hoc_fixpoint::domain::Flat;
use hoc_kernel::{ConId, DataId};
use smallvec::{SmallVec, smallvec};

/// A way from the values of one class to those of another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Field(ConId, u32),
    /// What a function is applied to first.
    Argument,
    /// What a function gives for one argument.
    Result,
    /// What a reference or an array holds.
    Content,
}

#[derive(Clone)]
pub struct Class {
    /// The type of its values. Functions, arrays and `Integer`s have none, and count as `Top`.
    pub data: Flat<DataId>,
    /// Each with a node of the class that it leads to.
    pub links: SmallVec<[(Link, u32); 2]>,
}

impl Default for Class {
    fn default() -> Class {
        Class { data: Flat::Bottom, links: SmallVec::new() }
    }
}

impl Class {
    pub fn follow(&self, link: Link) -> Option<usize> {
        self.links.iter().find(|(known, _)| *known == link).map(|&(_, node)| node as usize)
    }
}

#[derive(Clone, Copy, PartialEq, Debug)]
struct Node(u32);

impl UnifyKey for Node {
    type Value = ();

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Node {
        Node(index)
    }

    fn tag() -> &'static str {
        "node"
    }
}

/// Nodes, in classes. What is known of a class stands at the index of its root.
#[derive(Default)]
pub struct Unifier {
    sets: InPlaceUnificationTable<Node>,
    classes: Vec<Class>,
}

impl Unifier {
    /// The nodes `0..count`, each in a class of its own.
    pub fn new(count: usize) -> Unifier {
        let mut unifier = Unifier::default();
        unifier.sets.reserve(count);
        unifier.classes.reserve(count);
        for _ in 0..count {
            unifier.fresh();
        }
        unifier
    }

    pub fn fresh(&mut self) -> usize {
        self.classes.push(Class::default());
        self.sets.new_key(()).0 as usize
    }

    fn root(&mut self, node: usize) -> usize {
        self.sets.find(Node(node as u32)).0 as usize
    }

    /// Notes that the class of `node` has values of this type.
    pub fn include(&mut self, node: usize, data: Flat<DataId>) {
        let root = self.root(node);
        self.classes[root].data.join(&data);
    }

    /// A node of the class that `link` leads to from that of `node`.
    pub fn follow(&mut self, node: usize, link: Link) -> usize {
        let root = self.root(node);
        if let Some(target) = self.classes[root].follow(link) {
            return target;
        }
        let target = self.fresh();
        self.classes[root].links.push((link, target as u32));
        target
    }

    pub fn unify(&mut self, first: usize, second: usize) {
        let mut pending: SmallVec<[(usize, usize); 8]> = smallvec![(first, second)];
        while let Some((first, second)) = pending.pop() {
            let (first, second) = (self.root(first), self.root(second));
            if first == second {
                continue;
            }
            self.sets.union(Node(first as u32), Node(second as u32));
            let root = self.root(first);
            let mut absorbed = std::mem::take(&mut self.classes[if root == first { second } else { first }]);
            let kept = &mut self.classes[root];
            // The shorter list is the one to move.
            if absorbed.links.len() > kept.links.len() {
                std::mem::swap(kept, &mut absorbed);
            }
            kept.data.join(&absorbed.data);
            for (link, target) in absorbed.links {
                match kept.follow(link) {
                    Some(other) => pending.push((target as usize, other)),
                    None => kept.links.push((link, target)),
                }
            }
        }
    }

    /// The root of each node, and the class at each root.
    pub fn finish(mut self) -> (Vec<u32>, Vec<Class>) {
        let roots = (0..self.classes.len()).map(|node| self.root(node) as u32).collect();
        (roots, self.classes)
    }
}
