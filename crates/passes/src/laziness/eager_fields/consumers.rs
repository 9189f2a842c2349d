//! Finds the fields that every consumer of a producer's cells needs.
//!
//! Each producer has a set of *optional* fields, which some consumer may do without. A consumer that only
//! passes a field on, into the same field of its own result, needs it if its own consumers do:
//!
//!     fun double(xs) = case eval xs of Cons(x, rest) -> con Cons(thunk twice(x), thunk double(rest))
//!
//! So the sets are the least solution of a system, and a pipeline of such functions needs what its end needs.

use std::cell::OnceCell;

use hoc_fixpoint::{Fixpoint, Lattice, Solver, from_fn};
use hoc_flow::Flow;
use hoc_kernel::{Atom, Case, Exit, FunId, Op, Pattern, Program, Rep, Stmt, Var};
use hoc_strictness::{Contexts, Demand, Strictness};
use rustc_hash::FxHashMap;

use super::{Candidates, Field};
use crate::facts::{Classes, Entries, can_be_delayed};

/// How many other cases may come between getting a cell and taking it apart.
const MAX_DEPTH: u32 = 4;

/// Some of the fields of one type, as bits.
type Fields = u64;

const ALL: Fields = Fields::MAX;

/// Empty past the first 64 fields of a type, which are therefore never needed.
fn bit(program: &Program, (con, position): Field) -> Fields {
    let earlier = program.siblings(con).iter().take_while(|&&other| other != con);
    let before: usize = earlier.map(|&other| program.cons[other].fields.len()).sum();
    Fields::unbounded_shl(1, (before + position) as u32)
}

#[derive(Clone, Copy)]
struct Optional(Fields);

impl Lattice for Optional {
    fn bottom() -> Optional {
        Optional(0)
    }

    fn join(&mut self, other: &Optional) -> bool {
        let rises = !other.leq(self);
        self.0 |= other.0;
        rises
    }

    fn leq(&self, other: &Optional) -> bool {
        self.0 & !other.0 == 0
    }
}

/// What gives a consumer its cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Fun(FunId),
    /// Any thunk of a class.
    Thunks(usize),
}

/// The equation of one source.
#[derive(Default)]
struct Consumers {
    /// The fields that some consumer neither needs nor hands on.
    skipped: Fields,
    /// The consumers that hand fields on in their own cells, and which fields.
    relays: Vec<(Source, Fields)>,
}

/// The optional fields of each source.
pub struct Needs(FxHashMap<Source, Optional>);

impl Needs {
    pub fn all_need(&self, program: &Program, producer: FunId, field: Field) -> bool {
        let optional = self.0.get(&Source::Fun(producer)).map_or(0, |optional| optional.0);
        bit(program, field) & !optional != 0
    }
}

pub struct Survey<'a> {
    program: &'a Program,
    classes: &'a Classes,
    strictness: &'a Strictness,
    flow: Option<&'a Flow>,
    candidates: &'a Candidates,
    contexts: OnceCell<Contexts<'a>>,
    consumers: FxHashMap<Source, Consumers>,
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

