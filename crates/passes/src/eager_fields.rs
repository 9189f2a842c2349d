//! Lets a producer compute the elements that all its consumers are about to need.
//!
//!     fun map(xs) = ... return con Cons(thunk f(x), thunk map(rest))   ==>   con Cons(call f(x), thunk map(rest))
//!
//! A consumer is a call of the producer, or an `eval` that may meet one of its thunks; flow facts say which.
//! Strictness says what it needs of the cell. Cells are still made one at a time, so no space is added.
//!
//! A consumer that only passes the field on into the same field of its own result needs it if its own consumers do.
//!
//! The element is now computed while the producer's thunk is still running. If that reenters the thunk, it
//! does so at another consumer, which needs this very element: the program looped already.

use std::cell::OnceCell;

use hoc_flow::Flow;
use hoc_kernel::{
    Atom, Block, ConId, Context, DataId, Exit, Fun, FunId, Op, Pass, Pattern, Program, Rep, Stmt, Var,
    VarInfo,
};
use hoc_strictness::{Contexts, Demand, Strictness};
use rustc_hash::FxHashMap;

use crate::classes::Classes;
use crate::measure::{definitions, entries, is_selector};

/// How many other cases may come between getting a cell and taking it apart.
const MAX_DEPTH: u32 = 4;

pub struct EagerFields {
    pub uses_flow: bool,
}

type Field = (ConId, usize);

/// Some of the fields of one type, as bits.
type Fields = u64;

/// Empty past the first 64 fields of a type.
fn bit(program: &Program, (con, position): Field) -> Fields {
    let earlier = program.siblings(con).iter().take_while(|&&other| other != con);
    let before: usize = earlier.map(|&other| program.cons[other].fields.len()).sum();
    Fields::unbounded_shl(1, (before + position) as u32)
}

/// What gives a consumer its cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Fun(FunId),
    /// Any thunk of a class.
    Thunks(usize),
}

impl Pass for EagerFields {
    fn name(&self) -> &str {
        if self.uses_flow { "flow-eager-fields" } else { "eager-fields" }
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let classes = Classes::of(program);
        let class_of = |fun: FunId| classes.of_node(classes.numbering.result(fun, 0));
        let mut candidates: FxHashMap<usize, Vec<Field>> = FxHashMap::default();
        for (id, fun) in &program.funs {
            for (_, field) in delayed_fields(program, &classes, id, fun) {
                let known = candidates.entry(class_of(id)).or_default();
                known.extend((!known.contains(&field)).then_some(field));
            }
        }
        let (strictness, flow) =
            (context.facts::<Strictness>(program), self.uses_flow.then(|| context.facts::<Flow>(program)));
        let (contexts, optional, onward) = Default::default();
        let mut survey = Survey { program, strictness: &strictness, contexts, optional, onward };
        survey.run(&classes, &candidates, flow.as_deref());
        let optional = survey.optional;

        let mut has_changed = false;
        for id in program.funs.keys() {
            let mut needed = delayed_fields(program, &classes, id, &program.funs[id]);
            needed.retain(|&(_, field)| {
                bit(program, field) & !optional.get(&Source::Fun(id)).unwrap_or(&0) != 0
            });
            if !needed.is_empty() {
                evaluate(&mut program.funs[id], &needed, context);
                has_changed = true;
            }
        }
        if !has_changed {
            context.keep_facts();
        }
        Ok(())
    }
}

/// The constructor that `block` returns, with its label, if nothing but allocations come after it.
fn returned_cell(block: &Block) -> Option<(Var, ConId, &[Atom])> {
    let mut last = block.stmts.iter().rev().map_while(|stmt| match stmt {
        Stmt::Let(vars, op) if op.is_allocation() => Some((vars[0], op)),
        _ => None,
    });
    match last
        .find(|(label, _)| matches!(&block.exit, Exit::Return(results) if results[..] == [(*label).into()]))?
    {
        (label, Op::Con(con, args)) => Some((label, *con, args)),
        _ => None,
    }
}

