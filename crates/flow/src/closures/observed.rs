//! Which reads and writes of memory must keep their order with evaluation.
//!
//! Evaluating a thunk before a write, and not after it, is usually harmless: the thunk cannot look at the
//! memory, and if it fails then nobody will. That is what lets a loop in `runST` pass its numbers unboxed.
//! Two kinds of code can tell the difference:
//!
//! ```text
//! (writeIORef r 1 >> (x `seq` return ())) `catch` \_ -> readIORef r    -- a handler, if x is undefined
//! x <- unsafeInterleaveIO (readIORef r); writeIORef r 1; x `seq` ...   -- an interleaved run, as in fixIO
//! ```
//!
//! Both are found on a flow solution, in which each place that makes a reference or an array is one *object*.
//! The *thread* of some code is that code and all the actions that it hands its token to. An object is *older*
//! than the code if the code's operands, a global or an exception may lead to it. Any other object is made by
//! the code itself, and is lost with it if it fails.
//!
//! - A `catch` observes the older objects that its action's thread writes. If its handler never returns, as that
//!   around `main` does not, it observes only those that the handler holds or its thread touches.
//! - A *run* is a function that is no action, but uses a token. It observes the older objects that its thread
//!   touches. If it writes to one, then even a read of that object must keep its place.
//! - An action that is *kept*, as that of another thread is, observes every object that is older than it.
//! - A write to raw memory counts as observed, since nothing is known about addresses.
//!
//! A run that reads an older array is nearly always `(!)` on a frozen one. So arrays count only in a run whose
//! thread has an effect such as `barrier`, which the library puts in `unsafeInterleaveIO` and `unsafePerformIO`.

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::differential::Token;
use hoc_kernel::{Atom, Effect, Fun, FunId, Op, Passing, Prim, Program, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::attempts::plain;
use super::system::{ActivationId, Frame, Instruction, Shape, Slot, System};
use crate::{Flow, Options, Unsound};

/// The reads and writes that no evaluation may be moved across, because a handler or an interleaved
/// computation could tell. The default has none.
#[derive(Clone, Default, Debug)]
pub struct Observed {
    accesses: FxHashSet<(FunId, Var)>,
}

impl Observed {
    /// Runs a flow analysis of its own, unless the program writes nothing. The answer depends on no option.
    pub fn new(program: &Program) -> Observed {
        Observed::with_flow(program).0
    }

    /// Like [`new`](Observed::new), and [checks](Flow::check) the solution that the answer rests on.
    pub fn checked(program: &Program) -> Result<Observed, Unsound> {
        let (observed, flow) = Observed::with_flow(program);
        flow.map_or(Ok(()), |flow| flow.check(program)).map(|()| observed)
    }

    fn with_flow(program: &Program) -> (Observed, Option<Flow>) {
        let mut effects = SecondaryMap::new();
        for (id, fun) in &program.funs {
            effects[id] = Effects::of(fun);
        }
        let raw_writes =
            effects.iter().flat_map(|(id, it)| it.raw_writes.iter().map(move |&label| (id, label)));
        if !effects.values().any(|it: &Effects| it.accesses.iter().any(|access| access.is_write)) {
            return (Observed { accesses: raw_writes.collect() }, None);
        }
        let flow = Flow::new(program, &Options { tells_bytes_apart: true, ..plain(Options::default()) });
        let mut observed = Search::new(program, &flow.system, &effects).observed();
        observed.accesses.extend(raw_writes);
        (observed, Some(flow))
    }

    /// Whether the primitive with this label is such a read or write.
    pub fn contains(&self, fun: FunId, label: Var) -> bool {
        self.accesses.contains(&(fun, label))
    }

    /// Whether the program has none.
    pub fn is_empty(&self) -> bool {
        self.accesses.is_empty()
    }
}

/// What one function does with its token.
#[derive(Clone, Default)]
struct Effects {
    /// The labels of the instructions that take it.
    labels: FxHashSet<Var>,
    accesses: Vec<Access>,
    catches: Vec<Catch>,
    kept: Vec<Atom>,
    raw_writes: Vec<Var>,
    does_io: bool,
}

#[derive(Clone)]
struct Access {
    label: Var,
    /// The operands that may be memory. What is stored is not among them.
    targets: Vec<Atom>,
    is_write: bool,
    is_to_array: bool,
}

#[derive(Clone, Copy)]
struct Catch {
    label: Var,
    action: Atom,
    handler: Atom,
}

impl Effects {
    fn of(fun: &Fun) -> Effects {
        let mut effects = Effects::default();
        fun.body.for_each_op(&mut |vars, op| {
            if op.operands().any(|operand| operand == Atom::Token) {
                effects.labels.insert(vars[0]);
                if let Op::Prim(prim, args) = op {
                    effects.add(vars[0], *prim, args);
                }
            }
        });
        effects
    }

    fn add(&mut self, label: Var, prim: Prim, args: &[Atom]) {
        self.does_io |= prim.effect() == Effect::Io;
        let mut targets = args.to_vec();
        match prim.passing() {
            Passing::Handle => return self.catches.push(Catch { label, action: args[0], handler: args[1] }),
            Passing::NewCell(_) | Passing::Raise => return,
            Passing::Keep => return self.kept.push(args[0]),
            _ if prim.writes_raw_memory() => return self.raw_writes.push(label),
            _ if prim.effect() == Effect::Io && prim.service_on_runs().is_none() => return,
            _ if prim == Prim::Touch => return,
            Passing::Store(content) => _ = targets.remove(content),
            _ => {}
        }
        let is_write = prim.effect() != Effect::Read;
        let is_to_array = !matches!(prim, Prim::RefRead | Prim::RefWrite);
        self.accesses.push(Access { label, targets, is_write, is_to_array });
    }
}

type Tokens = FxHashSet<Token>;

/// Whom an instruction hands its token to. The flag tells the handler of a `catch` from its action.
type Callees = FxHashMap<(ActivationId, Var, bool), Vec<ActivationId>>;

struct Search<'a> {
    program: &'a Program,
    system: &'a System,
    effects: &'a SecondaryMap<FunId, Effects>,
    callees: Callees,
    /// The same, for all the instructions of an activation.
    successors: SecondaryMap<ActivationId, Vec<ActivationId>>,
    /// What a saturated set may hold.
    escaped_objects: Vec<Token>,
    /// All that a global or an exception leads to.
    public: Tokens,
}

