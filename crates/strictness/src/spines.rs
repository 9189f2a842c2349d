//! Whether the code after an instruction is certain to consume the list that it gives.
//!
//! The forward interpretation reads the rest of the function with that list endless. If the outcome is undefined, no
//! path stops before the end of the list, and none does anything first that could be seen. The consumer may be a call,
//! a loop, or several of them in a row.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::higher_order::HigherOrder;
use hoc_flow::Observed;
use hoc_kernel::{ConId, FunId, Program, Var};

use crate::Options;
use crate::backward::summary::Summary;
use crate::graphs::body::Body;
use crate::graphs::level::{Cell, ENDLESS, Level, ListTypes, UNDEFINED};
use crate::graphs::{Forward, Value};
use crate::outline::Outline;

/// All questions may take this share of the higher-order budget, and one of them this share of that.
const SHARE_OF_ALL: u64 = 4;
const SHARE_OF_ONE: u64 = 50;

/// Answers questions about the lists of one program. One that runs out of steps is answered "no".
pub struct Spines<'p> {
    pub(crate) table: HigherOrder<Forward<'p>>,
    /// Each question that was answered "yes", with the level of the rest of its function.
    pub(crate) consumed: Vec<(FunId, Var, Level)>,
    budget: u64,
}

impl<'p> Spines<'p> {
    /// Each of `tails` is a constructor and the field that holds the rest of its list, at most one for each type.
    /// Any choice is sound.
    pub fn new(program: &'p Program, tails: &[(ConId, usize)], options: &Options) -> Spines<'p> {
        let (mut lists, mut summaries) = (ListTypes::new(), SecondaryMap::new());
        for &(con, tail) in tails {
            lists[program.cons[con].data] = Some(Cell { con, tail });
        }
        // A call that is given no part of the list need not be read.
        for (id, fun) in &program.funs {
            summaries[id] = Some(Summary::lazy(fun.params.len()));
        }
        let outline = Rc::new(Outline::new(program, &Rc::new(Observed::new(program)), None));
        let forward = Forward { lists: Some(lists), ..Forward::new(&outline, summaries) };
        let budget = if options.uses_graphs { options.higher_order_budget / SHARE_OF_ALL } else { 0 };
        Spines { table: HigherOrder::new(forward, options.solver), consumed: Vec::new(), budget }
    }

    /// Whether the rest of `fun` needs every cell of the list that the instruction `label` gives. With
    /// `result_is_consumed`, the caller is taken to need every cell of what `fun` returns.
    pub fn is_consumed(&mut self, fun: FunId, label: Var, result_is_consumed: bool) -> bool {
        let left = self.budget.saturating_sub(self.table.counters().steps);
        self.table.set_budget(left.min(self.budget / SHARE_OF_ONE));
        let outcome = self.table.run(|calls| *Body::run_from(fun, label, Value::new(ENDLESS), calls).base());
        let level =
            outcome.ok().filter(|&level| level <= if result_is_consumed { ENDLESS } else { UNDEFINED });
        self.consumed.extend(level.map(|level| (fun, label, level)));
        level.is_some()
    }
}
