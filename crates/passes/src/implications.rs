//! The least solution of rules of the form "this holds" and "if this holds, so does that".

pub struct Implications {
    /// For each node, its latest edge.
    heads: Vec<u32>,
    /// The node that is implied, and the previous edge of the same source.
    edges: Vec<(u32, u32)>,
    holds: Vec<bool>,
}

const NO_EDGE: u32 = u32::MAX;

impl Implications {
    pub fn new(nodes: usize) -> Implications {
        Implications { heads: vec![NO_EDGE; nodes], edges: Vec::new(), holds: vec![false; nodes] }
    }

    pub fn add_node(&mut self) -> usize {
        self.heads.push(NO_EDGE);
        self.holds.push(false);
        self.holds.len() - 1
    }

    pub fn holds(&self, node: usize) -> bool {
        self.holds[node]
    }

    pub fn mark(&mut self, node: usize) {
        let mut pending = smallvec::SmallVec::<[usize; 16]>::from_slice(&[node]);
        while let Some(node) = pending.pop() {
            self.holds[node] = true;
            let mut edge = std::mem::replace(&mut self.heads[node], NO_EDGE);
            while edge != NO_EDGE {
                let (target, previous) = self.edges[edge as usize];
                pending.push(target as usize);
                edge = previous;
            }
        }
    }

    /// Marks `target` as soon as `source` is marked.
    pub fn imply(&mut self, source: usize, target: usize) {
        if self.holds[source] {
            return self.mark(target);
        }
        self.edges.push((target as u32, self.heads[source]));
        self.heads[source] = self.edges.len() as u32 - 1;
    }
}
