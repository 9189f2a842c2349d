//! Passes the fields of an evaluated number or product in its place.
//!
//!     fun area(shape) = case shape of Rect(w, h) -> ...   ==>   fun area(w, h) = ...
//!
//! A box that is needed again has to be built again. So a parameter is unpacked only if that never
//! happens, or if its callers would have had to build it anyway.

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_kernel::{Atom, Block, ConId, Context, Exit, FunId, Op, Pass, Program, Rep, Stmt, Var};

use crate::classes::Classes;
use crate::implications::Implications;
use crate::measure::{Entries, constant_con, definitions, entries, in_words, join_params, pinned_funs};
use crate::reshape::{Change, Changes, reshape};

/// A function with more parameters passes many of them on the stack.
const MAX_PARAMS: usize = 14;
/// Passing this many fields costs no more than loading them, so it pays even if no box is saved.
const FEW_FIELDS: usize = 3;

pub struct UnboxParams;

/// A parameter of a function or join point that is certain to hold one constructor.
struct Candidate {
    fun: FunId,
    var: Var,
    con: ConId,
    /// The fields that the function reads, as bits.
    read: u64,
    /// Whether the box itself is needed, other than to fail.
    escapes: bool,
    /// The candidates that it is passed to, and that are passed to it.
    targets: Vec<usize>,
    sources: Vec<usize>,
    /// Whether some box is built to be passed to it, and whether that is in its own function.
    is_built: bool,
    is_built_each_turn: bool,
    /// Whether it is given a box that exists anyway, and whether that is in its own function.
    is_found: bool,
    is_found_each_turn: bool,
}

impl Pass for UnboxParams {
    fn name(&self) -> &str {
        "unbox-params"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let mut survey = Survey::of(program);
        program.funs.keys().for_each(|id| survey.function(id));
        let mut changes = Changes::new();
        for (candidate, is_chosen) in survey.candidates.iter().zip(choose(&survey.candidates)) {
            let info = program.funs[candidate.fun].vars[candidate.var];
            if is_chosen {
                changes[candidate.fun][candidate.var] = Change::Unpack(candidate.con);
                context.applied(info.span, || format!("{} is passed unboxed", in_words(info)));
            } else if candidate.escapes {
                context.missed(info.span, || {
                    format!("{} keeps its box, because it is stored or returned", in_words(info))
                });
            }
        }
        reshape(program, &changes);
        Ok(())
    }
}

fn choose(candidates: &[Candidate]) -> Vec<bool> {
    let (mut is_read, mut saves_box) =
        (Implications::new(candidates.len()), Implications::new(candidates.len()));
    for (index, candidate) in candidates.iter().enumerate() {
        for &target in &candidate.targets {
            is_read.imply(target, index);
            saves_box.imply(index, target);
        }
        if candidate.read != 0 {
            is_read.mark(index);
        }
        if candidate.is_built {
            saves_box.mark(index);
        }
    }
    let could_pay = |(index, candidate): (usize, &Candidate)| match candidate.con {
        ConId::INT => is_read.holds(index) || candidate.is_built_each_turn,
        _ if saves_box.holds(index) => is_read.holds(index) || candidate.is_built_each_turn,
        _ => is_read.holds(index) && candidate.read.count_ones() as usize <= FEW_FIELDS,
    };
    let mut chosen: Vec<bool> = candidates.iter().enumerate().map(could_pay).collect();
    let mut pending: Vec<usize> = (0..candidates.len()).collect();
    while let Some(index) = pending.pop() {
        let candidate = &candidates[index];
        let is_dropped = |other: &usize| !chosen[*other];
        let is_rebuilt = candidate.escapes || candidate.targets.iter().any(is_dropped);
        let exists_anyway =
            candidate.is_found || candidate.sources.iter().any(is_dropped) || !saves_box.holds(index);
        let is_accumulator = candidate.is_built_each_turn && !candidate.is_found_each_turn;
        // A small integer's box takes no memory.
        if chosen[index] && candidate.con != ConId::INT && is_rebuilt && exists_anyway && !is_accumulator {
            chosen[index] = false;
            pending.extend(candidate.targets.iter().chain(&candidate.sources));
        }
    }
    chosen
}

struct Survey<'a> {
    program: &'a Program,
    entries: SecondaryMap<FunId, Entries>,
    indices: SecondaryMap<FunId, SecondaryMap<Var, Option<usize>>>,
    candidates: Vec<Candidate>,
}

