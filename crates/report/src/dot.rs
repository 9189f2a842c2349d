//! The call graph by frames, in the language of Graphviz.

use std::collections::{BTreeMap, BTreeSet};

use hoc_flow::{Flow, Frame};
use hoc_kernel::{FunId, OriginKind, Program};
use hoc_source::SourceMap;

use crate::names::Names;

type Activation = (FunId, Frame);

/// A node for each of the user's functions in each of its frames. A call that is made by delayed code
/// belongs to the function that built the thunk, and one that goes through the library is dashed.
pub fn call_graph(sources: &SourceMap, program: &Program, flow: &Flow) -> String {
    let names = Names { sources, program };
    let is_users = |fun: FunId| sources.is_users(program.funs[fun].origin.span);
    let is_shown = |fun: FunId| {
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
    let shown = program
        .funs
        .keys()
        .filter(|&fun| is_shown(fun))
        .flat_map(|fun| flow.frames(fun).map(move |frame| (fun, frame)));
    let nodes: BTreeMap<Activation, usize> = shown.zip(0..).collect();

    let mut lines = vec!["digraph calls {".to_string(), "  node [shape=box];".into()];
    for (&(fun, frame), number) in &nodes {
        let escaped = |text: String| text.replace('\\', "\\\\").replace('"', "\\\"");
        lines.push(format!(
            "  n{number} [label=\"{}\\n{}\"];",
            escaped(names.function(fun)),
            escaped(names.frame(flow, frame))
        ));
    }
    for (&start, from) in &nodes {
        let (mut unvisited, mut seen, mut edges) =
            (vec![(start, true)], BTreeSet::new(), BTreeMap::<usize, bool>::new());
        while let Some((caller, is_direct)) = unvisited.pop() {
            for &callee in callees.get(&caller).into_iter().flatten() {
                let onward = (callee, is_direct && is_users(callee.0));
                match nodes.get(&callee) {
                    Some(&to) => *edges.entry(to).or_default() |= is_direct,
                    None => unvisited.extend(seen.insert(onward).then_some(onward)),
                }
            }
        }
        lines.extend(edges.into_iter().map(|(to, is_direct)| {
            format!("  n{from} -> n{to}{};", if is_direct { "" } else { " [style=dashed]" })
        }));
    }
    lines.join("\n") + "\n}\n"
}
