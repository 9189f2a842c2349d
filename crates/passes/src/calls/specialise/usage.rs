//! What becomes of a parameter, in its function and in those that it is passed on to.
//!
//! The answers only say whether a copy would pay. A wrong one costs time, and changes no result.

use std::rc::Rc;

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_kernel::{Atom, Exit, Fun, FunId, Op, Pattern, Prim, Program, Rep, Stmt, Var};

use crate::facts::nearby;

/// A function, and the position of one of its parameters.
pub(super) type Param = (FunId, usize);

/// How far a question is followed through the program.
const MAX_VISITED: usize = 150;
/// How many parameters may apply something that was made of a closure, before copies for it are too many.
const MAX_APPLIERS: u32 = 10;

/// How an argument is related to a parameter of the caller.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Relation {
    Same,
    Part,
    /// It holds the parameter, or was computed from it.
    Whole,
}

const RELATIONS: [Relation; 3] = [Relation::Same, Relation::Part, Relation::Whole];

/// The sets below have a bit for each of the first 64 parameters.
#[derive(Default)]
struct Usage {
    applied: u64,
    evaluated: u64,
    taken_apart: u64,
    /// Passed on or stored, in any way.
    handed_on: u64,
    /// Stored, returned, or passed on after being evaluated.
    kept: u64,
    passed: Vec<(u64, Relation, Param)>,
}

#[derive(Default)]
pub(super) struct Usages(SecondaryMap<FunId, Option<Rc<Usage>>>);

fn has(set: u64, position: usize) -> bool {
    position < 64 && set >> position & 1 == 1
}

impl Usages {
    pub fn forget(&mut self, fun: FunId) {
        self.0[fun] = None;
    }

    fn of(&mut self, program: &Program, fun: FunId) -> Rc<Usage> {
        self.0[fun].get_or_insert_with(|| Rc::new(summarise(&program.funs[fun]))).clone()
    }

    /// The parameters that `start` reaches by relations up to `limit`, each with the loosest on the way.
    fn reach(&mut self, program: &Program, start: Param, limit: Relation) -> Vec<(Param, Relation)> {
        let receivers = |((fun, position), so_far): (Param, Relation), found: &mut Vec<_>| {
            for &(sources, relation, target) in &self.of(program, fun).passed {
                if has(sources, position) && relation <= limit {
                    found.push((target, so_far.max(relation)));
                }
            }
        };
        nearby((start, Relation::Same), MAX_VISITED, receivers).collect()
    }

    pub fn is_applied(&mut self, program: &Program, param: Param) -> bool {
        if has(self.of(program, param.0).applied, param.1) {
            return true;
        }
        let reached = self.reach(program, param, Relation::Same);
        reached.into_iter().any(|((fun, position), _)| has(self.of(program, fun).applied, position))
    }

    /// Whether its own function applies it, and gives it to no other.
    pub fn is_only_applied(&mut self, program: &Program, (fun, position): Param) -> bool {
        let usage = self.of(program, fun);
        has(usage.applied & !usage.handed_on, position)
    }

    pub fn is_evaluated(&mut self, program: &Program, (fun, position): Param) -> bool {
        has(self.of(program, fun).evaluated, position)
    }

    pub fn is_taken_apart(&mut self, program: &Program, (fun, position): Param) -> bool {
        has(self.of(program, fun).taken_apart, position)
    }

    /// Whether a recursion takes it apart cell by cell, and keeps no cell.
    pub fn is_consumed(&mut self, program: &Program, param: Param) -> bool {
        let holders: Vec<Param> =
            self.reach(program, param, Relation::Same).into_iter().map(|(param, _)| param).collect();
        if holders.iter().any(|&(fun, position)| has(self.of(program, fun).kept, position)) {
            return false;
        }
        holders.into_iter().any(|holder| {
            has(self.of(program, holder.0).taken_apart, holder.1)
                && self.reach(program, holder, Relation::Part).contains(&(holder, Relation::Part))
        })
    }

