//! The facts about each function's parameters, gathered over its copies.

use std::collections::{BTreeMap, BTreeSet};

use hoc_flow::Range;
use hoc_kernel::{Atom, Exit, FunId, Op, OriginKind, Pattern, Rep, Span, Symbol, Var};
use hoc_strictness::{Choice, Condition, Demand, ListDepth, Questions};

use crate::names::Names;
use crate::{Details, Facts, users_functions};

pub struct Function {
    pub module: Symbol,
    pub name: Symbol,
    pub span: Span,
    pub line: u32,
    pub is_reached: bool,
    pub diverges: bool,
    pub params: Vec<Parameter>,
    pub result: Option<Range>,
    pub graph: Vec<String>,
}

pub struct Parameter {
    /// `#2` for a second one that is only matched against patterns.
    pub name: String,
    pub is_strict: bool,
    /// The demands on a product's fields, as in `(S L)`.
    pub fields: Option<String>,
    pub list: Option<ListDepth>,
    /// Each makes it strict. Positions are among the written parameters.
    pub conditions: Vec<Condition>,
    /// Given the functions that this program passes.
    pub is_strict_in_program: bool,
    /// Where it goes unneeded, as in "not needed when `xs` is `[]`".
    pub lazy_path: Option<String>,
    pub is_live: bool,
    pub constant: Option<String>,
    pub range: Option<Range>,
}

pub struct DeadField {
    pub constructor: Symbol,
    pub position: usize,
}

/// One copy of a function. Its written parameters follow those for captured variables and dictionaries.
#[derive(Clone, Copy)]
struct Copy {
    fun: FunId,
    first_written: usize,
}

pub fn describe(facts: Facts, questions: &mut Questions, details: &Details) -> Vec<Function> {
    let Facts { sources, program, .. } = facts;
    let mut groups: BTreeMap<(Span, Symbol, usize), Vec<Copy>> = BTreeMap::new();
    for fun in users_functions(program) {
        let (origin, all) = (
            program.funs[fun].origin,
            program.funs[fun].param_reps().filter(|&rep| rep != Rep::Token).count(),
        );
        if let OriginKind::Binding { params } = origin.kind {
            let count = all.min(params as usize);
            groups
                .entry((origin.span, origin.name, count))
                .or_default()
                .push(Copy { fun, first_written: all - count });
        }
    }
    let function = |((span, name, count), copies): ((Span, Symbol, usize), Vec<Copy>)| {
        let params = (0..count).map(|position| parameter(facts, questions, &copies, position)).collect();
        let wants_graph = details.graphs.iter().any(|wanted| wanted == name.as_str());
        let graph: BTreeSet<String> =
            copies.iter().filter(|_| wants_graph).flat_map(|copy| questions.graph(copy.fun)).collect();
        Function {
            module: program.funs[copies[0].fun].origin.module,
            name,
            span,
            line: Names { sources, program }.position(span).line,
            is_reached: copies.iter().any(|copy| facts.flow.is_reached(copy.fun)),
            diverges: copies.iter().all(|copy| facts.strictness.diverges(copy.fun)),
            params,
            result: telling(copies.iter().map(|copy| facts.numbers.result_range(copy.fun))),
            graph: graph.into_iter().collect(),
        }
    };
    groups.into_iter().map(function).collect()
}

/// The hull of some ranges, if it rules out a sign.
fn telling(ranges: impl Iterator<Item = Range>) -> Option<Range> {
    Some(ranges.fold(Range::EMPTY, Range::hull))
        .filter(|range| !range.is_empty() && (range.low >= 0 || range.high <= 0))
}

/// The answer on which all agree.
fn common<T: PartialEq>(mut answers: impl Iterator<Item = Option<T>>) -> Option<T> {
    let first = answers.next()?;
    if answers.all(|answer| answer == first) { first } else { None }
}

fn parameter(facts: Facts, questions: &mut Questions, copies: &[Copy], position: usize) -> Parameter {
    let Facts { sources, program, strictness, .. } = facts;
    let names = Names { sources, program };
    let places = || copies.iter().map(|copy| (copy.fun, copy.first_written + position));
    let vars = || places().map(|(fun, at)| (fun, program.funs[fun].params[at]));
    let reached = || places().filter(|&(fun, _)| facts.flow.is_reached(fun));

    let lazy_copies = Vec::from_iter(
        copies.iter().filter(|copy| !questions.is_needed(copy.fun, copy.first_written + position)),
    );
    let mut conditions: Option<Vec<Condition>> = None;
    for copy in &lazy_copies {
        let written =
            |it: Condition| Some(Condition { function: it.function.checked_sub(copy.first_written)?, ..it });
        let own = Vec::from_iter(
            questions.conditions(copy.fun, copy.first_written + position).into_iter().filter_map(written),
        );
        conditions.get_or_insert_with(|| own.clone()).retain(|condition| own.contains(condition));
    }
    let lazy_path = |&copy: &Copy| path_in_words(names, questions, copy, copy.first_written + position);
    let lazy_path = lazy_copies.iter().copied().find_map(lazy_path);
    let products = vars().map(|(fun, var)| {
        Some(strictness.demand(fun, var)).filter(|it| matches!(it, Demand::Fields(..))).map(letters)
    });
    Parameter {
        name: parameter_name(names, copies[0], position),
        is_strict: lazy_copies.is_empty(),
        fields: common(products),
        list: places().map(|(fun, at)| questions.list_depth(fun, at)).min().flatten(),
        conditions: conditions.unwrap_or_default(),
        is_strict_in_program: reached().count() > 0
            && reached().all(|(fun, at)| questions.is_needed_in_program(fun, at)),
        lazy_path,
        is_live: vars().any(|(fun, var)| facts.liveness.is_live(fun, var)),
        constant: common(reached().map(|(fun, at)| facts.constants.argument(fun, at)))
            .and_then(|it| names.constant(it)),
        range: telling(vars().map(|(fun, var)| facts.numbers.range(fun, var))),
    }
}