/// The objects whose writes are observed, and those among them whose reads are too.
#[derive(Default)]
struct Objects {
    writes: Tokens,
    reads: Tokens,
}

impl<'a> Search<'a> {
    fn new(program: &'a Program, system: &'a System, effects: &'a SecondaryMap<FunId, Effects>) -> Self {
        let callees = callees(program, system, effects);
        let mut successors: SecondaryMap<_, Vec<ActivationId>> = SecondaryMap::new();
        for (&(caller, ..), entered) in &callees {
            successors[caller].extend(entered);
        }
        for entered in successors.values_mut() {
            entered.sort_unstable_by_key(|activation| activation.as_u32());
            entered.dedup();
        }
        let escaped_objects = system.escaped.iter().copied().filter(|&it| is_object(system, it)).collect();
        let mut search = Search {
            program,
            system,
            effects,
            callees,
            successors,
            escaped_objects,
            public: Tokens::default(),
        };
        search.public = search.reachable(system.globals.values().chain([&system.thrown]).copied());
        search
    }

    fn observed(&self) -> Observed {
        let reached = || self.system.activations.iter().filter(|(_, it)| it.is_reached);
        let mut objects = Objects::default();
        for (id, activation) in reached() {
            let effects = &self.effects[activation.fun];
            if !effects.labels.is_empty() && !self.program.funs[activation.fun].is_action() {
                self.observed_by_run(id, &mut objects);
            }
            for &catch in &effects.catches {
                self.observed_by_catch(id, catch, &mut objects);
            }
            for &action in &effects.kept {
                objects.writes.extend(self.reachable([self.slot(id, action)]).iter().chain(&self.public));
            }
        }
        let mut observed = Observed::default();
        for (id, activation) in reached() {
            for access in &self.effects[activation.fun].accesses {
                let watched = if access.is_write { &objects.writes } else { &objects.reads };
                if self.objects(id, access).any(|object| watched.contains(&object)) {
                    observed.accesses.insert((activation.fun, access.label));
                }
            }
        }
        observed
    }

    fn observed_by_run(&self, run: ActivationId, objects: &mut Objects) {
        let thread = self.thread(&[run]);
        let does_io = thread.iter().any(|&member| self.effects_of(member).does_io);
        let touches = self.touches(&thread, |access| does_io || !access.is_to_array);
        if touches.is_empty() {
            return;
        }
        let given = self.reachable(self.system.activations[run].params.iter().copied());
        for (object, is_write) in touches {
            if given.contains(&object) || self.public.contains(&object) {
                objects.writes.insert(object);
                if is_write {
                    objects.reads.insert(object);
                }
            }
        }
    }

