//! Finds where the order of two evaluations decides whether a list streams.
//!
//!     let (front, back) = span p xs in sum front + length back
//!
//! Both halves are needed. But `back` is only found by running through all of `front`, so to evaluate it first
//! builds `front` whole, for the sum that is still to come. In the order written, each cell is dropped once
//! it is added.
//!
//! Such a pair shows in a selector thunk that is the tail of a list cell: that field is the *near* half, and
//! the other selected fields are *far*. Both marks follow the pointers, and pass to every thunk that holds
//! one. A far variable must wait for its turn while a near one is still to be used.

mod marks;
mod order;
mod selections;

use cranelift_entity::EntitySet;
use hoc_fixpoint::Propagation;
use hoc_kernel::{Analysis, Context, FunId, Program, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Classes, Entries};
use marks::{Marks, Route};
use order::{accumulators, lifetimes};
use selections::selections;

/// Nothing if the program has no such pair.
pub struct Halves(Option<Marks>);

impl Analysis for Halves {
    const IS_FRAGILE: bool = true;

    fn compute(program: &Program, context: &mut Context) -> Halves {
        let classes = context.facts::<Classes>(program);
        let selections = selections(program, &classes);
        let near_fields =
            FxHashSet::from_iter(selections.iter().filter(|it| it.is_tail_of_list).map(|it| it.field));
        if near_fields.is_empty() {
            return Halves(None);
        }
        let (count, entries) = (classes.numbering.count, context.facts::<Entries>(program));
        let (near, far) = (Propagation::new(count), Propagation::new(count));
        let mut marks = Marks { classes, near, far, heap: FxHashMap::default() };
        for selection in &selections {
            let (node, (record, position)) =
                (marks.classes.numbering.var(selection.fun, selection.thunk), selection.field);
            marks.near.raise(node, &near_fields.contains(&selection.field));
            let has_near_sibling =
                near_fields.iter().any(|&(class, other)| class == record && other != position);
            marks.far.raise(node, &has_near_sibling);
            let field = marks.route(Route::Field { class: record, con: selection.con, position });
            marks.far.connect(field, node);
        }
        for id in program.funs.keys() {
            marks.function(program, &entries, id);
        }
        Halves(Some(marks))
    }
}

impl Halves {
    /// Whether to evaluate `var` may run through a near half. Whoever is given both may want that one first.
    pub fn is_far(&self, fun: FunId, var: Var) -> bool {
        self.0.as_ref().is_some_and(|marks| marks.far.holds(marks.classes.numbering.var(fun, var)))
    }

    /// The variables of a function that may not be evaluated where they are bound.
    pub fn must_wait(&self, program: &Program, id: FunId) -> EntitySet<Var> {
        let (fun, mut waiting) = (&program.funs[id], EntitySet::new());
        let Some(Marks { classes, near, far, .. }) = &self.0 else { return waiting };
        let marked = |marks: &Propagation<bool>| {
            let is_marked =
                |&var: &Var| fun.vars[var].rep.is_pointer() && marks.holds(classes.numbering.var(id, var));
            Vec::from_iter(fun.vars.keys().filter(is_marked))
        };
        let (nears, fars) = (marked(near), marked(far));
        if nears.is_empty() || fars.is_empty() {
            return waiting;
        }
        let (lives, accumulators) = (lifetimes(fun), accumulators(fun, id));
        for var in fars.into_iter().filter(|&var| !accumulators.contains(var)) {
            let bound = lives[var].bound;
            if nears
                .iter()
                .any(|&other| other != var && lives[other].bound <= bound && bound < lives[other].last_use)
            {
                waiting.insert(var);
            }
        }
        waiting
    }
}
