//! Evaluates at once what strictness analysis says will be evaluated anyway.
//!
//!     let t = thunk f(x)    ==>  let t = call f(x)              where `t` is needed
//!     call g(y)             ==>  let v = eval y; call g(v)      where `g` needs its parameter
//!     return a, t           ==>  return a, eval t               where every caller needs that result
//!
//! It only writes evaluations. `simplify` joins each to the thunk before it.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, Block, Context, Exit, Fun, FunId, Op, Pass, Program, Rep, Stmt, Var, VarInfo};
use hoc_strictness::Strictness;

use crate::implications::Implications;
use crate::measure::{entries, in_words, join_params};
use crate::numbering::Numbering;
use crate::reshape::{Change, Changes, reshape};

pub struct Eager;

impl Pass for Eager {
    fn name(&self) -> &str {
        "eager"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let strictness = context.facts::<Strictness>(program);
        let (entries, results) = (entries(program), needed_results(program, &strictness));
        let mut changes = Changes::new();
        for (id, fun) in &mut program.funs {
            // What is needed only because the code after it always fails is best left alone.
            let is_needed = |var: &Var| strictness.is_needed(id, *var) && !strictness.is_vacuous(id, *var);
            let mut needed = EntitySet::new();
            needed.extend(fun.vars.keys().filter(|&var| fun.vars[var].rep == Rep::Lazy).filter(is_needed));

            let own_params = fun.params.iter().filter(|_| entries[id].is_called);
            for &param in own_params.chain(join_params(fun).values().copied().flatten()) {
                if needed.contains(param) {
                    changes[id][param] = Change::Evaluate;
                    let info = fun.vars[param];
                    context.applied(info.span, || {
                        format!("{} is always needed, so it is passed evaluated", in_words(info))
                    });
                }
            }
            let mut early = EntitySet::new();
            fun.body.for_each_op(&mut |vars, op| {
                let info = fun.vars[vars[0]];
                if matches!(op, Op::Thunk(..)) && needed.contains(vars[0]) {
                    early.insert(vars[0]);
                    context.applied(info.span, || {
                        "this is always needed, so it is computed without a thunk".into()
                    });
                }
                // What holds an evaluated value may turn out to be cheap.
                let held = op.operands().filter(|_| op.is_allocation()).filter_map(Atom::as_var);
                early.extend(held.filter(|&var| needed.contains(var) && changes[id][var] == Change::Keep));
            });
            evaluate_early(fun, &early, &results[id]);
        }
        reshape(program, &changes);
        Ok(())
    }
}

/// Evaluates the `early` variables where they are bound, and the marked results where they are returned.
fn evaluate_early(fun: &mut Fun, early: &EntitySet<Var>, results: &[bool]) {
    let Fun { body, vars, params, .. } = fun;
    let mut eval = |var: Var| {
        let value = vars.push(VarInfo { rep: Rep::Value, ..vars[var] });
        (value, Stmt::bind(value, Op::Eval(var.into())))
    };
    let is_early = |var: &&Var| early.contains(**var);
    body.for_each_block_mut(&mut |block: &mut Block| {
        let is_tail_call = block.tail_call().is_some();
        for stmt in std::mem::take(&mut block.stmts) {
            let bound = if let Stmt::Let(vars, _) = &stmt { vars.clone() } else { Default::default() };
            block.stmts.push(stmt);
            block.stmts.extend(bound.iter().filter(is_early).map(|&var| eval(var).1));
        }
        match &mut block.exit {
            Exit::Case(case) => {
                for arm in &mut case.arms {
                    arm.body.stmts.splice(..0, arm.fields.iter().filter(is_early).map(|&var| eval(var).1));
                }
            }
            Exit::Return(atoms) if !is_tail_call => {
                for (atom, _) in atoms.iter_mut().zip(results).filter(|(_, is_needed)| **is_needed) {
                    let Some((value, stmt)) = atom.as_var().map(&mut eval) else { continue };
                    block.stmts.push(stmt);
                    *atom = value.into();
                }
            }
            _ => {}
        }
    });
    body.stmts.splice(..0, params.iter().filter(is_early).map(|&var| eval(var).1));
}

/// For each function, which of its lazy results all its callers need.
fn needed_results(program: &Program, strictness: &Strictness) -> SecondaryMap<FunId, Vec<bool>> {
    let (numbering, entries) = (Numbering::of(program), entries(program));
    let mut optional = Implications::new(numbering.count);
    for (id, fun) in &program.funs {
        if !entries[id].only_calls() {
            optional.mark(numbering.result(id, 0));
        }
        fun.body.for_each_block(&mut |block| {
            let returned = if let Exit::Return(atoms) = &block.exit { &atoms[..] } else { &[] };
            for (index, stmt) in block.stmts.iter().enumerate() {
                let Stmt::Let(vars, Op::Call(callee, _)) = stmt else { continue };
                let only_allocates = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, op) if op.is_allocation());
                let is_last = block.stmts[index + 1..].iter().all(only_allocates);
                for (position, &var) in
                    vars.iter().enumerate().filter(|&(_, &var)| !strictness.is_needed(id, var))
                {
                    let result = numbering.result(*callee, position);
                    match returned.iter().position(|&atom| is_last && atom == var.into()) {
                        Some(own) if fun.results[own] == Rep::Lazy => {
                            optional.imply(numbering.result(id, own), result)
                        }
                        _ => optional.mark(result),
                    }
                }
            }
        });
    }
    let mut needed = SecondaryMap::new();
    for (id, fun) in &program.funs {
        let is_needed =
            |(position, &rep)| rep == Rep::Lazy && !optional.holds(numbering.result(id, position));
        needed[id] = fun.results.iter().enumerate().map(is_needed).collect();
    }
    needed
}
