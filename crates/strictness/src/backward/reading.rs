//! One reading of one function, from its exits to its entry: the rule for each kind of instruction.

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::Lattice;
use hoc_flow::Closure;
use hoc_kernel::{
    Atom, Block, Case, Effect, Exit, Fun, FunId, Join, JoinId, Op, Passing, Pattern, Rep, Stmt, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::demand::Demand;
use super::rest::Rest;
use super::summary::{Summary, Use};
use crate::graphs::slice::Insights;
use crate::outline::{Outline, takes_token};

/// A larger function is analysed once, whatever its callers need of its results.
const MAX_SIZE_FOR_CONTEXTS: u64 = 400;
/// Each jump copies what its join point needs, so that must not grow with the function.
const MAX_NEEDS_OF_JOIN: usize = 200;
/// How many thunks and constructors a demand is followed through at the place where it is made.
const LOOK_THROUGH: u32 = 3;

/// What a join point needs, of the variables around it and of its parameters.
#[derive(Clone, Default)]
pub struct Target {
    pub rest: Rest,
    pub params: Vec<Demand>,
}

/// Reads one use of one function.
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
    /// A variable whose laziness is to be explained.
    pub watched: Option<(Var, LazyBlocks)>,
}

/// The blocks that may end without needing some variable, each with whether a barrier is the only reason.
pub type LazyBlocks = FxHashMap<*const Block, bool>;

