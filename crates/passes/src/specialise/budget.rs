//! The copies made so far, and whether another can be afforded.

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_kernel::{FunId, Span};
use rustc_hash::FxHashMap;

use super::Goal;
use super::copy::Request;
use super::usage::Usages;
use crate::simplify::{Progress, Simplifier};

/// The largest function that is copied while the original is still needed.
const MAX_SHARED: u32 = 350;
/// How many copies of one function may be under way, each asked for by the one before.
const MAX_NESTING: usize = 4;
/// How many fusions one fusion may lead to. Past that it is taken to go on for ever, and is undone.
const MAX_FUSIONS: usize = 16;

pub(crate) struct Copies {
    pub(super) goal: Goal,
    pub(super) usages: Usages,
    /// The functions from this one on are copies.
    pub(super) first: FunId,
    /// Nothing for a request that has been tried and given up.
    made: FxHashMap<Request, Option<FunId>>,
    under_way: SecondaryMap<FunId, usize>,
    /// How many fusions the outermost one under way has led to.
    fusions: Option<usize>,
    /// How much more code may be copied.
    budget: u32,
}

impl Copies {
    pub(super) fn new(goal: Goal, first: FunId, budget: u32) -> Copies {
        let (usages, made, under_way) = Default::default();
        Copies { goal, usages, first, made, under_way, fusions: None, budget }
    }

    pub fn forget_usage(&mut self, fun: FunId) {
        self.usages.forget(fun);
    }

    pub(super) fn has(&self, request: &Request) -> bool {
        self.made.contains_key(request)
    }
}

impl Simplifier<'_> {
    pub(super) fn copies(&mut self) -> &mut Copies {
        self.copies.as_mut().expect("only the `specialise` passes ask for copies")
    }

    /// The copy that answers `request`, made now if it is new and can be afforded.
    pub(super) fn copy_for(&mut self, request: Request, span: Span) -> Option<FunId> {
        if let Some(&known) = self.copies().made.get(&request) {
            let copy = known?;
            self.summaries[copy].mentions += 1;
            self.visit(copy);
            return Some(copy);
        }
        let copy = if request.is_fusion() { self.fuse(&request) } else { self.make(&request) };
        let name = self.program.funs[request.fun].origin.name;
        match copy {
            Some(_) => self.context.applied(span, || request.describe(self.program)),
            None => self.context.missed(span, || {
                format!("`{name}` is not copied for this use: the copies would be too large")
            }),
        }
        copy
    }

    fn fuse(&mut self, request: &Request) -> Option<FunId> {
        if let Some(count) = &mut self.copies().fusions {
            *count += 1;
            return if *count > MAX_FUSIONS { None } else { self.make(request) };
        }
        let first = self.program.funs.len();
        self.copies().fusions = Some(0);
        let copy = self.make(request);
        let copies = self.copies();
        if copies.fusions.take() <= Some(MAX_FUSIONS) {
            return copy;
        }
        copies.made.retain(|_, made| made.is_none_or(|copy| copy.index() < first));
        copies.made.insert(request.clone(), None);
        None
    }

    fn make(&mut self, request: &Request) -> Option<FunId> {
        let original = request.fun;
        let (cost, is_shared) =
            (self.summaries[original].size + 10, !self.summaries[original].is_used_once());
        let copies = self.copies();
        if copies.under_way[original] >= MAX_NESTING {
            copies.fusions =
                copies.fusions.map(|count| count + if request.is_fusion() { MAX_FUSIONS } else { 0 });
            return None;
        }
        if is_shared && cost > MAX_SHARED || cost > copies.budget {
            return None;
        }
        let (fun, forced) = request.write(self.program)?;
        if is_shared {
            self.program.funs[original].body.for_each_fun(&mut |fun| self.summaries[fun].mentions += 1);
        }
        let copy = self.program.funs.push(fun);
        self.summaries[copy].mentions = 1;
        // Its recursion may be hidden for now, and inlining it would only unroll that.
        self.summaries[copy].breaks_cycle =
            (request.is_applied() || request.is_fusion()) && self.summaries[original].breaks_cycle;
        let copies = self.copies();
        copies.budget -= cost;
        copies.made.insert(request.clone(), Some(copy));
        copies.under_way[original] += 1;
        self.simplify(copy, Progress::Copying, forced);
        let growth = self.summaries[copy].size.saturating_sub(cost);
        let copies = self.copies();
        copies.under_way[original] -= 1;
        copies.budget = copies.budget.saturating_sub(growth);
        Some(copy)
    }
}
