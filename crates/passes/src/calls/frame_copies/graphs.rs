//! The graph of a closure, at the points that a copy could spend: one argument undefined, and the others anything.

use hoc_flow::Flow;
use hoc_kernel::{Context, FunId, Program};
use hoc_strictness::{Options, Questions, Strictness};
use rustc_hash::FxHashMap;

/// The parameters without which a function is undefined, as bits. The last parameter is the lowest, so that
/// closures which await the same arguments can be compared, whatever each holds.
pub type Graph = u64;

/// No application has been seen to gain from more.
const MAX_POINTS: usize = 6;
/// The answers only choose among copies that are all right, so few steps are spent on them.
const BUDGET: u64 = 20_000;

/// The graph of each of `funs`, given the closures that the program passes to it. Without graphs there are none.
pub fn graphs(
    program: &Program,
    flow: &Flow,
    funs: &[FunId],
    context: &mut Context,
) -> FxHashMap<FunId, Graph> {
    let mut graphs = FxHashMap::default();
    let mut options = context.setting::<Options>();
    if funs.is_empty() || !options.uses_graphs {
        return graphs;
    }
    options.higher_order_budget = options.higher_order_budget.min(BUDGET);
    let strictness = Strictness::new(program, &options);
    let mut questions = Questions::new(program, &strictness, flow);
    for &fun in funs {
        let mut graph = 0;
        for (bit, position) in (0..program.funs[fun].params.len()).rev().take(MAX_POINTS).enumerate() {
            graph |= Graph::from(questions.is_needed_in_program(fun, position)) << bit;
        }
        graphs.insert(fun, graph);
    }
    graphs
}
