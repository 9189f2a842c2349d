//! The backward pass over one function: from a demand on its results to the demand on every variable.

pub mod contexts;
pub mod demand;

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_kernel::{
    Atom, Block, Case, Effect, Exit, Fun, FunId, Join, JoinId, Op, Pattern, Prim, Program, Rep, Stmt, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::backward::demand::{Demand, Rest, Summary};
use crate::graphs::slice::Insights;
use crate::outline::{Outline, takes_token};

/// A larger function is analysed once, whatever its callers need of its results.
const MAX_SIZE_FOR_CONTEXTS: u64 = 400;
/// Each jump copies what its join point needs, so that must not grow with the function.
const MAX_NEEDS_OF_JOIN: usize = 200;
/// How many thunks and constructors a demand is followed through at the place where it is made.
const LOOK_THROUGH: u32 = 3;

/// A function, and what its caller needs of each result, if that is anything.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Use {
    pub fun: FunId,
    pub results: Option<Rc<[Demand]>>,
}

#[derive(Default)]
pub struct Summaries {
    /// For the uses that need nothing of the results. Absent where the budget ran out.
    pub plain: SecondaryMap<FunId, Option<Summary>>,
    pub in_context: FxHashMap<Use, Summary>,
}

impl Summaries {
    /// The best that is known of a use.
    pub fn get(&self, program: &Program, used: &Use) -> Summary {
        let known = self.in_context.get(used).or(self.plain[used.fun].as_ref());
        known.cloned().unwrap_or_else(|| Summary::lazy(program.funs[used.fun].params.len()))
    }
}

/// What a join point needs, of the variables around it and of its parameters.
#[derive(Clone, Default)]
pub struct Target {
    pub rest: Rest,
    pub params: Vec<Demand>,
}

pub struct Backward<'a, 'p> {
    outline: &'a Outline<'p>,
    insights: &'a Insights,
    summary_of: &'a mut dyn FnMut(&Use) -> Summary,
    id: FunId,
    fun: &'p Fun,
    results: &'a [Demand],
    /// For a loop, the assumption under which its body is read.
    pub targets: SecondaryMap<JoinId, Target>,
    has_weakened_a_loop: bool,
    /// The demand on each variable where it is bound.
    pub demands: SecondaryMap<Var, Demand>,
    /// A variable, and the blocks that may end without needing it, each with whether that is only
    /// because input or output comes first.
    pub watched: Option<(Var, FxHashMap<*const Block, bool>)>,
}

impl<'a, 'p> Backward<'a, 'p> {
    pub fn new(
        outline: &'a Outline<'p>,
        insights: &'a Insights,
        used: &'a Use,
        summary_of: &'a mut dyn FnMut(&Use) -> Summary,
    ) -> Self {
        let fun = &outline.program.funs[used.fun];
        Backward {
            outline,
            insights,
            summary_of,
            id: used.fun,
            fun,
            results: used.results.as_deref().unwrap_or_default(),
            targets: SecondaryMap::new(),
            has_weakened_a_loop: false,
            demands: SecondaryMap::with_capacity(fun.vars.len()),
            watched: None,
        }
    }

    /// The summary of the use. All loops are iterated together, so nesting does not multiply the passes.
    pub fn run(&mut self) -> Summary {
        loop {
            if let Some(summary) = self.once() {
                return summary;
            }
        }
    }

    /// Reads the function once. That gives its summary, unless an assumption about a loop had to be weakened.
    pub fn once(&mut self) -> Option<Summary> {
        let mut rest = self.block(&self.fun.body);
        if std::mem::take(&mut self.has_weakened_a_loop) {
            return None;
        }
        let params = self.fun.params.iter().map(|&param| self.bind(&mut rest, param)).collect();
        Some(match rest {
            Rest::Diverges => Summary::Diverges,
            Rest::Needs { does_io, .. } => Summary::Needs { params, does_io },
        })
    }

    /// Passes the binder of `var`: notes the demand on it, and gives it.
    fn bind(&mut self, rest: &mut Rest, var: Var) -> Demand {
        let rep = self.fun.vars[var].rep;
        if !rep.is_pointer() {
            return Demand::Lazy;
        }
        let demand = rest.remove(var);
        self.demands[var] = match demand {
            Demand::Vacuous if self.outline.funs[self.id].is_evaluated[var] => Demand::Whnf,
            Demand::Lazy | Demand::Vacuous if rep == Rep::Value => Demand::Whnf,
            _ => demand.clone(),
        };
        demand
    }

