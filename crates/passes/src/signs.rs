//! Uses the signs of numbers: for cheaper `div` and `mod`, and to settle comparisons.
//!
//!     int_div(x, y)   ==>   word_quot(x, y)       where neither is negative
//!     int_lt(x, 0)    ==>   0                     where `x` is not negative

use hoc_flow::{Range, Signs};
use hoc_kernel::{Atom, Context, Exit, Op, Pass, Pattern, Prim, Program};

pub struct KnownSigns;

impl Pass for KnownSigns {
    fn name(&self) -> &str {
        "signs"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let signs = context.facts::<Signs>(program);
        for (id, fun) in &mut program.funs {
            // An empty range is that of code which never runs, and is left as it is.
            let range = |atom: Atom| match atom {
                Atom::Int(value) => Range { low: value.into(), high: value.into() },
                Atom::Var(var) => {
                    Some(signs.range(id, var)).filter(|range| range.low <= range.high).unwrap_or(Range::ALL)
                }
                _ => Range::ALL,
            };
            fun.body.for_each_op_mut(&mut |vars, op| {
                if let Op::Prim(prim, args) = op
                    && let [left, right] = args[..]
                    && let Some(cheaper) = cheaper(*prim, args, range(left), range(right))
                {
                    context.applied(fun.vars[vars[0]].span, || {
                        "this is cheaper, because the signs are known".into()
                    });
                    *op = cheaper;
                }
            });
            fun.body.for_each_block_mut(&mut |block| {
                if let Exit::Case(case) = &mut block.exit && case.default.is_some() {
                    let Range { low, high } = range(case.scrutinee);
                    case.arms.retain(|arm| !matches!(arm.pattern, Pattern::Int(value) if !(low..=high).contains(&value.into())));
                }
            });
        }
        Ok(())
    }
}

fn cheaper(prim: Prim, args: &[Atom], left: Range, right: Range) -> Option<Op> {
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
