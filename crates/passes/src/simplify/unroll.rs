//! Inlines a recursive function along a short list that is written out.
//!
//!     call sum(con Cons(a, con Cons(b, Nil)))   ==>   a + b
//!
//! The recursion must be on a part of that list, so the inlining ends where the list does.

use cranelift_entity::EntitySet;
use hoc_kernel::{Atom, Exit, Fun, FunId, Op, Pattern, Var};

use super::Progress;
use super::rewrite::Rewriter;

const MAX_CELLS: u32 = 8;
/// For the copies at all the cells together.
const MAX_SIZE: u32 = 160;

/// The position of a parameter for which `fun`, wherever it mentions itself, passes a field of that parameter.
pub(super) fn walked_param(id: FunId, fun: &Fun) -> Option<usize> {
    let mut recursions = Vec::new();
    fun.body
        .for_each_op(&mut |_, op| recursions.extend(op.mentioned_funs().any(|it| it == id).then_some(op)));
    if passes_literal(id, fun) {
        return None;
    }
    let is_walked = |&position: &usize| {
        let parts = last_fields(fun, fun.params[position]);
        recursions.iter().all(|op| {
            matches!(op, Op::Call(callee, args) | Op::Thunk(callee, args)
                if *callee == id && args[position].as_var().is_some_and(|var| parts.contains(var)))
        })
    };
    (0..fun.params.len()).find(|position| !recursions.is_empty() && is_walked(position))
}

/// Whether it gives another function a list that is written out. Unrolling could then go from one to the next.
fn passes_literal(id: FunId, fun: &Fun) -> bool {
    let (mut literals, mut passes) = (EntitySet::new(), false);
    fun.body.for_each_op(&mut |vars, op| {
        let is_literal = |atom: &Atom| {
            matches!(atom, Atom::Con(_)) || atom.as_var().is_some_and(|var| literals.contains(var))
        };
        match op {
            Op::Con(_, fields) if fields.last().is_some_and(is_literal) => _ = literals.insert(vars[0]),
            Op::Call(callee, args) if *callee != id => {
                passes |= args.iter().any(|arg| arg.as_var().is_some() && is_literal(arg))
            }
            _ => {}
        }
    });
    passes
}

/// The variables that hold the last field of `param`, evaluated or not.
fn last_fields(fun: &Fun, param: Var) -> EntitySet<Var> {
    let (mut wholes, mut parts) = (vec![param], EntitySet::new());
    fun.body.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            if let hoc_kernel::Stmt::Let(vars, Op::Eval(Atom::Var(pointer))) = stmt {
                wholes.extend(wholes.contains(pointer).then_some(vars[0]));
                parts.extend(parts.contains(*pointer).then_some(vars[0]));
            }
        }
        if let Exit::Case(case) = &block.exit
            && case.scrutinee.as_var().is_some_and(|var| wholes.contains(&var))
        {
            parts.extend(case.arms.iter().filter_map(|arm| arm.fields.last().copied()));
        }
    });
    parts
}

impl Rewriter<'_> {
    pub fn should_unroll(&self, fun: FunId, args: &[Atom]) -> bool {
        let summary = &self.around.summaries[fun];
        let Some(position) = summary.walked.filter(|_| summary.progress == Progress::Done) else {
            return false;
        };
        let fits =
            |cells: u32| (cells * summary.size).max(summary.size / 2) <= MAX_SIZE.min(*self.around.fuel);
        self.cells(args[position]).is_some_and(fits)
    }

    /// The length of a short list, if all of its cells are known.
    fn cells(&self, mut list: Atom) -> Option<u32> {
        for count in 0..=MAX_CELLS {
            let shape = self
                .shape(list)
                .filter(|shape| matches!(shape.pattern, Pattern::Con(con) if !con.is_box()))?;
            let Some(&rest) = shape.parts.last() else { return Some(count) };
            list = rest;
        }
        None
    }
}
