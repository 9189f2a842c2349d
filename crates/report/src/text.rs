//! A report for people.

use std::collections::BTreeSet;
use std::fmt;

use hoc_kernel::Symbol;
use hoc_strictness::ListDepth;

use crate::Report;
use crate::calls::UNKNOWN;
use crate::functions::{Function, Parameter};
use crate::names::ordinal;

pub const GRAPH_KEY: &str = "\
In a graph 0 is undefined, 1 an endless list, 2 + e a finite list with an element e, 5 anything, and 6 the
outcome of input or output. A function argument is written [arguments -> result], and #1(0) says that
the first argument is needed at 0.";

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut heading = Heading::default();
        for function in self.functions.iter().filter(|it| !it.params.is_empty() || !remarks(it).is_empty()) {
            heading.write(f, "Functions", function.module)?;
            write!(f, "{:>5}  {}", function.line, signature(function).replace("\n  ", "\n         "))?;
            function.graph.iter().try_for_each(|entry| writeln!(f, "         {} {entry}", function.name))?;
        }
        for call in &self.calls {
            heading.write(f, "Calls", call.module)?;
            writeln!(
                f,
                "{:>5}:{:<3} {} -> {}",
                call.position.line,
                call.position.column,
                call.callee,
                targets(&call.targets)
            )?;
            call.frames
                .iter()
                .try_for_each(|(frame, found)| writeln!(f, "            in {frame}: {}", targets(found)))?;
        }
        for field in &self.dead_fields {
            heading.write(f, "Fields that are never read", Symbol::EMPTY)?;
            writeln!(f, "       the {} of `{}`", ordinal(field.position), field.constructor)?;
        }
        if self.functions.iter().any(|function| !function.graph.is_empty()) {
            writeln!(f, "\n{GRAPH_KEY}")?;
        }
        if heading.0.is_none() {
            writeln!(f, "The program has no function with parameters, and applies no unknown function.")?;
        }
        Ok(())
    }
}

/// The heading that was written last.
#[derive(Default)]
struct Heading(Option<(&'static str, Symbol)>);

impl Heading {
    fn write(&mut self, f: &mut fmt::Formatter<'_>, topic: &'static str, module: Symbol) -> fmt::Result {
        match self.0.replace((topic, module)) {
            Some(last) if last == (topic, module) => Ok(()),
            last => {
                let (gap, link) =
                    (if last.is_some() { "\n" } else { "" }, if module.is_empty() { "" } else { " in " });
                writeln!(f, "{gap}{topic}{link}{module}")
            }
        }
    }
}

pub fn targets(targets: &BTreeSet<String>) -> String {
    let name =
        |target: &String| if target == UNKNOWN { "any function that escapes".into() } else { target.clone() };
    if targets.is_empty() {
        "nothing: it is never reached".into()
    } else {
        targets.iter().map(name).collect::<Vec<_>>().join(", ")
    }
}

fn remarks(function: &Function) -> Vec<String> {
    let unreached = (!function.is_reached).then(|| "not reached from `main`".into());
    let diverges = function.diverges.then(|| "never returns".into());
    [unreached, diverges, function.result.map(|range| format!("the result is {range}"))]
        .into_iter()
        .flatten()
        .collect()
}

/// A line with a letter for each parameter, and indented lines that say more of each.
pub fn signature(function: &Function) -> String {
    let letters: String =
        function.params.iter().map(|param| if param.is_strict { " S" } else { " L" }).collect();
    let remarks = remarks(function).join("; ");
    let remarks = if remarks.is_empty() { remarks } else { format!("  ({remarks})") };
    let mut text = format!("{}{letters}{remarks}\n", function.name);
    let width = function.params.iter().map(|param| param.name.chars().count()).max().unwrap_or(0);
    for param in &function.params {
        for (index, statement) in statements(function, param).into_iter().enumerate() {
            text += &format!("  {:width$}  {statement}\n", if index == 0 { &param.name } else { "" });
        }
    }
    text
}

/// What there is to say of a parameter beyond `S`.
fn statements(function: &Function, param: &Parameter) -> Vec<String> {
    let mut all = Vec::new();
    if !param.is_live && !param.is_strict {
        all.push("never used".into());
    } else if !param.is_strict {
        all.extend(param.lazy_path.clone());
    }
    for condition in &param.conditions {
        let (name, argument) = (&function.params[condition.function].name, ordinal(condition.argument));
        all.push(format!("strict when `{name}` is strict in its {argument} argument"));
    }
    if param.is_strict_in_program && !param.is_strict {
        all.push("strict with the functions that this program gives it".into());
    }
    all.extend(param.fields.iter().map(|fields| format!("its fields are {fields}")));
    all.extend(param.list.map(|depth| {
        String::from(match depth {
            ListDepth::Whnf => "needs the first cell",
            ListDepth::Spine => "needs every cell",
            ListDepth::Full => "needs every cell and element",
            ListDepth::InnerSpines => "needs every cell, and every cell of each element",
            ListDepth::InnerFull => "needs every cell, and every cell and element of each element",
        })
    }));
    all.extend(
        param
            .constant
            .clone()
            .or(param.range.map(|range| range.to_string()))
            .map(|value| format!("always {value}")),
    );
    all
}
