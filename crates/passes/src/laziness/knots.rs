//! Builds at once a member of a `rec` whose code does nothing but build.
//!
//!     rec { loop = thunk step(f, loop) }   ==>   rec { loop = con Step(f, loop) }     where step(f, k) = con Step(f, k)
//!
//! No other pass runs a thunk of a `rec` early, since it might need a member that is not there yet. One that only
//! allocates needs nothing. Afterwards no thunk is left in the knot, so code that follows it round is cheap.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Context, Exit, Fun, Op, Program, Rep, Stmt, Var};

use crate::edit::take_body;
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "knots", tidying: Tidying::CanWait, run };

const MAX_ALLOCATIONS: usize = 4;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let mut builders = SecondaryMap::new();
    for (id, fun) in program.funs.iter().filter(|(_, fun)| only_builds(fun)) {
        builders[id] = Some(fun.clone());
    }
    let mut changed = false;
    for fun in program.funs.values_mut() {
        let mut body = take_body(fun);
        body.for_each_block_mut(&mut |block| {
            for stmt in &mut block.stmts {
                let Stmt::Rec(group) = stmt else { continue };
                for (var, op) in std::mem::take(group) {
                    if let Op::Thunk(code, args) = &op
                        && let Some(builder) = &builders[*code]
                    {
                        context.applied(fun.vars[var].span, || "this knot is tied without a thunk".into());
                        splice(fun, var, builder, args, group);
                        changed = true;
                    } else {
                        group.push((var, op));
                    }
                }
            }
        });
        fun.body = body;
    }
    changed
}

/// Whether `fun` makes a few objects, and returns the last.
fn only_builds(fun: &Fun) -> bool {
    let stmts = &fun.body.stmts;
    let returns_last = match (stmts.last(), &fun.body.exit) {
        (Some(Stmt::Let(vars, Op::Con(..) | Op::Closure(..))), Exit::Return(results)) => {
            results[..] == [vars[0].into()]
        }
        _ => false,
    };
    let is_object = |stmt: &Stmt| match stmt {
        Stmt::Let(_, Op::Con(con, _)) => !con.is_box(),
        Stmt::Let(_, op) => op.is_allocation(),
        _ => false,
    };
    returns_last && stmts.len() <= MAX_ALLOCATIONS && stmts.iter().all(is_object)
}

/// Adds to `group` what `builder` makes of `args`. The last object is `member`.
fn splice(fun: &mut Fun, member: Var, builder: &Fun, args: &[Atom], group: &mut Vec<(Var, Op)>) {
    let mut meanings: SecondaryMap<Var, Option<Atom>> = SecondaryMap::new();
    for (&param, &arg) in builder.params.iter().zip(args) {
        meanings[param] = Some(arg);
    }
    fun.vars[member].rep = Rep::Value;
    for (index, stmt) in builder.body.stmts.iter().enumerate() {
        let Stmt::Let(vars, op) = stmt else { continue };
        let is_last = index + 1 == builder.body.stmts.len();
        let (var, mut op) = (if is_last { member } else { fun.vars.push(builder.vars[vars[0]]) }, op.clone());
        for atom in op.operands_mut() {
            *atom = atom.as_var().and_then(|var| meanings[var]).unwrap_or(*atom);
        }
        meanings[vars[0]] = Some(var.into());
        group.push((var, op));
    }
}
