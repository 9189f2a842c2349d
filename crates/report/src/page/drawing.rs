//! The call graph as SVG: a column for each distance from the functions that nothing calls.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::Write;

use super::escaped;
use crate::Facts;
use crate::dot::CallGraph;
use crate::names::Names;

const ROW: usize = 32;
const BOX_HEIGHT: usize = 22;
const GAP: usize = 56;
const CHARACTER: usize = 8;

/// For each function, its callees and whether the call is direct. The frames of a function are merged.
type Edges = BTreeMap<String, BTreeMap<String, bool>>;

pub fn call_graph(facts: Facts) -> String {
    let names = Names { sources: facts.sources, program: facts.program };
    let graph = CallGraph::new(facts.program, facts.flow);
    let name = |node: usize| names.function(graph.nodes[node].0);
    let mut edges = Edges::from_iter((0..graph.nodes.len()).map(|node| (name(node), BTreeMap::new())));
    for &(from, to, is_direct) in &graph.edges {
        *edges.entry(name(from)).or_default().entry(name(to)).or_default() |= is_direct;
    }

    let (mut boxes, mut left, mut rows) = (BTreeMap::new(), 2, 1);
    for column in columns(&edges) {
        let width = CHARACTER * (2 + column.iter().map(|name| name.chars().count()).max().unwrap_or(0));
        rows = rows.max(column.len());
        boxes.extend(
            column.into_iter().enumerate().map(|(row, name)| (name, (left, ROW / 2 + row * ROW, width))),
        );
        left += width + GAP;
    }
    let mut svg = format!(
        "<svg role=\"img\" aria-label=\"Call graph\" width=\"{left}\" height=\"{}\"><marker id=\"tip\" orient=\"auto\" \
         markerWidth=\"7\" markerHeight=\"6\" refX=\"7\" refY=\"3\"><path d=\"M0 0L7 3L0 6z\"/></marker>",
        (rows + 1) * ROW
    );
    for (caller, callees) in &edges {
        for (callee, is_direct) in callees {
            let ((x, y, width), (to_x, to_y, _)) = (boxes[caller], boxes[callee]);
            let (from, middle, to_middle) = (x + width, y + BOX_HEIGHT / 2, to_y + BOX_HEIGHT / 2);
            let curve = match caller == callee {
                true => format!("M{from} {}c20 0 20 14 0 14", y + 4),
                false => format!(
                    "M{from} {middle}C{} {middle} {} {to_middle} {to_x} {to_middle}",
                    from + GAP / 2,
                    to_x.saturating_sub(GAP / 2)
                ),
            };
            let dashes = if *is_direct { "" } else { " stroke-dasharray=\"4 3\"" };
            _ = write!(svg, "<path d=\"{curve}\" marker-end=\"url(#tip)\"{dashes}/>");
        }
    }
    for (name, (x, y, width)) in boxes {
        _ = write!(svg, "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{BOX_HEIGHT}\" rx=\"4\"/>");
        _ = write!(svg, "<text x=\"{}\" y=\"{}\">{}</text>", x + CHARACTER, y + 15, escaped(name));
    }
    svg + "</svg>"
}

/// Breadth first, so that callees stand near their first caller.
fn columns(edges: &Edges) -> Vec<Vec<&String>> {
    let (mut columns, mut seen) = (Vec::new(), BTreeSet::new());
    let called = BTreeSet::from_iter(edges.values().flat_map(BTreeMap::keys));
    for root in edges.keys().filter(|name| !called.contains(name)).chain(edges.keys()) {
        let mut pending = VecDeque::from([(root, 0)]);
        while let Some((name, depth)) = pending.pop_front() {
            if seen.insert(name) {
                columns.resize(columns.len().max(depth + 1), Vec::new());
                columns[depth].push(name);
                pending.extend(edges[name].keys().map(|callee| (callee, depth + 1)));
            }
        }
    }
    columns
}