/// The fields of returned cells that get a new thunk, but for those that lead to further cells.
fn delayed_fields(program: &Program, classes: &Classes, id: FunId, fun: &Fun) -> Vec<(Var, Field)> {
    let (mut found, mut defined) = (Vec::new(), None);
    fun.body.for_each_block(&mut |block| {
        let Some((label, con, args)) =
            returned_cell(block).filter(|_| fun.results == [Rep::Value] && !fun.is_action())
        else {
            return;
        };
        let (defined, class) = (defined.get_or_insert_with(|| definitions(fun)), classes.of_var(id, label));
        for (position, arg) in args.iter().enumerate() {
            if let Atom::Var(var) = *arg
                && matches!(defined[var], Some((Op::Thunk(code, _), _)) if !is_selector(&program.funs[*code]))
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

fn evaluate(fun: &mut Fun, needed: &[(Var, Field)], context: &mut Context) {
    fun.body.for_each_block_mut(&mut |block| {
        for mut stmt in std::mem::take(&mut block.stmts) {
            if let Stmt::Let(labels, Op::Con(_, args)) = &mut stmt {
                for &(_, (_, position)) in needed.iter().filter(|(label, _)| *label == labels[0]) {
                    let Atom::Var(thunk) = args[position] else { continue };
                    let value = fun.vars.push(VarInfo { rep: Rep::Value, ..fun.vars[thunk] });
                    context.applied(fun.vars[thunk].span, || {
                        "every consumer needs this element, so it gets no thunk".into()
                    });
                    block.stmts.push(Stmt::bind(
                        value,
                        Op::Eval(std::mem::replace(&mut args[position], value.into())),
                    ));
                }
            }
            block.stmts.push(stmt);
        }
    });
}

struct Survey<'a> {
    program: &'a Program,
    strictness: &'a Strictness,
    contexts: OnceCell<Contexts<'a>>,
    /// The fields that some consumer may not need.
    optional: FxHashMap<Source, Fields>,
    /// The sources whose fields each one hands on in its own cells, and which fields.
    onward: FxHashMap<Source, Vec<(Source, Fields)>>,
}

/// A call or `eval` in `fun`, whose result is `cell`.
struct Consumer<'a> {
    fun: FunId,
    cell: Var,
    candidates: &'a [Field],
    /// The candidates among the fields of what `fun` returns.
    own_candidates: &'a [Field],
    hands_on: Fields,
}

impl Survey<'_> {
    fn run(&mut self, classes: &Classes, candidates: &FxHashMap<usize, Vec<Field>>, flow: Option<&Flow>) {
        let (program, entries) = (self.program, entries(self.program));
        for (id, fun) in &program.funs {
            if entries[id].least_held.is_some() && flow.is_none_or(|flow| flow.may_be_applied(id)) {
                self.optional.insert(Source::Fun(id), Fields::MAX);
            }
            let class = classes.of_node(classes.numbering.result(id, 0));
            let gives_cell = fun.results == [Rep::Value] && !fun.is_action();
            let own_candidates = candidates.get(&class).filter(|_| gives_cell).map_or(&[][..], |all| all);
            if entries[id].is_delayed {
                self.onward.entry(Source::Thunks(class)).or_default().push((Source::Fun(id), Fields::MAX));
            }
            fun.body.for_each_block(&mut |block| {
                for (index, stmt) in block.stmts.iter().enumerate() {
                    let Stmt::Let(vars, op @ (Op::Call(..) | Op::Eval(_))) = stmt else { continue };
                    let class = classes.of_var(id, vars[0]);
                    let Some(candidates) = candidates.get(&class) else { continue };
                    let thunks = op.operands().next().and_then(|pointer| flow?.thunks(id, pointer.as_var()?));
                    let sources = match (op.callee(), thunks) {
                        (Some(callee), _) => vec![Source::Fun(callee)],
                        (None, Some(codes)) => codes.into_iter().map(Source::Fun).collect(),
                        (None, None) => vec![Source::Thunks(class)],
                    };
                    let mut consumer =
                        Consumer { fun: id, cell: vars[0], candidates, own_candidates, hands_on: 0 };
                    let needed = self.needs(&mut consumer, &block.stmts[index + 1..], &block.exit, MAX_DEPTH);
                    sources.iter().for_each(|&source| *self.optional.entry(source).or_default() |= !needed);
                    self.onward
                        .entry(Source::Fun(id))
                        .or_default()
                        .extend(sources.into_iter().map(|source| (source, consumer.hands_on)));
                }
            });
        }
        let mut pending = Vec::from_iter(self.optional.keys().copied());
        while let Some(source) = pending.pop() {
            let optional = self.optional[&source];
            for &(earlier, handed_on) in self.onward.get(&source).into_iter().flatten() {
                let fields = self.optional.entry(earlier).or_default();
                pending.extend(
                    (std::mem::replace(fields, *fields | optional & handed_on) != *fields).then_some(earlier),
                );
            }
        }
    }

    /// Whether `var` is needed when a field of the cell that `fun` returns is.
    fn is_needed_for(&self, fun: FunId, var: Var, (con, position): Field) -> bool {
        let demand = |other| if other == position { Demand::Whnf } else { Demand::Lazy };
        let result = Demand::Fields(con, (0..self.program.cons[con].fields.len()).map(demand).collect());
        let contexts = self.contexts.get_or_init(|| Contexts::new(self.program, self.strictness));
        contexts.demands(fun, &[result])[var] != Demand::Lazy
    }

    /// The fields that the code is sure to need, or to hand on as its function's result.
    fn needs(&self, consumer: &mut Consumer, stmts: &[Stmt], exit: &Exit, depth: u32) -> Fields {
        let (fun, cell, candidates) = (consumer.fun, consumer.cell, consumer.candidates);
        let those = |holds: &dyn Fn(&Field) -> bool| {
            candidates.iter().filter(|it| holds(it)).fold(0, |all, &it| all | bit(self.program, it))
        };
        let is_silent = |stmt: &Stmt| match stmt {
            Stmt::Let(_, Op::Call(callee, _)) => !self.strictness.may_do_io(*callee),
            Stmt::Let(_, op) => op.operands().all(|operand| operand != Atom::Token),
            Stmt::Rec(_) | Stmt::Join(_) => true,
        };
        let of_product: Fields = match self.strictness.demand(fun, cell) {
            Demand::Fields(con, fields) => {
                those(&|(other, position)| other == con && fields[*position] != Demand::Lazy)
            }
            _ => 0,
        };
        of_product
            | match exit {
                _ if !stmts.iter().all(is_silent) => 0,
                Exit::Return(results)
                    if results[..] == [cell.into()] && self.program.funs[fun].results == [Rep::Value] =>
                {
                    consumer.hands_on = Fields::MAX;
                    Fields::MAX
                }
                Exit::Case(case) if case.scrutinee == cell.into() => {
                    let binder = |&(con, position): &Field| {
                        case.arms
                            .iter()
                            .find(|arm| arm.pattern == Pattern::Con(con))
                            .map(|arm| arm.fields[position])
                    };
                    // With no arm and no default, the constructor never comes.
                    let is_needed = |field: &Field| {
                        binder(field)
                            .map_or(case.default.is_none(), |var| self.strictness.is_needed(fun, var))
                    };
                    let passed_on = those(&|field| {
                        consumer.own_candidates.contains(field)
                            && !is_needed(field)
                            && binder(field).is_some_and(|var| self.is_needed_for(fun, var, *field))
                    });
                    consumer.hands_on |= passed_on;
                    passed_on | those(&is_needed)
                }
                Exit::Case(case) if depth > 0 => case.branches().fold(Fields::MAX, |all, branch| {
                    all & self.needs(consumer, &branch.stmts, &branch.exit, depth - 1)
                }),
                Exit::Unreachable => Fields::MAX,
                _ => 0,
            }
    }
}
