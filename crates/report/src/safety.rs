//! Safety analysis (Andersen, "Local Computation of Simultaneous Fixed-Points", section 5). The code
//! that reports a failed match is guarded by conditional constraints like any other branch, so its being
//! reached is the violation flag, and the values that opened its guard are the culprits.

use std::collections::{BTreeMap, BTreeSet};

use hoc_flow::{Flow, Numbers, Options, Shape};
use hoc_kernel::{FunId, Op, Program, Span, Symbol};
use hoc_source::{Diagnostic, SourceMap};

use crate::names::Names;

/// The library's functions that a failed match calls.
const FAILURES: [&str; 2] = ["patternMatchFail", "recSelError"];
/// Lists are built in many places, and a set that saturates may hold any constructor.
const SET_LIMIT: usize = 256;
const MAX_PLACES_SHOWN: usize = 3;

/// The verdicts on the user's incomplete matches.
#[derive(Default)]
pub struct Safety {
    /// A line for each match that cannot fail, and then the totals.
    pub summary: String,
    /// One for each match that may fail.
    pub warnings: Vec<Diagnostic>,
}

#[derive(Default)]
struct Verdict {
    function: Symbol,
    is_reached: bool,
    may_fail: bool,
    /// What may arrive and match nothing, with the places where it is built.
    culprits: BTreeMap<String, BTreeSet<Span>>,
}

/// Decides for each of the user's incomplete matches whether a value that it does not cover may arrive.
pub fn safety(sources: &SourceMap, program: &Program, options: &Options) -> Safety {
    let mut options = options.clone();
    (options.follows_branches, options.traces_origins) = (true, true);
    (options.numbers, options.set_limit) = (Numbers::Constants, SET_LIMIT);
    let flow = Flow::new(program, &options);
    let is_failure = |fun: FunId| {
        let origin = program.funs[fun].origin;
        !origin.span.is_users() && FAILURES.contains(&origin.name.as_str())
    };
    let failures: BTreeSet<FunId> = program.funs.keys().filter(|&fun| is_failure(fun)).collect();

    let mut verdicts: BTreeMap<Span, Verdict> = BTreeMap::new();
    for (id, fun) in &program.funs {
        fun.body.for_each_op(&mut |vars, op| {
            let span = fun.vars[vars[0]].span;
            if matches!(op, Op::Call(callee, _) if failures.contains(callee)) && span.is_users() {
                verdicts
                    .entry(span)
                    .or_insert(Verdict { function: fun.origin.name, ..Verdict::default() })
                    .is_reached |= flow.is_reached(id);
            }
        });
    }
    for (site, causes) in failures.iter().flat_map(|&failure| flow.causes(failure)) {
        let Some(verdict) = verdicts.get_mut(&program.funs[site.caller].vars[site.label].span) else {
            continue;
        };
        verdict.may_fail = true;
        for (shape, built_at) in causes {
            let culprit = match shape {
                Shape::Con(con) => format!("`{}`", program.cons[con].name),
                Shape::Int(range) => range
                    .constant()
                    .map_or("an unlisted number or character".into(), |number| format!("`{number}`")),
                _ => continue,
            };
            verdict
                .culprits
                .entry(culprit)
                .or_default()
                .extend(Some(built_at).filter(|span| !span.is_none()));
        }
    }

    let mut safety = Safety::default();
    for (&span, verdict) in &verdicts {
        if verdict.may_fail {
            safety.warnings.push(warning(Names { sources, program }, span, verdict));
        } else {
            let why = if verdict.is_reached { "can never fail" } else { "is not reached from `main`" };
            safety.summary +=
                &format!("{}: the match in `{}` {why}\n", sources.place(span), verdict.function);
        }
    }
    let (all, failing) = (verdicts.len(), safety.warnings.len());
    safety.summary += &format!("incomplete matches: {all}; safe: {}; may fail: {failing}\n", all - failing);
    safety
}

fn warning(names: Names, span: Span, verdict: &Verdict) -> Diagnostic {
    let is_guard = |culprit: &String| culprit == "`False`";
    let caption = match Vec::from_iter(verdict.culprits.keys().cloned()) {
        culprits if culprits.is_empty() => "no alternative may match".into(),
        culprits if culprits.iter().all(is_guard) => "every test may give `False`".into(),
        culprits => format!("{} may arrive and match nothing", culprits.join(" or ")),
    };
    let mut warning =
        Diagnostic::warning(format!("a match in `{}` may fail", verdict.function)).at(span, caption);
    for (culprit, places) in verdict.culprits.iter().filter(|(culprit, _)| !is_guard(culprit)) {
        let (own, library): (Vec<Span>, Vec<Span>) = places.iter().partition(|&&place| place.is_users());
        for &place in own.iter().take(MAX_PLACES_SHOWN) {
            warning = warning.at(place, format!("{culprit} is built here"));
        }
        for &place in library.iter().take(MAX_PLACES_SHOWN.saturating_sub(own.len())) {
            warning =
                warning.note(format!("{culprit} is built in the library, at {}", names.sources.place(place)));
        }
    }
    warning
}