fn letters(demand: &Demand) -> String {
    match demand {
        Demand::Lazy => "L".into(),
        Demand::Whnf | Demand::Vacuous => "S".into(),
        Demand::Fields(_, fields) => {
            format!("({})", fields.iter().map(letters).collect::<Vec<_>>().join(" "))
        }
    }
}

fn parameter_name(names: Names, copy: Copy, position: usize) -> String {
    let fun = &names.program.funs[copy.fun];
    let name = fun.vars[fun.params[copy.first_written + position]].name;
    if name.is_empty() { format!("#{}", position + 1) } else { name.to_string() }
}

/// Where a parameter of any function goes unneeded.
pub fn why_lazy(names: Names, questions: &Questions, fun: FunId, position: usize) -> Option<String> {
    path_in_words(names, questions, Copy { fun, first_written: 0 }, position)
}

fn path_in_words(names: Names, questions: &Questions, copy: Copy, position: usize) -> Option<String> {
    let path = questions.lazy_path(copy.fun, position)?;
    let choices =
        Vec::from_iter(path.choices.iter().filter_map(|choice| choice_in_words(names, copy, choice)));
    let barrier = if questions.strictness().observed().is_empty() {
        "input or output"
    } else {
        "input, output or an observed use of memory"
    };
    Some(match (choices.is_empty(), path.after_io) {
        (true, false) => "only stored, or passed on lazily".into(),
        (true, true) => format!("not needed before {barrier}"),
        (false, false) => format!("not needed when {}", choices.join(" and ")),
        (false, true) => format!("not needed before {barrier} when {}", choices.join(" and ")),
    })
}

fn choice_in_words(names: Names, copy: Copy, choice: &Choice) -> Option<String> {
    let (subject, span) = subject(names, copy, choice.scrutinee.as_var()?)?;
    let quoted = |&pattern: &Pattern| format!("`{}`", names.pattern(pattern));
    let outcome = match (choice.pattern, choice.others.first()) {
        (Some(pattern), _) => quoted(&pattern),
        (None, Some(&Pattern::Con(con))) => {
            let all = names.program.siblings(con).iter().map(|&con| Pattern::Con(con));
            match &all.filter(|pattern| !choice.others.contains(pattern)).collect::<Vec<_>>()[..] {
                [only] => quoted(only),
                _ => format!("not {}", choice.others.iter().map(quoted).collect::<Vec<_>>().join(" or ")),
            }
        }
        (None, _) => format!("not {}", choice.others.iter().map(quoted).collect::<Vec<_>>().join(" or ")),
    };
    let own = names.program.funs[copy.fun].origin.span;
    let is_far =
        span.is_users() && (!own.is_users() || names.position(span).line != names.position(own).line);
    Some(format!(
        "`{subject}` is {outcome}{}",
        if is_far { format!(" (line {})", names.position(span).line) } else { String::new() }
    ))
}

/// What the user would call the thing that a `case` looks at. A primitive test has no such name: the
/// `case` on the `Bool` that is made from it comes next.
fn subject(names: Names, copy: Copy, mut var: Var) -> Option<(String, Span)> {
    let fun = &names.program.funs[copy.fun];
    let span = fun.vars[var].span;
    let (mut same, mut is_test) = (BTreeMap::new(), false);
    fun.body.for_each_op(&mut |vars, op| match *op {
        Op::Eval(Atom::Var(pointer)) => _ = same.insert(vars[0], pointer),
        Op::Prim(prim, _) => is_test |= vars[0] == var && prim.signature().is_test,
        _ => {}
    });
    fun.body.for_each_block(&mut |block| {
        if let Exit::Case(case) = &block.exit
            && let ([arm], Atom::Var(boxed)) = (&case.arms[..], case.scrutinee)
            && matches!(arm.pattern, Pattern::Con(con) if con.is_box())
        {
            same.insert(arm.fields[0], boxed);
        }
    });
    while let Some(&source) = same.get(&var) {
        var = source;
    }
    let name = match fun.params[copy.first_written..].iter().position(|&param| param == var) {
        _ if is_test => return None,
        Some(position) => parameter_name(names, copy, position),
        None if fun.vars[var].name.is_empty() => names.quote(fun.vars[var].span)?,
        None => fun.vars[var].name.to_string(),
    };
    Some((name, span))
}

/// The fields that nothing reads, of the constructors that the user's code builds.
pub fn dead_fields(facts: Facts) -> Vec<DeadField> {
    let (program, mut built) = (facts.program, BTreeSet::new());
    let mut note = |op: &Op| built.extend(if let Op::Con(con, _) = *op { Some(con) } else { None });
    for fun in program.funs.values().filter(|fun| fun.origin.span.is_users()) {
        fun.body.for_each_op(&mut |_, op| note(op));
        fun.body.for_each_atom(&mut |atom| {
            if let Atom::Global(global) = atom {
                note(&program.globals[global].init);
            }
        });
    }
    // A type may have a copy for each use, like a function.
    let mut is_live: BTreeMap<(Symbol, usize), bool> = BTreeMap::new();
    for con in built.into_iter().filter(|con| !con.is_box()) {
        for position in 0..program.cons[con].fields.len() {
            *is_live.entry((program.cons[con].name, position)).or_default() |=
                facts.liveness.is_field_live(con, position);
        }
    }
    is_live
        .into_iter()
        .filter(|(_, is_live)| !is_live)
        .map(|((constructor, position), _)| DeadField { constructor, position })
        .collect()
}