impl<'a> Survey<'a> {
    pub fn new(
        program: &'a Program,
        classes: &'a Classes,
        strictness: &'a Strictness,
        flow: Option<&'a Flow>,
        candidates: &'a Candidates,
    ) -> Survey<'a> {
        let (contexts, consumers) = Default::default();
        Survey { program, classes, strictness, flow, candidates, contexts, consumers }
    }

    pub fn run(mut self, entries: &Entries) -> Needs {
        for (id, fun) in &self.program.funs {
            // Nothing is known of what becomes of the result of an unknown call.
            if entries[id].least_held.is_some() && self.flow.is_none_or(|flow| flow.may_be_applied(id)) {
                self.consumers.entry(Source::Fun(id)).or_default().skipped = ALL;
            }
            if entries[id].is_delayed {
                let thunks = Source::Thunks(self.classes.of_result(id, 0));
                self.consumers.entry(Source::Fun(id)).or_default().relays.push((thunks, ALL));
            }
            fun.body.for_each_block(&mut |block| {
                for (index, stmt) in block.stmts.iter().enumerate() {
                    if let Stmt::Let(vars, op @ (Op::Call(..) | Op::Eval(_))) = stmt {
                        self.add_consumer(id, vars[0], op, &block.stmts[index + 1..], &block.exit);
                    }
                }
            });
        }
        self.solve()
    }

    fn solve(&self) -> Needs {
        let equations = from_fn(|source: &Source, env| {
            let Some(consumers) = self.consumers.get(source) else { return Optional(0) };
            let mut optional = consumers.skipped;
            for (relay, handed_on) in &consumers.relays {
                let Optional(further_on) = env.get(relay);
                optional |= further_on & handed_on;
            }
            Optional(optional)
        });
        let mut fixpoint = Fixpoint::new(equations, Solver::Worklist);
        fixpoint.solve_all(self.consumers.keys().copied()).expect("there is no budget");
        Needs(fixpoint.solution().map(|(&source, &optional)| (source, optional)).collect())
    }

    /// Notes what the code after `let cell = op` needs of the cell.
    fn add_consumer(&mut self, fun: FunId, cell: Var, op: &Op, after: &[Stmt], exit: &Exit) {
        let class = self.classes.of_var(fun, cell);
        let Some(candidates) = self.candidates.get(&class) else { return };
        let own_candidates = match self.candidates.get(&self.classes.of_result(fun, 0)) {
            Some(own) if can_be_delayed(&self.program.funs[fun]) => &own[..],
            _ => &[],
        };
        let mut consumer = Consumer { fun, cell, candidates, own_candidates, hands_on: 0 };
        let needed = self.needs(&mut consumer, after, exit, MAX_DEPTH);
        let sources = match *op {
            Op::Call(callee, _) => vec![Source::Fun(callee)],
            Op::Eval(Atom::Var(pointer))
                if let Some(codes) = self.flow.and_then(|flow| flow.thunks(fun, pointer)) =>
            {
                codes.into_iter().map(Source::Fun).collect()
            }
            _ => vec![Source::Thunks(class)],
        };
        for source in sources {
            let consumers = self.consumers.entry(source).or_default();
            consumers.skipped |= !needed;
            if consumer.hands_on != 0 {
                consumers.relays.push((Source::Fun(fun), consumer.hands_on));
            }
        }
    }

    /// The fields that the code is sure to need, or to hand on as its function's result.
    fn needs(&self, consumer: &mut Consumer, stmts: &[Stmt], exit: &Exit, depth: u32) -> Fields {
        let mut needed = 0;
        if let Demand::Fields(con, fields) = self.strictness.demand(consumer.fun, consumer.cell) {
            for &field in consumer.candidates {
                if field.0 == *con && fields[field.1] != Demand::Lazy {
                    needed |= bit(self.program, field);
                }
            }
        }
        // A need that comes after output does not count: the output has to be seen first.
        if !stmts.iter().all(|stmt| self.is_silent(stmt)) {
            return needed;
        }
        match exit {
            Exit::Return(results)
                if results[..] == [consumer.cell.into()]
                    && self.program.funs[consumer.fun].results == [Rep::Value] =>
            {
                consumer.hands_on = ALL;
                ALL
            }
            Exit::Case(case) if case.scrutinee == consumer.cell.into() => {
                needed | self.needs_of_arms(consumer, case)
            }
            Exit::Case(case) if depth > 0 => {
                let mut in_every_branch = ALL;
                for branch in case.branches() {
                    in_every_branch &= self.needs(consumer, &branch.stmts, &branch.exit, depth - 1);
                }
                needed | in_every_branch
            }
            Exit::Unreachable => ALL,
            _ => needed,
        }
    }

    fn is_silent(&self, stmt: &Stmt) -> bool {
        match stmt {
            Stmt::Let(_, Op::Call(callee, _)) => !self.strictness.may_do_io(*callee),
            Stmt::Let(_, op) => op.operands().all(|operand| operand != Atom::Token),
            Stmt::Rec(_) | Stmt::Join(_) => true,
        }
    }

    /// The same for a case on the cell itself.
    fn needs_of_arms(&self, consumer: &mut Consumer, case: &Case) -> Fields {
        let mut needed = 0;
        for &field @ (con, position) in consumer.candidates {
            let is_needed = match case.arms.iter().find(|arm| arm.pattern == Pattern::Con(con)) {
                // With no arm and no default, the constructor never comes.
                None => case.default.is_none(),
                Some(arm) if self.strictness.is_needed(consumer.fun, arm.fields[position]) => true,
                Some(arm) => {
                    let is_handed_on = consumer.own_candidates.contains(&field)
                        && self.is_needed_for(consumer.fun, arm.fields[position], field);
                    if is_handed_on {
                        consumer.hands_on |= bit(self.program, field);
                    }
                    is_handed_on
                }
            };
            if is_needed {
                needed |= bit(self.program, field);
            }
        }
        needed
    }

    /// Whether `var` is needed when a field of the cell that `fun` returns is.
    fn is_needed_for(&self, fun: FunId, var: Var, (con, position): Field) -> bool {
        let demand = |other| if other == position { Demand::Whnf } else { Demand::Lazy };
        let result = Demand::Fields(con, (0..self.program.cons[con].fields.len()).map(demand).collect());
        let contexts = self.contexts.get_or_init(|| Contexts::new(self.program, self.strictness));
        contexts.demands(fun, &[result])[var] != Demand::Lazy
    }
}
