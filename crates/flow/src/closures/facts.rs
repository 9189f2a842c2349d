//! Questions about a solution. Most join the sets of a variable over all the frames that were reached.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use hoc_fixpoint::differential::Token;
use hoc_kernel::{Analysis, ConId, Context, FunId, Program, Span, Var};
use rustc_hash::FxHashSet;

use crate::closures::attempts::{Dropped, Solution, best_solution};
use crate::closures::system::{Activation, Closure, Frame, Guard, Reason, Shape, Slot, System};
use crate::{Numbers, Options, Range, Site, ThunkRoutes};

/// What may reach each variable. An answer holds in every frame, unless it names one.
///
/// `None` means that nothing is known. An empty set means that the variable never has a value: its
/// code is not reached, or computing it never ends.
pub struct Flow {
    pub(super) system: System,
    stored_thunks: OnceLock<FxHashSet<(ConId, usize)>>,
    /// By token, whether it is a closure or holds one.
    pub(super) carriers: OnceLock<Vec<bool>>,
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
    /// The work of all runs, in the units of [`Options::budget`].
    pub steps: u64,
    /// Whether the budget ran out, so that the answer is that of 0CFA, perhaps with very small sets.
    pub is_coarse: bool,
}

/// An edge of the call graph by frames. Building a thunk counts as calling its code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Call {
    /// The instruction, and the function that it enters.
    pub site: Site,
    /// The frame that the instruction runs in.
    pub caller_frame: Frame,
    /// The frame that it enters.
    pub callee_frame: Frame,
}

/// The closures that may come to a place.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Arrivals {
    /// In order, and without repeats.
    pub closures: Vec<Closure>,
    /// Whether any closure that [escapes](Flow::escapes) may come as well.
    pub includes_escaped: bool,
}

impl Flow {
    /// Analyses all that `main` may reach.
    pub fn new(program: &Program, options: &Options) -> Flow {
        Flow::after(program, options, &mut Dropped::default())
    }

    fn after(program: &Program, options: &Options, dropped: &mut Dropped) -> Flow {
        let Solution { system, steps, is_coarse } = best_solution(program, options, dropped);
        let reached = || system.activations.values().filter(|activation| activation.is_reached);
        let statistics = Statistics {
            frames: reached().map(|activation| activation.frame).collect::<FxHashSet<_>>().len(),
            activations: reached().count(),
            variables: system.network.node_count(),
            steps,
            is_coarse,
        };
        Flow { system, stored_thunks: OnceLock::new(), carriers: OnceLock::new(), statistics }
    }