    /// Whether a recursion wraps it in more and more, so that each copy would ask for another.
    pub fn grows(&mut self, program: &Program, param: Param) -> bool {
        self.reach(program, param, Relation::Whole).contains(&(param, Relation::Whole))
    }

    /// Whether a closure grows, or ends up inside many others. A continuation is wrapped at each step of a parser,
    /// and each copy for it asks for one of the next step, long before the walk comes round to where it began.
    pub fn spreads(&mut self, program: &Program, param: Param) -> bool {
        let mut appliers = 0;
        for (holder, relation) in self.reach(program, param, Relation::Whole) {
            if relation == Relation::Whole {
                appliers += u32::from(has(self.of(program, holder.0).applied, holder.1));
                if holder == param || appliers > MAX_APPLIERS {
                    return true;
                }
            }
        }
        false
    }
}

/// For each `Relation`, the parameters that a variable stands in it to.
type Sources = [u64; 3];

fn summarise(fun: &Fun) -> Usage {
    let mut walk = Summariser { fun, sources: vec![[0; 3]; fun.vars.len()], usage: Usage::default() };
    for (position, &param) in fun.params.iter().enumerate().take(64) {
        walk.sources[param.index()][0] = 1 << position;
    }
    let mut join_params: Vec<&[Var]> = vec![&[]; fun.join_count as usize];
    fun.body.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => walk.instruction(vars, op),
                Stmt::Rec(group) => {
                    for (var, op) in group {
                        walk.instruction(&[*var], op);
                    }
                }
                Stmt::Join(join) => join_params[join.id.index()] = &join.params,
            }
        }
        match &block.exit {
            Exit::Return(results) => {
                for &result in results {
                    walk.usage.kept |= walk.of(result)[0];
                }
            }
            Exit::Jump(join, args) => {
                for (&param, &arg) in join_params[join.index()].iter().zip(args) {
                    walk.add(param, walk.of(arg));
                }
            }
            Exit::Case(case) => {
                let [same, part, whole] = walk.of(case.scrutinee);
                for arm in &case.arms {
                    if matches!(arm.pattern, Pattern::Con(con) if !con.is_box()) {
                        walk.usage.taken_apart |= same;
                    }
                    for &field in &arm.fields {
                        walk.add(field, [0, same | part, whole]);
                    }
                }
            }
            Exit::Unreachable => {}
        }
    });
    walk.usage
}

struct Summariser<'a> {
    fun: &'a Fun,
    sources: Vec<Sources>,
    usage: Usage,
}

impl Summariser<'_> {
    fn of(&self, atom: Atom) -> Sources {
        atom.as_var().map_or([0; 3], |var| self.sources[var.index()])
    }

    fn add(&mut self, var: Var, more: Sources) {
        if self.fun.vars[var].rep.is_pointer() {
            for (set, more) in self.sources[var.index()].iter_mut().zip(more) {
                *set |= more;
            }
        }
    }

    fn instruction(&mut self, vars: &[Var], op: &Op) {
        if let Op::Eval(pointer) = op {
            self.usage.evaluated |= self.of(*pointer)[0];
            return self.add(vars[0], self.of(*pointer));
        }
        let mut all = 0;
        for (position, operand) in op.operands().enumerate() {
            let sources = self.of(operand);
            all |= sources[0] | sources[1] | sources[2];
            let is_lazy = operand.as_var().is_some_and(|var| self.fun.vars[var].rep == Rep::Lazy);
            if !(is_lazy && matches!(op, Op::Call(..) | Op::Thunk(..))) {
                self.usage.kept |= sources[0];
            }
            if position == 0 && matches!(op, Op::Apply(..) | Op::Prim(Prim::Catch, _)) {
                self.usage.applied |= sources[0];
            } else {
                self.usage.handed_on |= sources[0];
            }
            if let Some(callee) = op.callee() {
                let related = sources.into_iter().zip(RELATIONS).filter(|(set, _)| *set != 0);
                self.usage.passed.extend(related.map(|(set, relation)| (set, relation, (callee, position))));
            }
        }
        for &var in vars {
            self.add(var, [0, 0, all]);
        }
    }
}
