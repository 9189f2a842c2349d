//! Proves bounds on calls by Jagger's computational induction.
//!
//! The certificate says only which calls deserve a clause. Each clause starts as "undefined" and is raised until it
//! follows from a reading of its function under the others; a claim holds if its clause stays below it. A call
//! uses the lowest clause whose bounds its arguments are within, so the reading may be finer than the analysis was.

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::{Env, Equations, Verdict, prove};
use hoc_kernel::{DataId, FunId, Op, Var};
use rustc_hash::FxHashMap;

use super::Premises;
use super::bounds::{Behaviour, Bound, Known, Rule};
use super::paths::{Paths, Surroundings};
use crate::ListDepth;
use crate::certificate::{Entry, Rejection, describe};
use crate::graphs::Name;
use crate::graphs::level::{ANYTHING, Cell, Level, OBSERVED, UNDEFINED};
use crate::graphs::slice::Insight;

/// For one claim. The analysis gives up long before.
const BUDGET: u64 = 50_000_000;

/// What a clause of the induction bounds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Goal {
    /// The call in the entry with this index.
    Entry(usize),
    /// An instruction, perhaps when one variable is undefined.
    Instruction { fun: FunId, label: Var, undefined: Option<Var> },
    /// The code after an instruction, when that has given an endless list.
    Rest { fun: FunId, label: Var },
    /// A call of which one argument is at most some level.
    Call { fun: FunId, position: usize, level: Level },
}

/// What flow says of applying each variable that has been asked about.
type Arrivals = FxHashMap<(FunId, Var), Option<Rc<Behaviour>>>;

/// The claims of one table, and the clauses that have been proved so far.
pub struct Prover<'a> {
    pub(super) premises: &'a Premises<'a>,
    pub(super) cells: SecondaryMap<DataId, Option<Cell>>,
    /// The lowest come first.
    entries: Vec<(Name, Rule)>,
    entries_of: FxHashMap<Name, Vec<usize>>,
    lemmas: FxHashMap<Goal, Level>,
    arrivals: RefCell<Arrivals>,
}

impl<'a> Prover<'a> {
    pub(super) fn new(premises: &'a Premises<'a>, table: &[Entry], lists: &[Cell]) -> Prover<'a> {
        let mut entries = Vec::new();
        for (name, point, outcome) in table {
            entries.extend(Rule::new(point, outcome).map(|rule| (*name, rule)));
        }
        entries.sort_by_key(|(_, rule)| rule.level);
        let mut entries_of = FxHashMap::<Name, Vec<usize>>::default();
        for (index, (name, _)) in entries.iter().enumerate() {
            entries_of.entry(*name).or_default().push(index);
        }
        let mut cells = SecondaryMap::new();
        for &cell in lists {
            cells[premises.program.cons[cell.con].data] = Some(cell);
        }
        Prover {
            premises,
            cells,
            entries,
            entries_of,
            lemmas: Default::default(),
            arrivals: Default::default(),
        }
    }

    pub fn prove_entries(&mut self) -> Result<(), Rejection> {
        let program = self.premises.program;
        for index in 0..self.entries.len() {
            let (name, level) = (self.entries[index].0, self.entries[index].1.level);
            if !self.proves(Goal::Entry(index), level) {
                let function = match name {
                    Name::Fun(fun) => describe(program, fun),
                    Name::Global(global) => format!("`{}`", program.globals[global].name),
                    Name::StrictIn(_) => "a strict function".into(),
                };
                return Err(Rejection(format!(
                    "an entry in the graph of {function} does not follow from the clauses"
                )));
            }
        }
        Ok(())
    }

    pub fn proves_insight(&mut self, fun: FunId, label: Var, insight: &Insight) -> bool {
        let goal = |undefined| Goal::Instruction { fun, label, undefined };
        matches!(
            self.premises.definition(fun, label.into()),
            Some(Op::Call(..) | Op::Apply(..) | Op::Thunk(..))
        ) && (!insight.is_quiet || self.proves(goal(None), ANYTHING))
            && insight.needs.iter().all(|&var| self.proves(goal(Some(var)), UNDEFINED))
    }

    pub fn proves_depth(&mut self, fun: FunId, position: usize, depth: ListDepth) -> bool {
        let height = match depth {
            ListDepth::Whnf => 0,
            ListDepth::Spine => 1,
            ListDepth::Full => 2,
            ListDepth::InnerSpines => 3,
            ListDepth::InnerFull => 4,
        };
        self.proves(Goal::Call { fun, position, level: Level::new(height) }, UNDEFINED)
    }

    pub fn proves(&mut self, goal: Goal, bound: Level) -> bool {
        if let Some(&level) = self.lemmas.get(&goal) {
            return level <= bound;
        }
        let Ok(Verdict::Proved(clauses)) = prove(&*self, goal, &bound, BUDGET) else { return false };
        self.lemmas.extend(clauses.into_iter().map(|clause| (clause.call, clause.value)));
        true
    }

    fn arity(&self, name: Name) -> usize {
        match name {
            Name::Fun(fun) => self.premises.program.funs[fun].params.len(),
            Name::Global(_) => 0,
            Name::StrictIn(position) => position + 1,
        }
    }

    /// That applying a variable calls one of the closures that flow finds there.
    pub(super) fn arrivals(&self, fun: FunId, var: Var) -> Option<Rc<Behaviour>> {
        let flow = self.premises.flow?;
        let find = || {
            let mut choices = Vec::new();
            for closure in flow.callees(fun, var).filter(|closures| !closures.is_empty())? {
                let held = vec![Known::anything(); closure.held];
                choices.push(Known::behaving(ANYTHING, Behaviour::Calls(Name::Fun(closure.fun), held)));
            }
            Some(Rc::new(Behaviour::OneOf(choices)))
        };
        self.arrivals.borrow_mut().entry((fun, var)).or_insert_with(find).clone()
    }
}

