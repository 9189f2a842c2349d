//! Sorts closures into families, and finds the families that are closed.
//!
//! Closures that meet at an application or a switch are of one *family*. It is *closed* if flow analysis knows every
//! place that looks inside any of them. A family is open if a member escapes or is applied by a primitive, and also if
//! the runtime's `apply` may make or use a member on behalf of an open family:
//!
//!     apply f(x)       where `f` is open and awaits two      builds a closure, so that one's family is open
//!     apply f(x, y)    where `f` is open and awaits one      applies what `f` returns, so that is open too

use std::collections::{BTreeMap, BTreeSet};

use hoc_fixpoint::Propagation;
use hoc_flow::{Arrivals, Flow};
use hoc_kernel::{Atom, Block, Exit, FunId, Op, Passing, Pattern, Program, Stmt, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::overlapping;

/// A kind of closure: a function, and how many operands it holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variant {
    pub fun: FunId,
    pub held: usize,
}

/// The arguments of an application.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Arguments {
    /// The token included.
    pub count: usize,
    pub ends_in_token: bool,
}

/// What a variant does when it is applied.
pub enum Outcome {
    /// Nothing: it is of another type, which polymorphic code has merged in, and never gets here in a run.
    Misfit,
    Builds(Variant),
    Calls,
    /// It is called, and its result gets these arguments.
    Continues(Arguments),
}

impl Variant {
    pub fn outcome(self, program: &Program, arguments: Arguments) -> Outcome {
        let fun = &program.funs[self.fun];
        let awaited = fun.params.len() - self.held;
        // A token has to go to the last parameter of an action, and nothing else may.
        let fits = if fun.is_action() {
            if arguments.ends_in_token { arguments.count == awaited } else { arguments.count < awaited }
        } else {
            !arguments.ends_in_token || arguments.count > awaited
        };
        if !fits {
            Outcome::Misfit
        } else if arguments.count < awaited {
            Outcome::Builds(Variant { fun: self.fun, held: self.held + arguments.count })
        } else if arguments.count == awaited {
            Outcome::Calls
        } else {
            Outcome::Continues(Arguments { count: arguments.count - awaited, ..arguments })
        }
    }
}

/// A place where closures meet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    /// The `apply` with this label.
    Application(FunId, Var),
    /// The application of what a function returns to the arguments that were left over.
    Remainder(FunId, Arguments),
}

/// An application, and what may be applied there.
pub struct Meeting {
    pub variants: Vec<Variant>,
    pub arguments: Arguments,
}

pub struct Families {
    /// The members of each closed family, and of each open one.
    pub closed: Vec<Vec<Variant>>,
    pub open: Vec<Vec<Variant>>,
    /// The applications of closed families, and those that nothing reaches.
    pub meetings: BTreeMap<Place, Meeting>,
}

impl Families {
    pub fn of(program: &Program, flow: &Flow) -> Families {
        let (meetings, sets, exposed, unknown) = Default::default();
        let mut survey = Survey { program, flow, meetings, sets, exposed, unknown };
        for global in program.globals.values() {
            survey.note_variants(&global.init);
            survey.note_knot(&global.init);
        }
        for (id, fun) in &program.funs {
            fun.body.for_each_op(&mut |vars, op| survey.instruction(id, vars[0], op));
            fun.body.for_each_block(&mut |block| survey.block(id, block));
        }
        survey.finish()
    }
}

struct Survey<'a> {
    program: &'a Program,
    flow: &'a Flow,
    meetings: BTreeMap<Place, Meeting>,
    /// Variants that belong together. Each variant is in at least one.
    sets: Vec<Vec<Variant>>,
    /// Variants that must stay closures.
    exposed: FxHashSet<Variant>,
    /// The places that escaped closures may come to.
    unknown: FxHashSet<Place>,
}

/// Whether a primitive may do more with an operand than keep it or hand it on.
fn may_apply(passing: Passing) -> bool {
    use Passing::*;
    !matches!(passing, Nothing | NewBytes | Same | NewCell(_) | CopyCell | Load | Store(_) | Raise)
}

fn variants(arrivals: &Arrivals) -> Vec<Variant> {
    let mut found = Vec::from_iter(arrivals.closures.iter().map(|it| Variant { fun: it.fun, held: it.held }));
    found.dedup();
    found
}

