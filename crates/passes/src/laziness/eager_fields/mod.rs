//! Lets a producer compute the elements that all its consumers are about to need.
//!
//!     fun map(xs) = ... return con Cons(thunk f(x), thunk map(rest))   ==>   con Cons(call f(x), thunk map(rest))
//!
//! A consumer is a call of the producer, or an `eval` that may meet one of its thunks; flow facts say which.
//! Strictness says what it needs of the cell. Cells are still made one at a time, so no space is added.
//!
//! The element is now computed while the producer's thunk is still running. If that reenters the thunk, it
//! does so at another consumer, which needs this very element: the program looped already.

mod consumers;

use hoc_flow::Flow;
use hoc_kernel::{Atom, Block, ConId, Context, DataId, Exit, Fun, FunId, Op, Program, Stmt, Var};
use hoc_strictness::Strictness;
use rustc_hash::FxHashMap;

use crate::edit::value_of;
use crate::facts::{Classes, Entries, Halves, can_be_delayed, definitions, is_selector};
use crate::rewrite::{Rewrite, Tidying};
use consumers::Survey;

pub const PASS: Rewrite = Rewrite {
    name: "eager-fields",
    tidying: Tidying::CanWait,
    run: |program, context| run(program, None, context),
};

pub const FLOW_PASS: Rewrite = Rewrite {
    name: "flow-eager-fields",
    tidying: Tidying::CanWait,
    run: |program, context| {
        let flow = context.facts::<Flow>(program);
        run(program, Some(&flow), context)
    },
};

type Field = (ConId, usize);

/// For each class of cells, the fields that some producer delays.
type Candidates = FxHashMap<usize, Vec<Field>>;

fn run(program: &mut Program, flow: Option<&Flow>, context: &mut Context) -> bool {
    let (classes, halves) = (context.facts::<Classes>(program), context.facts::<Halves>(program));
    let (mut delayed, mut candidates) = (Vec::new(), Candidates::default());
    for id in program.funs.keys() {
        let own = delayed_fields(program, &classes, &halves, id);
        for &(_, field) in &own {
            let known = candidates.entry(classes.of_result(id, 0)).or_default();
            if !known.contains(&field) {
                known.push(field);
            }
        }
        delayed.push((id, own));
    }
    let (strictness, entries) = (context.facts::<Strictness>(program), context.facts::<Entries>(program));
    let needs = Survey::new(program, &classes, &strictness, flow, &candidates).run(&entries);
    let mut changed = false;
    for (id, mut fields) in delayed {
        for (label, _) in fields.extract_if(.., |&mut (_, field)| !needs.all_need(program, id, field)) {
            context.missed(program.funs[id].vars[label].span, || {
                "a part of this stays delayed, because some consumer may do without it".into()
            });
        }
        if !fields.is_empty() {
            evaluate(&mut program.funs[id], &fields, context);
            changed = true;
        }
    }
    changed
}

/// The constructor that `block` returns, with its label, if nothing but allocations come after it.
fn returned_cell(block: &Block) -> Option<(Var, ConId, &[Atom])> {
    let Exit::Return(results) = &block.exit else { return None };
    for stmt in block.stmts.iter().rev() {
        match stmt {
            Stmt::Let(vars, Op::Con(con, args)) if results[..] == [vars[0].into()] => {
                return Some((vars[0], *con, args));
            }
            Stmt::Let(_, op) if op.is_allocation() => {}
            _ => break,
        }
    }
    None
}

/// The fields of returned cells that get a new thunk, but for those that lead to further cells: to compute
/// one of those would build the whole structure.
fn delayed_fields(program: &Program, classes: &Classes, halves: &Halves, id: FunId) -> Vec<(Var, Field)> {
    let (fun, mut found, mut defined) = (&program.funs[id], Vec::new(), None);
    if !can_be_delayed(fun) {
        return found;
    }
    fun.body.for_each_block(&mut |block| {
        let Some((label, con, args)) = returned_cell(block) else { return };
        let (defined, class) = (defined.get_or_insert_with(|| definitions(fun)), classes.of_var(id, label));
        for (position, arg) in args.iter().enumerate() {
            if let Atom::Var(var) = *arg
                && matches!(defined[var], Some((Op::Thunk(code, _), _)) if !is_selector(&program.funs[*code]))
                && !halves.is_far(id, var)
                && let content = classes.of_var(id, var)
                && (!classes.may_hold(content, class) || only_wraps(program, con, classes.data(content)))
            {
                found.push((label, (con, position)));
            }
        }
    });
    found
}

/// Whether the type of `con` only wraps `content`, as that of a free monad wraps its commands. Computing
/// the content then makes no further cell, because the fields of `content` that lead to one stay lazy.
fn only_wraps(program: &Program, con: ConId, content: Option<DataId>) -> bool {
    let is_wrapper =
        |data: DataId| program.datas[data].cons.iter().all(|&con| program.cons[con].fields.len() <= 1);
    is_wrapper(program.cons[con].data) && content.is_some_and(|data| !is_wrapper(data))
}

/// Evaluates each of the `needed` fields just before the cell with its label is built.
fn evaluate(fun: &mut Fun, needed: &[(Var, Field)], context: &mut Context) {
    fun.body.for_each_block_mut(&mut |block| {
        for mut stmt in std::mem::take(&mut block.stmts) {
            if let Stmt::Let(labels, Op::Con(_, args)) = &mut stmt {
                for &(_, (_, position)) in needed.iter().filter(|(label, _)| *label == labels[0]) {
                    let Atom::Var(thunk) = args[position] else { continue };
                    context.applied(fun.vars[thunk].span, || {
                        "every consumer needs this element, so it gets no thunk".into()
                    });
                    let value = value_of(&mut fun.vars, thunk);
                    block.stmts.push(Stmt::bind(value, Op::Eval(thunk.into())));
                    args[position] = value.into();
                }
            }
            block.stmts.push(stmt);
        }
    });
}
