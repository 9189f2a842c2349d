//! Makes one case of a chain of tests on the same number, so that it can become a table or a test of bits.
//!
//!     case x { 1 -> a  _ -> case x { 2 -> b  _ -> c } }   ==>   case x { 1 -> a  2 -> b  _ -> c }

use hoc_kernel::{Block, Case, Exit, Pattern, Stmt};

pub(super) fn merge(block: &mut Block) {
    for stmt in &mut block.stmts {
        if let Stmt::Join(join) = stmt {
            merge(&mut join.body);
        }
    }
    let Exit::Case(case) = &mut block.exit else { return };
    while let Some(Block { exit: Exit::Case(inner), .. }) = take_next_test(case) {
        for arm in inner.arms {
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

/// The default, if it does nothing but test the same number again.
fn take_next_test(case: &mut Case) -> Option<Block> {
    let scrutinee = case.scrutinee;
    case.default.take_if(|next| match &next.exit {
        Exit::Case(inner) if next.stmts.is_empty() && inner.scrutinee == scrutinee => {
            inner.arms.first().is_some_and(|arm| matches!(arm.pattern, Pattern::Int(_)))
        }
        _ => false,
    })
}