impl Equations for Prover<'_> {
    type Var = Goal;
    type Value = Level;

    fn eval(&self, goal: &Goal, hypotheses: &mut dyn Env<Goal, Level>) -> Level {
        let step = &mut Step { prover: self, hypotheses, kept: FxHashMap::default() };
        match *goal {
            Goal::Entry(index) => {
                let (name, rule) = &self.entries[index];
                step.unfold(*name, &Vec::from_iter(rule.args.iter().map(Known::within)))
            }
            Goal::Instruction { fun, label, undefined } => {
                Surroundings::level_of(step, fun, label, undefined)
            }
            Goal::Rest { fun, label } => Paths::level_after(step, fun, label),
            Goal::Call { fun, position, level } => {
                let mut args = vec![Known::anything(); self.arity(Name::Fun(fun))];
                args[position] = Known::at_most(level);
                step.call(Name::Fun(fun), args).level
            }
        }
    }
}

/// One step of the induction: calls are answered by the hypotheses.
pub struct Step<'s, 'a> {
    pub prover: &'s Prover<'a>,
    hypotheses: &'s mut dyn Env<Goal, Level>,
    /// Whether a behaviour keeps a rule. Each behaviour is held, so that its address is not used again.
    kept: FxHashMap<(*const Behaviour, *const Rule), (Rc<Behaviour>, bool)>,
}

impl Step<'_, '_> {
    /// False once the budget is spent.
    pub fn spend(&mut self, steps: usize) -> bool {
        self.hypotheses.spend(steps as u64)
    }

    /// The level of a call, from the code of its function.
    fn unfold(&mut self, name: Name, args: &[Known]) -> Level {
        let Some((own, extra)) = args.split_at_checked(self.prover.arity(name)) else { return ANYTHING };
        match name {
            Name::Fun(fun) => self.by_demands(name, args).min(Paths::level_of(self, fun, own, extra)),
            Name::Global(global) => {
                let init = &self.prover.premises.program.globals[global].init;
                let operands = init.operands().map(|operand| self.constant(operand)).collect();
                let value = self.operation(init, operands);
                self.apply(&value, extra).level
            }
            Name::StrictIn(position) if own[position].level == UNDEFINED => UNDEFINED,
            Name::StrictIn(_) => OBSERVED,
        }
    }