impl Survey<'_> {
    /// The variants that an atom of `id` may be or evaluate to, and whether it may be any that escapes as well.
    fn arriving(&self, id: FunId, atom: Atom) -> (Vec<Variant>, bool) {
        let arrivals = match atom {
            Atom::Var(var) => self.flow.arrivals(id, var),
            Atom::Fun(fun) => return (vec![Variant { fun, held: 0 }], false),
            Atom::Global(global) => match self.program.globals[global].init {
                Op::Closure(fun, ref held) => return (vec![Variant { fun, held: held.len() }], false),
                Op::Thunk(fun, _) => self.flow.returned_closures(fun),
                _ => Arrivals::default(),
            },
            _ => Arrivals::default(),
        };
        (variants(&arrivals), arrivals.includes_escaped)
    }

    fn note_constants(&mut self, atoms: impl Iterator<Item = Atom>) {
        for atom in atoms {
            if let Atom::Fun(fun) = atom {
                self.sets.push(vec![Variant { fun, held: 0 }]);
            }
        }
    }

    fn note_variants(&mut self, op: &Op) {
        self.note_constants(op.operands());
        if let Op::Closure(fun, held) = op {
            self.sets.push(vec![Variant { fun: *fun, held: held.len() }]);
        }
    }

    /// A constructor without fields is an atom, and cannot stand for a global or a member of a `rec`.
    fn note_knot(&mut self, op: &Op) {
        if let Op::Closure(fun, held) = op
            && held.is_empty()
        {
            self.exposed.insert(Variant { fun: *fun, held: 0 });
        }
    }

    fn instruction(&mut self, id: FunId, label: Var, op: &Op) {
        self.note_variants(op);
        match op {
            Op::Apply(function, args) => {
                let ends_in_token = args.last() == Some(&Atom::Token);
                let arguments = Arguments { count: args.len(), ends_in_token };
                self.meet(Place::Application(id, label), self.arriving(id, *function), arguments);
            }
            Op::Prim(prim, args) if may_apply(prim.passing()) => {
                for &arg in args {
                    self.expose_whole(self.arriving(id, arg).0);
                }
            }
            _ => {}
        }
    }

    fn meet(&mut self, place: Place, (variants, is_unknown): (Vec<Variant>, bool), arguments: Arguments) {
        if self.meetings.contains_key(&place) {
            return;
        }
        if is_unknown {
            self.unknown.insert(place);
            self.exposed.extend(&variants);
        }
        self.meetings.insert(place, Meeting { variants: variants.clone(), arguments });
        for &variant in &variants {
            match variant.outcome(self.program, arguments) {
                Outcome::Builds(built) => self.sets.push(vec![built]),
                Outcome::Continues(rest) => {
                    let returned = self.flow.returned_closures(variant.fun);
                    let arriving = (self::variants(&returned), returned.includes_escaped);
                    self.meet(Place::Remainder(variant.fun, rest), arriving, rest);
                }
                Outcome::Calls | Outcome::Misfit => {}
            }
        }
        self.sets.push(variants);
    }

    /// Notes that these closures may be given any number of arguments, out of sight.
    fn expose_whole(&mut self, mut pending: Vec<Variant>) {
        let mut seen = FxHashSet::default();
        while let Some(Variant { fun, held }) = pending.pop() {
            let code = &self.program.funs[fun];
            self.exposed.extend((held..code.params.len()).map(|held| Variant { fun, held }));
            if !code.is_action() && seen.insert(fun) {
                pending.extend(variants(&self.flow.returned_closures(fun)));
            }
        }
    }

    fn block(&mut self, id: FunId, block: &Block) {
        self.note_constants(block.exit.operands().iter().copied());
        for stmt in &block.stmts {
            if let Stmt::Rec(group) = stmt {
                for (_, op) in group {
                    self.note_knot(op);
                }
            }
        }
        let Exit::Case(case) = &block.exit else { return };
        let mut tested = Vec::new();
        for arm in &case.arms {
            if let Pattern::Closure(fun) = arm.pattern {
                tested.push(Variant { fun, held: arm.fields.len() });
            }
        }
        if !tested.is_empty() {
            let (arriving, is_unknown) = self.arriving(id, case.scrutinee);
            tested.extend(arriving);
            if is_unknown {
                self.exposed.extend(&tested);
            }
            self.sets.push(tested);
        }
    }

    fn finish(mut self) -> Families {
        let (mut members, mut family_of) =
            (BTreeMap::<usize, BTreeSet<Variant>>::new(), FxHashMap::default());
        for (set, family) in self.sets.iter().zip(overlapping(&self.sets)) {
            for &variant in set {
                members.entry(family).or_default().insert(variant);
                family_of.insert(variant, family);
            }
        }
        let open = self.open_families(&family_of);
        self.meetings.retain(|place, meeting| {
            !self.unknown.contains(place) && meeting.variants.iter().all(|it| !open.holds(family_of[it]))
        });
        let mut families = Families { closed: Vec::new(), open: Vec::new(), meetings: self.meetings };
        for (family, variants) in members {
            let kind = if open.holds(family) { &mut families.open } else { &mut families.closed };
            kind.push(variants.into_iter().collect());
        }
        families
    }

    fn open_families(&self, family_of: &FxHashMap<Variant, usize>) -> Propagation<bool> {
        let mut open = Propagation::new(self.sets.len());
        for (variant, &family) in family_of {
            open.raise(family, &(self.exposed.contains(variant) || self.flow.escapes(variant.fun)));
        }
        for meeting in self.meetings.values() {
            for &variant in &meeting.variants {
                let involved = match variant.outcome(self.program, meeting.arguments) {
                    Outcome::Builds(built) => Some(built),
                    Outcome::Continues(rest) => {
                        self.meetings[&Place::Remainder(variant.fun, rest)].variants.first().copied()
                    }
                    Outcome::Calls | Outcome::Misfit => None,
                };
                if let Some(other) = involved {
                    open.connect(family_of[&variant], family_of[&other]);
                }
            }
        }
        open
    }
}
