//! Certificates as text, one claim to a line.

use cranelift_entity::EntityRef;
use hoc_fixpoint::higher_order::{Argument, Outcome, Point};
use hoc_kernel::{FunId, OriginKind, Program, Var};

use super::{Certificate, Clause, Entry, fingerprint};
use crate::backward::demand::Demand;
use crate::backward::rest::Rest;
use crate::backward::summary::Summary;
use crate::graphs::Name;
use crate::graphs::level::Level;

impl Certificate {
    /// Its text. `program` is the one that it is about.
    pub fn write(&self, program: &Program) -> String {
        let mut lines = vec![
            format!("hoc-certificate {}", self.version as u8),
            format!("program {}", fingerprint(program)),
        ];
        for clause in &self.clauses {
            write_clause(program, clause, &mut lines);
        }
        lines.extend(self.graphs.iter().map(|it| format!("graph {}", entry(it))));
        for cell in &self.cells {
            lines.push(format!("cell {} {} -- {}", cell.con.index(), cell.tail, program.cons[cell.con].name));
        }
        for &(fun, position, depth) in &self.lists {
            lines.push(format!("list {} {position} {} {}", fun.index(), depth.name(), comment(program, fun)));
        }
        for &(fun, label, level) in &self.spines {
            lines.push(format!("spine {} {} {level} {}", fun.index(), label.index(), comment(program, fun)));
        }
        lines.extend(self.list_graphs.iter().map(|it| format!("list-graph {}", entry(it))));
        lines.join("\n") + "\n"
    }
}

fn comment(program: &Program, fun: FunId) -> String {
    let origin = program.funs[fun].origin;
    let part = if matches!(origin.kind, OriginKind::Lambda | OriginKind::Delayed) { "in " } else { "" };
    let dot = if origin.module.is_empty() { "" } else { "." };
    format!("-- {part}{}{dot}{}", origin.module, origin.name.as_str().replace('\n', " "))
}

fn write_clause(program: &Program, clause: &Clause, lines: &mut Vec<String>) {
    let io = |does_io: bool| if does_io { " io" } else { "" };
    let context =
        clause.used.results.as_ref().map(|results| format!(" for {}", demands(results))).unwrap_or_default();
    let summary = match &clause.summary {
        Summary::Diverges => "diverges".into(),
        Summary::Needs { params, does_io } => format!("{}{}", demands(params), io(*does_io)),
    };
    lines.push(format!(
        "fun {}{context} needs {summary} {}",
        clause.used.fun.index(),
        comment(program, clause.used.fun)
    ));
    for (join, target) in &clause.loops {
        let Rest::Needs { demands: around, does_io } = &target.rest else { continue };
        let around = bindings(around.iter().map(|(var, demand)| (*var, demand)));
        lines.push(format!(
            "  loop {} needs {} {around}{}",
            join.index(),
            demands(&target.params),
            io(*does_io)
        ));
    }
    if !clause.locals.is_empty() {
        lines.push(format!("  binds {}", bindings(clause.locals.iter().map(|(var, demand)| (*var, demand)))));
    }
    for (label, insight) in &clause.insights {
        let needs = group(insight.needs.iter().map(|var| var.index().to_string()));
        lines.push(format!(
            "  call {} needs {needs}{}",
            label.index(),
            if insight.is_quiet { " quiet" } else { "" }
        ));
    }
}

fn group(items: impl Iterator<Item = String>) -> String {
    format!("({})", items.collect::<Vec<_>>().join(" "))
}

fn demand(demand: &Demand) -> String {
    match demand {
        Demand::Lazy => "L".into(),
        Demand::Whnf => "S".into(),
        Demand::Vacuous => "V".into(),
        Demand::Fields(con, fields) => format!("{}{}", con.index(), demands(fields)),
    }
}

fn demands(all: &[Demand]) -> String {
    group(all.iter().map(demand))
}

fn bindings<'a>(all: impl Iterator<Item = (Var, &'a Demand)>) -> String {
    let mut all: Vec<_> = all.collect();
    all.sort_by_key(|(var, _)| *var);
    group(all.into_iter().map(|(var, needed)| format!("{}={}", var.index(), demand(needed))))
}

fn entry((name, arguments, result): &Entry) -> String {
    let name = match name {
        Name::Fun(fun) => format!("fun {}", fun.index()),
        Name::Global(global) => format!("global {}", global.index()),
        Name::StrictIn(position) => format!("strict-in {position}"),
    };
    format!("{name} {} = {}", point(arguments), outcome(result))
}

fn point(point: &Point<Level>) -> String {
    group(point.0.iter().map(|Argument { base, graph }| match graph {
        None => base.to_string(),
        Some(graph) => format!(
            "{base}{}",
            group(graph.iter().map(|(at, result)| format!("{}={}", self::point(at), outcome(result))))
        ),
    }))
}

fn outcome(Outcome { base, is_function, needs }: &Outcome<Level>) -> String {
    let mut text = format!("{base}{}", if *is_function { " function" } else { "" });
    if !needs.is_empty() {
        text += &format!(
            " needing {}",
            group(needs.iter().map(|(position, at)| format!("{position}{}", point(at))))
        );
    }
    text
}
