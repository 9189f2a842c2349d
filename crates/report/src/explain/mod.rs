//! What the optimiser did at each place in the user's code, and why it left what it left.
//!
//! The first comes from the remarks of the passes. The second is read off the finished program, since
//! what one pass declines a later one often does.

mod costs;
mod profile;
mod reasons;

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};

use hoc_flow::Flow;
use hoc_kernel::{FunId, Op, Program, Remark, Span, Var};
use hoc_source::SourceMap;
use hoc_strictness::{Questions, Strictness};
use serde_json::{Value, json};

use crate::names::Names;
use profile::Counts;
pub use profile::Profile;
use reasons::Reasons;

/// A chain stays alive, and the collector copies it again and again. So it counts this many times over.
const CHAIN_WEIGHT: u64 = 4;

/// A program before and after its passes, with the facts about the latter.
#[derive(Clone, Copy)]
pub struct Optimised<'a> {
    /// The text that the spans point into.
    pub sources: &'a SourceMap,
    /// The program as written.
    pub before: &'a Program,
    /// The program that the passes left.
    pub after: &'a Program,
    /// What the passes did, and declined to do.
    pub remarks: &'a [Remark],
    /// Says which functions reach a call that stays indirect.
    pub flow: &'a Flow,
    /// Says why a thunk stays.
    pub strictness: &'a Strictness,
}

/// What a note is about, from the most to the least worrying.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub(crate) enum Topic {
    Chain,
    Thunk,
    UnknownCall,
    Closure,
    Constructor,
    Declined,
    Optimised,
}

impl Topic {
    fn name(self) -> &'static str {
        ["chain", "thunk", "unknown-call", "closure", "constructor", "declined", "optimised"][self as usize]
    }

    pub fn verdict(self) -> &'static str {
        if self == Topic::Optimised { "optimised" } else { "remains" }
    }
}

pub(crate) struct Note {
    pub span: Span,
    pub topic: Topic,
    pub message: String,
    pub counts: Option<Counts>,
}

/// Remarks in the order of the source, or with a profile the most costly first.
pub struct Explanation {
    pub(crate) notes: Vec<Note>,
    fits_profile: bool,
}

/// For each allocation and unknown call, by its label, the counters of a profile and what it adds to each.
pub fn counters(sources: &SourceMap, program: &Program) -> HashMap<(FunId, Var), Vec<(String, u64)>> {
    let entry = |cost: costs::Cost| {
        ((cost.fun, cost.label), cost.counts.labelled(&cost.site(sources, program)).collect())
    };
    costs::costs(program).into_iter().map(entry).collect()
}

impl Explanation {
    /// Explains each cost that remains, with its counts from `profile`, which may be empty.
    pub fn new(optimised: Optimised, mut profile: Profile) -> Explanation {
        let Optimised { sources, after: program, flow, strictness, .. } = optimised;
        let questions = Questions::new(program, strictness, flow);
        let reasons = Reasons { names: Names { sources, program }, flow, strictness, questions };
        // A minor remark is shown only with a count beside it.
        let mut found = BTreeSet::new();
        for cost in costs::costs(program) {
            let (topic, message) = reasons.of(&cost);
            let is_own = program.funs[cost.fun].vars[cost.label].span.is_users();
            let is_minor = topic != Topic::Chain && (!is_own || topic == Topic::Constructor);
            found.insert((start(cost.span), topic, is_minor, message, Some(cost.site(sources, program))));
        }
        found.extend(
            passes_remarks(optimised)
                .map(|(span, topic, message)| (start(span), topic, false, message, None)),
        );

        let mut notes = Vec::new();
        for (span, topic, is_minor, message, site) in found {
            let counts = site.and_then(|site| profile.take(&site));
            if !is_minor || counts.is_some() {
                notes.push(Note { span, topic, message, counts });
            }
        }
        notes.sort_by_key(|note| {
            let weight = note.counts.map_or(0, Counts::weight);
            Reverse(weight.saturating_mul(if note.topic == Topic::Chain { CHAIN_WEIGHT } else { 1 }))
        });
        Explanation { notes, fits_profile: profile.is_empty() }
    }

    /// False if the profile has counts for places where this program has no cost.
    pub fn fits_profile(&self) -> bool {
        self.fits_profile
    }

    /// One line for each remark.
    pub fn to_text(&self, sources: &SourceMap) -> String {
        let line = |note: &Note| {
            let counts = note.counts.map_or(String::new(), |counts| format!(" [{counts}]"));
            format!("{}: {}: {}{counts}\n", sources.place(note.span), note.topic.verdict(), note.message)
        };
        self.notes.iter().map(line).collect()
    }

    /// The same remarks, for programs.
    pub fn to_json(&self, sources: &SourceMap) -> Value {
        let remark = |note: &Note| {
            let file = sources.file(note.span.file);
            let position = file.position(note.span.start);
            let counts = |it: Counts| json!({"bytes": it.bytes, "thunks": it.thunks, "unknown_calls": it.unknown_calls});
            json!({
                "file": file.name,
                "line": position.line,
                "column": position.column,
                "kind": note.topic.name(),
                "message": note.message,
                "counts": note.counts.map(counts),
            })
        };
        json!({"version": 1, "remarks": Value::from_iter(self.notes.iter().map(remark))})
    }
}

/// Expressions that start together count as one place.
fn start(span: Span) -> Span {
    Span { end: span.start, ..span }
}

fn passes_remarks(optimised: Optimised<'_>) -> impl Iterator<Item = (Span, Topic, String)> {
    let Optimised { sources, before, after, remarks, .. } = optimised;
    let applied = BTreeSet::from_iter(remarks.iter().filter(|it| it.applied).map(|it| (it.span, &it.pass)));
    let stands = move |remark: &&Remark| remark.applied || !applied.contains(&(remark.span, &remark.pass));
    // The library's helpers mean nothing to a user who has not named them.
    let users = sources.files().filter(|(_, file)| !file.is_library);
    let words =
        HashSet::<&str>::from_iter(users.flat_map(|(_, file)| file.text.split(|c: char| !is_in_word(c))));
    let is_familiar = move |remark: &&Remark| {
        let mut quoted = remark.message.split('`').skip(1).step_by(2);
        quoted.all(|name| !name.chars().all(is_in_word) || words.contains(name))
    };
    let said = remarks.iter().filter(stands).filter(is_familiar).map(|remark| {
        (remark.span, if remark.applied { Topic::Optimised } else { Topic::Declined }, remark.message.clone())
    });

    let mut resolved = applications(before);
    applications(after)
        .iter()
        .chain(remarks.iter().map(|remark| &remark.span))
        .for_each(|span| _ = resolved.remove(span));
    let names = Names { sources, program: before };
    let direct = resolved.into_iter().filter_map(move |span| {
        Some((span, Topic::Optimised, format!("`{}` needs no unknown call", names.quote(span)?)))
    });
    said.chain(direct).filter(|(span, ..)| span.is_users())
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || "_'".contains(c)
}

fn applications(program: &Program) -> BTreeSet<Span> {
    let mut spans = BTreeSet::new();
    for fun in program.funs.values() {
        fun.body.for_each_op(&mut |vars, op| {
            spans.extend(matches!(op, Op::Apply(..)).then_some(fun.vars[vars[0]].span))
        });
    }
    spans
}
