//! The copies made so far, and whether another can be afforded.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{FunId, Program, Span};

use super::copy::Request;
use super::usage::Usages;
use super::{Goal, Specialiser};
use crate::edit::Copier;
use crate::facts::size;
use crate::simplify::{Progress, SPENT};

/// The largest function that is copied while the original is still needed.
const MAX_SHARED: u32 = 350;
/// What a function costs besides its body. So even copies that replace their originals come to an end.
const OVERHEAD: u32 = 10;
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
}

impl Copies {
    pub fn new(goal: Goal, program: &Program) -> Copies {
        let (usages, under_way) = Default::default();
        Copies { goal, usages, made: Copier::new(program), under_way, fusions: None }
    }
}

impl Specialiser<'_> {
    /// The copy that answers `request`, made now if it is new and can be afforded.
    pub(super) fn copy_for(&mut self, request: Request, span: Span) -> Option<FunId> {
        if let Some(known) = self.extension.made.answer(request.fun, &request) {
            let copy = known?;
            self.mention_again(copy);
            self.visit(copy);
            return Some(copy);
        }
        let name = self.program.funs[request.fun].origin.name;
        let cost = self.cost(request.fun);
        if self.room_for(request.fun, cost) < cost && self.room_for(self.current, cost) < cost {
            self.context.missed(span, || format!("`{name}` is not copied for this use: {SPENT}"));
            // Half of a fusion ties no knot.
            if request.is_fusion()
                && let Some(count) = &mut self.extension.fusions
            {
                *count += MAX_FUSIONS + 1;
            }
            return None;
        }
        let copy = if request.is_fusion() { self.fuse(&request) } else { self.make(&request) };
        match copy {
            Some(_) => self.context.applied(span, || request.describe(self.program)),
            None => self.context.missed(span, || {
                format!("`{name}` is not copied for this use: the copies would be too large")
            }),
        }
        copy
    }

    /// A copy may have moved into its first user. With a second it stays after all, and so do its mentions.
    fn mention_again(&mut self, copy: FunId) {
        let summary = &mut self.summaries[copy];
        summary.mentions += 1;
        if std::mem::take(&mut summary.is_absorbed) {
            self.growth.charge(summary.size, 0);
            self.program.funs[copy].body.for_each_fun(&mut |fun| self.summaries[fun].mentions += 1);
        }
    }

    /// How much a copy of `original` adds to the program, before it is simplified.
    fn cost(&self, original: FunId) -> u32 {
        let summary = &self.summaries[original];
        if summary.is_used_once() { OVERHEAD } else { OVERHEAD + summary.size }
    }

    /// A fusion pays only if those that it leads to tie a knot. If they do not, all are given up together.
    fn fuse(&mut self, request: &Request) -> Option<FunId> {
        if let Some(count) = &mut self.extension.fusions {
            *count += 1;
            return if *count > MAX_FUSIONS { None } else { self.make(request) };
        }
        let (first, growth) = (self.program.funs.next_key(), self.growth);
        self.extension.fusions = Some(0);
        let copy = self.make(request);
        let copies = &mut self.extension;
        if copies.fusions.take() <= Some(MAX_FUSIONS) {
            return copy;
        }
        // The code is given back, but not all that it cost, so that such attempts too come to an end.
        self.growth = growth;
        self.growth.charge(OVERHEAD * MAX_FUSIONS as u32, 0);
        copies.made.forget_from(first);
        copies.made.record(request.fun, request.clone(), None);
        None
    }

    fn make(&mut self, request: &Request) -> Option<FunId> {
        let original = request.fun;
        let (cost, is_shared) = (self.cost(original), !self.summaries[original].is_used_once());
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
        if cost > MAX_SHARED {
            return None;
        }
        let (fun, forced) = request.write(self.program)?;
        self.growth.charge(OVERHEAD + size(&fun.body), 0);
        if is_shared {
            self.program.funs[original].body.for_each_fun(&mut |fun| self.summaries[fun].mentions += 1);
        } else {
            self.growth.charge(0, self.summaries[original].size);
            self.summaries[original].is_absorbed = true;
        }
        let copy = self.program.funs.push(fun);
        self.summaries[copy].mentions = 1;
        // Until its knot is tied, the copy of a loop does not look like one.
        self.summaries[copy].is_loop = self.is_loop(original).into();
        // Its recursion may be hidden for now, and inlining it would only unroll that.
        self.summaries[copy].breaks_cycle =
            (request.is_applied() || request.is_fusion()) && self.summaries[original].breaks_cycle;
        let copies = &mut self.extension;
        copies.made.record(request.fun, request.clone(), Some(copy));
        copies.under_way[original] += 1;
        self.simplify(copy, Progress::Copying, forced);
        self.extension.under_way[original] -= 1;
        Some(copy)
    }
}
