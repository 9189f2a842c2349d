//! Explains why a parameter is lazy, by one way through its function that does not need it.
//!
//! The backward pass marks each block that may end without needing the parameter. The path starts at the
//! entry and takes a marked branch at each `case`. For the function argument of `foldl` it is "the list is `[]`".

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Block, Case, Exit, FunId, JoinId, Pattern, Stmt, Var};

use crate::Strictness;
use crate::backward::reading::{Backward, LazyBlocks};
use crate::backward::summary::Use;
use crate::outline::Outline;

/// A way through a function that does not need some parameter.
#[derive(Clone, PartialEq, Eq, Debug, Default)]
pub struct LazyPath {
    /// The branches that it takes, in order.
    pub choices: Vec<Choice>,
    /// Whether the path ends at a barrier, such as input or output, past which no need counts.
    pub after_io: bool,
}

/// A branch of a `case` that has several.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Choice {
    /// What the `case` looks at.
    pub scrutinee: Atom,
    /// Absent for the default branch.
    pub pattern: Option<Pattern>,
    /// The patterns of the other branches.
    pub others: Vec<Pattern>,
}

impl LazyPath {
    /// A path through `fun` that does not need `param`, if there is one.
    pub(crate) fn find(
        outline: &Outline,
        strictness: &Strictness,
        fun: FunId,
        param: Var,
    ) -> Option<LazyPath> {
        let used = Use::plain(fun);
        let summary_of = &mut |callee: &Use| strictness.summaries.get(outline.program, callee);
        let mut pass = Backward::new(outline, &strictness.insights, &used, summary_of);
        pass.watched = Some((param, LazyBlocks::default()));
        pass.run();
        let (_, lazy_blocks) = pass.watched?;
        let is_lazy = |block: &Block| lazy_blocks.contains_key(&std::ptr::from_ref(block));

        let mut path = LazyPath::default();
        let mut joins: SecondaryMap<JoinId, Option<&Block>> = SecondaryMap::new();
        let mut block = &outline.program.funs[fun].body;
        loop {
            path.after_io = *lazy_blocks.get(&std::ptr::from_ref(block))?;
            if path.after_io {
                return Some(path);
            }
            for stmt in &block.stmts {
                if let Stmt::Join(join) = stmt {
                    joins[join.id] = Some(&join.body);
                }
            }
            let next = match &block.exit {
                Exit::Return(_) | Exit::Unreachable => None,
                // Taking the body keeps the path from going round a loop.
                Exit::Jump(join, _) => joins[*join].take().filter(|body| is_lazy(body)),
                Exit::Case(case) => path.choose(case, is_lazy),
            };
            let Some(next) = next else { return Some(path) };
            block = next;
        }
    }

    /// Takes the first lazy branch, and notes the choice if there was one to make.
    fn choose<'p>(&mut self, case: &'p Case, is_lazy: impl Fn(&Block) -> bool) -> Option<&'p Block> {
        let (index, body) = case.branches().enumerate().find(|(_, body)| is_lazy(body))?;
        if case.branches().count() > 1 {
            let pattern = case.arms.get(index).map(|arm| arm.pattern);
            let patterns = case.arms.iter().map(|arm| arm.pattern);
            let others = patterns.filter(|&other| Some(other) != pattern).collect();
            self.choices.push(Choice { scrutinee: case.scrutinee, pattern, others });
        }
        Some(body)
    }
}
