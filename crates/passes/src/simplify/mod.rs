//! Inlines, folds what is known and removes what is dead, in every function, callees first.
//!
//!     let p = con Pair(x, y); let s = call first(p); return s    ==>    return eval x
//!
//! A function goes through rounds until one finds nothing: a forward walk that rebuilds it (`rewrite`),
//! then a sweep of dead code, and `sink`. Nothing here moves work into a closure or a loop, so none is
//! repeated. Another pass may add steps of its own to each round, as an [`Extension`]. What the rounds add to the
//! program comes out of one budget (`growth`).

mod branch;
mod constants;
mod continuation;
mod decided;
mod draft;
mod facts;
mod failures;
mod fold;
mod growth;
mod inline;
mod rewrite;
mod searched;
mod settled;
mod sink;
mod speculate;
mod summary;
mod switches;
mod unroll;

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, Context, Fun, FunId, GlobalId, OriginKind, Program, Var};

use crate::edit::{Swept, prune, sweep};
use crate::facts::{runs_action, size};
use crate::rewrite::{Rewrite, Tidying};
pub use growth::SPENT;
use growth::{Account, Growth};
use settled::Settled;
pub use summary::{Progress, Summary, is_producer};

pub const PASS: Rewrite = Rewrite { name: "simplify", tidying: Tidying::Included, run };

/// No function has been seen to need more, except by unrolling a cycle that hides in a data type.
const MAX_ROUNDS: usize = 12;

fn run(program: &mut Program, context: &mut Context) -> bool {
    Simplifier::run(program, context, |_| ())
}

/// Until this is set, the code of a user's thunk is not inlined if it runs an action, as one that builds an array
/// does. Its call is pure, and may be lifted out of a loop; the writes that it consists of may not.
#[derive(Default)]
pub struct LiftingIsDone(pub bool);

/// Further steps for the rounds of a function. They run when the simplifier's own find nothing more, and give
/// true if they have changed `fun`. They may add functions, and have those simplified.
pub trait Extension: Sized {
    /// Whether it has any. If so, even a function that an earlier run has settled is looked at.
    const HAS_STEPS: bool = true;

    const MAX_ROUNDS: usize = MAX_ROUNDS;

    /// May run in each round.
    fn step(simplifier: &mut Simplifier<Self>, fun: &mut Fun) -> bool;

    /// Runs at most once for each function, when `step` finds nothing either.
    fn last_step(simplifier: &mut Simplifier<Self>, id: FunId, fun: &mut Fun) -> bool;

    /// Hears that `id` has a new body.
    fn forget(&mut self, id: FunId);

    /// Whether calls of `fun` are to stay calls during this run.
    fn holds_back(_fun: &Fun) -> bool {
        false
    }
}

impl Extension for () {
    const HAS_STEPS: bool = false;

    fn step(_: &mut Simplifier<()>, _: &mut Fun) -> bool {
        false
    }

    fn last_step(_: &mut Simplifier<()>, _: FunId, _: &mut Fun) -> bool {
        false
    }

    fn forget(&mut self, _: FunId) {}
}

pub struct Simplifier<'a, E> {
    pub program: &'a mut Program,
    pub context: &'a mut Context,
    pub summaries: SecondaryMap<FunId, Summary>,
    pub extension: E,
    pub growth: Growth,
    /// The function that an extension's step is given.
    pub current: FunId,
    /// The constant that a global thunk has turned out to be.
    aliases: SecondaryMap<GlobalId, Option<Atom>>,
    seen_globals: EntitySet<GlobalId>,
    changed: bool,
}

