//! Makes constructors of the closures of each closed family, and known calls of their applications.
//!
//!     closure add(n) ... apply f(x)
//!     ==>  con Add(n) ... call apply'(f, x)      where apply'(f, x) = case f of { Add(n) -> add(n, x); Negate -> .. }
//!
//! This is how a family comes to share one convention, however many members it has. Its dispatcher is an ordinary
//! function: strictness finds the demand that all members agree on, and its arguments and result can lose their boxes.
//! What the closures held is now fields, which can lose theirs. A partial application is one more constructor.
//!
//! A family becomes one type or stays as it is, since no case can test for constructors and closures at once.

mod dispatchers;
pub mod families;

use hoc_flow::Flow;
use hoc_kernel::{Atom, ConId, Context, Exit, FunId, Op, Pattern, Program};
use rustc_hash::FxHashMap;

use crate::edit::prune;
use crate::facts::{Entries, FUNCTION_TYPE};
use crate::rewrite::{Rewrite, Tidying};
use families::{Families, Place, Variant};

pub const PASS: Rewrite = Rewrite { name: "closure-data", tidying: Tidying::Needed, run };

/// The constructor of each variant of a closed family.
type Constructors = FxHashMap<Variant, ConId>;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let entries = context.facts::<Entries>(program);
    if program.funs.keys().all(|id| id == program.main || entries[id].least_held.is_none()) {
        return false;
    }
    let families = Families::of(program, &context.facts::<Flow>(program));
    hoc_flow::stop_refining(context);
    for variant in families.open.iter().flatten() {
        context.missed(program.funs[variant.fun].origin.span, || {
            "this stays a closure: it, or one that it meets, is applied where the analysis cannot follow"
                .into()
        });
    }
    if families.closed.is_empty() {
        return false;
    }
    let mut cons = Constructors::default();
    for family in &families.closed {
        let mut declared = Vec::new();
        for variant in family {
            let fun = &program.funs[variant.fun];
            declared.push((fun.origin.name, fun.param_reps().take(variant.held).collect()));
            context.applied(fun.origin.span, || {
                "every call of this closure is known, so it becomes plain data".into()
            });
        }
        let data = program.add_data(FUNCTION_TYPE.into(), declared);
        cons.extend(family.iter().copied().zip(program.datas[data].cons.iter().copied()));
    }
    let originals = program.funs.keys();
    let dispatchers = dispatchers::write(program, &families.meetings, &cons);
    for global in program.globals.values_mut() {
        convert_instruction(&mut global.init, &cons);
    }
    for id in originals {
        convert_function(program, id, &cons, &dispatchers);
    }
    prune(program);
    true
}

fn convert_atom(atom: &mut Atom, cons: &Constructors) {
    if let Atom::Fun(fun) = *atom
        && let Some(&con) = cons.get(&Variant { fun, held: 0 })
    {
        *atom = Atom::Con(con);
    }
}

fn convert_instruction(op: &mut Op, cons: &Constructors) {
    for atom in op.operands_mut() {
        convert_atom(atom, cons);
    }
    if let Op::Closure(fun, held) = op
        && let Some(&con) = cons.get(&Variant { fun: *fun, held: held.len() })
    {
        *op = if held.is_empty() { Op::Eval(Atom::Con(con)) } else { Op::Con(con, std::mem::take(held)) };
    }
}

fn convert_function(
    program: &mut Program,
    id: FunId,
    cons: &Constructors,
    dispatchers: &FxHashMap<Place, FunId>,
) {
    let body = &mut program.funs[id].body;
    body.for_each_op_mut(&mut |vars, op| {
        convert_instruction(op, cons);
        if matches!(op, Op::Apply(..))
            && let Some(&dispatcher) = dispatchers.get(&Place::Application(id, vars[0]))
        {
            *op = Op::Call(dispatcher, op.operands().collect());
        }
    });
    body.for_each_block_mut(&mut |block| {
        for atom in block.exit.operands_mut() {
            convert_atom(atom, cons);
        }
        let Exit::Case(case) = &mut block.exit else { return };
        for arm in &mut case.arms {
            if let Pattern::Closure(fun) = arm.pattern
                && let Some(&con) = cons.get(&Variant { fun, held: arm.fields.len() })
            {
                arm.pattern = Pattern::Con(con);
            }
        }
    });
}
