//! Questions about a solution.

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use hoc_fixpoint::Exhausted;
use hoc_kernel::{Analysis, ConId, Context, FunId, Program, Span, Var};
use rustc_hash::FxHashSet;

use crate::closures::refine::refined;
use crate::closures::solve::solve;
use crate::closures::system::{Activation, Closure, Frame, Reason, Shape, Slot, System};
use crate::{LastSites, Numbers, Options, Partitioning, Range, Site};

/// With sets this small and one frame, the analysis takes linear time.
const COARSE_SET_LIMIT: usize = 2;

/// What may reach each variable. An answer holds in every frame, unless it names one.
///
/// `None` means that nothing is known. An empty set means that the variable never has a value: its
/// code is not reached, or computing it never ends.
pub struct Flow {
    system: System,
    stored_thunks: FxHashSet<(ConId, usize)>,
    statistics: Statistics,
}

/// The size of a solution, and the work that it took.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    /// Classes of call strings that were reached.
    pub frames: usize,
    /// Pairs of a function and a frame that were reached.
    pub activations: usize,
    /// Unknown sets.
    pub variables: usize,
    pub steps: u64,
    /// Whether the budget ran out, so that the answer is that of 0CFA with very small sets.
    pub is_coarse: bool,
}

/// An edge of the call graph by frames. Building a thunk counts as calling its code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Call {
    pub site: Site,
    pub caller_frame: Frame,
    pub callee_frame: Frame,
}

impl Flow {
    pub fn new(program: &Program, options: &Options) -> Flow {
        let solution = match &options.partition {
            Partitioning::Refined => refined(program, options),
            Partitioning::Fixed(partition) => solve(program, options, &**partition).map(|system| {
                let steps = system.total_steps();
                (system, steps)
            }),
        };
        let is_coarse = solution.is_err();
        let (system, steps) = solution.unwrap_or_else(|Exhausted| {
            let coarse = Options { budget: u64::MAX, set_limit: COARSE_SET_LIMIT, ..options.clone() };
            let system = solve(program, &coarse, &LastSites(0)).expect("there is no budget");
            let steps = options.budget + system.total_steps();
            (system, steps)
        });
        let reached = || system.activations.values().filter(|activation| activation.is_reached);
        let statistics = Statistics {
            frames: reached().map(|activation| activation.frame).collect::<FxHashSet<_>>().len(),
            activations: reached().count(),
            variables: system.network.node_count() + system.thunks.node_count(),
            steps,
            is_coarse,
        };
        let mut stored_thunks = FxHashSet::default();
        for value in &system.values {
            let Shape::Con(con) = value.shape else { continue };
            let lazy = value
                .fields
                .iter()
                .enumerate()
                .filter(|(_, field)| system.thunks_in(&field.thunks) != Some(&[]));
            stored_thunks.extend(lazy.map(|(position, _)| (con, position)));
        }
        Flow { system, stored_thunks, statistics }
    }

    fn activations(&self, fun: FunId) -> impl Iterator<Item = &Activation> {
        let all = self.system.activations_of[fun].iter().map(|&id| &self.system.activations[id]);
        all.filter(|activation| activation.is_reached)
    }

    fn slots(&self, fun: FunId, var: Var) -> impl Iterator<Item = &Slot> {
        self.activations(fun).map(move |activation| &activation.vars[var])
    }

