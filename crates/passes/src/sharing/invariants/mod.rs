//! Computes once what a function would compute alike each time that it runs.
//!
//!     fun count(xs, ys) = ... call sum(xs) ... call count(xs, rest)
//!     ==>  fun count(cell, xs, ys) = ... what `cell` holds ... call count(cell, xs, rest)
//!
//! The work stays lazy, and is still asked for at its old place, so only its cost changes. What is new is that
//! the result is *kept*, and that must add no space:
//!
//! | the work depends on | its result is | it is kept in |
//! | --- | --- | --- |
//! | nothing | a number or the like | a global thunk, which `constants` may then compute |
//! | nothing | of unknown size | a soft global |
//! | parameters that a loop or a closure holds fixed | any data | a soft cell, made where those are chosen |
//!
//! The collector empties a soft cell that keeps much alive, and the work is then done as it was written. Functions
//! and cheap streams are not lifted: `specialise` does more for them where they stand.
//!
//! `slice` finds what a result depends on, `region` the functions that its cell must pass through, and `cells`
//! makes them pass it.

mod cells;
mod region;
mod slice;

use std::cell::OnceCell;

use cranelift_entity::EntitySet;
use hoc_kernel::{Atom, Context, FunId, Global, Op, Program, Var};

use crate::edit::{prune, replace_var, sweep};
use crate::facts::{Classes, Purity, Uses, is_producer, runs_once};
use crate::rewrite::{Rewrite, Tidying};
use crate::simplify::LiftingIsDone;
use cells::Lift;
use region::{Callers, Evidence};
use slice::{Slice, Slicer};

pub const PASS: Rewrite = Rewrite {
    name: "invariants",
    tidying: Tidying::CanWait,
    run: |program, context| run(program, Evidence::Loops, context),
};

pub const CLOSURES_PASS: Rewrite = Rewrite {
    name: "closure-invariants",
    tidying: Tidying::CanWait,
    run: |program, context| {
        context.memory::<LiftingIsDone>().0 = true;
        run(program, Evidence::LoopsAndClosures, context)
    },
};

/// Work that needs a lifted result is itself lifted in the next round, if it depends on nothing else. A cell for
/// it would have to be made at every place that makes the first.
const ROUNDS: usize = 3;

fn run(program: &mut Program, evidence: Evidence, context: &mut Context) -> bool {
    let mut changed = false;
    for round in 0..ROUNDS {
        let (globals, lifts) = choose(program, evidence, round == 0, context);
        if globals.is_empty() && lifts.is_empty() {
            break;
        }
        let has_globals = !globals.is_empty();
        let touched = Vec::from_iter(globals.iter().map(|it| it.fun).chain(lifts.iter().map(|it| it.fun)));
        for closed in globals {
            make_global(program, closed);
        }
        cells::install(program, lifts);
        for id in touched {
            sweep(&mut program.funs[id]);
        }
        prune(program);
        context.drop_facts();
        changed = true;
        if !has_globals {
            break;
        }
    }
    changed
}

/// Work that depends on nothing.
struct Closed {
    fun: FunId,
    slice: Slice,
    is_bounded: bool,
}

fn choose(
    program: &Program,
    evidence: Evidence,
    makes_cells: bool,
    context: &mut Context,
) -> (Vec<Closed>, Vec<Lift>) {
    let (classes, purity) = (context.facts::<Classes>(program), context.facts::<Purity>(program));
    let runs_once = runs_once(program, &context.facts::<Uses>(program));
    let mut chooser = Chooser {
        program,
        classes: &classes,
        purity: &purity,
        runs_once,
        evidence,
        makes_cells,
        callers: OnceCell::new(),
        globals: Vec::new(),
        lifts: Vec::new(),
    };
    for id in program.funs.keys() {
        let mut slicer = Slicer::new(program, &classes, id);
        // Last first, so that a result takes with it the thunks that only it uses.
        while let Some(root) = slicer.next_candidate() {
            let span = program.funs[id].vars[root].span;
            match chooser.consider(&mut slicer, id, root) {
                Ok(remark) => context.applied(span, || remark.into()),
                Err(Some(reason)) => {
                    context.missed(span, || format!("this is the same each time, but {reason}"))
                }
                Err(None) => {}
            }
        }
    }
    (chooser.globals, chooser.lifts)
}