impl<'a> Survey<'a> {
    fn of(program: &'a Program) -> Survey<'a> {
        let (classes, pinned) = (Classes::of(program), pinned_funs(program));
        let mut survey = Survey {
            program,
            entries: entries(program),
            indices: SecondaryMap::new(),
            candidates: Vec::new(),
        };
        for (id, fun) in &program.funs {
            let joins = join_params(fun);
            let is_called = survey.entries[id].is_called;
            let own = Some((&fun.params[..], is_called)).filter(|_| is_called || !pinned.contains(id));
            for (params, takes_products) in
                own.into_iter().chain(joins.values().map(|&params| (params, true)))
            {
                let mut room = if takes_products { MAX_PARAMS.saturating_sub(params.len()) } else { 0 };
                for &var in params.iter().filter(|&&param| fun.vars[param].rep == Rep::Value) {
                    let Some(con) = classes.product(program, classes.of_var(id, var)) else { continue };
                    let Some(left) = room.checked_sub(program.cons[con].fields.len() - 1) else { continue };
                    room = left;
                    survey.add(id, var, con);
                }
            }
        }
        survey
    }

    fn add(&mut self, fun: FunId, var: Var, con: ConId) {
        self.indices[fun][var] = Some(self.candidates.len());
        self.candidates.push(Candidate {
            fun,
            var,
            con,
            read: 0,
            escapes: false,
            targets: Vec::new(),
            sources: Vec::new(),
            is_built: false,
            is_built_each_turn: false,
            is_found: false,
            is_found_each_turn: false,
        });
    }

    fn index(&self, fun: FunId, atom: Atom) -> Option<usize> {
        self.indices[fun][atom.as_var()?]
    }

    fn function(&mut self, id: FunId) {
        let program = self.program;
        let fun = &program.funs[id];
        let (joins, definitions) = (join_params(fun), definitions(fun));
        let mut uses = vec![0u32; fun.vars.len()];
        fun.body.for_each_atom(&mut |atom| atom.as_var().into_iter().for_each(|var| uses[var.index()] += 1));
        let is_built =
            |atom: Atom| atom.as_var().is_some_and(|var| matches!(definitions[var], Some((Op::Con(..), _))));

        fun.body.for_each_block(&mut |block: &Block| {
            let fails = block.exit == Exit::Unreachable;
            for stmt in block.stmts.iter().filter(|_| !fails) {
                match stmt {
                    Stmt::Let(_, op) => {
                        for (position, arg) in op.operands().enumerate() {
                            let receiver = self.receiver(op, position);
                            self.pass(id, arg, is_built(arg), receiver);
                        }
                    }
                    Stmt::Rec(group) => group
                        .iter()
                        .flat_map(|(_, op)| op.operands())
                        .for_each(|arg| self.pass(id, arg, false, None)),
                    Stmt::Join(_) => {}
                }
            }
            match &block.exit {
                Exit::Jump(join, args) => {
                    for (&param, &arg) in joins[*join].iter().zip(args) {
                        self.pass(id, arg, is_built(arg), self.indices[id][param]);
                    }
                }
                Exit::Case(case) if let Some(index) = self.index(id, case.scrutinee) => {
                    let fields = case.arms.iter().flat_map(|arm| arm.fields.iter().enumerate());
                    for (position, _) in fields.filter(|(_, field)| uses[field.index()] > 0) {
                        self.candidates[index].read |= 1 << position;
                    }
                }
                exit => exit.operands().iter().for_each(|&atom| self.pass(id, atom, false, None)),
            }
        });
    }

    /// The candidate that takes an operand of `op` with no wrapper in between.
    fn receiver(&mut self, op: &Op, position: usize) -> Option<usize> {
        let callee = op.callee()?;
        let index = self.indices[callee][self.program.funs[callee].params[position]]?;
        let is_direct =
            matches!(op, Op::Call(..)) || self.program.cons[self.candidates[index].con].fields.len() == 1;
        self.candidates[index].is_found |= !is_direct;
        is_direct.then_some(index)
    }

    fn pass(&mut self, from: FunId, arg: Atom, is_built: bool, target: Option<usize>) {
        match (self.index(from, arg), target) {
            (None, None) => {}
            (Some(source), None) => self.candidates[source].escapes = true,
            (Some(source), Some(target)) => {
                self.candidates[source].targets.push(target);
                self.candidates[target].sources.push(source);
            }
            (None, Some(_)) if constant_con(self.program, arg).is_some() => {}
            (None, Some(target)) => {
                let target = &mut self.candidates[target];
                let each_turn = target.fun == from;
                target.is_built |= is_built;
                target.is_built_each_turn |= is_built && each_turn;
                target.is_found |= !is_built;
                target.is_found_each_turn |= !is_built && each_turn;
            }
        }
    }
}
