//! Copies a function for the callers that need parts of its result, and has the copy compute those parts.
//!
//!     fun value(e, s) = ... return con Pair(thunk add(a, b), s)   ==>   fun value'(e, s) = ... con Pair(a + b, s)
//!
//! Inside the copy more is needed, of its own calls too, so they ask for copies in turn. A function that
//! recurses through a thunk is left alone: `span` would build all of its first list to give the second.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use hoc_fixpoint::components;
use hoc_kernel::{Atom, Block, Context, Exit, Fun, FunId, Op, Pass, Program, Rep, Stmt, Var, VarInfo};
use hoc_strictness::{Contexts, Demand, Strictness};
use rustc_hash::FxHashMap;

use crate::measure::{definitions, finishers, size};
use crate::prune::prune;

const MAX_SIZE: u32 = 600;
const MAX_COPIES: u32 = 3;
/// How many tail calls are followed in search of a thunk that a copy would save.
const MAX_VISITED: usize = 12;

pub struct EagerResults;

/// A function, and what is needed of each result.
type Request = (FunId, Vec<Demand>);

impl Pass for EagerResults {
    fn name(&self) -> &str {
        "eager-results"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let strictness = context.facts::<Strictness>(program);
        let mut copier = Copier {
            program,
            streams: streams(program),
            made: FxHashMap::default(),
            requests: Vec::new(),
            counts: SecondaryMap::new(),
        };
        let mut calls = Vec::new();
        for (id, fun) in &program.funs {
            calls.push(copier.calls_in(fun, &|var| strictness.demand(id, var)));
        }
        let (mut copies, mut contexts) = (Vec::new(), None);
        while let Some((id, results)) = copier.requests.get(copies.len()).cloned() {
            let demands =
                contexts.get_or_insert_with(|| Contexts::new(program, &strictness)).demands(id, &results);
            let mut copy = program.funs[id].clone();
            calls.push(copier.calls_in(&copy, &|var| &demands[var]));
            compute_results(&mut copy, &results);
            context.applied(copy.origin.span, || {
                format!(
                    "`{}` is copied for callers that need its result, and delays less of it",
                    copy.origin.name
                )
            });
            copies.push(copy);
        }
        if copies.is_empty() {
            context.keep_facts();
            return Ok(());
        }
        copies.into_iter().for_each(|copy| _ = program.funs.push(copy));
        for (fun, calls) in program.funs.values_mut().zip(calls).filter(|(_, calls)| !calls.is_empty()) {
            fun.body.for_each_op_mut(&mut |vars, op| {
                if let Op::Call(callee, _) | Op::Thunk(callee, _) = op {
                    *callee = calls.get(&vars[0]).copied().unwrap_or(*callee);
                }
            });
        }
        prune(program);
        Ok(())
    }
}

/// The functions that lead back to themselves by way of a thunk.
fn streams(program: &Program) -> EntitySet<FunId> {
    let mut streams = EntitySet::new();
    for group in components(program.funs.len(), |fun| program.mentions(fun)).iter() {
        let (members, mut delays) =
            (rustc_hash::FxHashSet::from_iter(group.iter().map(|&fun| FunId::new(fun))), false);
        for &fun in &members {
            program.funs[fun].body.for_each_op(&mut |_, op| {
                delays |= matches!(op, Op::Thunk(code, _) if members.contains(code))
            });
        }
        streams.extend(members.into_iter().filter(|_| delays));
    }
    streams
}

struct Copier<'a> {
    program: &'a Program,
    streams: EntitySet<FunId>,
    made: FxHashMap<Request, Option<FunId>>,
    /// In the order of their copies' numbers.
    requests: Vec<Request>,
    counts: SecondaryMap<FunId, u32>,
}

