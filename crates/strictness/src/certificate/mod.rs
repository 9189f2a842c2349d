//! Certificates, after Jagger, "An Inductive Approach to Finding Fixpoints in Abstract Interpretation":
//! the clauses behind the analysis's claims, each of which follows from all of them as hypotheses.
//!
//! Finding that `foldl` needs its list takes a search. Checking it takes one reading: assume that the recursive
//! call needs the list, and see that the body then does.

mod audit;
mod check;
mod gather;
mod read;
mod write;

use std::fmt;
use std::hash::BuildHasher;

use cranelift_entity::EntityRef;
use hoc_fixpoint::higher_order::{Outcome, Point};
use hoc_kernel::{FunId, JoinId, Program, Var, text};

use crate::backward::demand::Demand;
use crate::backward::reading::Target;
use crate::backward::summary::{Summary, Use};
use crate::graphs::Name;
use crate::graphs::level::{Cell, Level, ListDepth};
use crate::graphs::slice::Insight;
pub use audit::Audit;

/// The versions of the text differ only in what the claims may rest on. A certificate is written in the first
/// that will do.
#[derive(Clone, Copy, PartialEq, Default)]
enum Version {
    /// Claims say nothing of the order of evaluation and writes.
    #[default]
    IgnoresMemory = 1,
    /// Each access that is [`Observed`](hoc_flow::Observed) is a barrier.
    RespectsMemory = 2,
    /// So it is here, and an application calls only what flow analysis finds. Claims hold of the calls that
    /// this program makes.
    RestsOnFlow = 3,
}

/// A row of the table of graphs: a function, its arguments, and its result with what that needed.
type Entry = (Name, Point<Level>, Outcome<Level>);

/// A proof of strictness facts about one program. `docs/analyses.md` describes its text.
#[derive(Default)]
pub struct Certificate {
    version: Version,
    clauses: Vec<Clause>,
    /// The entries behind the insights.
    graphs: Vec<Entry>,
    /// The types that are read as lists.
    cells: Vec<Cell>,
    /// By function and position.
    lists: Vec<(FunId, usize, ListDepth)>,
    /// The level of the rest of a function, once the instruction with a label has given an endless list.
    spines: Vec<(FunId, Var, Level)>,
    /// The entries behind those, on the list domain.
    list_graphs: Vec<Entry>,
}

/// What one use of a function needs.
struct Clause {
    used: Use,
    summary: Summary,
    /// The invariant of each loop.
    loops: Vec<(JoinId, Target)>,
    /// The demands on variables where they are bound.
    locals: Vec<(Var, Demand)>,
    /// By label. They hold in every use of the function.
    insights: Vec<(Var, Insight)>,
}

/// Why a certificate proves nothing.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Rejection(String);

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Rejection {}

impl From<hoc_flow::Unsound> for Rejection {
    fn from(unsound: hoc_flow::Unsound) -> Rejection {
        Rejection(unsound.to_string())
    }
}

impl Certificate {
    /// How many clauses and entries it holds.
    pub fn size(&self) -> usize {
        self.clauses.len() + self.graphs.len() + self.list_graphs.len()
    }
}

/// Tells programs apart, for a clear message. No proof rests on it.
fn fingerprint(program: &Program) -> String {
    format!("{:016x}", rustc_hash::FxBuildHasher.hash_one(text::print(program)))
}

fn describe(program: &Program, fun: FunId) -> String {
    format!("`{}` (function {})", program.funs[fun].origin.name, fun.index())
}
