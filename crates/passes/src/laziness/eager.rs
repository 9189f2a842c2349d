//! Evaluates at once what strictness analysis says will be evaluated anyway.
//!
//!     let t = thunk f(x)    ==>  let t = call f(x)              where `t` is needed
//!     call g(y)             ==>  let v = eval y; call g(v)      where `g` needs its parameter
//!     return a, t           ==>  return a, eval t               where every caller needs that result
//!
//! If the early evaluation fails or never ends, so would the program have, with nothing seen in between.
//! Only space can suffer, where the order matters to a lazy pair; [`Halves`] says where that is.
//! The pass only writes evaluations. `simplify` joins each to the thunk before it.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_fixpoint::Propagation;
use hoc_kernel::{Atom, Block, Context, Exit, Fun, FunId, Numbering, Op, Program, Rep, Stmt, Var};
use hoc_strictness::Strictness;

use crate::edit::{Change, Changes, reshape, value_of};
use crate::facts::{Entries, Halves, join_params};
use crate::rewrite::{Rewrite, Tidying};
use crate::wording;

pub const PASS: Rewrite = Rewrite { name: "eager", tidying: Tidying::Needed, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let (strictness, entries) = (context.facts::<Strictness>(program), context.facts::<Entries>(program));
    let wanted = wanted(program, &strictness, context);
    let results = needed_results(program, &strictness, &wanted, &entries);
    let (mut changes, mut changed) = (Changes::new(), false);
    for (id, fun) in &mut program.funs {
        let mut needed = wanted[id].needed.clone();
        // Only a known call or a jump can evaluate an argument beforehand.
        let own_params = if entries[id].is_called { &fun.params[..] } else { &[] };
        for &param in own_params.iter().chain(join_params(fun).values().copied().flatten()) {
            if needed.remove(param) {
                changes[id][param] = Change::Evaluate;
                let info = fun.vars[param];
                context.applied(info.span, || {
                    format!("{} is always needed, so it is passed evaluated", wording::parameter(info))
                });
            }
        }
        let early = worth_evaluating(fun, &needed, context);
        changed |= evaluate_early(fun, &early, &results[id]);
    }
    reshape(program, &changes) || changed
}

/// The lazy variables of one function that strictness says are needed.
#[derive(Clone, Default)]
struct Wanted {
    needed: EntitySet<Var>,
    /// Needed too, but to evaluate them early could keep a stream in memory.
    must_wait: EntitySet<Var>,
}

fn wanted(program: &Program, strictness: &Strictness, context: &mut Context) -> SecondaryMap<FunId, Wanted> {
    let halves = context.facts::<Halves>(program);
    let mut wanted = SecondaryMap::<FunId, Wanted>::new();
    for (id, fun) in &program.funs {
        let must_wait = halves.must_wait(program, id);
        for (var, info) in &fun.vars {
            // What is needed only because the code after it always fails is best left alone.
            if info.rep != Rep::Lazy || !strictness.is_needed(id, var) || strictness.is_vacuous(id, var) {
                continue;
            }
            if must_wait.contains(var) {
                wanted[id].must_wait.insert(var);
                context.missed(info.span, || {
                    "this is needed, but waits so that a list can be dropped as it is read".into()
                });
            } else {
                wanted[id].needed.insert(var);
            }
        }
    }
    wanted
}

/// Those of the `needed` variables that are thunks made here, or are stored in something made here: what
/// holds an evaluated value may turn out to be cheap.
fn worth_evaluating(fun: &Fun, needed: &EntitySet<Var>, context: &mut Context) -> EntitySet<Var> {
    let mut early = EntitySet::new();
    fun.body.for_each_op(&mut |vars, op| {
        if matches!(op, Op::Thunk(..)) && needed.contains(vars[0]) {
            early.insert(vars[0]);
            context.applied(fun.vars[vars[0]].span, || {
                "this is always needed, so it is computed without a thunk".into()
            });
        }
        if op.is_allocation() {
            early.extend(op.operands().filter_map(Atom::as_var).filter(|&var| needed.contains(var)));
        }
    });
    early
}

