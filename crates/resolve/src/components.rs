//! Strongly connected components (Tarjan, "Depth-First Search and Linear Graph Algorithms").

/// The components of a graph on `0..edges.len()`, each sorted and after those that it points to.
pub fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut search = Search { edges, low: vec![UNSEEN; edges.len()], stack: Vec::new(), found: Vec::new() };
    for node in 0..edges.len() {
        search.visit(node);
    }
    search.found
}

const UNSEEN: usize = usize::MAX - 1;
const FINISHED: usize = usize::MAX;

struct Search<'a> {
    edges: &'a [Vec<usize>],
    /// The lowest place on the stack that each node is known to reach.
    low: Vec<usize>,
    stack: Vec<usize>,
    found: Vec<Vec<usize>>,
}

impl Search<'_> {
    fn visit(&mut self, node: usize) {
        if self.low[node] != UNSEEN {
            return;
        }
        let place = self.stack.len();
        self.low[node] = place;
        self.stack.push(node);
        for &next in &self.edges[node] {
            self.visit(next);
            self.low[node] = self.low[node].min(self.low[next]);
        }
        if self.low[node] == place {
            let mut component = self.stack.split_off(place);
            component.iter().for_each(|&member| self.low[member] = FINISHED);
            component.sort_unstable();
            self.found.push(component);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn what_is_used_comes_first() {
        let edges = [vec![1], vec![2, 3], vec![0], vec![3], vec![0]];
        assert_eq!(super::components(&edges), [vec![3], vec![0, 1, 2], vec![4]]);
    }
}
