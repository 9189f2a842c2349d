//! Shows that one clause follows from all of them, in one reading of its function.
//!
//! The reading works out what each block cannot survive. That set is kept closed: as soon as a part of a thunk or a
//! constructor is in it, so are the parts of the operands that it would be made from. Nothing is searched for, as
//! the clause gives the invariant of each loop.

use hoc_flow::Closure;
use hoc_kernel::{
    Atom, Block, Case, Effect, Exit, Fun, FunId, Join, JoinId, Op, Passing, Pattern, Prim, Program, Rep,
    Stmt, Var,
};
use rustc_hash::FxHashMap;

use super::parts::{self, Fatal, Part, Parts};
use super::{Premises, is_given_token};
use crate::Demand;
use crate::backward::rest::Rest;
use crate::backward::summary::Summary;
use crate::certificate::Clause;

/// Deeper parts are forgotten, which only makes the checker harder to satisfy.
const MAX_DEPTH: usize = 6;

/// What kind of claim does not follow.
type Checked<T> = Result<T, &'static str>;

/// A clause, as its callers may assume it.
#[derive(Clone)]
pub struct Hypothesis {
    /// It speaks of callers that cannot survive these parts of the results.
    pub results: Vec<Parts>,
    /// Absent if such a call is always undefined.
    pub params: Option<Vec<Parts>>,
    pub has_barrier: bool,
}

impl Hypothesis {
    pub fn new(program: &Program, clause: &Clause) -> Hypothesis {
        let fun = &program.funs[clause.used.fun];
        let demands = clause.used.results.as_deref().unwrap_or_default();
        let results = all_named(program, demands, fun.results.iter().copied());
        match &clause.summary {
            Summary::Diverges => Hypothesis { results, params: None, has_barrier: false },
            Summary::Needs { params, does_io } => {
                let params = Some(all_named(program, params, fun.param_reps()));
                Hypothesis { results, params, has_barrier: *does_io }
            }
        }
    }

    /// Whether it speaks of a caller that cannot survive these parts of the results.
    pub fn applies_to(&self, results: &[Parts]) -> bool {
        let is_met = |(position, wanted): (usize, &Parts)| {
            wanted.is_empty() || results.get(position).is_some_and(|known| known.is_superset(wanted))
        };
        self.results.iter().enumerate().all(is_met)
    }
}

fn all_named(program: &Program, demands: &[Demand], reps: impl Iterator<Item = Rep>) -> Vec<Parts> {
    demands.iter().zip(reps).map(|(demand, rep)| parts::named_by(program, demand, rep)).collect()
}

pub fn check(premises: &Premises, clause: &Clause) -> Checked<()> {
    let (id, claim) = (clause.used.fun, Hypothesis::new(premises.program, clause));
    let fun = &premises.program.funs[id];
    let mut locals = FxHashMap::<Var, Vec<&Demand>>::default();
    for (var, demand) in &clause.locals {
        locals.entry(*var).or_default().push(demand);
    }
    let mut reading =
        Reading { premises, clause, id, fun, results: &claim.results, locals, joins: FxHashMap::default() };
    let mut fatal = reading.block(&fun.body)?;
    if !bears_out(&fatal, &fun.params, claim.params.as_deref(), claim.has_barrier) {
        return Err("the parameters");
    }
    reading.bind_all(&mut fatal, &fun.params).map(drop)
}

/// Whether code that binds `params` needs this much of them, or with no parts given is always undefined.
fn bears_out(fatal: &Fatal, params: &[Var], claimed: Option<&[Parts]>, may_have_barrier: bool) -> bool {
    let Some(claimed) = claimed else { return matches!(fatal, Fatal::Everything) };
    (may_have_barrier || !fatal.has_barrier())
        && params.iter().zip(claimed).all(|(&param, parts)| fatal.includes(param.into(), parts))
}

struct Reading<'a> {
    premises: &'a Premises<'a>,
    clause: &'a Clause,
    id: FunId,
    fun: &'a Fun,
    results: &'a [Parts],
    locals: FxHashMap<Var, Vec<&'a Demand>>,
    /// What a jump cannot survive, of the variables around the join point and of its arguments.
    joins: FxHashMap<JoinId, (Fatal, Vec<Parts>)>,
}

