//! Builds a list at once where all of it is needed, and all of it would be in memory anyway.
//!
//!     let xs = thunk squares(n); let k = call length(xs); ... xs ...   ==>   let xs = call squares'(n); ...
//!
//! List facts say that the call needs every cell, and the list is used again after it. The copy of the
//! producer calls where it made a thunk for the rest, and for the element too if every element is needed.
//! A list with only one use is left to stream.

use cranelift_entity::PrimaryMap;
use hoc_flow::Flow;
use hoc_kernel::{Atom, Block, ConId, Context, Exit, FunId, Op, Pass, Program, Rep, Stmt, Var, VarInfo};
use hoc_strictness::{Certificate, ListDepth, Options, Questions, Strictness};
use rustc_hash::FxHashMap;

use crate::measure::{nearby, size};
use crate::specialise::is_producer;

const MAX_PRODUCER: u32 = 200;
const MAX_VISITED: usize = 16;

pub struct EagerSpines;

/// A new thunk of a producer, and the parameter that it is first passed for.
struct Site {
    fun: FunId,
    list: Var,
    producer: FunId,
    consumer: (FunId, usize),
}

impl Pass for EagerSpines {
    fn name(&self) -> &str {
        "eager-spines"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let mut sites = Vec::new();
        for (id, fun) in &program.funs {
            fun.body.for_each_block(&mut |block| sites.extend(shared_lists(program, id, block)));
        }
        if sites.is_empty() {
            context.keep_facts();
            return Ok(());
        }
        let (strictness, flow) = (context.facts::<Strictness>(program), context.facts::<Flow>(program));
        let mut questions = Questions::new(program, &strictness, &flow);
        let depths =
            Vec::from_iter(sites.iter().map(|site| questions.list_depth(site.consumer.0, site.consumer.1)));
        if context.setting::<Options>().certify {
            let certificate =
                Certificate::with_lists(&mut questions, sites.iter().map(|site| site.consumer.0));
            certificate.check(program).map_err(|why| format!("its certificate was rejected: {why}"))?;
        }
        let tails = program.cons.keys().map(|con| questions.tail_of(con)).collect();
        drop(questions);
        if depths.iter().all(|&depth| depth < Some(ListDepth::Spine)) {
            context.keep_facts();
        }

        let mut copier = Copier { tails, made: FxHashMap::default() };
        for (site, depth) in
            sites.into_iter().zip(depths).filter(|(_, depth)| *depth >= Some(ListDepth::Spine))
        {
            let copy = copier.copy(program, (site.producer, depth >= Some(ListDepth::Full)));
            let fun = &mut program.funs[site.fun];
            context.applied(fun.vars[site.list].span, || {
                "all of this list is needed and kept, so it is built at once".into()
            });
            fun.body.for_each_op_mut(&mut |vars, op| match op {
                Op::Thunk(code, _) if vars[0] == site.list => *code = copy,
                _ => {}
            });
        }
        Ok(())
    }
}

/// The lists that `block` makes, passes to a call before anything else happens, and then still holds.
fn shared_lists(program: &Program, fun: FunId, block: &Block) -> Vec<Site> {
    let (mut sites, mut fresh) = (Vec::new(), Vec::new());
    for (index, stmt) in block.stmts.iter().enumerate() {
        match stmt {
            Stmt::Let(vars, Op::Thunk(code, _)) => fresh.push((vars[0], *code)),
            Stmt::Let(_, Op::Con(..) | Op::Closure(..)) => {}
            Stmt::Let(_, Op::Call(consumer, args)) => {
                for (list, producer) in fresh.drain(..) {
                    let position = args.iter().position(|&arg| arg == list.into());
                    let is_kept = || {
                        is_used(list.into(), &block.stmts[index + 1..], &block.exit)
                            && is_producer(program, producer)
                            && !may_fail(program, *consumer)
                    };
                    sites.extend(position.filter(|_| is_kept()).map(|position| Site {
                        fun,
                        list,
                        producer,
                        consumer: (*consumer, position),
                    }));
                }
            }
            _ => fresh.clear(),
        }
    }
    sites
}

/// A consumer that gives up on an endless list counts as needing all of it, but its error should not become a loop.
fn may_fail(program: &Program, consumer: FunId) -> bool {
    let mentions =
        |id: FunId, mut visit: &mut dyn FnMut(FunId)| program.funs[id].body.for_each_fun(&mut visit);
    nearby(consumer, MAX_VISITED + 1, mentions).enumerate().any(|(index, id)| {
        let mut fails = index == MAX_VISITED;
        program.funs[id].body.for_each_block(&mut |block| fails |= block.exit == Exit::Unreachable);
        fails
    })
}

fn is_used(atom: Atom, stmts: &[Stmt], exit: &Exit) -> bool {
    stmts.iter().any(|stmt| matches!(stmt, Stmt::Let(_, op) if op.operands().any(|it| it == atom)))
        || exit.operands().contains(&atom)
        || matches!(exit, Exit::Case(case) if case.branches().any(|branch| is_used(atom, &branch.stmts, &branch.exit)))
}

/// A producer, and whether its elements are needed too.
type Request = (FunId, bool);

struct Copier {
    /// For each constructor that continues a list, the position of its tail.
    tails: PrimaryMap<ConId, Option<usize>>,
    made: FxHashMap<Request, FunId>,
}

impl Copier {
    fn copy(&mut self, program: &mut Program, request @ (id, has_elements): Request) -> FunId {
        if size(&program.funs[id].body) > MAX_PRODUCER || !is_producer(program, id) {
            return id;
        } else if let Some(&copy) = self.made.get(&request) {
            return copy;
        }
        let mut fun = program.funs[id].clone();
        let copy = program.funs.push(fun.clone());
        self.made.insert(request, copy);
        fun.body.for_each_block_mut(&mut |block| {
            let is_tail_call = block.tail_call().is_some();
            let (Some((Stmt::Let(result, last), earlier)), Exit::Return(results)) =
                (block.stmts.split_last_mut(), &block.exit)
            else {
                return;
            };
            match last {
                Op::Call(callee, _) if is_tail_call => *callee = self.copy(program, (*callee, has_elements)),
                Op::Con(con, fields)
                    if results[..] == [result[0].into()]
                        && let Some(tail) = self.tails[*con] =>
                {
                    let rest = earlier.iter_mut().find_map(|stmt| match stmt {
                        Stmt::Let(vars, Op::Thunk(code, _)) if fields[tail] == vars[0].into() => Some(code),
                        _ => None,
                    });
                    let Some(rest) = rest else { return };
                    *rest = self.copy(program, (*rest, has_elements));
                    let is_needed = |&position: &usize| {
                        (position == tail || has_elements) && program.cons[*con].fields[position] == Rep::Lazy
                    };
                    let evaluate = |position: usize| {
                        let value = fun.vars.push(VarInfo { rep: Rep::Value, ..fun.vars[result[0]] });
                        Stmt::bind(value, Op::Eval(std::mem::replace(&mut fields[position], value.into())))
                    };
                    let positions = 0..program.cons[*con].fields.len();
                    let evaluations = Vec::from_iter(positions.filter(is_needed).map(evaluate));
                    let end = block.stmts.len() - 1;
                    block.stmts.splice(end..end, evaluations);
                }
                _ => {}
            }
        });
        program.funs[copy] = fun;
        copy
    }
}
