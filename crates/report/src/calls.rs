//! The functions that each application in the user's code may call.

use std::collections::{BTreeMap, BTreeSet};

use hoc_flow::Shape;
use hoc_kernel::{Atom, FunId, Op, Span, Symbol};
use hoc_source::Position;

use crate::names::Names;
use crate::{Details, Facts};

/// Stands among the targets for any function that escapes.
pub const UNKNOWN: &str = "?";

pub struct Application {
    pub module: Symbol,
    pub span: Span,
    pub position: Position,
    /// The variable that is applied, or else the start of the application.
    pub callee: String,
    pub targets: BTreeSet<String>,
    pub frames: BTreeMap<String, BTreeSet<String>>,
}

pub fn describe(facts: Facts, details: &Details) -> Vec<Application> {
    let Facts { sources, program, flow, .. } = facts;
    let names = Names { sources, program };
    let targets = |funs: Option<Vec<FunId>>| match funs {
        Some(funs) => funs.into_iter().map(|fun| names.function(fun)).collect(),
        None => vec![UNKNOWN.to_string()],
    };
    let mut found: BTreeMap<(Span, String), Application> = BTreeMap::new();
    for (id, fun) in &program.funs {
        fun.body.for_each_op(&mut |vars, op| {
            let span = fun.vars[vars[0]].span;
            let (&Op::Apply(Atom::Var(function), _), Some(quote)) = (op, names.quote(span)) else { return };
            let name = fun.vars[function].name;
            let callee = if name.is_empty() { quote } else { name.to_string() };
            let application = found.entry((span, callee.clone())).or_insert_with(|| {
                let (targets, frames) = Default::default();
                Application {
                    module: fun.origin.module,
                    span,
                    position: names.position(span),
                    callee,
                    targets,
                    frames,
                }
            });
            application
                .targets
                .extend(targets(flow.callees(id, function).map(|all| all.iter().map(|it| it.fun).collect())));
            for frame in flow.frames(id).filter(|_| details.frames) {
                let code = |shape| if let Shape::Closure(closure) = shape { Some(closure.fun) } else { None };
                let funs = flow
                    .shapes_in(frame, id, function)
                    .map(|shapes| shapes.into_iter().filter_map(code).collect());
                application.frames.entry(names.frame(flow, frame)).or_default().extend(targets(funs));
            }
        });
    }
    found.into_values().collect()
}
