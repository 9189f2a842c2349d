//! The call graph by frames, in the language of Graphviz.

use std::collections::{BTreeMap, BTreeSet};

use hoc_flow::{Flow, Frame};
use hoc_kernel::{FunId, OriginKind, Program};
use hoc_source::SourceMap;

use crate::names::Names;

type Activation = (FunId, Frame);

/// A node for each of the user's functions in each of its frames. A call that is made by delayed code
/// belongs to the function that built the thunk.
pub struct CallGraph {
    pub nodes: Vec<Activation>,
    /// From, to, and whether the call avoids the library.
    pub edges: Vec<(usize, usize, bool)>,
}

impl CallGraph {
    pub fn new(program: &Program, flow: &Flow) -> CallGraph {
        let is_users = |fun: FunId| program.funs[fun].origin.span.is_users();
        let is_shown = |&fun: &FunId| {
            is_users(fun)
                && matches!(program.funs[fun].origin.kind, OriginKind::Binding { .. } | OriginKind::Lambda)
        };
        let mut callees: BTreeMap<Activation, BTreeSet<Activation>> = BTreeMap::new();
        for call in flow.calls() {
            callees
                .entry((call.site.caller, call.caller_frame))
                .or_default()
                .insert((call.site.callee, call.callee_frame));
        }
        let shown = program.funs.keys().filter(is_shown);
        let nodes = Vec::from_iter(shown.flat_map(|fun| flow.frames(fun).map(move |frame| (fun, frame))));
        let (numbers, mut edges) = (BTreeMap::from_iter(nodes.iter().zip(0..)), Vec::new());
        for (from, &start) in nodes.iter().enumerate() {
            let (mut unvisited, mut seen, mut found) =
                (vec![(start, true)], BTreeSet::new(), BTreeMap::<usize, bool>::new());
            while let Some((caller, is_direct)) = unvisited.pop() {
                for callee in callees.get(&caller).into_iter().flatten() {
                    let onward = (*callee, is_direct && is_users(callee.0));
                    match numbers.get(callee) {
                        Some(&to) => *found.entry(to).or_default() |= is_direct,
                        None => unvisited.extend(seen.insert(onward).then_some(onward)),
                    }
                }
            }
            edges.extend(found.into_iter().map(|(to, is_direct)| (from, to, is_direct)));
        }
        CallGraph { nodes, edges }
    }
}

/// The call graph by frames, in which a call that goes through the library is dashed.
pub fn call_graph(sources: &SourceMap, program: &Program, flow: &Flow) -> String {
    let (names, graph) = (Names { sources, program }, CallGraph::new(program, flow));
    let escaped = |text: String| text.replace('\\', "\\\\").replace('"', "\\\"");
    let nodes = graph.nodes.iter().enumerate().map(|(number, &(fun, frame))| {
        format!(
            "  n{number} [label=\"{}\\n{}\"];\n",
            escaped(names.function(fun)),
            escaped(names.frame(flow, frame))
        )
    });
    let edges = graph.edges.iter().map(|(from, to, is_direct)| {
        format!("  n{from} -> n{to}{};\n", if *is_direct { "" } else { " [style=dashed]" })
    });
    format!("digraph calls {{\n  node [shape=box];\n{}}}\n", String::from_iter(nodes.chain(edges)))
}
