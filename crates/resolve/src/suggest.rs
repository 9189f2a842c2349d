//! The errors for names that stand for nothing or for too much, with advice.

use hoc_source::{Diagnostic, SourceMap, Symbol};
use hoc_syntax::ast::Name;

use crate::Library;
use crate::interface::Interface;
use crate::loader::is_internal;
use crate::resolver::Resolver;
use crate::scope::Namespace;

const MAX_SUGGESTIONS: usize = 3;

/// `a`, `a or b`, or `a, b or c`, each in backquotes.
fn one_of(choices: &[impl AsRef<str>]) -> Option<String> {
    let quoted: Vec<_> = choices.iter().map(|choice| format!("`{}`", choice.as_ref())).collect();
    let (last, others) = quoted.split_last()?;
    Some(if others.is_empty() { last.clone() } else { format!("{} or {last}", others.join(", ")) })
}

fn is_word(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

/// A question that offers the candidates nearest to `wanted`, if any is near.
pub fn did_you_mean<'a>(wanted: &str, candidates: impl Iterator<Item = &'a str>) -> Option<String> {
    let length = wanted.chars().count();
    let is_capital = |text: &str| text.starts_with(char::is_uppercase);
    let limit = (length / 3).min(3);
    let lower = wanted.to_lowercase();
    let mut near: Vec<_> = candidates
        .filter(|it| {
            *it != wanted && is_word(it) == is_word(wanted) && it.chars().count().abs_diff(length) <= limit
        })
        .map(|it| {
            ((strsim::osa_distance(&it.to_lowercase(), &lower), is_capital(it) != is_capital(wanted)), it)
        })
        .filter(|&((distance, _), _)| distance <= limit)
        .collect();
    near.sort_unstable();
    near.dedup();
    let nearest = near.iter().take_while(|it| it.0 == near[0].0).take(MAX_SUGGESTIONS);
    Some(format!("did you mean {}?", one_of(&nearest.map(|it| it.1).collect::<Vec<_>>())?))
}

/// Adds a guess to an error, if there is one.
pub fn with_guess(error: Diagnostic, wanted: Symbol, candidates: impl Iterator<Item = Symbol>) -> Diagnostic {
    did_you_mean(wanted.as_str(), candidates.map(Symbol::as_str)).into_iter().fold(error, Diagnostic::help)
}

/// The error for a name that is not in scope.
pub struct Unbound {
    error: Diagnostic,
    /// The name, unless it is plain that no import is missing.
    wanted: Option<(Namespace, Name)>,
}

impl Resolver<'_> {
    pub fn unbound(&self, namespace: Namespace, name: Name) -> Unbound {
        let noun = match namespace {
            Namespace::Type => "the type or class ",
            Namespace::Value if name.is_capital => "the constructor ",
            Namespace::Value => "",
        };
        let error = Diagnostic::error(format!("{noun}`{name}` is not in scope")).at(name.span, "");
        let routes = self.top.routes((namespace, name.text));
        if let Some(route) = routes.first().filter(|_| name.qualifier.is_empty()) {
            let help = format!("it is imported qualified, so write `{}.{name}`", route.qualifier);
            return Unbound { error: error.help(help), wanted: None };
        }
        let error = match self.top.routes((Namespace::Type, name.text)) {
            [_, ..] if namespace == Namespace::Value => {
                error.note(format!("`{}` is a type or class", name.text))
            }
            _ => error,
        };
        if self.all.has_many_errors() || self.survey.is_some() {
            return Unbound { error, wanted: None };
        } else if name.text.as_str() == "!=" {
            return Unbound { error: error.help("inequality is written `/=`"), wanted: None };
        }
        let mut all_routes = self.top.names().flat_map(|(_, routes)| routes);
        let error = match name.qualifier.is_empty() || all_routes.any(|route| route.serves(name.qualifier)) {
            true => error,
            false => error.note(format!("nothing is imported as `{}`", name.qualifier)),
        };
        let top = self
            .top
            .names()
            .filter(|(key, routes)| key.0 == namespace && routes.iter().any(|it| it.serves(name.qualifier)));
        let locals =
            self.locals.names().filter(|_| namespace == Namespace::Value && name.qualifier.is_empty());
        let error = with_guess(error, name.text, top.map(|(key, _)| key.1).chain(locals));
        Unbound { error, wanted: Some((namespace, name)) }
    }

    pub fn ambiguous(&self, namespace: Namespace, name: Name) -> Diagnostic {
        let mut routes = self.top.routes((namespace, name.text)).to_vec();
        routes.retain(|route| route.serves(name.qualifier));
        routes.sort_by_key(|route| route.entity);
        routes.dedup_by_key(|route| route.entity);
        let mut error = Diagnostic::error(format!("`{name}` is ambiguous")).at(name.span, "");
        let mut meanings = Vec::new();
        for route in routes {
            let definition = route.entity.definition(self.program());
            let module = &self.program().modules[definition.module];
            if !module.is_library {
                error = error.at(definition.span, "one is defined here");
            }
            let prefix = if name.qualifier.is_empty() { route.qualifier } else { module.name };
            meanings.push(format!("{prefix}.{}", name.text));
        }
        let error = error.note(format!("it could mean {}", one_of(&meanings).unwrap_or_default()));
        error.help(format!("qualify it, or leave one out with `import ... hiding ({})`", as_item(name.text)))
    }
}

/// A name as an import list spells it.
fn as_item(name: Symbol) -> String {
    if is_word(name.as_str()) { name.to_string() } else { format!("({name})") }
}

/// Says of each name which modules export it. Only now is the rest of the library read.
pub fn add_import_advice(unbound: Vec<Unbound>, loaded: &[Interface], library: Library) -> Vec<Diagnostic> {
    let is_needed = unbound.iter().any(|it| it.wanted.is_some());
    let whole = is_needed.then(|| crate::resolve_library(library, &mut SourceMap::default()).ok()).flatten();
    let interfaces = loaded.iter().chain(whole.iter().flat_map(|it| &it.interfaces));
    let public: Vec<_> = interfaces.filter(|it| !is_internal(it.module.as_str())).collect();
    let advise = |Unbound { error, wanted }| {
        let advice = wanted.and_then(|(namespace, name)| import_advice(namespace, name, &public));
        advice.into_iter().fold(error, Diagnostic::help)
    };
    unbound.into_iter().map(advise).collect()
}

fn import_advice(namespace: Namespace, name: Name, interfaces: &[&Interface]) -> Option<String> {
    let exporters = interfaces.iter().filter(|it| it.get((namespace, name.text)).is_some());
    let mut modules: Vec<_> = exporters.map(|it| it.module.as_str()).collect();
    modules.sort_by_key(|module| (module.matches('.').count(), module.len(), *module));
    modules.dedup();
    let qualifier = name.qualifier.as_str();
    let fits_qualifier =
        |module: &&str| module.split('.').any(|part| part.starts_with(qualifier)) || *module == qualifier;
    if modules.iter().any(fits_qualifier) {
        modules.retain(fits_qualifier);
    }
    modules.truncate(MAX_SUGGESTIONS);
    let import = |module: &&str| match qualifier {
        "" => format!("import {module}"),
        _ if qualifier == *module => format!("import qualified {module}"),
        _ => format!("import qualified {module} as {qualifier}"),
    };
    Some(format!("you can get it with {}", one_of(&modules.iter().map(import).collect::<Vec<_>>())?))
}
