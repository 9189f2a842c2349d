//! The error for a module that is nowhere to be found, with the package that has it, if that is well known.

use hoc_project::Plan;
use hoc_source::Diagnostic;
use hoc_syntax::ast::ModuleName;

use crate::Library;
use crate::loader::is_internal;
use crate::suggest::did_you_mean;

/// Each line is a package, and the modules that it has, with all that are below them.
const HOMES: &str = include_str!("homes.txt");

/// The package whose claim on the name is the longest.
fn home_of(module: &str) -> Option<&'static str> {
    let covers =
        |root: &str| module.strip_prefix(root).is_some_and(|it| it.is_empty() || it.starts_with('.'));
    let mut best = None;
    for line in HOMES.lines() {
        let mut words = line.split_whitespace();
        let package = words.next();
        for root in words.filter(|root| covers(root)) {
            best = best.max(Some((root.len(), package)));
        }
    }
    best?.1
}

/// Module names share long beginnings, so a slip is measured against the last part alone.
fn is_slip_for(wanted: &str, module: &str) -> bool {
    let last = wanted.rsplit('.').next().unwrap_or(wanted);
    strsim::osa_distance(&wanted.to_lowercase(), &module.to_lowercase()) <= (last.len() / 4).clamp(1, 2)
}

pub fn missing_module(name: ModuleName, file: &str, library: Library, plan: &Plan) -> Diagnostic {
    let wanted = name.text.as_str();
    let error = Diagnostic::error(format!("cannot find the module `{wanted}`")).at(name.span, "");
    let error = error.note(match plan.is_loose() {
        true => format!("it is not in the library, and there is no `{file}` beside the main file"),
        false => "it is in no source folder of this component, and no dependency exposes it".into(),
    });
    let public = || library.iter().map(|module| module.0).filter(|module| !is_internal(module));
    let home = home_of(wanted);
    let near = public().filter(|it| is_slip_for(wanted, it) && home.is_none_or(|_| home_of(it) == home));
    if let Some(guess) = did_you_mean(wanted, near) {
        return error.help(guess);
    }
    match home {
        Some(package) if public().any(|module| home_of(module) == home) => error
            .note(format!("names like it belong to the package `{package}`, of which the library has a part"))
            .help("docs/libraries.md lists the modules that it has"),
        Some(package) => {
            error.note(format!("it is in the package `{package}`")).help(plan.fetch_advice(package))
        }
        None if plan.is_loose() => error.help("name another folder to search with `-I`"),
        None => error.help("add its folder to `hs-source-dirs`, or its package to `build-depends`"),
    }
}
