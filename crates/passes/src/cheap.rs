//! Which functions are total, and quicker to run than to delay, once some operands are evaluated.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Effect, Exit, Fun, Op, Prim, Rep, Stmt, Var};

use crate::measure::size;

const MAX_SIZE: u32 = 14;

/// When a function is cheap.
#[derive(Clone, Default)]
pub struct Conditions {
    /// The variables that it evaluates, which must not be thunks.
    pub evaluated: Vec<Var>,
    /// The variables that it does `Integer` arithmetic on, which must fit a word.
    pub small: Vec<Var>,
}

pub fn conditions(fun: &Fun) -> Option<Conditions> {
    if size(&fun.body) > MAX_SIZE {
        return None;
    }
    let (mut found, mut is_cheap, mut allocations) = (Conditions::default(), true, 0);
    // For the result of `eval`, its operand. An `Integer` computed here has none.
    let mut origins: SecondaryMap<Var, Option<Option<Var>>> = SecondaryMap::new();
    fun.body.for_each_block(&mut |block| {
        is_cheap &= block.exit != Exit::Unreachable;
        for stmt in &block.stmts {
            let Stmt::Let(vars, op) = stmt else {
                is_cheap &= matches!(stmt, Stmt::Join(join) if !join.is_loop);
                continue;
            };
            match op {
                Op::Eval(_) | Op::Prim(Prim::Evaluated, _)
                    if let Some(Atom::Var(pointer)) = op.operands().next() =>
                {
                    origins[vars[0]] = Some(Some(pointer));
                    found.evaluated.extend(
                        (matches!(op, Op::Eval(_)) && fun.vars[pointer].rep == Rep::Lazy).then_some(pointer),
                    );
                }
                Op::Prim(Prim::IntegerFromInt, _) => origins[vars[0]] = Some(None),
                Op::Prim(prim, args) if is_integer_arithmetic(*prim, args) => {
                    let operands = args.iter().filter_map(|arg| arg.as_var());
                    found.small.extend(operands.filter_map(|var| origins[var].unwrap_or(Some(var))));
                    origins[vars[0]] = Some(None);
                }
                Op::Prim(prim, args) => is_cheap &= is_total(*prim, args),
                Op::Con(con, _) if con.is_box() => {}
                Op::Con(..) | Op::Closure(..) | Op::Thunk(..) => allocations += 1,
                _ => is_cheap = false,
            }
        }
    });
    for vars in [&mut found.evaluated, &mut found.small] {
        vars.sort_unstable();
        vars.dedup();
    }
    (is_cheap && allocations <= 1).then_some(found)
}

/// Whether a primitive may run early. A division may, if its divisor is a positive constant.
pub fn is_total(prim: Prim, args: &[Atom]) -> bool {
    use Prim::{IntDiv, IntMod, IntQuot, IntRem, WordQuot, WordRem};
    match (prim, args) {
        (IntQuot | IntRem | IntDiv | IntMod | WordQuot | WordRem, [_, Atom::Int(1..)]) => true,
        _ => prim.effect() == Effect::Total,
    }
}

fn is_integer_arithmetic(prim: Prim, args: &[Atom]) -> bool {
    use Prim::*;
    matches!(
        (prim, args),
        (IntegerAdd | IntegerSub | IntegerMul | IntegerEq | IntegerLt | IntegerLe | IntegerToDouble, _)
            | (IntegerQuot | IntegerRem | IntegerDiv | IntegerMod, [_, Atom::Integer(1..)])
    )
}