struct Chooser<'a> {
    program: &'a Program,
    classes: &'a Classes,
    purity: &'a Purity,
    runs_once: EntitySet<FunId>,
    evidence: Evidence,
    makes_cells: bool,
    callers: OnceCell<Callers<'a>>,
    globals: Vec<Closed>,
    lifts: Vec<Lift>,
}

impl Chooser<'_> {
    /// Lifts `root` if that pays. If not, gives the reason, unless it is of no interest.
    fn consider(
        &mut self,
        slicer: &mut Slicer,
        id: FunId,
        root: Var,
    ) -> Result<&'static str, Option<&'static str>> {
        let (program, class) = (self.program, self.classes.of_var(id, root));
        let (params, is_bounded) = (slicer.params_of(root), self.classes.is_bounded(program, class));
        let is_small_constant = params.is_empty() && is_bounded;
        if self.classes.is_function(class) {
            return Err(None);
        }
        // A number is worth a global even there, for `constants` to compute, unless it is all that the code does.
        if self.runs_once.contains(id) && (!is_small_constant || slicer.is_tail_call(root)) {
            return Err(None);
        }
        let mut region = None;
        if !params.is_empty() {
            // The library's own loops already share what is worth it.
            if !self.makes_cells || !program.funs[id].vars[root].span.is_users() {
                return Err(None);
            }
            let callers = self.callers.get_or_init(|| Callers::of(program));
            let found =
                callers.region(id, params, self.evidence).filter(|region| region.repeats(program, root));
            region = Some(found.ok_or(None)?);
        }
        let slice = slicer.slice(root, self.purity).ok_or(None)?;
        if !slice.is_costly && !is_small_constant {
            return Err(if slice.is_stream {
                Some("it is cheaper to make again than to keep")
            } else {
                None
            });
        }
        if !slice.is_pure {
            return Err(Some("it may trace or do unsafe IO, so it is computed each time"));
        }
        let is_lazy = slice.root_op.callee().is_none_or(|callee| is_producer(program, callee));
        let is_table = self.evidence == Evidence::LoopsAndClosures && !is_lazy;
        if !is_table && self.classes.may_hold_function(class) {
            return Err(Some("it holds functions, which are better optimised where they stand"));
        }
        let Some(region) = region else {
            slicer.take(&slice);
            self.globals.push(Closed { fun: id, slice, is_bounded });
            return Ok(if is_bounded {
                "this is the same each time, so it is computed once"
            } else {
                "this is the same each time, so it is computed once and kept while it is small"
            });
        };
        // Most of a lazy tree may never be looked at. There a cell pays only for a pass over some data, done at once.
        let is_data = |&position: &usize| {
            !self.classes.is_flat(program, self.classes.of_var(id, program.funs[id].params[position]))
        };
        if region.is_lazy_tree && (is_lazy && !is_bounded || !region.holders[0].1.iter().any(is_data)) {
            return Err(Some("it lies in a lazy tree, of which little may be used"));
        }
        if !region.can_be_entered || !cells::has_room(&self.lifts, &region) {
            return Err(Some("not every caller could pass its result in"));
        }
        slicer.take(&slice);
        self.lifts.push(Lift { fun: id, slice, region });
        Ok("this is the same at each turn, so it is computed once outside and kept while it is small")
    }
}

fn make_global(program: &mut Program, Closed { fun: id, slice, is_bounded }: Closed) {
    let (root, info) = (slice.root, program.funs[id].vars[slice.root]);
    let name = if info.name.is_empty() { program.funs[id].origin.name } else { info.name };
    let name = if is_bounded { name } else { Global::soft_name(name) };
    let code = program.funs.push(slice.code);
    let global = Atom::Global(program.globals.push(Global { name, init: Op::Thunk(code, Vec::new()) }));
    let body = &mut program.funs[id].body;
    if matches!(slice.root_op, Op::Thunk(..)) {
        replace_var(body, root, global);
        return;
    }
    body.for_each_block_mut(&mut |block| slice::redefine(block, root, |_| Op::Eval(global)));
}