impl Copier<'_> {
    /// The copy that each call or thunk in `fun` should use, by label.
    fn calls_in<'d>(&mut self, fun: &Fun, demand: &dyn Fn(Var) -> &'d Demand) -> FxHashMap<Var, FunId> {
        let (mut calls, mut stmts) = (FxHashMap::default(), Vec::new());
        fun.body.for_each_block(&mut |block| stmts.extend(&block.stmts));
        for stmt in stmts {
            // Not a thunk of a `rec`: in `(a, b) = (b + 1, 10)`, computing `a` needs the finished pair.
            let Stmt::Let(vars, Op::Call(callee, _) | Op::Thunk(callee, _)) = stmt else { continue };
            let callee = *callee;
            let reps = &self.program.funs[callee].results;
            let results = vars.iter().zip(reps).map(|(&var, &rep)| demand(var).beyond(rep));
            if results.clone().any(|it| it != Demand::Lazy) {
                calls.extend(self.copy_for((callee, results.collect())).map(|copy| (vars[0], copy)));
            }
        }
        calls
    }

    fn copy_for(&mut self, request: Request) -> Option<FunId> {
        if let Some(&known) = self.made.get(&request) {
            return known;
        }
        let id = request.0;
        let pays = self.counts[id] < MAX_COPIES
            && !self.streams.contains(id)
            && size(&self.program.funs[id].body) <= MAX_SIZE
            && self.saves_a_thunk(&request);
        let copy = pays.then(|| FunId::new(self.program.funs.len() + self.requests.len()));
        self.counts[id] += u32::from(pays);
        self.requests.extend(pays.then(|| request.clone()));
        *self.made.entry(request).or_insert(copy)
    }

    fn saves_a_thunk(&self, (id, results): &Request) -> bool {
        finishers(self.program, *id, MAX_VISITED).any(|fun| {
            let (defined, mut saves) = (definitions(fun), false);
            fun.body.for_each_block(&mut |block| {
                if let Exit::Return(atoms) = &block.exit {
                    saves |= atoms.iter().zip(results).any(|(&atom, it)| is_delayed(&defined, atom, it))
                }
            });
            saves
        })
    }
}

/// Whether a part of `atom` that is needed is a thunk which the function has made.
fn is_delayed(defined: &SecondaryMap<Var, Option<(&Op, usize)>>, atom: Atom, demand: &Demand) -> bool {
    match (atom.as_var().and_then(|var| defined[var]), demand) {
        (_, Demand::Lazy) => false,
        (Some((Op::Thunk(..), _)), _) => true,
        (Some((Op::Con(_, args), _)), Demand::Fields(_, fields)) => {
            args.iter().zip(&**fields).any(|(&arg, it)| is_delayed(defined, arg, it))
        }
        _ => false,
    }
}

fn compute_results(fun: &mut Fun, results: &[Demand]) {
    let mut built: SecondaryMap<Var, Option<Op>> = SecondaryMap::new();
    fun.body.for_each_op(&mut |vars, op| built[vars[0]] = matches!(op, Op::Con(..)).then(|| op.clone()));
    fun.body.for_each_block_mut(&mut |block| {
        if let (None, Block { stmts, exit: Exit::Return(atoms) }) = (block.tail_call().map(|_| ()), block) {
            let mut writer = Writer { vars: &mut fun.vars, built: &built, stmts };
            atoms.iter_mut().zip(results).for_each(|(atom, demand)| *atom = writer.compute(*atom, demand));
        }
    });
}

struct Writer<'a> {
    vars: &'a mut PrimaryMap<Var, VarInfo>,
    built: &'a SecondaryMap<Var, Option<Op>>,
    stmts: &'a mut Vec<Stmt>,
}

impl Writer<'_> {
    /// `atom` with what is needed of it evaluated. A constructor is built again, and the first one left dead.
    fn compute(&mut self, atom: Atom, demand: &Demand) -> Atom {
        let Atom::Var(var) = atom else { return atom };
        let op = match (&self.built[var], demand) {
            (Some(Op::Con(con, args)), Demand::Fields(same, fields)) if con == same && !con.is_box() => {
                Op::Con(
                    *con,
                    args.iter().zip(&**fields).map(|(&arg, field)| self.compute(arg, field)).collect(),
                )
            }
            (_, Demand::Whnf | Demand::Fields(..)) if self.vars[var].rep == Rep::Lazy => Op::Eval(atom),
            _ => return atom,
        };
        let value = self.vars.push(VarInfo { rep: Rep::Value, ..self.vars[var] });
        self.stmts.push(Stmt::bind(value, op));
        value.into()
    }
}
