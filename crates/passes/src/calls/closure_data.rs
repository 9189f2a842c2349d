//! Makes constructors of the closures that nothing applies any more, because `direct-calls` switches on them.
//!
//!     closure add(n) ... case f of { closure add(n) -> ..; closure negate() -> .. }
//!     ==>  con Add(n) ... case f of { Add(n) -> ..; Negate -> .. }
//!
//! A switch on constructors is one jump, their fields can lose their boxes, and the functions are free
//! to change their parameters and results.
//!
//! The closures that meet in a switch form a *family*, which becomes one type or stays as it is: no case can
//! test for constructors and closures at once.

use std::collections::BTreeMap;

use cranelift_entity::EntitySet;
use hoc_fixpoint::components;
use hoc_flow::Flow;
use hoc_kernel::{Atom, Case, ConId, Context, Exit, FunId, Op, Pattern, Program};

use crate::edit::prune;
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "closure-data", tidying: Tidying::CanWait, run };

/// What a closure pattern tests for: a function, and how many operands its closure holds.
type Variant = (FunId, usize);

fn run(program: &mut Program, context: &mut Context) -> bool {
    let switches = switches(program);
    if switches.is_empty() {
        return false;
    }
    let open = must_stay_closures(program, &context.facts::<Flow>(program), &switches);
    let mut cons = BTreeMap::new();
    for family in families(&switches) {
        let span = program.funs[family[0].0].origin.span;
        if family.iter().any(|&(fun, _)| open.contains(fun)) {
            context.missed(span, || "this stays a closure: some call of it or its like is indirect".into());
            continue;
        }
        context.applied(span, || "this closure is only called directly, so it becomes plain data".into());
        let mut declared = Vec::new();
        for &(id, held) in &family {
            let fun = &program.funs[id];
            declared.push((fun.origin.name, fun.param_reps().take(held).collect()));
        }
        let data = program.add_data("Closure".into(), declared);
        cons.extend(family.into_iter().zip(program.datas[data].cons.iter().copied()));
    }
    if cons.is_empty() {
        return false;
    }
    convert(program, &cons);
    prune(program);
    true
}

fn variants(case: &Case) -> impl Iterator<Item = Variant> {
    case.arms.iter().filter_map(|arm| match arm.pattern {
        Pattern::Closure(fun) => Some((fun, arm.fields.len())),
        _ => None,
    })
}

/// Each case on closures, with its function.
fn switches(program: &Program) -> Vec<(FunId, &Case)> {
    let mut found = Vec::new();
    for (id, fun) in &program.funs {
        fun.body.for_each_block(&mut |block| match &block.exit {
            Exit::Case(case) if variants(case).next().is_some() => found.push((id, &**case)),
            _ => {}
        });
    }
    found
}

/// The closures that some chain of switches tells apart.
fn families(switches: &[(FunId, &Case)]) -> Vec<Vec<Variant>> {
    let mut all = Vec::from_iter(switches.iter().flat_map(|(_, case)| variants(case)));
    all.sort_unstable();
    all.dedup();
    // A ring through the variants of each switch puts them in one component.
    let mut neighbours = vec![Vec::new(); all.len()];
    for (_, case) in switches {
        let ring =
            Vec::from_iter(variants(case).map(|variant| all.partition_point(|&other| other < variant)));
        for (index, &node) in ring.iter().enumerate() {
            neighbours[node].push(ring[(index + 1) % ring.len()]);
        }
    }
    let found = components(all.len(), |node| neighbours[node].iter().copied());
    found.iter().map(|family| family.iter().map(|&node| all[node]).collect()).collect()
}

fn must_stay_closures(program: &Program, flow: &Flow, switches: &[(FunId, &Case)]) -> EntitySet<FunId> {
    let mut open = EntitySet::new();
    open.extend(program.funs.keys().filter(|&fun| flow.may_be_applied(fun)));
    // Whatever takes a default has first been tested as a closure. If that is not known, it has escaped.
    for &(id, case) in switches.iter().filter(|(_, case)| case.default.is_some()) {
        open.extend(variants(case).map(|(fun, _)| fun));
        match case.scrutinee {
            Atom::Var(var) => {
                open.extend(flow.callees(id, var).into_iter().flatten().map(|closure| closure.fun))
            }
            _ => open.extend(program.funs.keys()),
        }
    }
    // A constructor without fields is an atom, and cannot stand for an instruction.
    let mut note = |op: &Op| match op {
        Op::Closure(fun, held) if held.is_empty() => _ = open.insert(*fun),
        _ => {}
    };
    for global in program.globals.values() {
        note(&global.init);
    }
    for fun in program.funs.values() {
        fun.body.for_each_op(&mut |_, op| note(op));
    }
    open
}

fn convert(program: &mut Program, cons: &BTreeMap<Variant, ConId>) {
    let convert_atom = |atom: &mut Atom| {
        if let Atom::Fun(fun) = *atom
            && let Some(&con) = cons.get(&(fun, 0))
        {
            *atom = Atom::Con(con);
        }
    };
    let convert_op = |op: &mut Op| {
        op.operands_mut().for_each(convert_atom);
        if let Op::Closure(fun, held) = op
            && let Some(&con) = cons.get(&(*fun, held.len()))
        {
            *op = Op::Con(con, std::mem::take(held));
        }
    };
    for global in program.globals.values_mut() {
        convert_op(&mut global.init);
    }
    for fun in program.funs.values_mut() {
        fun.body.for_each_op_mut(&mut |_, op| convert_op(op));
        fun.body.for_each_block_mut(&mut |block| {
            block.exit.operands_mut().iter_mut().for_each(convert_atom);
            let Exit::Case(case) = &mut block.exit else { return };
            for arm in &mut case.arms {
                if let Pattern::Closure(code) = arm.pattern
                    && let Some(&con) = cons.get(&(code, arm.fields.len()))
                {
                    arm.pattern = Pattern::Con(con);
                }
            }
        });
    }
}