    fn block(&mut self, block: &Block) -> Rest {
        for stmt in &block.stmts {
            if let Stmt::Join(join) = stmt {
                self.join_point(join);
            }
        }
        let mut rest = self.exit(&block.exit);
        let mut is_needed_later = false;
        for stmt in block.stmts.iter().rev() {
            is_needed_later |=
                self.watched.as_ref().is_some_and(|(var, _)| rest.demand(*var) != Demand::Lazy);
            match stmt {
                Stmt::Let(vars, op) => self.instruction(&mut rest, vars, op),
                Stmt::Rec(group) => self.recursive(&mut rest, group),
                Stmt::Join(_) => {}
            }
        }
        if let Some((var, blocks)) = &mut self.watched
            && rest.demand(*var) == Demand::Lazy
        {
            blocks.insert(block, is_needed_later);
        }
        rest
    }

    fn join_point(&mut self, join: &Join) {
        let mut rest = self.block(&join.body);
        let mut params: Vec<_> = join.params.iter().map(|&param| self.bind(&mut rest, param)).collect();
        rest.truncate(MAX_NEEDS_OF_JOIN);
        let assumed = &self.targets[join.id];
        if join.is_loop {
            if assumed.rest != Rest::Diverges {
                params.iter_mut().zip(&assumed.params).for_each(|(new, old)| *new = new.either(old));
            }
            rest = rest.either(assumed.rest.clone());
            self.has_weakened_a_loop |=
                rest != assumed.rest || (rest != Rest::Diverges && params != assumed.params);
        }
        self.targets[join.id] = Target { rest, params };
    }

    fn exit(&mut self, exit: &Exit) -> Rest {
        let (mut rest, demands) = match exit {
            Exit::Unreachable => return Rest::Diverges,
            Exit::Case(case) => return self.case(case),
            Exit::Return(_) => (Rest::nothing(false), self.results.to_vec()),
            Exit::Jump(join, _) => (self.targets[*join].rest.clone(), self.targets[*join].params.clone()),
        };
        self.need_all(&mut rest, exit.operands(), &demands, LOOK_THROUGH);
        rest
    }

    fn case(&mut self, case: &Case) -> Rest {
        let mut rest = case.default.as_ref().map_or(Rest::Diverges, |body| self.block(body));
        for arm in &case.arms {
            let mut taken = self.block(&arm.body);
            let fields: Vec<_> = arm.fields.iter().map(|&field| self.bind(&mut taken, field)).collect();
            if let Pattern::Con(con) = arm.pattern
                && self.outline.program.siblings(con).len() == 1
                && fields.iter().any(|field| *field != Demand::Lazy)
            {
                self.need(&mut taken, case.scrutinee, &Demand::fields(con, fields.into_iter()), LOOK_THROUGH);
            }
            rest = rest.either(taken);
        }
        rest
    }

    fn instruction(&mut self, rest: &mut Rest, vars: &[Var], op: &Op) {
        let results: smallvec::SmallVec<[Demand; 2]> = vars.iter().map(|&var| self.bind(rest, var)).collect();
        let is_quiet = || self.insights.get(&(self.id, vars[0])).is_some_and(|insight| insight.is_quiet);
        match op {
            Op::Con(..) | Op::Thunk(..) | Op::Closure(..) => {
                return self.allocation(rest, Some(vars[0]), op, &results[0], LOOK_THROUGH);
            }
            Op::Eval(atom) => return self.need(rest, *atom, &results[0].both(&Demand::Whnf), LOOK_THROUGH),
            Op::Prim(Prim::Evaluated, args) => return self.need(rest, args[0], &results[0], LOOK_THROUGH),
            // Given `report x = putStrLn "start" >> (x `seq` return ())`, `report undefined` has to print
            // before it fails, so demands made after an effect do not count.
            Op::Prim(prim, _) if prim.effect() == Effect::Io => *rest = Rest::nothing(true),
            Op::Prim(prim, _) if prim.effect() == Effect::Diverge => *rest = Rest::Diverges,
            Op::Prim(..) => {}
            Op::Apply(..) if takes_token(op) && !is_quiet() => *rest = Rest::nothing(true),
            Op::Apply(..) => {}
            Op::Call(callee, args) => {
                let may_interrupt = takes_token(op) && !is_quiet();
                if may_interrupt || *rest != Rest::Diverges {
                    let summary = self.summary(*callee, &results);
                    if may_interrupt && summary.does_io() {
                        *rest = Rest::nothing(true);
                    }
                    self.call(rest, &summary, args, LOOK_THROUGH);
                }
            }
        }
        if !matches!(op, Op::Prim(..)) {
            self.use_insight(rest, vars[0], LOOK_THROUGH);
        }
    }

