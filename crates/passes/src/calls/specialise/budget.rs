//! The copies made so far, and whether another can be afforded.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{FunId, Program, Span};

use super::copy::Request;
use super::usage::Usages;
use super::{Goal, Specialiser};
use crate::edit::Copier;
use crate::simplify::Progress;

/// The largest function that is copied while the original is still needed.
const MAX_SHARED: u32 = 350;
/// How many copies of one function may be under way, each asked for by the one before.
const MAX_NESTING: usize = 4;
/// How many fusions one fusion may lead to. Past that it is taken to go on for ever, and is undone.
const MAX_FUSIONS: usize = 16;

pub(super) struct Copies {
    pub goal: Goal,
    pub usages: Usages,
    pub made: Copier<Request>,
    under_way: SecondaryMap<FunId, usize>,
    /// How many fusions the outermost one under way has led to.
    fusions: Option<usize>,
    /// How much more code may be copied.
    budget: u32,
}

impl Copies {
    pub fn new(goal: Goal, program: &Program, budget: u32) -> Copies {
        let (usages, under_way) = Default::default();
        Copies { goal, usages, made: Copier::new(program), under_way, fusions: None, budget }
    }
}

impl Specialiser<'_> {
    /// The copy that answers `request`, made now if it is new and can be afforded.
    pub(super) fn copy_for(&mut self, request: Request, span: Span) -> Option<FunId> {
        if let Some(known) = self.extension.made.answer(request.fun, &request) {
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

    /// A fusion pays only if those that it leads to tie a knot. If they do not, all are given up together.
    fn fuse(&mut self, request: &Request) -> Option<FunId> {
        if let Some(count) = &mut self.extension.fusions {
            *count += 1;
            return if *count > MAX_FUSIONS { None } else { self.make(request) };
        }
        let first = self.program.funs.next_key();
        self.extension.fusions = Some(0);
        let copy = self.make(request);
        let copies = &mut self.extension;
        if copies.fusions.take() <= Some(MAX_FUSIONS) {
            return copy;
        }
        copies.made.forget_from(first);
        copies.made.record(request.fun, request.clone(), None);
        None
    }

    fn make(&mut self, request: &Request) -> Option<FunId> {
        let original = request.fun;
        let (cost, is_shared) =
            (self.summaries[original].size + 10, !self.summaries[original].is_used_once());
        let copies = &mut self.extension;
        if copies.under_way[original] >= MAX_NESTING {
            // A fusion that asks for itself again and again will not end.
            if request.is_fusion()
                && let Some(count) = &mut copies.fusions
            {
                *count += MAX_FUSIONS;
            }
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
        let copies = &mut self.extension;
        copies.budget -= cost;
        copies.made.record(request.fun, request.clone(), Some(copy));
        copies.under_way[original] += 1;
        self.simplify(copy, Progress::Copying, forced);
        let growth = self.summaries[copy].size.saturating_sub(cost);
        let copies = &mut self.extension;
        copies.under_way[original] -= 1;
        copies.budget = copies.budget.saturating_sub(growth);
        Some(copy)
    }
}
