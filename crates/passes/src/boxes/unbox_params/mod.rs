//! Passes the fields of an evaluated number or product in its place.
//!
//!     fun area(shape) = case shape of Rect(w, h) -> ...   ==>   fun area(w, h) = ...
//!
//! It is sound for any `Value` whose class has one constructor, and the rest is a matter of cost. A box that is
//! needed again has to be built again. So a parameter is unpacked only if that never happens, or if its callers
//! would have had to build it anyway.

mod survey;

use hoc_fixpoint::{Fixpoint, Propagation, Solver, from_fn};
use hoc_kernel::{ConId, Context, Program};

use crate::edit::{Change, Changes, reshape};
use crate::facts::{Classes, Entries};
use crate::rewrite::{Rewrite, Tidying};
use crate::wording;
use survey::Candidate;

pub const PASS: Rewrite = Rewrite { name: "unbox-params", tidying: Tidying::Needed, run };

/// Passing this many fields costs no more than loading them, so it pays even if no box is saved.
const FEW_FIELDS: u32 = 3;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let (classes, entries) = (context.facts::<Classes>(program), context.facts::<Entries>(program));
    let candidates = survey::candidates(program, &classes, &entries);
    let mut changes = Changes::new();
    for (candidate, keeps_box) in candidates.iter().zip(keep_their_boxes(&candidates)) {
        let info = program.funs[candidate.fun].vars[candidate.var];
        if !keeps_box {
            changes[candidate.fun][candidate.var] = Change::Unpack(candidate.con);
            context.applied(info.span, || format!("{} is passed unboxed", wording::parameter(info)));
        } else if candidate.escapes {
            context.missed(info.span, || {
                format!("{} keeps its box, because it is stored or returned", wording::parameter(info))
            });
        }
    }
    reshape(program, &changes)
}

/// The fewest candidates that must stay as they are. One that does makes its neighbours need or find a box.
fn keep_their_boxes(candidates: &[Candidate]) -> Vec<bool> {
    // Whether it or one that it is passed to is read, and whether a box is built for it or one passed to it.
    let (mut is_read, mut saves_box) =
        (Propagation::new(candidates.len()), Propagation::new(candidates.len()));
    for (index, candidate) in candidates.iter().enumerate() {
        for &target in &candidate.targets {
            is_read.connect(target, index);
            saves_box.connect(index, target);
        }
        is_read.raise(index, &(candidate.read != 0));
        saves_box.raise(index, &candidate.is_built);
    }
    let keeps_box = from_fn(|&index: &usize, env| {
        let candidate = &candidates[index];
        // A small integer's box takes no memory, so nothing is lost by building it again.
        let is_free = candidate.con == ConId::INT;
        let could_pay = if is_free || saves_box.holds(index) {
            is_read.holds(index) || candidate.is_built_each_turn
        } else {
            is_read.holds(index) && candidate.read.count_ones() <= FEW_FIELDS
        };
        let is_accumulator = candidate.is_built_each_turn && !candidate.is_found_each_turn;
        if !could_pay || is_free || is_accumulator {
            return !could_pay;
        }
        let is_rebuilt = candidate.escapes || candidate.targets.iter().any(|target| env.get(target));
        let exists_anyway = candidate.is_found
            || !saves_box.holds(index)
            || candidate.sources.iter().any(|source| env.get(source));
        is_rebuilt && exists_anyway
    });
    let mut fixpoint = Fixpoint::new(keeps_box, Solver::Worklist);
    fixpoint.solve_all(0..candidates.len()).expect("there is no budget");
    (0..candidates.len()).map(|index| fixpoint.value(&index) == Some(&true)).collect()
}
