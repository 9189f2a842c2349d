//! Strongly connected components, by Tarjan's algorithm on an explicit stack.

/// The strongly connected components of a graph. Each comes after all those that it points to.
#[derive(Clone, Debug, Default)]
pub struct Components {
    nodes: Vec<usize>,
    ends: Vec<usize>,
}

impl Components {
    /// The nodes of each component.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[usize]> + ExactSizeIterator {
        let start = |index: usize| index.checked_sub(1).map_or(0, |before| self.ends[before]);
        (0..self.ends.len()).map(move |index| &self.nodes[start(index)..self.ends[index]])
    }
}

/// Finds the components of the graph on the nodes `0..count`.
///
/// ```
/// let edges = [vec![1], vec![0, 2], vec![]];
/// let found = hoc_fixpoint::components(3, |node| edges[node].iter().copied());
/// assert_eq!(found.iter().collect::<Vec<_>>(), [&[2][..], &[0, 1]]);
/// ```
pub fn components<I: IntoIterator<Item = usize>>(
    count: usize,
    mut successors: impl FnMut(usize) -> I,
) -> Components {
    const UNSEEN: usize = 0;
    const DONE: usize = usize::MAX;
    let mut found = Components::default();
    // For a node on `open`, the lowest position there that it is known to reach, counted from 1.
    let mut low = vec![UNSEEN; count];
    let mut open = Vec::new();
    let mut path = Vec::new();
    for root in 0..count {
        let mut entering = (low[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                low[node] = open.len();
                path.push((node, open.len(), successors(node).into_iter()));
            }
            let Some((node, position, rest)) = path.last_mut() else { break };
            let (node, position) = (*node, *position);
            match rest.next() {
                Some(next) if low[next] == UNSEEN => entering = Some(next),
                Some(next) => low[node] = low[node].min(low[next]),
                None => {
                    path.pop();
                    if low[node] == position {
                        open[position - 1..].iter().for_each(|&member| low[member] = DONE);
                        found.nodes.extend(open.drain(position - 1..));
                        found.ends.push(found.nodes.len());
                    } else if let Some(&(parent, ..)) = path.last() {
                        low[parent] = low[parent].min(low[node]);
                    }
                }
            }
        }
    }
    found
}
