//! A walk of bounded length through a graph, for questions that must stay cheap however large the program is.

use std::hash::Hash;

use hoc_kernel::{Fun, FunId, Op, Program};
use rustc_hash::FxHashSet;

/// Most walks are shorter, and need no table.
const MAX_SCANNED: usize = 16;

/// `start`, and the nodes that `next` leads to from it: nearest first, and each once. `next` adds the
/// successors of a node to a list. It is asked only as far as the walk is taken, and at most `limit` times.
pub fn nearby<T: Copy + Eq + Hash>(
    start: T,
    limit: usize,
    mut next: impl FnMut(T, &mut Vec<T>),
) -> impl Iterator<Item = T> {
    let (mut reached, mut successors, mut asked) = (vec![start], Vec::new(), 0);
    let mut table = FxHashSet::default();
    (0..).map_while(move |index| {
        while index == reached.len() && asked < index.min(limit) {
            next(reached[asked], &mut successors);
            asked += 1;
            for node in successors.drain(..) {
                let scanned = &reached[..reached.len().min(MAX_SCANNED)];
                let is_full = scanned.len() == MAX_SCANNED;
                if !scanned.contains(&node) && (!is_full || table.insert(node)) {
                    reached.push(node);
                }
            }
        }
        reached.get(index).copied()
    })
}

/// False only if `is_goal` holds of no node that `start` leads to, and there are at most `limit` of those.
pub fn may_reach<T: Copy + Eq + Hash>(
    start: T,
    limit: usize,
    next: impl FnMut(T, &mut Vec<T>),
    mut is_goal: impl FnMut(T) -> bool,
) -> bool {
    nearby(start, limit, next).enumerate().any(|(index, node)| index == limit || is_goal(node))
}

/// `start` and the nearest of the functions that may give its result by a chain of tail calls.
pub fn finishers(program: &Program, start: FunId, limit: usize) -> impl Iterator<Item = &Fun> {
    let tail_callees = |id: FunId, found: &mut Vec<FunId>| {
        program.funs[id]
            .body
            .for_each_block(&mut |block| found.extend(block.tail_call().and_then(Op::callee)));
    };
    nearby(start, limit, tail_callees).take(limit).map(|id| &program.funs[id])
}
