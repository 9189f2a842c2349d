//! Builds a list at once where all of it is needed, and all of it would be in memory anyway.
//!
//!     let xs = thunk squares(n); let k = call length(xs); ... xs ...   ==>   let xs = call squares'(n); ...
//!
//! List facts say that the call needs every cell, and the list is used again after it. The copy of the
//! producer calls where it made a thunk for the rest, and for the element too if every element is needed.
//! A list with only one use is left to stream.

use cranelift_entity::PrimaryMap;
use hoc_flow::Flow;
use hoc_kernel::{Atom, Block, ConId, Context, Exit, FunId, Op, Program, Rep, Stmt, Var, VarInfo};
use hoc_strictness::{Audit, Certificate, ListDepth, Options, Questions, Strictness};

use crate::edit::{Copier, value_of};
use crate::facts::{Search, is_producer, may_reach, size};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "eager-spines", tidying: Tidying::CanWait, run };

const MAX_PRODUCER: u32 = 200;
const MAX_VISITED: usize = 16;

/// A new thunk of a producer, and the parameter that it is first passed for.
struct Site {
    fun: FunId,
    list: Var,
    producer: FunId,
    consumer: FunId,
    position: usize,
}

/// What the copy of a producer computes at once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Depth {
    Cells,
    Elements,
}

/// For each constructor that continues a list, the position of its tail.
type Tails = PrimaryMap<ConId, Option<usize>>;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let mut sites = Vec::new();
    for (id, fun) in &program.funs {
        fun.body.for_each_block(&mut |block| find_shared_lists(program, id, block, &mut sites));
    }
    if sites.is_empty() {
        return false;
    }
    let (depths, tails) = ask_depths(program, &sites, context);
    let mut copier = Copier::new(program);
    for (site, depth) in sites.iter().zip(depths) {
        let Some(depth) = depth else {
            context.missed(program.funs[site.fun].vars[site.list].span, || {
                "this list is kept, but is not built at once: its first consumer may stop early".into()
            });
            continue;
        };
        let copy = copy_of(program, &mut copier, site.producer, depth);
        let fun = &mut program.funs[site.fun];
        context.applied(fun.vars[site.list].span, || {
            "all of this list is needed and kept, so it is built at once".into()
        });
        fun.body.for_each_op_mut(&mut |vars, op| match op {
            Op::Thunk(code, _) if vars[0] == site.list => *code = copy,
            _ => {}
        });
    }
    copier.write(program, |copier, _, &depth, copy| {
        let mut writer = Writer { program, copier, tails: &tails, depth, vars: &mut copy.vars };
        copy.body.for_each_block_mut(&mut |block| writer.block(block));
    });
    copier.install(program)
}

/// How much of its list each site's consumer needs.
fn ask_depths(program: &Program, sites: &[Site], context: &mut Context) -> (Vec<Option<Depth>>, Tails) {
    let (strictness, flow) = (context.facts::<Strictness>(program), context.facts::<Flow>(program));
    let mut questions = Questions::new(program, &strictness, &flow);
    let mut depths = Vec::new();
    for site in sites {
        depths.push(match questions.list_depth(site.consumer, site.position) {
            depth if depth >= Some(ListDepth::Full) => Some(Depth::Elements),
            depth if depth >= Some(ListDepth::Spine) => Some(Depth::Cells),
            _ => None,
        });
    }
    if context.setting::<Options>().certify {
        let certificate = Certificate::with_lists(&mut questions, sites.iter().map(|site| site.consumer));
        if let Err(rejection) = certificate.check_with_flow(program, &flow) {
            context.memory::<Audit>().rejection.get_or_insert(rejection);
        }
    }
    (depths, program.cons.keys().map(|con| questions.tail_of(con)).collect())
}

