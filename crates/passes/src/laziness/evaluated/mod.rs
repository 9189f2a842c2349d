//! Finds the pointers that are never thunks, so that nothing tests them, and makes more of them so.
//!
//!     fun from(n) = n : thunk from(thunk successor(n))    ==>    fun from(n: value) = n : thunk from(n + 1)
//!
//! There `n` is evaluated because `successor` runs at once, which it may because `n` is evaluated. So
//! the search starts from "nothing is a thunk", and follows those that must remain. With flow facts it
//! also sees through unknown calls, tells apart values that only meet downstream, and may divide early.

mod search;

use cranelift_entity::{EntitySet, PrimaryMap};
use hoc_flow::Signs;
use hoc_kernel::{Block, Context, Exit, Fun, FunId, Op, Pattern, Prim, Program, Rep, Stmt, Var, VarInfo};

use crate::facts::{Cheapness, Classes, Entries};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite {
    name: "evaluated",
    tidying: Tidying::Needed,
    run: |program, context| run(program, None, context),
};

pub const FLOW_PASS: Rewrite = Rewrite {
    name: "flow-evaluated",
    tidying: Tidying::Needed,
    run: |program, context| run(program, Some(&context.facts::<Signs>(program)), context),
};

fn run(program: &mut Program, signs: Option<&Signs>, context: &mut Context) -> bool {
    let (classes, entries) = (context.facts::<Classes>(program), context.facts::<Entries>(program));
    let cheapness = match signs {
        Some(_) => Cheapness::new(program, &entries, signs).into(),
        None => context.facts::<Cheapness>(program),
    };
    let may_be_thunk = search::run(program, &classes, &entries, &cheapness, signs.map(Signs::flow));
    let mut changed = false;
    for (id, fun) in &mut program.funs {
        for (position, rep) in fun.results.iter_mut().enumerate() {
            if *rep == Rep::Lazy && !may_be_thunk.holds(classes.numbering.result(id, position)) {
                *rep = Rep::Value;
                changed = true;
            }
        }
        let mut promoted = EntitySet::new();
        for (var, info) in &mut fun.vars {
            if info.rep == Rep::Lazy && !may_be_thunk.holds(classes.numbering.var(id, var)) {
                info.rep = Rep::Value;
                promoted.insert(var);
            }
        }
        fun.body.for_each_op(&mut |vars, op| {
            if matches!(op, Op::Thunk(code, _) if cheapness.conditions(*code).is_some())
                && !promoted.contains(vars[0])
            {
                context.missed(fun.vars[vars[0]].span, || {
                    "this is cheap, but stays delayed because something that it needs may be".into()
                });
            }
        });
        if !promoted.is_empty() {
            mend_binders(fun, id, &promoted, &entries, context);
            changed = true;
        }
    }
    changed
}

/// Makes each binder of a `promoted` variable give a `Value`.
fn mend_binders(
    fun: &mut Fun,
    id: FunId,
    promoted: &EntitySet<Var>,
    entries: &Entries,
    context: &mut Context,
) {
    let Fun { body, vars, params, .. } = fun;
    let mut mender = Mender { vars, promoted, entries, context };
    body.for_each_block_mut(&mut |block| mender.block(block));
    let assertions = mender.rebind_all(params, |position| entries[id].awaits(position));
    body.stmts.splice(..0, assertions);
}

struct Mender<'a> {
    vars: &'a mut PrimaryMap<Var, VarInfo>,
    promoted: &'a EntitySet<Var>,
    entries: &'a Entries,
    context: &'a mut Context,
}

impl Mender<'_> {
    fn block(&mut self, block: &mut Block) {
        for mut stmt in std::mem::take(&mut block.stmts) {
            let mut assertion = None;
            if let Stmt::Let(bound, op) = &mut stmt {
                match op {
                    Op::Thunk(code, args) if self.promoted.contains(bound[0]) => {
                        self.context.applied(self.vars[bound[0]].span, || {
                            "this is cheaper to compute than to delay".into()
                        });
                        *op = Op::Call(*code, std::mem::take(args));
                    }
                    Op::Apply(..) | Op::Prim(..) => assertion = self.rebind(&mut bound[0]),
                    _ => {}
                }
            }
            block.stmts.push(stmt);
            block.stmts.extend(assertion);
        }
        let (Exit::Case(case), entries) = (&mut block.exit, self.entries) else { return };
        for arm in &mut case.arms {
            let assertions = self.rebind_all(&mut arm.fields, |position| match arm.pattern {
                Pattern::Closure(code) => entries[code].awaits(position),
                _ => true,
            });
            arm.body.stmts.splice(..0, assertions);
        }
    }

    /// Where a binder has to stay lazy, a new variable takes its place, and this statement follows it.
    fn rebind(&mut self, binder: &mut Var) -> Option<Stmt> {
        let value = *binder;
        if !self.promoted.contains(value) {
            return None;
        }
        *binder = self.vars.push(VarInfo { rep: Rep::Lazy, ..self.vars[value] });
        Some(Stmt::bind(value, Op::Prim(Prim::Evaluated, vec![(*binder).into()])))
    }

    fn rebind_all(&mut self, binders: &mut [Var], stays_lazy: impl Fn(usize) -> bool) -> Vec<Stmt> {
        let mut assertions = Vec::new();
        for (position, binder) in binders.iter_mut().enumerate() {
            if stays_lazy(position) {
                assertions.extend(self.rebind(binder));
            }
        }
        assertions
    }
}
