//! Uses the signs of numbers: for cheaper `div` and `mod`, and to settle comparisons.
//!
//!     int_div(x, y)   ==>   word_quot(x, y)       where neither is negative
//!     int_lt(x, 0)    ==>   0                     where `x` is not negative

use hoc_flow::{Range, Signs};
use hoc_kernel::{Atom, Context, Exit, FunId, Op, Pattern, Prim, Program};

use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "signs", tidying: Tidying::CanWait, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let signs = context.facts::<Signs>(program);
    let mut changed = false;
    for (id, fun) in &mut program.funs {
        fun.body.for_each_op_mut(&mut |vars, op| {
            if let Op::Prim(prim, args) = op
                && let [left, right] = args[..]
                && let Some(cheaper) = cheaper(*prim, args, range(&signs, id, left), range(&signs, id, right))
            {
                context.applied(fun.vars[vars[0]].span, || {
                    "this is cheaper, because the signs are known".into()
                });
                *op = cheaper;
                changed = true;
            }
        });
        fun.body.for_each_block_mut(&mut |block| {
            let Exit::Case(case) = &mut block.exit else { return };
            if case.default.is_some() {
                let (Range { low, high }, before) = (range(&signs, id, case.scrutinee), case.arms.len());
                case.arms.retain(|arm| match arm.pattern {
                    Pattern::Int(value) => (low..=high).contains(&value.into()),
                    _ => true,
                });
                changed |= case.arms.len() < before;
            }
        });
    }
    // Every number is still what it was.
    context.keep_facts();
    changed
}

fn range(signs: &Signs, fun: FunId, atom: Atom) -> Range {
    match atom {
        Atom::Int(value) => Range { low: value.into(), high: value.into() },
        // An empty range is that of code which never runs, and is left as it is.
        Atom::Var(var) => {
            Some(signs.range(fun, var)).filter(|range| range.low <= range.high).unwrap_or(Range::ALL)
        }
        _ => Range::ALL,
    }
}

fn cheaper(prim: Prim, args: &[Atom], left: Range, right: Range) -> Option<Op> {
    // No instruction is just a constant. `simplify` folds this one.
    let answer = |holds: bool| Op::Prim(Prim::IntAdd, vec![Atom::Int(holds.into()), Atom::Int(0)]);
    let are_natural = left.low >= 0 && right.low >= 0;
    Some(match prim {
        Prim::IntDiv | Prim::IntQuot if are_natural => Op::Prim(Prim::WordQuot, args.to_vec()),
        Prim::IntMod | Prim::IntRem if are_natural => Op::Prim(Prim::WordRem, args.to_vec()),
        Prim::IntLt if left.high < right.low || left.low >= right.high => answer(left.high < right.low),
        Prim::IntLe if left.high <= right.low || left.low > right.high => answer(left.high <= right.low),
        Prim::IntEq if left.high < right.low || left.low > right.high => answer(false),
        _ => return None,
    })
}