impl<E: Extension> Simplifier<'_, E> {
    /// Simplifies all that `main` reaches, and removes the rest. True if that has changed anything.
    pub fn run(program: &mut Program, context: &mut Context, extension: impl FnOnce(&Program) -> E) -> bool {
        let changed = prune(program);
        let (summaries, extension, main) = (summary::initial(program), extension(program), program.main);
        let growth = Growth::resume(context, summaries.values().map(|summary| summary.size).sum());
        let (aliases, seen_globals) = Default::default();
        let mut simplifier = Simplifier {
            program,
            context,
            summaries,
            extension,
            growth,
            current: main,
            aliases,
            seen_globals,
            changed,
        };
        simplifier.visit(main);
        simplifier.replace_aliases();
        let changed = simplifier.changed;
        prune(program) || changed
    }

    /// Notes a mention of `id`, and simplifies it unless that is done or under way.
    pub fn visit(&mut self, id: FunId) {
        match self.summaries[id].progress {
            Progress::Waiting => self.simplify(id, Progress::Started, Vec::new()),
            Progress::Started | Progress::Copying => self.summaries[id].breaks_cycle = true,
            Progress::Done => {}
        }
    }

    /// Simplifies one function. The calls labelled in `forced` are inlined whatever they cost.
    pub fn simplify(&mut self, id: FunId, progress: Progress, forced: Vec<Var>) {
        self.summaries[id].progress = progress;
        let mut mentions = Vec::new();
        self.program.funs[id].body.for_each_reference(&mut |atom| mentions.push(atom));
        // The order decides where cycles are broken. Globals come first.
        mentions.sort_by_key(|atom| matches!(atom, Atom::Fun(_)));
        for atom in mentions {
            self.visit_atom(atom);
        }
        let fingerprint = self.fingerprint(id);
        let is_settled = forced.is_empty() && self.context.memory::<Settled>().0.contains(&fingerprint);
        if !is_settled || E::HAS_STEPS {
            let outer = std::mem::replace(&mut self.current, id);
            self.run_rounds(id, forced, is_settled);
            self.current = outer;
        }
        self.summaries[id].complete(id, self.program);
        let fun = &self.program.funs[id];
        let is_users_thunk = fun.origin.span.is_users()
            && matches!(fun.origin.kind, OriginKind::Delayed | OriginKind::Binding { params: 0 });
        self.summaries[id].stays_whole = E::holds_back(fun)
            || !self.context.memory::<LiftingIsDone>().0 && is_users_thunk && runs_action(fun);
        self.extension.forget(id);
    }

    fn run_rounds(&mut self, id: FunId, mut forced: Vec<Var>, is_settled: bool) {
        let old_size = size(&self.program.funs[id].body);
        let mut fuel = inline::allowance(old_size);
        let mut account = Account { room: self.room_for(id, fuel), size: old_size, ..Account::default() };
        let (mut fun, mut again) = if is_settled {
            (self.program.funs[id].clone(), false)
        } else {
            self.own_steps(id, None, &mut fuel, &mut account, &std::mem::take(&mut forced))
        };
        let mut may_take_last_step = true;
        for round in 1..=E::MAX_ROUNDS {
            if !again && E::step(self, &mut fun) {
                sweep(&mut fun);
                again = true;
            }
            if !again && std::mem::take(&mut may_take_last_step) {
                again = E::last_step(self, id, &mut fun);
            }
            if !again || round == E::MAX_ROUNDS {
                break;
            }
            // Copies that the extension has made have come out of the same budget.
            account.room = account.room.min(self.room_for(id, account.room));
            (fun, again) = self.own_steps(id, Some(&fun), &mut fuel, &mut account, &[]);
        }
        self.outline_failures(&mut fun);
        for (span, callee) in account.declined {
            let name = self.program.funs[callee].origin.name;
            self.context.missed(span, || format!("`{name}` is not inlined here: {SPENT}"));
        }
        let old = &mut self.program.funs[id];
        let was_quiet = fun.vars.len() <= old.vars.len() && size(&fun.body) == old_size;
        if !is_same_code(&fun, old) {
            *old = fun;
            self.changed = true;
        }
        if !again && was_quiet {
            let fingerprint = self.fingerprint(id);
            self.context.memory::<Settled>().0.insert(fingerprint);
        }
    }

    /// How much of `wanted` may be added to `id`, or to the program for a copy of it.
    pub fn room_for(&self, id: FunId, wanted: u32) -> u32 {
        if wanted <= self.growth.room(false) {
            return wanted;
        }
        wanted.min(self.growth.room(self.is_loop(id)))
    }

    /// Whether `id` may draw on the room that is kept for loops.
    pub fn is_loop(&self, id: FunId) -> bool {
        *self.summaries[id].is_loop.get_or_init(|| growth::is_loop(self.program, id))
    }

    /// One round on `latest`, or at first on the program's body of `id`. Also says whether another could do more.
    fn own_steps(
        &mut self,
        id: FunId,
        latest: Option<&Fun>,
        fuel: &mut u32,
        account: &mut Account,
        forced: &[Var],
    ) -> (Fun, bool) {
        let (program, aliases, summaries) = (&*self.program, &self.aliases, &mut self.summaries);
        let surroundings = rewrite::Surroundings { program, aliases, summaries, fuel, account, forced };
        let (mut fun, mut again) = rewrite::rewrite(surroundings, latest.unwrap_or(&program.funs[id]));
        again |= sweep(&mut fun) == Swept::ControlFlow;
        again |= self.write_out_searched(&mut fun);
        switches::merge(&mut fun.body);
        again |= sink::sink(&mut fun, &self.summaries);
        account.settle(size(&fun.body), &mut self.growth);
        (fun, again)
    }
}

fn is_same_code(first: &Fun, second: &Fun) -> bool {
    first.params == second.params
        && first.vars.values().map(|info| info.rep).eq(second.vars.values().map(|info| info.rep))
        && first.body == second.body
}
