//! What the analyses found, in the programmer's own terms: as text, JSON, a drawing and warnings.
//!
//! A report speaks of the user's code only. Where a function has several copies, one for each type
//! that it is used at, it says what holds for all of them.

#![warn(missing_docs)]

mod calls;
mod dot;
mod explain;
mod functions;
mod json;
mod names;
mod page;
mod safety;
mod text;

use hoc_flow::{Constants, Flow, Liveness};
use hoc_kernel::{FunId, OriginKind, Program};
use hoc_source::SourceMap;
use hoc_strictness::{Questions, Strictness};

pub use dot::call_graph;
pub use explain::{Explanation, Optimised, Profile, counters};
pub use page::page;
pub use safety::{Safety, safety};

/// A program before any pass, and the facts about it.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    /// The text that its spans point into.
    pub sources: &'a SourceMap,
    /// As lowering left it.
    pub program: &'a Program,
    /// Gives the demands.
    pub strictness: &'a Strictness,
    /// Gives the callees.
    pub flow: &'a Flow,
    /// Gives the bounds of numbers.
    pub numbers: &'a Flow,
    /// Gives the constant arguments.
    pub constants: &'a Constants,
    /// Gives the dead parameters and fields.
    pub liveness: &'a Liveness,
}

/// What a report shows beyond the usual.
#[derive(Clone, Debug, Default)]
pub struct Details {
    /// The callees in each frame.
    pub frames: bool,
    /// The graphs and needs of the functions with these names.
    pub graphs: Vec<String>,
}

/// The facts about each function and each application of an unknown function.
pub struct Report {
    functions: Vec<functions::Function>,
    calls: Vec<calls::Application>,
    dead_fields: Vec<functions::DeadField>,
}

impl Report {
    /// An error names a function in `details` that the program lacks.
    pub fn new(facts: Facts, details: &Details) -> Result<Report, String> {
        let report = Report::describe(facts, details);
        match details.graphs.iter().find(|name| report.functions.iter().all(|it| it.name.as_str() != *name)) {
            Some(name) => Err(format!("the program defines no function `{name}`")),
            None => Ok(report),
        }
    }

    fn describe(facts: Facts, details: &Details) -> Report {
        let questions = &mut Questions::new(facts.program, facts.strictness, facts.flow);
        Report {
            functions: functions::describe(facts, questions, details),
            calls: calls::describe(facts, details),
            dead_fields: functions::dead_fields(facts),
        }
    }
}

/// Each copy of each function and constant that the user has named.
pub fn users_functions(program: &Program) -> impl Iterator<Item = FunId> {
    program.funs.keys().filter(|&fun| {
        let origin = program.funs[fun].origin;
        matches!(origin.kind, OriginKind::Binding { .. }) && origin.span.is_users()
    })
}