    pub(super) fn activations(&self, fun: FunId) -> impl Iterator<Item = &Activation> {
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
            for &token in self.system.values_in(&slot.values)? {
                found.push(pick(self.system.value(token).shape));
            }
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

    /// Like [`callees`](Flow::callees), but where some frames know nothing, it still tells what the others hold.
    pub fn arrivals(&self, fun: FunId, var: Var) -> Arrivals {
        self.arrivals_in(self.slots(fun, var))
    }

    /// The closures that `fun` may return.
    pub fn returned_closures(&self, fun: FunId) -> Arrivals {
        self.arrivals_in(self.activations(fun).map(|activation| &activation.results[0]))
    }

    fn arrivals_in<'a>(&self, slots: impl Iterator<Item = &'a Slot>) -> Arrivals {
        let mut arrivals = Arrivals::default();
        for slot in slots {
            let tokens = self.system.values_in(&slot.values);
            arrivals.includes_escaped |= tokens.is_none();
            for &token in tokens.unwrap_or_default() {
                arrivals.closures.extend(as_closure(self.system.value(token).shape));
            }
        }
        arrivals.closures.sort_unstable();
        arrivals.closures.dedup();
        arrivals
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
            found.extend(self.system.thunks.codes_at(slot.thunks)?);
        }
        found.sort_unstable();
        found.dedup();
        Some(found)
    }

    /// Whether `var` may point to a thunk, be it one that has run.
    pub fn may_be_thunk(&self, fun: FunId, var: Var) -> bool {
        self.slots(fun, var).any(|slot| self.system.may_be_thunk(slot))
    }

    /// Whether any code that may run builds `con` with a thunk in this field.
    pub fn stores_thunk(&self, con: ConId, field: usize) -> bool {
        self.stored_thunks.get_or_init(|| self.fields_with_thunks()).contains(&(con, field))
    }

    fn fields_with_thunks(&self) -> FxHashSet<(ConId, usize)> {
        let mut found = FxHashSet::default();
        for value in &self.system.values {
            let Shape::Con(con) = value.shape else { continue };
            for (position, field) in value.fields.iter().enumerate() {
                if self.system.may_be_thunk(field) {
                    found.insert((con, position));
                }
            }
        }
        found
    }

    /// The ways that thunks may take. They show what would be left if some of the thunks were never made.
    pub fn thunk_routes(&self) -> &ThunkRoutes {
        &self.system.thunks
    }

    /// The junctions of [`thunk_routes`](Flow::thunk_routes) from which `var` gets its thunks.
    pub fn thunk_junctions(&self, fun: FunId, var: Var) -> impl Iterator<Item = u32> {
        self.slots(fun, var).filter_map(|slot| slot.thunks)
    }

    /// The fields that are seen to hold a value of their constructor's own type.
    pub fn recursive_fields(&self, program: &Program) -> BTreeSet<(ConId, usize)> {
        let mut found = BTreeSet::new();
        for value in &self.system.values {
            let Shape::Con(con) = value.shape else { continue };
            let is_kin = |&token: &Token| match self.system.value(token).shape {
                Shape::Con(inner) => program.cons[inner].data == program.cons[con].data,
                _ => false,
            };
            for (position, field) in value.fields.iter().enumerate() {
                if self.system.values_in(&field.values).unwrap_or_default().iter().any(is_kin) {
                    found.insert((con, position));
                }
            }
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
        let (mut shapes, mut seen) = (Vec::new(), FxHashSet::default());
        for &token in self.system.values_in(&activation.vars[var].values)? {
            let shape = self.system.value(token).shape;
            if seen.insert(shape) {
                shapes.push(shape);
            }
        }
        Some(shapes)
    }

    /// Every call with a known callee, in order.
    pub fn calls(&self) -> Vec<Call> {
        let activations = &self.system.activations;
        let mut calls = Vec::new();
        for &(instruction, callee) in &self.system.calls {
            let (caller, callee) = (&activations[instruction.activation], &activations[callee]);
            let site = Site { caller: caller.fun, label: instruction.label, callee: callee.fun };
            calls.push(Call { site, caller_frame: caller.frame, callee_frame: callee.frame });
        }
        calls.sort_unstable();
        calls.dedup();
        calls
    }

    /// Each call of `callee`, with the values whose arrival at a `case` leads to it and the places where
    /// they were built. It needs [`Options::traces_origins`].
    pub fn causes(&self, callee: FunId) -> Vec<(Site, Vec<(Shape, Span)>)> {
        let activations = &self.system.activations;
        let mut causes = Vec::new();
        for &(instruction, entered) in &self.system.calls {
            if activations[entered].fun == callee {
                let caller = activations[instruction.activation].fun;
                let site = Site { caller, label: instruction.label, callee };
                causes.push((site, self.arrivals_behind(instruction.guard)));
            }
        }
        causes
    }

    /// The values that opened a guard, or opened a block that jumps to it.
    fn arrivals_behind(&self, guard: Guard) -> Vec<(Shape, Span)> {
        let (mut pending, mut seen, mut arrivals) = (vec![guard], FxHashSet::default(), Vec::new());
        while let Some(guard) = pending.pop() {
            if !seen.insert(guard) {
                continue;
            }
            for &reason in self.system.reasons.get(&guard).into_iter().flatten() {
                match reason {
                    Reason::JumpFrom(earlier) => pending.push(earlier),
                    Reason::Arrived(token) => {
                        let value = self.system.value(token);
                        arrivals.push((value.shape, value.built_at));
                    }
                }
            }
        }
        arrivals
    }

    /// The size of the solution, and the work that it took.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }
}

fn as_closure(shape: Shape) -> Option<Closure> {
    if let Shape::Closure(closure) = shape { Some(closure) } else { None }
}

impl Analysis for Flow {
    fn compute(program: &Program, context: &mut Context) -> Flow {
        let flow = Flow::after(program, &context.setting(), context.memory());
        if flow.statistics.is_coarse {
            let reason = || "flow analysis ran out of steps, and gave a coarser answer".into();
            context.missed(program.funs[program.main].origin.span, reason);
        }
        flow.audit(program, context);
        flow
    }
}
