//! Removes the branches of a case for constructors that flow analysis says never arrive.

use hoc_flow::Flow;
use hoc_kernel::{Atom, Context, Exit, Pass, Pattern, Program};

pub struct ImpossibleBranches;

impl Pass for ImpossibleBranches {
    fn name(&self) -> &str {
        "impossible-branches"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let flow = context.facts::<Flow>(program);
        for (id, fun) in &mut program.funs {
            fun.body.for_each_block_mut(&mut |block| {
                let Exit::Case(case) = &mut block.exit else { return };
                let (Atom::Var(var), Some(Pattern::Con(_))) =
                    (case.scrutinee, case.arms.first().map(|arm| arm.pattern))
                else {
                    return;
                };
                let Some(arriving) = flow.constructors(id, var).filter(|cons| !cons.is_empty()) else {
                    return;
                };
                let before = case.branches().count();
                let is_listed = |con| case.arms.iter().any(|arm| arm.pattern == Pattern::Con(con));
                if !arriving.iter().copied().any(is_listed) {
                    case.arms.retain(|_| case.default.is_none());
                } else {
                    case.default.take_if(|_| arriving.iter().copied().all(is_listed));
                    case.arms
                        .retain(|arm| matches!(arm.pattern, Pattern::Con(con) if arriving.contains(&con)));
                }
                if case.branches().count() < before {
                    context.applied(fun.vars[var].span, || {
                        "a branch goes, because its constructor never arrives".into()
                    });
                }
            });
        }
        // What is left does all that it did, and no more.
        context.keep_facts();
        Ok(())
    }
}