    /// What the clauses on demands say of a call with enough arguments or more.
    fn by_demands(&self, name: Name, args: &[Known]) -> Level {
        let premises = self.prover.premises;
        let is_exact = args.len() == self.prover.arity(name);
        let (fun, args) = match name {
            Name::Fun(fun) => (fun, args),
            Name::Global(global) => match premises.program.globals[global].init {
                Op::Thunk(fun, _) => (fun, &[][..]),
                _ => return if is_exact { ANYTHING } else { OBSERVED },
            },
            Name::StrictIn(_) => return OBSERVED,
        };
        let mut is_quiet = !premises.program.funs[fun].is_action();
        for hypothesis in premises.hypotheses[fun].iter().filter(|it| it.applies_to(&[])) {
            let Some(params) = &hypothesis.params else { return UNDEFINED };
            if params.iter().zip(args).any(|(parts, arg)| !parts.is_empty() && arg.level == UNDEFINED) {
                return UNDEFINED;
            }
            is_quiet |= !hypothesis.has_barrier;
        }
        if is_exact && is_quiet { ANYTHING } else { OBSERVED }
    }

    /// Gives a function any number of arguments. With too few it is a closure, which is defined.
    pub fn call(&mut self, name: Name, args: Vec<Known>) -> Known {
        let prover = self.prover;
        if args.len() < prover.arity(name) {
            return Known::behaving(ANYTHING, Behaviour::Calls(name, args));
        }
        let entries = prover.entries_of.get(&name).map_or(&[][..], |it| it);
        let mut level = self.by_demands(name, &args);
        for &index in entries {
            let rule = &prover.entries[index].1;
            if rule.level >= level {
                break;
            }
            if self.are_within(&args, &rule.args) {
                let goal = Goal::Entry(index);
                level = level
                    .min(prover.lemmas.get(&goal).copied().unwrap_or_else(|| self.hypotheses.get(&goal)));
                break;
            }
        }
        if entries.iter().any(|&index| prover.entries[index].1.args.len() > args.len()) {
            Known::behaving(level, Behaviour::Calls(name, args))
        } else {
            Known::at_most(level)
        }
    }

    /// A function of which nothing is known may be an action that prints before it looks at any argument.
    pub fn apply(&mut self, function: &Known, args: &[Known]) -> Known {
        if args.is_empty() || function.level == UNDEFINED {
            return function.clone();
        }
        let mut result = Known::at_most(OBSERVED);
        for behaviour in &function.behaviours {
            let Known { level, behaviours } = self.behave(behaviour, args);
            result.level = result.level.min(level);
            result.behaviours.extend(behaviours);
        }
        result
    }

    fn behave(&mut self, behaviour: &Behaviour, args: &[Known]) -> Known {
        if !self.spend(1) {
            return Known::at_most(OBSERVED);
        }
        match behaviour {
            Behaviour::Calls(name, held) => self.call(*name, [held, args].concat()),
            Behaviour::OneOf(choices) => {
                Known::one_of(choices.iter().map(|choice| self.apply(choice, args)).collect())
            }
            Behaviour::Keeps(rules, held) => {
                let args = [held, args].concat();
                let lowest = rules.iter().find(|rule| self.are_within(&args, &rule.args));
                let level = lowest.map_or(OBSERVED, |rule| rule.level);
                if rules.iter().any(|rule| rule.args.len() > args.len()) {
                    Known::behaving(level, Behaviour::Keeps(rules.clone(), args))
                } else {
                    Known::at_most(level)
                }
            }
        }
    }

    fn are_within(&mut self, args: &[Known], bounds: &[Bound]) -> bool {
        let pairs = || args.iter().zip(bounds);
        args.len() == bounds.len()
            && pairs().all(|(arg, bound)| arg.level <= bound.level)
            && pairs().all(|(arg, bound)| bound.rules.iter().all(|rule| self.keeps(arg, rule)))
    }

    fn keeps(&mut self, function: &Known, rule: &Rule) -> bool {
        if function.level == UNDEFINED || rule.args.is_empty() {
            return function.level <= rule.level;
        }
        function.behaviours.iter().any(|behaviour| {
            let key = (Rc::as_ptr(behaviour), std::ptr::from_ref(rule));
            if let Some(&(_, answer)) = self.kept.get(&key) {
                return answer;
            }
            let args = Vec::from_iter(rule.args.iter().map(Known::within));
            let answer = self.behave(behaviour, &args).level <= rule.level;
            self.kept.insert(key, (behaviour.clone(), answer));
            answer
        })
    }
}
