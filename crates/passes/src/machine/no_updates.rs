//! Marks the code of the thunks that are forced at most once. Such a thunk is neither blacked out nor updated, and its
//! code may end in a tail call.
//!
//!     fun map(xs) = ...    ==>    fun map(xs) = prim forced_once(); ...
//!
//! All thunks of a function share its code, so one that may be forced twice keeps the update for all.
//! `simplify` removes the mark, so this pass comes after it.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Context, FunId, Op, Prim, Program, Rep, Span, Stmt};

use crate::facts::{Classes, Entries, Sharing, is_selector, runs_action};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "no-updates", tidying: Tidying::CanWait, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let (classes, entries) = (context.facts::<Classes>(program), context.facts::<Entries>(program));
    let sharing = Sharing::of(program, &classes, &entries);
    let (mut sites, mut updated) = (SecondaryMap::<FunId, Vec<Span>>::new(), EntitySet::<FunId>::new());
    updated.extend(program.globals.values().filter_map(|global| global.init.callee()));
    for (id, fun) in &program.funs {
        fun.body.for_each_op(&mut |vars, op| {
            let Op::Thunk(code, _) = *op else { return };
            sites[code].push(fun.vars[vars[0]].span);
            if sharing.is_reused(id, vars[0]) {
                updated.insert(code);
                context.missed(fun.vars[vars[0]].span, || {
                    "this thunk keeps its value: it may be forced twice".into()
                });
            }
        });
    }
    let mut changed = false;
    for (id, fun) in &mut program.funs {
        // The collector may run a selector. An action has to resume after an interruption, and not start again.
        if sites[id].is_empty() || updated.contains(id) || is_selector(fun) || runs_action(fun) {
            continue;
        }
        for &span in &sites[id] {
            context
                .applied(span, || "this thunk is forced at most once, so it does not keep its value".into());
        }
        let unused = fun.temporary(Rep::Int, Span::NONE);
        fun.body.stmts.insert(0, Stmt::bind(unused, Op::Prim(Prim::ForcedOnce, Vec::new())));
        changed = true;
    }
    changed
}
