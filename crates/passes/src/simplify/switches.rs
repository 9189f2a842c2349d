//! Makes one case of a chain of tests on the same number, so that it can become a table or a test of bits.
//!
//!     case x { 1 -> a  _ -> case x { 2 -> b  _ -> c } }   ==>   case x { 1 -> a  2 -> b  _ -> c }
//!
//! A test of `x - 1`, as an unrolled `(!!)` leaves, is a test of `x` too.

use hoc_kernel::{Atom, Block, Case, Exit, Op, Pattern, Prim, Stmt};

pub(super) fn merge(block: &mut Block) {
    for stmt in &mut block.stmts {
        if let Stmt::Join(join) = stmt {
            merge(&mut join.body);
        }
    }
    let Exit::Case(case) = &mut block.exit else { return };
    while let Some(offset) = offset_of_next_test(case) {
        let Some(Block { stmts, exit: Exit::Case(inner) }) = case.default.take() else { break };
        // An addition is total, and goes when nothing else uses it.
        block.stmts.extend(stmts);
        for mut arm in inner.arms {
            if let Pattern::Int(number) = &mut arm.pattern {
                *number = number.wrapping_sub(offset);
            }
            if case.arms.iter().all(|earlier| earlier.pattern != arm.pattern) {
                case.arms.push(arm);
            }
        }
        case.default = inner.default;
    }
    for arm in &mut case.arms {
        merge(&mut arm.body);
    }
    if let Some(default) = &mut case.default {
        merge(default);
    }
}

/// If the default does nothing but test the same number again, plus a constant: that constant.
fn offset_of_next_test(case: &Case) -> Option<i64> {
    let next = case.default.as_ref()?;
    let Exit::Case(inner) = &next.exit else { return None };
    if !matches!(inner.arms.first()?.pattern, Pattern::Int(_)) {
        return None;
    }
    match &next.stmts[..] {
        [] if inner.scrutinee == case.scrutinee => Some(0),
        [Stmt::Let(sum, Op::Prim(Prim::IntAdd, terms))] if inner.scrutinee == sum[0].into() => {
            match terms[..] {
                [number, Atom::Int(offset)] if number == case.scrutinee => Some(offset),
                _ => None,
            }
        }
        _ => None,
    }
}
