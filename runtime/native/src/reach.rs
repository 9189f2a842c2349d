//! Finds the static objects that code can still reach, so that the value of a constant can be freed.

use hoc_abi::address::STATIC_DATA;
use hoc_abi::{Image, word};

use crate::memory;
use crate::object::{Object, STATIC};

pub struct Reach {
    nodes: &'static [u32],
    seen_nodes: Vec<bool>,
    seen_statics: Vec<bool>,
    pending_nodes: Vec<u32>,
    pending_statics: Vec<Object>,
    first_soft: usize,
    /// The soft thunks that have been reached. `next_static` does not give them out.
    pub pending_soft: Vec<Object>,
}

impl Reach {
    /// Nothing has been reached yet.
    pub fn new(image: &Image) -> Reach {
        Reach {
            nodes: memory::slice(image.reach, image.reach_words),
            seen_nodes: vec![false; image.reach_words],
            seen_statics: vec![false; image.static_words],
            pending_nodes: Vec::new(),
            pending_statics: Vec::new(),
            first_soft: STATIC_DATA + image.first_soft_word * word::BYTES,
            pending_soft: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn add_node(&mut self, node: u32) {
        if !self.seen_nodes[node as usize] {
            self.seen_nodes[node as usize] = true;
            self.pending_nodes.push(node);
        }
    }

    pub fn add_static(&mut self, object: Object) {
        if !std::mem::replace(&mut self.seen_statics[(object.0 - STATIC_DATA) / word::BYTES], true) {
            let pending =
                if object.0 < self.first_soft { &mut self.pending_statics } else { &mut self.pending_soft };
            pending.push(object);
        }
    }

    /// A static object that has been reached, and not given out before.
    pub fn next_static(&mut self) -> Option<Object> {
        while let Some(node) = self.pending_nodes.pop() {
            let (nodes, first) = (self.nodes, node as usize + 1);
            for &item in &nodes[first..first + nodes[first - 1] as usize] {
                match STATIC.contains(item as usize) {
                    true => self.add_static(Object::at(item.into())),
                    false => self.add_node(item),
                }
            }
        }
        self.pending_statics.pop()
    }
}
