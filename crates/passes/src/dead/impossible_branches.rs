//! Removes the branches of a case for constructors that flow analysis says never arrive.
//!
//!     case m of { Nothing -> a; Just(x) -> b }    ==>    match Just(x) = m; b        where flow(m) = {Just}

use hoc_flow::Flow;
use hoc_kernel::{Atom, Case, ConId, Context, Exit, Pattern, Program};

use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "impossible-branches", tidying: Tidying::CanWait, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let flow = context.facts::<Flow>(program);
    let mut changed = false;
    for (id, fun) in &mut program.funs {
        fun.body.for_each_block_mut(&mut |block| {
            let Exit::Case(case) = &mut block.exit else { return };
            let (Atom::Var(var), Some(Pattern::Con(_))) =
                (case.scrutinee, case.arms.first().map(|arm| arm.pattern))
            else {
                return;
            };
            // Where nothing arrives, the case never runs, and is left as it is.
            let Some(arriving) = flow.constructors(id, var).filter(|cons| !cons.is_empty()) else { return };
            let before = case.branches().count();
            keep_branches_for(case, &arriving);
            if case.branches().count() < before {
                changed = true;
                context.applied(fun.vars[var].span, || {
                    "a branch goes, because its constructor never arrives".into()
                });
            }
        });
    }
    // What is left does all that it did, and no more.
    context.keep_facts();
    changed
}

fn keep_branches_for(case: &mut Case, arriving: &[ConId]) {
    let has_arm = |&con: &ConId| case.arms.iter().any(|arm| arm.pattern == Pattern::Con(con));
    if !arriving.iter().any(has_arm) {
        // A case needs some branch.
        if case.default.is_some() {
            case.arms.clear();
        }
        return;
    }
    if arriving.iter().all(has_arm) {
        case.default = None;
    }
    case.arms.retain(|arm| matches!(arm.pattern, Pattern::Con(con) if arriving.contains(&con)));
}