/// Evaluates the `early` variables where they are bound, and the marked results where they are returned.
/// True if there were any.
fn evaluate_early(fun: &mut Fun, early: &EntitySet<Var>, results: &[bool]) -> bool {
    let Fun { body, vars, params, .. } = fun;
    let count_before = vars.len();
    let evaluations = |vars: &mut _, bound: &[Var]| {
        let chosen = bound.iter().filter(|&&var| early.contains(var));
        Vec::from_iter(chosen.map(|&var| Stmt::bind(value_of(vars, var), Op::Eval(var.into()))))
    };
    body.for_each_block_mut(&mut |block: &mut Block| {
        let is_tail_call = block.tail_call().is_some();
        for stmt in std::mem::take(&mut block.stmts) {
            let after = if let Stmt::Let(bound, _) = &stmt { evaluations(vars, bound) } else { Vec::new() };
            block.stmts.push(stmt);
            block.stmts.extend(after);
        }
        match &mut block.exit {
            Exit::Case(case) => {
                for arm in &mut case.arms {
                    arm.body.stmts.splice(..0, evaluations(vars, &arm.fields));
                }
            }
            Exit::Return(atoms) if !is_tail_call => {
                for (atom, &is_needed) in atoms.iter_mut().zip(results) {
                    if is_needed && let Atom::Var(var) = *atom {
                        let value = value_of(vars, var);
                        block.stmts.push(Stmt::bind(value, Op::Eval(var.into())));
                        *atom = value.into();
                    }
                }
            }
            _ => {}
        }
    });
    body.stmts.splice(..0, evaluations(vars, params));
    vars.len() > count_before
}

/// For each function, which of its lazy results all its callers need.
fn needed_results(
    program: &Program,
    strictness: &Strictness,
    wanted: &SecondaryMap<FunId, Wanted>,
    entries: &Entries,
) -> SecondaryMap<FunId, Vec<bool>> {
    let numbering = Numbering::of(program);
    // A result is optional if some caller may do without it.
    let mut optional = Propagation::new(numbering.count);
    for (id, fun) in &program.funs {
        if !entries[id].only_calls() {
            optional.mark(numbering.result(id, 0));
        }
        fun.body.for_each_block(&mut |block| {
            for (index, stmt) in block.stmts.iter().enumerate() {
                let Stmt::Let(vars, Op::Call(callee, _)) = stmt else { continue };
                for (position, &var) in vars.iter().enumerate() {
                    if strictness.is_needed(id, var) && !wanted[id].must_wait.contains(var) {
                        continue;
                    }
                    let result = numbering.result(*callee, position);
                    match returned_at_once(&block.stmts[index + 1..], &block.exit, var) {
                        Some(own) if fun.results[own] == Rep::Lazy => {
                            optional.connect(numbering.result(id, own), result)
                        }
                        _ => optional.mark(result),
                    }
                }
            }
        });
    }
    let mut needed = SecondaryMap::<FunId, Vec<bool>>::new();
    for (id, fun) in &program.funs {
        for (position, &rep) in fun.results.iter().enumerate() {
            needed[id].push(rep == Rep::Lazy && !optional.holds(numbering.result(id, position)));
        }
    }
    needed
}

/// The position at which the code returns `var`, if it does nothing but allocate first. After anything else
/// the caller's need would be carried back across it, and that might be output.
fn returned_at_once(stmts: &[Stmt], exit: &Exit, var: Var) -> Option<usize> {
    let Exit::Return(returned) = exit else { return None };
    let position = returned.iter().position(|&atom| atom == var.into())?;
    let only_allocates = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, op) if op.is_allocation());
    if stmts.iter().all(only_allocates) { Some(position) } else { None }
}