    /// What `pick` makes of each value in the slots, in order and without repeats.
    fn gather<'a, T: Ord>(
        &self,
        slots: impl Iterator<Item = &'a Slot>,
        pick: impl Fn(Shape) -> T,
    ) -> Option<Vec<T>> {
        let mut found = Vec::new();
        for slot in slots {
            found.extend(
                self.system
                    .values_in(&slot.values)?
                    .iter()
                    .map(|&token| pick(self.system.value(token).shape)),
            );
        }
        found.sort_unstable();
        found.dedup();
        Some(found)
    }

    /// Whether `fun` may run.
    pub fn is_reached(&self, fun: FunId) -> bool {
        self.activations(fun).next().is_some()
    }

    /// Whether a closure of `fun` may reach an application whose callees are not known.
    pub fn escapes(&self, fun: FunId) -> bool {
        self.system.escapes[fun]
    }

    /// Whether a closure of `fun` may reach any application, with however many arguments.
    pub fn may_be_applied(&self, fun: FunId) -> bool {
        self.escapes(fun) || self.system.is_applied[fun]
    }

    /// The closures that `var` may be or evaluate to, if it is never anything else.
    pub fn closures(&self, fun: FunId, var: Var) -> Option<Vec<Closure>> {
        self.gather(self.slots(fun, var), as_closure)?.into_iter().collect()
    }

    /// The closures that applying `var` may call. In polymorphic code it may hold other values too.
    pub fn callees(&self, fun: FunId, var: Var) -> Option<Vec<Closure>> {
        Some(self.gather(self.slots(fun, var), as_closure)?.into_iter().flatten().collect())
    }

    /// The constructors that `var` may be or evaluate to, if it is never anything else.
    pub fn constructors(&self, fun: FunId, var: Var) -> Option<Vec<ConId>> {
        let as_con = |shape| match shape {
            Shape::Con(con) => Some(con),
            Shape::Int(_) => Some(ConId::INT),
            Shape::Float => Some(ConId::FLOAT),
            _ => None,
        };
        self.gather(self.slots(fun, var), as_con)?.into_iter().collect()
    }

    /// The functions of the thunks that `var` may point to. It may be a value as well.
    pub fn thunks(&self, fun: FunId, var: Var) -> Option<Vec<FunId>> {
        let mut found = Vec::new();
        for slot in self.slots(fun, var) {
            found
                .extend(self.system.thunks_in(&slot.thunks)?.iter().map(|&token| FunId::new(token as usize)));
        }
        found.sort_unstable();
        found.dedup();
        Some(found)
    }

    /// Whether `var` may point to a thunk, be it one that has run.
    pub fn may_be_thunk(&self, fun: FunId, var: Var) -> bool {
        self.slots(fun, var).any(|slot| self.system.thunks_in(&slot.thunks) != Some(&[]))
    }

    /// Whether any code that may run builds `con` with a thunk in this field.
    pub fn stores_thunk(&self, con: ConId, field: usize) -> bool {
        self.stored_thunks.contains(&(con, field))
    }

    /// The fields that are seen to hold a value of their constructor's own type.
    pub fn recursive_fields(&self, program: &Program) -> BTreeSet<(ConId, usize)> {
        let mut found = BTreeSet::new();
        for value in &self.system.values {
            let Shape::Con(con) = value.shape else { continue };
            let is_kin = |&token: &u32| matches!(self.system.value(token).shape, Shape::Con(inner) if program.cons[inner].data == program.cons[con].data);
            let holds_kin =
                |field: &Slot| self.system.values_in(&field.values).unwrap_or_default().iter().any(is_kin);
            found.extend(
                (0..value.fields.len()).filter(|&at| holds_kin(&value.fields[at])).map(|at| (con, at)),
            );
        }
        found
    }

    /// The bounds of an `Int`, boxed or not, or of an `Integer`, as far as [`Options::numbers`] tells.
    pub fn range(&self, fun: FunId, var: Var) -> Range {
        self.hull(self.slots(fun, var))
    }

    /// Like [`range`](Flow::range), for the first result of `fun`.
    pub fn result_range(&self, fun: FunId) -> Range {
        self.hull(self.activations(fun).map(|activation| &activation.results[0]))
    }

    fn hull<'a>(&self, slots: impl Iterator<Item = &'a Slot>) -> Range {
        let bounds = |shape| match shape {
            Shape::Int(range) | Shape::Integer(range) if self.system.numbers != Numbers::One => {
                (range.low, range.high)
            }
            _ => (Range::ALL.low, Range::ALL.high),
        };
        let Some(all) = self.gather(slots, bounds) else { return Range::ALL };
        all.into_iter().fold(Range::EMPTY, |hull, (low, high)| hull.hull(Range { low, high }))
    }

    /// The frames in which `fun` may run.
    pub fn frames(&self, fun: FunId) -> impl Iterator<Item = Frame> {
        self.activations(fun).map(|activation| activation.frame)
    }

    /// The call string by which a frame is known.
    pub fn call_string(&self, frame: Frame) -> &[Site] {
        &self.system.frames[frame]
    }

    /// What `var` may be or evaluate to in one frame.
    pub fn shapes_in(&self, frame: Frame, fun: FunId, var: Var) -> Option<Vec<Shape>> {
        let Some(activation) = self.activations(fun).find(|it| it.frame == frame) else {
            return Some(Vec::new());
        };
        let tokens = self.system.values_in(&activation.vars[var].values)?;
        let mut seen = FxHashSet::default();
        Some(
            tokens
                .iter()
                .map(|&token| self.system.value(token).shape)
                .filter(|&shape| seen.insert(shape))
                .collect(),
        )
    }

    /// Every call with a known callee, in order.
    pub fn calls(&self) -> Vec<Call> {
        let activations = &self.system.activations;
        let mut calls = Vec::from_iter(self.system.calls.iter().map(|&(place, callee)| {
            let (caller, callee) = (&activations[place.activation], &activations[callee]);
            let site = Site { caller: caller.fun, label: place.label, callee: callee.fun };
            Call { site, caller_frame: caller.frame, callee_frame: callee.frame }
        }));
        calls.sort_unstable();
        calls.dedup();
        calls
    }

    /// Each call of `callee`, with the values whose arrival at a `case` leads to it and the places where
    /// they were built. It needs [`Options::traces_origins`].
    pub fn causes(&self, callee: FunId) -> Vec<(Site, Vec<(Shape, Span)>)> {
        let activations = &self.system.activations;
        let calls = self.system.calls.iter().filter(|(_, entered)| activations[*entered].fun == callee);
        Vec::from_iter(calls.map(|(place, _)| {
            let (mut guards, mut seen, mut values) = (vec![place.guard], FxHashSet::default(), Vec::new());
            while let Some(guard) = guards.pop() {
                for &reason in
                    self.system.reasons.get(&guard).filter(|_| seen.insert(guard)).into_iter().flatten()
                {
                    match reason {
                        Reason::JumpFrom(earlier) => guards.push(earlier),
                        Reason::Arrived(token) => values.push(self.system.value(token)),
                    }
                }
            }
            let site = Site { caller: activations[place.activation].fun, label: place.label, callee };
            (site, values.into_iter().map(|value| (value.shape, value.built_at)).collect())
        }))
    }

    pub fn statistics(&self) -> Statistics {
        self.statistics
    }
}

fn as_closure(shape: Shape) -> Option<Closure> {
    if let Shape::Closure(closure) = shape { Some(closure) } else { None }
}

impl Analysis for Flow {
    fn compute(program: &Program, context: &mut Context) -> Flow {
        let flow = Flow::new(program, &context.setting());
        if flow.statistics.is_coarse {
            let reason = || "flow analysis ran out of steps, and kept only sets of one or two values".into();
            context.missed(program.funs[program.main].origin.span, reason);
        }
        flow
    }
}

/// The signs of numbers: flow analysis in one frame, with [`Numbers::Signs`].
pub struct Signs(Flow);

impl Signs {
    /// Bounds on a number, of which only the signs tell anything. They are empty in code that never runs.
    pub fn range(&self, fun: FunId, var: Var) -> Range {
        self.0.range(fun, var)
    }
}

impl Analysis for Signs {
    fn compute(program: &Program, context: &mut Context) -> Signs {
        let partition = Partitioning::fixed(LastSites(0));
        Signs(Flow::new(program, &Options { partition, numbers: Numbers::Signs, ..context.setting() }))
    }
}
