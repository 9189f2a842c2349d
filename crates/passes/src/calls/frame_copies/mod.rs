//! Makes one copy of a function for each group of its frames that behave differently.
//!
//!     call run_all(handlers); call run_all(filters)   ==>   call run_all(handlers); call run_all'(filters)
//!
//! `specialise` copies by syntax: it needs to see a closure being built. This copies by behaviour, so it also works
//! for closures that come from data or from far away, and callers whose closures act alike share one copy.
//! [`groups`] says what counts as different.
//!
//! The copies are all the same code, so any choice among them is right. A good one lets the later passes, which
//! know one thing about each function, know more: fewer callees, stronger demands, data of one shape.

mod graphs;
mod groups;

use hoc_flow::Flow;
use hoc_kernel::{Context, Fun, Op, Program};
use rustc_hash::FxHashMap;

use crate::edit::{Copier, prune};
use crate::facts::Search;
use crate::rewrite::{Rewrite, Tidying};
use groups::{Group, Groups};

pub const PASS: Rewrite = Rewrite { name: "frame-copies", tidying: Tidying::CanWait, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    if !program.funs.values().any(|fun| fun.body.has_application()) {
        return false;
    }
    let flow = context.facts::<Flow>(program);
    let groups = Groups::find(program, &flow, context);

    // The first group keeps the original.
    let (mut copier, mut homes) = (Copier::new(program), FxHashMap::default());
    for id in program.funs.keys() {
        homes.insert(Group { fun: id, number: 0 }, id);
        for number in 1..groups.count(id) {
            homes.extend(copier.order(id, number, |_| true).map(|copy| (Group { fun: id, number }, copy)));
        }
    }
    let redirect = |fun: &mut Fun, group: Group| {
        let targets = groups.targets(group);
        fun.body.for_each_op_mut(&mut |vars, op| {
            if let Op::Call(callee, _) | Op::Thunk(callee, _) | Op::Closure(callee, _) = op
                && let Some(target) = targets.get(&vars[0])
            {
                *callee = homes[target];
            }
        });
    };
    copier.write(program, |_, id, &number, copy| {
        let origin = copy.origin;
        context.applied(origin.span, || {
            format!("`{}` is copied for callers that give it other functions", origin.name)
        });
        redirect(copy, Group { fun: id, number });
    });
    let originals = program.funs.keys();
    if !copier.install(program) {
        return false;
    }
    for id in originals {
        redirect(&mut program.funs[id], Group { fun: id, number: 0 });
    }
    prune(program);
    true
}
