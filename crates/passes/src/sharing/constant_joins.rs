//! Computes once the costly end of a function, for each constant that a branch chooses to give it.
//!
//!     join solve(board) { return call search(board) }  ...  jump solve(easy)  ...  jump solve(other)
//!     ==>  global solved = thunk search(easy)          ...  return eval solved  ...  jump solve(other)
//!
//! The work depends on the choice, so `invariants` leaves it. It shows in this form only after `eager` has put the
//! choice before the work. The result is kept as `invariants` keeps it: in a soft global, unless it is bounded.

use cranelift_entity::EntitySet;
use hoc_kernel::{
    Atom, Block, Context, Exit, Fun, FunId, Global, Join, JoinId, Op, Program, Rep, Stmt, Var, VarInfo,
};

use crate::edit::{replace_var, sweep};
use crate::facts::{Classes, Purity, Question, Search, Uses, Work, can_be_delayed, runs_once, work};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "constant-joins", tidying: Tidying::CanWait, run };

/// The most copies of one join point.
const MAX_CHOICES: usize = 4;

/// A join point that depends only on its parameters, and the constants that it is given.
struct Candidate {
    fun: FunId,
    join: Join,
    choices: Vec<Vec<Atom>>,
}

fn run(program: &mut Program, context: &mut Context) -> bool {
    let mut candidates = Vec::new();
    for (id, fun) in program.funs.iter().filter(|(_, fun)| fun.origin.span.is_users() && can_be_delayed(fun))
    {
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                if let Stmt::Join(join) = stmt {
                    candidates.extend(candidate(program, id, join));
                }
            }
        });
    }
    if candidates.is_empty() {
        return false;
    }
    let (classes, purity) = (context.facts::<Classes>(program), context.facts::<Purity>(program));
    let runs_once = runs_once(program, &context.facts::<Uses>(program));
    let mut changed = false;
    for Candidate { fun: id, join, choices } in candidates {
        let (class, origin, mut is_pure) = (classes.of_result(id, 0), program.funs[id].origin, true);
        join.body.for_each_op(&mut |vars, op| is_pure &= purity.is_pure(id, vars[0], op));
        if !is_pure || runs_once.contains(id) || classes.may_hold_function(class) {
            continue;
        }
        let name =
            if classes.is_bounded(program, class) { origin.name } else { Global::soft_name(origin.name) };
        for choice in choices {
            let mut code = Fun { params: Vec::new(), body: join.body.clone(), ..program.funs[id].clone() };
            for (&param, &constant) in join.params.iter().zip(&choice) {
                replace_var(&mut code.body, param, constant);
            }
            let init = Op::Thunk(program.funs.push(code), Vec::new());
            let global = Atom::Global(program.globals.push(Global { name, init }));
            replace_jumps(&mut program.funs[id], Exit::Jump(join.id, choice), global);
        }
        sweep(&mut program.funs[id]);
        context
            .applied(origin.span, || "this is computed once for each constant that is chosen for it".into());
        changed = true;
    }
    changed
}

fn candidate(program: &Program, id: FunId, join: &Join) -> Option<Candidate> {
    if join.is_loop || join.params.is_empty() || !is_closed(join) {
        return None;
    }
    let mut choices = Vec::new();
    program.funs[id].body.for_each_block(&mut |block| {
        if let Exit::Jump(target, args) = &block.exit
            && *target == join.id
            && args.iter().all(|arg| arg.as_var().is_none())
            && !choices.contains(args)
        {
            choices.push(args.clone());
        }
    });
    let mut callees = Vec::new();
    join.body.for_each_op(&mut |_, op| callees.extend(op.callee()));
    let pays = (1..=MAX_CHOICES).contains(&choices.len())
        && !callees.contains(&id)
        && join.body.exit != Exit::Unreachable
        && work(program, callees, Question::Keeping) == Work::Costly;
    if pays { Some(Candidate { fun: id, join: join.clone(), choices }) } else { None }
}

/// Whether the body uses no variable and no join point from outside, and runs no action.
fn is_closed(join: &Join) -> bool {
    let (mut vars, mut joins) = (EntitySet::<Var>::new(), EntitySet::<JoinId>::new());
    vars.extend(join.params.iter().copied());
    join.body.for_each_op(&mut |bound, _| vars.extend(bound.iter().copied()));
    join.body.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            if let Stmt::Join(inner) = stmt {
                joins.insert(inner.id);
                vars.extend(inner.params.iter().copied());
            }
        }
        if let Exit::Case(case) = &block.exit {
            vars.extend(case.arms.iter().flat_map(|arm| arm.fields.iter().copied()));
        }
    });
    let mut uses_outside = false;
    join.body.for_each_atom(&mut |atom| {
        uses_outside |= atom == Atom::Token || atom.as_var().is_some_and(|var| !vars.contains(var));
    });
    !uses_outside
        && !join
            .body
            .any_block(&mut |block| matches!(block.exit, Exit::Jump(target, _) if !joins.contains(target)))
}

fn replace_jumps(fun: &mut Fun, jump: Exit, global: Atom) {
    let Fun { body, vars, origin, .. } = fun;
    body.for_each_block_mut(&mut |block: &mut Block| {
        if block.exit == jump {
            let value = vars.push(VarInfo { rep: Rep::Value, name: Default::default(), span: origin.span });
            block.stmts.push(Stmt::bind(value, Op::Eval(global)));
            block.exit = Exit::Return(vec![value.into()]);
        }
    });
}