    /// A member that is needed may make others needed. Each is followed once.
    fn recursive(&mut self, rest: &mut Rest, group: &[(Var, Op)]) {
        let mut waiting: FxHashSet<Var> = group.iter().map(|(var, _)| *var).collect();
        let mut candidates: Vec<Var> = group.iter().map(|(var, _)| *var).collect();
        while let Some(var) = candidates.pop() {
            let demand = rest.demand(var);
            if let Some(op) = self.outline.definition(self.id, var.into())
                && demand != Demand::Lazy
                && waiting.remove(&var)
            {
                self.allocation(rest, Some(var), op, &demand, 0);
                candidates.extend(op.operands().filter_map(Atom::as_var));
            }
        }
        group.iter().for_each(|(var, _)| _ = self.bind(rest, *var));
    }

    /// Passes a demand on what `op` built to its operands.
    fn allocation(&mut self, rest: &mut Rest, label: Option<Var>, op: &Op, demand: &Demand, depth: u32) {
        match (op, demand) {
            (Op::Con(con, args), Demand::Fields(same, fields)) if con == same => {
                self.need_all(rest, args, fields, depth)
            }
            (Op::Thunk(callee, args), Demand::Whnf | Demand::Fields(..)) => {
                let summary = self.summary(*callee, std::slice::from_ref(demand));
                self.call(rest, &summary, args, depth);
                label.into_iter().for_each(|label| self.use_insight(rest, label, depth));
            }
            _ => {}
        }
    }

    fn summary(&mut self, callee: FunId, results: &[Demand]) -> Summary {
        let reps = &self.outline.program.funs[callee].results;
        let results = results.iter().zip(reps).map(|(demand, &rep)| demand.beyond(rep));
        let has_context = self.outline.funs[callee].size <= MAX_SIZE_FOR_CONTEXTS
            && results.clone().any(|demand| demand != Demand::Lazy);
        (self.summary_of)(&Use { fun: callee, results: has_context.then(|| results.collect()) })
    }

    fn call(&mut self, rest: &mut Rest, summary: &Summary, args: &[Atom], depth: u32) {
        match summary {
            Summary::Needs { params, .. } => self.need_all(rest, args, params, depth),
            Summary::Diverges => *rest = Rest::Diverges,
        }
    }

    fn use_insight(&mut self, rest: &mut Rest, label: Var, depth: u32) {
        for &var in self.insights.get(&(self.id, label)).iter().flat_map(|insight| &insight.needs) {
            self.need(rest, var.into(), &Demand::Whnf, depth);
        }
    }

    fn need_all(&mut self, rest: &mut Rest, atoms: &[Atom], demands: &[Demand], depth: u32) {
        atoms.iter().zip(demands).for_each(|(&atom, demand)| self.need(rest, atom, demand, depth));
    }

    /// Adds a demand, and at once what follows from it. Waiting for the binder would lose `z` in
    /// `let a = z + 1; b = z + 2 in if c then a else b`, where neither thunk is needed.
    fn need(&mut self, rest: &mut Rest, atom: Atom, demand: &Demand, depth: u32) {
        let is_value = self.outline.program.rep(self.fun, atom) != Rep::Lazy;
        if *demand == Demand::Lazy || (is_value && *demand == Demand::Whnf) || *rest == Rest::Diverges {
            return;
        }
        let is_news = atom.as_var().is_none_or(|var| rest.add(var, demand));
        if let Some(op) = self.outline.definition(self.id, atom).filter(|_| is_news && depth > 0) {
            self.allocation(rest, atom.as_var(), op, demand, depth - 1);
        }
    }
}