impl Reading<'_> {
    fn parts_of(&self, var: Var, demand: &Demand) -> Parts {
        parts::named_by(self.premises.program, demand, self.fun.vars[var].rep)
    }

    /// Checks what is claimed of these variables where they are bound, and gives their parts.
    fn bind_all(&self, fatal: &mut Fatal, vars: &[Var]) -> Checked<Vec<Parts>> {
        for &var in vars {
            for &demand in self.locals.get(&var).into_iter().flatten() {
                let holds = match demand {
                    Demand::Vacuous => matches!(fatal, Fatal::Everything),
                    _ => fatal.includes(var.into(), &self.parts_of(var, demand)),
                };
                if !holds {
                    return Err("a variable");
                }
            }
        }
        Ok(vars.iter().map(|&var| fatal.take(var.into())).collect())
    }

    fn block(&mut self, block: &Block) -> Checked<Fatal> {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Join(join) if join.is_loop => self.check_loop(join)?,
                Stmt::Join(join) => {
                    let mut fatal = self.block(&join.body)?;
                    let params = self.bind_all(&mut fatal, &join.params)?;
                    self.joins.insert(join.id, (fatal, params));
                }
                Stmt::Let(..) | Stmt::Rec(_) => {}
            }
        }
        let mut fatal = match &block.exit {
            Exit::Unreachable => Fatal::Everything,
            Exit::Case(case) => self.case(case)?,
            Exit::Return(atoms) => self.with(Fatal::nothing(false), atoms, self.results),
            Exit::Jump(join, atoms) => {
                let (around, params) = &self.joins[join];
                self.with(around.clone(), atoms, params)
            }
        };
        for stmt in block.stmts.iter().rev() {
            match stmt {
                Stmt::Let(vars, op) => {
                    let results = self.bind_all(&mut fatal, vars)?;
                    fatal = self.before(vars[0], op, &results, fatal);
                }
                Stmt::Rec(group) => {
                    self.bind_all(&mut fatal, &Vec::from_iter(group.iter().map(|(var, _)| *var)))?;
                }
                Stmt::Join(_) => {}
            }
        }
        Ok(fatal)
    }

    /// Assumes the invariant of later turns, and shows it of this one. With none given, the loop must never end.
    fn check_loop(&mut self, join: &Join) -> Checked<()> {
        let invariant = self.clause.loops.iter().find(|(id, _)| *id == join.id).map(|(_, target)| target);
        let (mut assumed, mut around, mut params) = (Fatal::Everything, Vec::new(), None);
        if let Some(target) = invariant
            && let Rest::Needs { demands, does_io } = &target.rest
        {
            assumed = Fatal::nothing(*does_io);
            around.extend(demands.iter().map(|(&var, demand)| (var.into(), self.parts_of(var, demand))));
            let reps = join.params.iter().map(|&param| self.fun.vars[param].rep);
            params = Some(all_named(self.premises.program, &target.params, reps));
        }
        let may_have_barrier = assumed.has_barrier();
        self.close(&mut assumed, around.clone());
        self.joins.insert(join.id, (assumed, params.clone().unwrap_or_default()));

        let mut found = self.block(&join.body)?;
        let holds_of_params = bears_out(&found, &join.params, params.as_deref(), may_have_barrier);
        self.bind_all(&mut found, &join.params)?;
        let holds = holds_of_params && around.iter().all(|(atom, parts)| found.includes(*atom, parts));
        if holds { Ok(()) } else { Err("a loop") }
    }

    fn case(&mut self, case: &Case) -> Checked<Fatal> {
        let mut shared = Fatal::Everything;
        for arm in &case.arms {
            let mut fatal = self.block(&arm.body)?;
            let fields = self.bind_all(&mut fatal, &arm.fields)?;
            if let Pattern::Con(con) = arm.pattern
                && self.premises.program.siblings(con) == [con]
            {
                let mut held = Parts::new();
                for (position, field) in fields.into_iter().enumerate() {
                    held.extend(parts::inside(con, position, field).filter(|part| part.len() <= MAX_DEPTH));
                }
                fatal = self.with(fatal, &[case.scrutinee], &[held]);
            }
            shared = shared.shared_with(fatal);
        }
        match &case.default {
            Some(body) => Ok(shared.shared_with(self.block(body)?)),
            None => Ok(shared),
        }
    }

    /// What an instruction and the code after it cannot survive. That code cannot survive these parts of the results.
    fn before(&self, label: Var, op: &Op, results: &[Parts], after: Fatal) -> Fatal {
        let insight = self.premises.insights.get(&(self.id, label));
        let is_quiet = !is_given_token(op) || insight.is_some_and(|it| it.is_quiet);
        let mut fatal = match op {
            // The set is closed, so it has the operands already.
            Op::Con(..) | Op::Thunk(..) | Op::Closure(..) => return after,
            Op::Prim(prim, args) => return self.before_primitive(label, *prim, args, &results[0], after),
            Op::Eval(atom) => return self.with(after, &[*atom], &[&results[0] | &parts::whole()]),
            Op::Call(callee, args) => self.before_call(*callee, 0, args, results, is_quiet, after),
            Op::Apply(function, args) => {
                let callees = self.premises.flow.zip(function.as_var());
                let callees = callees.and_then(|(flow, var)| flow.callees(self.id, var));
                self.before_apply(callees, args, results, is_quiet, after)
            }
        };
        self.close(&mut fatal, self.shown_by_graphs(label).collect());
        fatal
    }

    fn before_primitive(&self, label: Var, prim: Prim, args: &[Atom], result: &Parts, after: Fatal) -> Fatal {
        match prim.effect() {
            Effect::Io => Fatal::nothing(true),
            Effect::Diverge => Fatal::Everything,
            _ if self.premises.observed.contains(self.id, label) => Fatal::nothing(true),
            // Its operand is no thunk, so this code never meets an undefined one.
            _ if prim.passing() == Passing::Same => self.with(after, args, &[result | &parts::whole()]),
            _ => after,
        }
    }

    /// `args` are for the parameters that follow the first `held`.
    fn before_call(
        &self,
        callee: FunId,
        held: usize,
        args: &[Atom],
        results: &[Parts],
        is_quiet: bool,
        after: Fatal,
    ) -> Fatal {
        let known = || self.premises.hypotheses[callee].iter().filter(|it| it.applies_to(results));
        let is_quiet = is_quiet || known().any(|hypothesis| !hypothesis.has_barrier);
        let mut fatal = if is_quiet { after } else { Fatal::nothing(true) };
        for hypothesis in known() {
            let Some(params) = &hypothesis.params else { return Fatal::Everything };
            fatal = self.with(fatal, args, &params[held..]);
        }
        fatal
    }

    /// An application is a branch with an arm for each closure that may arrive.
    fn before_apply(
        &self,
        callees: Option<Vec<Closure>>,
        args: &[Atom],
        results: &[Parts],
        is_quiet: bool,
        after: Fatal,
    ) -> Fatal {
        let (Some(callees), Some(flow)) = (callees, self.premises.flow) else {
            return if is_quiet { after } else { Fatal::nothing(true) };
        };
        let has_token = args.last() == Some(&Atom::Token);
        let mut shared = Fatal::Everything;
        for Closure { fun, held, .. } in callees {
            let code = &self.premises.program.funs[fun];
            let wanted = code.params.len() - held;
            let fatal = if args.len() < wanted && !has_token {
                after.clone()
            } else if args.len() == wanted && code.is_action() == has_token {
                self.before_call(fun, held, args, results, is_quiet, after.clone())
            } else if args.len() > wanted && !code.is_action() {
                let (own, extra) = args.split_at(wanted);
                let returned = flow.returned_closures(fun);
                let callees = (!returned.includes_escaped).then_some(returned.closures);
                let later = self.before_apply(callees, extra, results, is_quiet, after.clone());
                self.before_call(fun, held, own, &[], true, later)
            } else {
                // The token would go where none is taken: polymorphic code has merged in a closure of another type.
                continue;
            };
            shared = shared.shared_with(fatal);
        }
        shared
    }

    fn shown_by_graphs(&self, label: Var) -> impl Iterator<Item = (Atom, Parts)> {
        let insight = self.premises.insights.get(&(self.id, label));
        insight.into_iter().flat_map(|it| &it.needs).map(|&var| (var.into(), parts::whole()))
    }

    fn with(&self, mut fatal: Fatal, atoms: &[Atom], parts: &[Parts]) -> Fatal {
        self.close(&mut fatal, atoms.iter().copied().zip(parts.iter().cloned()).collect());
        fatal
    }

    /// Adds these parts, and all that they would be made from.
    fn close(&self, fatal: &mut Fatal, mut pending: Vec<(Atom, Parts)>) {
        while let Some((atom, mut more)) = pending.pop() {
            if self.premises.program.rep(self.fun, atom) != Rep::Lazy {
                more.remove(&Part::new());
            }
            let Some(all) = fatal.add(atom, more) else { continue };
            match self.premises.definition(self.id, atom) {
                Some(Op::Con(con, args)) => {
                    for part in &all {
                        if let Some(((holder, position), rest)) = part.split_first()
                            && holder == con
                        {
                            pending.push((args[*position as usize], Parts::from([rest.into()])));
                        }
                    }
                }
                Some(Op::Thunk(callee, args)) => {
                    let results = [all];
                    for hypothesis in
                        self.premises.hypotheses[*callee].iter().filter(|it| it.applies_to(&results))
                    {
                        let Some(params) = &hypothesis.params else {
                            *fatal = Fatal::Everything;
                            return;
                        };
                        pending.extend(args.iter().copied().zip(params.iter().cloned()));
                    }
                    if let Atom::Var(label) = atom {
                        pending.extend(self.shown_by_graphs(label));
                    }
                }
                _ => {}
            }
        }
    }
}