/// Adds the lists that `block` makes, passes to a call before anything else happens, and then still holds.
fn find_shared_lists(program: &Program, fun: FunId, block: &Block, sites: &mut Vec<Site>) {
    let mut fresh = Vec::new();
    for (index, stmt) in block.stmts.iter().enumerate() {
        match stmt {
            Stmt::Let(vars, Op::Thunk(code, _)) => fresh.push((vars[0], *code)),
            Stmt::Let(_, Op::Con(..) | Op::Closure(..)) => {}
            &Stmt::Let(_, Op::Call(consumer, ref args)) => {
                for (list, producer) in fresh.drain(..) {
                    if let Some(position) = args.iter().position(|&arg| arg == list.into())
                        && is_used(list.into(), &block.stmts[index + 1..], &block.exit)
                        && is_producer(program, producer)
                        && !may_fail(program, consumer)
                    {
                        sites.push(Site { fun, list, producer, consumer, position });
                    }
                }
            }
            _ => fresh.clear(),
        }
    }
}

/// A consumer that gives up on an endless list counts as needing all of it, but its error should not become a loop.
fn may_fail(program: &Program, consumer: FunId) -> bool {
    let mentions =
        |id: FunId, found: &mut Vec<FunId>| program.funs[id].body.for_each_fun(&mut |fun| found.push(fun));
    let fails = |id: FunId| program.funs[id].body.any_block(&mut |block| block.exit == Exit::Unreachable);
    may_reach(consumer, MAX_VISITED, mentions, fails)
}

fn is_used(atom: Atom, stmts: &[Stmt], exit: &Exit) -> bool {
    stmts.iter().any(|stmt| matches!(stmt, Stmt::Let(_, op) if op.operands().any(|it| it == atom)))
        || exit.operands().contains(&atom)
        || matches!(exit, Exit::Case(case) if case.branches().any(|branch| is_used(atom, &branch.stmts, &branch.exit)))
}

/// The function that does what `id` does down to `depth` at once, or `id` itself if it gets no copy.
fn copy_of(program: &Program, copier: &mut Copier<Depth>, id: FunId, depth: Depth) -> FunId {
    let pays = |_| size(&program.funs[id].body) <= MAX_PRODUCER && is_producer(program, id);
    copier.order(id, depth, pays).unwrap_or(id)
}

/// Writes the copy of a producer.
struct Writer<'a> {
    program: &'a Program,
    copier: &'a mut Copier<Depth>,
    tails: &'a Tails,
    depth: Depth,
    vars: &'a mut PrimaryMap<Var, VarInfo>,
}

impl Writer<'_> {
    fn block(&mut self, block: &mut Block) {
        let is_tail_call = block.tail_call().is_some();
        let (Some((Stmt::Let(result, last), earlier)), Exit::Return(results)) =
            (block.stmts.split_last_mut(), &block.exit)
        else {
            return;
        };
        match last {
            Op::Call(callee, _) if is_tail_call => {
                *callee = copy_of(self.program, self.copier, *callee, self.depth)
            }
            Op::Con(con, fields) if results[..] == [result[0].into()] => {
                let evaluations = self.cell(result[0], *con, fields, earlier);
                let end = block.stmts.len() - 1;
                block.stmts.splice(end..end, evaluations);
            }
            _ => {}
        }
    }

    /// If the tail of a returned cell is a thunk from `earlier`, gives the evaluations to put before the cell.
    fn cell(&mut self, label: Var, con: ConId, fields: &mut [Atom], earlier: &mut [Stmt]) -> Vec<Stmt> {
        let mut evaluations = Vec::new();
        let Some(tail) = self.tails[con] else { return evaluations };
        let rest = earlier.iter_mut().find_map(|stmt| match stmt {
            Stmt::Let(vars, Op::Thunk(code, _)) if fields[tail] == vars[0].into() => Some(code),
            _ => None,
        });
        let Some(rest) = rest else { return evaluations };
        *rest = copy_of(self.program, self.copier, *rest, self.depth);
        for (position, field) in fields.iter_mut().enumerate() {
            let is_needed = position == tail || self.depth == Depth::Elements;
            if is_needed && self.program.cons[con].fields[position] == Rep::Lazy {
                let value = value_of(self.vars, label);
                evaluations.push(Stmt::bind(value, Op::Eval(*field)));
                *field = value.into();
            }
        }
        evaluations
    }
}