impl<'a, 'p> Backward<'a, 'p> {
    /// `summary_of` gives what is assumed of each callee.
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
            // Code that evaluates the variable and then fails does need it.
            Demand::Vacuous if self.outline.funs[self.id].is_evaluated[var] => Demand::Whnf,
            Demand::Lazy | Demand::Vacuous if rep == Rep::Value => Demand::Whnf,
            _ => demand.clone(),
        };
        demand
    }

    fn block(&mut self, block: &Block) -> Rest {
        // A jump needs what its join point needs, so those are read first.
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

    /// Notes what a jump to `join` needs.
    ///
    /// A loop's body jumps to the loop, so it is read under an assumption, at first that the loop diverges.
    /// If the body needs less than was assumed, the reading is void and starts again from the weaker claim:
    ///
    /// ```text
    /// loop go(i: int, x, y) { case i { 0 -> return eval x  _ -> jump go(0, y, x) } }
    /// ```
    ///
    /// The first reading finds that `x` is needed. The second sees that the jump then needs `y` instead.
    fn join_point(&mut self, join: &Join) {
        let mut rest = self.block(&join.body);
        let mut params: Vec<_> = join.params.iter().map(|&param| self.bind(&mut rest, param)).collect();
        rest.truncate(MAX_NEEDS_OF_JOIN);
        let assumed = &self.targets[join.id];
        if join.is_loop {
            // Assumptions only ever weaken, so the readings come to an end.
            if assumed.rest != Rest::Diverges {
                for (new, old) in params.iter_mut().zip(&assumed.params) {
                    *new = new.either(old);
                }
            }
            rest = rest.either(assumed.rest.clone());
            if rest != assumed.rest || (rest != Rest::Diverges && params != assumed.params) {
                self.has_weakened_a_loop = true;
            }
        }
        self.targets[join.id] = Target { rest, params };
    }

    fn exit(&mut self, exit: &Exit) -> Rest {
        let (mut rest, demands) = match exit {
            Exit::Unreachable => return Rest::Diverges,
            Exit::Case(case) => return self.case(case),
            Exit::Return(_) => (Rest::nothing(), self.results.to_vec()),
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
            // Only a product passes demands on its fields back: any other type may take another arm.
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

    /// Turns what is needed after an instruction into what is needed before it.
    fn instruction(&mut self, rest: &mut Rest, vars: &[Var], op: &Op) {
        let label = vars[0];
        let results: SmallVec<[Demand; 2]> = vars.iter().map(|&var| self.bind(rest, var)).collect();
        match op {
            Op::Con(..) | Op::Thunk(..) | Op::Closure(..) => {
                self.allocation(rest, Some(label), op, &results[0], LOOK_THROUGH);
            }
            Op::Eval(atom) => self.need(rest, *atom, &results[0].both(&Demand::Whnf), LOOK_THROUGH),
            Op::Prim(prim, args) if prim.passing() == Passing::Same => {
                self.need(rest, args[0], &results[0], LOOK_THROUGH)
            }
            // Given `report x = putStrLn "start" >> (x `seq` return ())`, `report undefined` has to print
            // before it fails, so demands made after an effect do not count.
            Op::Prim(prim, _) if prim.effect() == Effect::Io => *rest = Rest::barrier(),
            Op::Prim(prim, _) if prim.effect() == Effect::Diverge => *rest = Rest::Diverges,
            // Given `save r x = writeIORef r 1 >> (x `seq` return ())`, a handler for `save r undefined`
            // has to find 1 in `r`. Demands do pass the writes that nothing could tell the time of.
            Op::Prim(..) if self.outline.observed.contains(self.id, label) => *rest = Rest::barrier(),
            Op::Prim(..) => {}
            Op::Apply(_, args) => {
                let summary = self.summary_of_callees(label, args, &results);
                if self.may_be_loud(label, op) && summary.does_io() {
                    *rest = Rest::barrier();
                }
                self.call(rest, &summary, args, LOOK_THROUGH);
                self.use_insight(rest, label, LOOK_THROUGH);
            }
            Op::Call(callee, args) => {
                let may_be_loud = self.may_be_loud(label, op);
                // A quiet call before a failure changes nothing: the code is undefined with it or without.
                if may_be_loud || *rest != Rest::Diverges {
                    let summary = self.summary(*callee, &results);
                    if may_be_loud && summary.does_io() {
                        *rest = Rest::barrier();
                    }
                    self.call(rest, &summary, args, LOOK_THROUGH);
                }
                self.use_insight(rest, label, LOOK_THROUGH);
            }
        }
    }

    /// Whether a call or an application runs an action that the graphs have not shown to be quiet. A call
    /// without a token is pure, and what `trace` prints inside it has no fixed place among other effects.
    fn may_be_loud(&self, label: Var, op: &Op) -> bool {
        takes_token(op) && !self.insights.get(&(self.id, label)).is_some_and(|insight| insight.is_quiet)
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
        for (var, _) in group {
            self.bind(rest, *var);
        }
    }

    /// Passes a demand on what `op` built to its operands. A closure passes none: it is a value already,
    /// and may never be applied.
    fn allocation(&mut self, rest: &mut Rest, label: Option<Var>, op: &Op, demand: &Demand, depth: u32) {
        match (op, demand) {
            (Op::Con(con, args), Demand::Fields(same, fields)) if con == same => {
                self.need_all(rest, args, fields, depth)
            }
            (Op::Thunk(callee, args), Demand::Whnf | Demand::Fields(..)) => {
                let summary = self.summary(*callee, std::slice::from_ref(demand));
                self.call(rest, &summary, args, depth);
                if let Some(label) = label {
                    self.use_insight(rest, label, depth);
                }
            }
            _ => {}
        }
    }

    /// What a call needs, when this much is needed of its results.
    fn summary(&mut self, callee: FunId, results: &[Demand]) -> Summary {
        let reps = &self.outline.program.funs[callee].results;
        let results = results.iter().zip(reps).map(|(demand, &rep)| demand.beyond(rep));
        let has_context = self.outline.funs[callee].size <= MAX_SIZE_FOR_CONTEXTS
            && results.clone().any(|demand| demand != Demand::Lazy);
        (self.summary_of)(&Use { fun: callee, results: has_context.then(|| results.collect()) })
    }

    /// What an application needs of `args`: that which all its callees need. An unknown action may do anything.
    fn summary_of_callees(&mut self, label: Var, args: &[Atom], results: &[Demand]) -> Summary {
        let (outline, has_token) = (self.outline, args.last() == Some(&Atom::Token));
        let Some(callees) = outline.funs[self.id].callees.get(&label) else {
            return Summary::lazy(args.len());
        };
        let mut shared = Summary::Diverges;
        for &Closure { fun, held, .. } in callees {
            let code = &outline.program.funs[fun];
            let awaited = code.params.len() - held;
            let is_exact = awaited == args.len() && code.is_action() == has_token;
            if !is_exact && (awaited >= args.len() || code.is_action()) {
                return Summary::lazy(args.len());
            }
            // Nothing is known of what is done with the arguments that are left over.
            if let Summary::Needs { params, does_io } =
                self.summary(fun, if is_exact { results } else { &[] })
            {
                let mut own = params[held..].to_vec();
                own.resize(args.len(), Demand::Lazy);
                shared.join(&Summary::Needs { params: own.into(), does_io: does_io || !is_exact });
            }
        }
        shared
    }

    fn call(&mut self, rest: &mut Rest, summary: &Summary, args: &[Atom], depth: u32) {
        match summary {
            Summary::Needs { params, .. } => self.need_all(rest, args, params, depth),
            Summary::Diverges => *rest = Rest::Diverges,
        }
    }

    /// Adds what the graphs have shown a call to need.
    fn use_insight(&mut self, rest: &mut Rest, label: Var, depth: u32) {
        let Some(insight) = self.insights.get(&(self.id, label)) else { return };
        for &var in &insight.needs {
            self.need(rest, var.into(), &Demand::Whnf, depth);
        }
    }

    fn need_all(&mut self, rest: &mut Rest, atoms: &[Atom], demands: &[Demand], depth: u32) {
        for (&atom, demand) in atoms.iter().zip(demands) {
            self.need(rest, atom, demand, depth);
        }
    }

    /// Adds a demand, and at once what follows from it. Waiting for the binder would lose `z` in
    /// `let a = z + 1; b = z + 2 in if c then a else b`, where neither thunk is needed.
    fn need(&mut self, rest: &mut Rest, atom: Atom, demand: &Demand, depth: u32) {
        let is_value = self.outline.program.rep(self.fun, atom) != Rep::Lazy;
        if *demand == Demand::Lazy || (is_value && *demand == Demand::Whnf) || *rest == Rest::Diverges {
            return;
        }
        let is_news = atom.as_var().is_none_or(|var| rest.add(var, demand));
        if is_news
            && depth > 0
            && let Some(op) = self.outline.definition(self.id, atom)
        {
            self.allocation(rest, atom.as_var(), op, demand, depth - 1);
        }
    }
}