    fn observed_by_catch(&self, catcher: ActivationId, catch: Catch, objects: &mut Objects) {
        let entered =
            |is_handler| self.callees.get(&(catcher, catch.label, is_handler)).map_or(&[][..], |it| it);
        let mut written = self.touches(&self.thread(entered(false)), |access| access.is_write);
        if written.is_empty() {
            return;
        }
        // A handler that throws again leaves the rest to the next `catch`, whose action holds this one's.
        let handlers = entered(true);
        if !handlers.iter().any(|&handler| self.may_return(handler)) {
            let held = reachable(self.system, [self.slot(catcher, catch.handler)], &Tokens::default());
            let touched = self.touches(&self.thread(handlers), |_| true);
            written.retain(|object, _| held.contains(object) || touched.contains_key(object));
        }
        let given = self.reachable([self.slot(catcher, catch.action)]);
        for object in written.into_keys() {
            if given.contains(&object) || self.public.contains(&object) {
                objects.writes.insert(object);
            }
        }
    }

    fn effects_of(&self, activation: ActivationId) -> &'a Effects {
        &self.effects[self.system.activations[activation].fun]
    }

    /// An action that gives an undefined thunk has no value, but has still returned.
    fn may_return(&self, activation: ActivationId) -> bool {
        let result = &self.system.activations[activation].results[0];
        self.system.values_in(&result.values) != Some(&[]) || self.system.may_be_thunk(result)
    }

    /// These activations, and all that they hand the token on to.
    fn thread(&self, starts: &[ActivationId]) -> FxHashSet<ActivationId> {
        let (mut thread, mut pending) = (FxHashSet::default(), starts.to_vec());
        while let Some(activation) = pending.pop() {
            if thread.insert(activation) {
                pending.extend(&self.successors[activation]);
            }
        }
        thread
    }

    /// The objects behind those accesses of a thread that count, each with whether it is written.
    fn touches(
        &self,
        thread: &FxHashSet<ActivationId>,
        counts: impl Fn(&Access) -> bool,
    ) -> FxHashMap<Token, bool> {
        let mut touches = FxHashMap::default();
        for &member in thread {
            for access in self.effects_of(member).accesses.iter().filter(|access| counts(access)) {
                for object in self.objects(member, access) {
                    *touches.entry(object).or_default() |= access.is_write;
                }
            }
        }
        touches
    }

    fn objects(&self, activation: ActivationId, access: &Access) -> impl Iterator<Item = Token> {
        let mut objects = Vec::new();
        for &target in &access.targets {
            let values = self.slot(activation, target).values;
            objects.extend(self.system.values_in(&values).unwrap_or(&self.escaped_objects));
        }
        objects.into_iter().filter(|&token| is_object(self.system, token))
    }

    /// Any other constant holds nothing.
    fn slot(&self, activation: ActivationId, atom: Atom) -> Slot {
        match atom {
            Atom::Var(var) => self.system.activations[activation].vars[var],
            Atom::Global(global) => self.system.globals[global],
            _ => Slot::default(),
        }
    }

    /// All that these slots lead to, but for what is public.
    fn reachable(&self, slots: impl IntoIterator<Item = Slot>) -> Tokens {
        reachable(self.system, slots, &self.public)
    }
}

/// The tokens in these slots, in their fields, and so on, short of those that are `known`. A thunk's slot holds
/// what it may give, so that is followed too.
fn reachable(system: &System, slots: impl IntoIterator<Item = Slot>, known: &Tokens) -> Tokens {
    let (mut found, mut pending) = (Tokens::default(), Vec::from_iter(slots));
    let mut unseen_escaped = &system.escaped[..];
    while let Some(slot) = pending.pop() {
        let tokens = system.values_in(&slot.values).unwrap_or_else(|| std::mem::take(&mut unseen_escaped));
        for &token in tokens {
            if !known.contains(&token) && found.insert(token) {
                pending.extend(&system.value(token).fields);
            }
        }
    }
    found
}

fn is_object(system: &System, token: Token) -> bool {
    matches!(system.value(token).shape, Shape::Mutable | Shape::Bytes)
}

fn callees(program: &Program, system: &System, effects: &SecondaryMap<FunId, Effects>) -> Callees {
    let key = |it: Instruction| (it.activation, it.label, it.is_handler);
    let mut callees = Callees::default();
    for &(instruction, callee) in &system.calls {
        if program.funs[system.activations[callee].fun].is_action() {
            callees.entry(key(instruction)).or_default().push(callee);
        }
    }
    let mut escaped_actions = Vec::new();
    for (id, activation) in &system.activations {
        let fun = activation.fun;
        if system.escapes[fun] && activation.frame == Frame::ROOT && program.funs[fun].is_action() {
            escaped_actions.push(id);
        }
    }
    for &instruction in &system.unknown_calls {
        if effects[system.activations[instruction.activation].fun].labels.contains(&instruction.label) {
            callees.entry(key(instruction)).or_default().extend(&escaped_actions);
        }
    }
    callees
}
