//! Keeps the parts of a value in place of the value, in fields, thunks, parameters and results, at any depth.
//!
//!     con Chain(con Scan(level), con Delay(old))     ==>    con Chain'(level, old)
//!     con Step(con Here(con Put(s)), next)           ==>    con Step'(tags, s, next)
//!     loop run(machine)                              ==>    loop run(level, old)
//!
//! Frame copies leave classes in which only one or two constructors are ever built, so a network of closures that the
//! program put together has a fixed shape. Here it becomes a few numbers in the registers of one loop.
//!
//! Each *place* that holds a pointer is either *boxed*, as before, or *spread* over several slots. A value may go from a
//! boxed place to a spread one, which only loads its parts, and back only where a caller builds what its callee used to.
//! So nothing is built that was not before.
//!
//! | step | where |
//! | --- | --- |
//! | find the places, and how values move between them | [`places`] |
//! | decide which are spread | [`choose`] |
//! | lay out each class, boxed and spread | [`forms`] |
//! | rewrite the code | [`values`], [`write`] |

mod choose;
mod forms;
mod places;
mod values;
mod write;

use hoc_kernel::{Analysis, Block, Context, Op, Program};

use crate::edit::{Wrappers, name_constants, unshare_constants};
use crate::facts::{Classes, Entries, Search};
use crate::rewrite::{Rewrite, Tidying};
use forms::Forms;
use places::Places;

pub const PASS: Rewrite = Rewrite { name: "flatten", tidying: Tidying::Needed, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let has_prepared =
        part_thunks_from_calls(program, context) | unshare_constants(program) | name_constants(program);
    // Cached classes would not know the new variables.
    let classes = Classes::of(program);
    let places = Places::of(program, &classes, &Entries::compute(program, context));
    let is_spread = choose::spread_places(program, &places, context);
    if !is_spread.contains(&true) {
        return has_prepared;
    }
    let forms = Forms::new(program, &places, is_spread);
    write::program(program, &places, &forms);
    true
}

/// Gives a wrapper to the thunks of each function that is called as well, and whose result may be spread for those
/// calls. Where it is not, `simplify` removes the wrapper again. True if there are any.
fn part_thunks_from_calls(program: &mut Program, context: &mut Context) -> bool {
    let (entries, mut wrappers, mut changed) =
        (context.facts::<Entries>(program), Wrappers::default(), false);
    for id in program.funs.keys() {
        let ends_in_eval = |block: &Block| matches!(block.tail_call(), Some(Op::Eval(_) | Op::Apply(..)));
        let entry = entries[id];
        if entry.is_delayed
            && entry.is_called
            && entry.least_held.is_none()
            && !program.funs[id].body.any_block(&mut { ends_in_eval })
        {
            wrappers.add(program, id);
            changed = true;
        }
    }
    for fun in program.funs.values_mut().filter(|_| changed) {
        fun.body.for_each_op_mut(&mut |_, op| wrappers.redirect_allocation(op));
    }
    wrappers.redirect_globals(program);
    changed
}
