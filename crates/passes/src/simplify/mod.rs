//! Inlines, folds what is known and removes what is dead, in every function, callees first.
//!
//! A function goes through rounds until one finds nothing: a forward walk that rebuilds it (`rewrite`),
//! then `dead_code` and `sink`. The `specialise` pass is this one with a further step in each round.

mod branch;
mod constants;
mod continuation;
mod dead_code;
mod draft;
mod facts;
mod failures;
mod fold;
mod inline;
mod rewrite;
mod settled;
mod sink;
mod speculate;
mod summary;
mod unroll;

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, Context, Fun, FunId, GlobalId, Pass, Program, Var};

use crate::measure::size;
use crate::prune::prune;
use crate::specialise::Copies;
pub(crate) use dead_code::remove as remove_dead_code;
use settled::Settled;
pub(crate) use summary::{Progress, Summary};

/// No function has been seen to need more, except by unrolling a cycle that hides in a data type.
const MAX_ROUNDS: usize = 12;

pub struct Simplify;

impl Pass for Simplify {
    fn name(&self) -> &str {
        "simplify"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        prune(program);
        Simplifier::run(program, context, None);
        Ok(())
    }
}

pub(crate) struct Simplifier<'a> {
    pub program: &'a mut Program,
    pub context: &'a mut Context,
    pub summaries: SecondaryMap<FunId, Summary>,
    /// Present when functions may be copied for their arguments.
    pub copies: Option<Copies>,
    /// The constant that a global thunk has turned out to be.
    aliases: SecondaryMap<GlobalId, Option<Atom>>,
    seen_globals: EntitySet<GlobalId>,
    settled: Settled,
}

impl Simplifier<'_> {
    pub fn run(program: &mut Program, context: &mut Context, copies: Option<Copies>) {
        let (summaries, main) = (summary::initial(program), program.main);
        let (aliases, seen_globals) = (SecondaryMap::new(), EntitySet::new());
        let settled: Settled = context.setting();
        context.set(settled.clone());
        let mut simplifier =
            Simplifier { program, context, summaries, copies, aliases, seen_globals, settled };
        simplifier.visit(main);
        simplifier.replace_aliases();
        prune(program);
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
        mentions.into_iter().for_each(|atom| self.visit_atom(atom));

        let is_settled = forced.is_empty() && self.settled.0.borrow().contains(&self.fingerprint(id));
        if !is_settled || self.copies.is_some() {
            self.run_rounds(id, forced, is_settled);
        }
        self.summaries[id].complete(id, self.program);
        if let Some(copies) = &mut self.copies {
            copies.forget_usage(id);
        }
    }

    fn run_rounds(&mut self, id: FunId, mut forced: Vec<Var>, is_settled: bool) {
        let mut fuel = inline::allowance(&self.program.funs[id]);
        let (mut latest, mut may_peel, mut again) = (None::<Fun>, true, false);
        for round in 0..MAX_ROUNDS {
            let input = latest.as_ref().unwrap_or(&self.program.funs[id]);
            let mut fun;
            if is_settled && round == 0 {
                fun = input.clone();
            } else {
                let surroundings = rewrite::Surroundings {
                    program: self.program,
                    aliases: &self.aliases,
                    summaries: &mut self.summaries,
                    fuel: &mut fuel,
                    forced: &std::mem::take(&mut forced),
                };
                (fun, again) = rewrite::rewrite(surroundings, input);
                again |= dead_code::remove(&mut fun);
                again |= sink::sink(&mut fun, &self.summaries);
            }
            if !again && self.copies.is_some() && self.specialise(&mut fun) {
                dead_code::remove(&mut fun);
                again = true;
            }
            if !again && std::mem::take(&mut may_peel) {
                again = self.peel_producers(id, &mut fun);
            }
            latest = Some(fun);
            if !again {
                break;
            }
        }
        let mut fun = latest.expect("there is at least one round");
        self.outline_failures(&mut fun);
        let was_quiet = fun.vars.len() <= self.program.funs[id].vars.len()
            && size(&fun.body) == size(&self.program.funs[id].body);
        self.program.funs[id] = fun;
        if !again && was_quiet {
            self.settled.0.borrow_mut().insert(self.fingerprint(id));
        }
    }
}
