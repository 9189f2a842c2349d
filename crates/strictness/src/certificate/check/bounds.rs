//! What an entry of a graph means: if the arguments are within these bounds, the call is at most this level.
//!
//! The graph of a function argument is a bound of the same form, and promises nothing where it has no entry. So
//! needs play no part in a proof. They only mark the entries that the search left unfinished, which claim nothing.

use std::rc::Rc;

use hoc_fixpoint::higher_order::{Outcome, Point};

use crate::graphs::Name;
use crate::graphs::level::{ANYTHING, Level, OBSERVED};

/// A bound on the calls of some function.
pub struct Rule {
    pub args: Vec<Bound>,
    pub level: Level,
}

/// A value is within it if it is at most `level`, and keeps each of the rules when it is applied.
pub struct Bound {
    pub level: Level,
    pub rules: Rc<[Rule]>,
}

impl Rule {
    /// Absent if the entry claims nothing.
    pub fn new(point: &Point<Level>, outcome: &Outcome<Level>) -> Option<Rule> {
        let is_tabulated = |(position, at): &(usize, Point<Level>)| {
            let graph = point.0.get(*position).and_then(|argument| argument.graph.as_ref());
            graph.is_some_and(|graph| graph.contains_key(at))
        };
        if outcome.base == OBSERVED || !outcome.needs.iter().all(is_tabulated) {
            return None;
        }
        let mut args = Vec::new();
        for argument in &*point.0 {
            let entries = argument.graph.iter().flat_map(|graph| graph.iter());
            let mut rules = Vec::from_iter(entries.filter_map(|(at, result)| Rule::new(at, result)));
            rules.sort_by_key(|rule| rule.level);
            args.push(Bound { level: argument.base, rules: rules.into() });
        }
        Some(Rule { args, level: outcome.base })
    }
}

/// What is known of a value: its level, and any number of things about applying it, all of them true.
#[derive(Clone)]
pub struct Known {
    pub level: Level,
    pub behaviours: Vec<Rc<Behaviour>>,
}

/// What applying a value does.
pub enum Behaviour {
    /// As this function, after these arguments.
    Calls(Name, Vec<Known>),
    /// As a function that keeps these rules, after these arguments. The lowest rule comes first.
    Keeps(Rc<[Rule]>, Vec<Known>),
    /// As one of these.
    OneOf(Vec<Known>),
}

impl Known {
    pub fn at_most(level: Level) -> Known {
        Known { level, behaviours: Vec::new() }
    }

    pub fn anything() -> Known {
        Known::at_most(ANYTHING)
    }

    pub fn behaving(level: Level, behaviour: Behaviour) -> Known {
        Known { level, behaviours: vec![Rc::new(behaviour)] }
    }

    /// Any value within a bound.
    pub fn within(bound: &Bound) -> Known {
        if bound.rules.is_empty() {
            return Known::at_most(bound.level);
        }
        Known::behaving(bound.level, Behaviour::Keeps(bound.rules.clone(), Vec::new()))
    }

    /// A value that is one of these.
    pub fn one_of(choices: Vec<Known>) -> Known {
        let level = choices.iter().map(|choice| choice.level).max().unwrap_or(Level::new(0));
        if let Some(widest) = choices.iter().find(|it| choices.iter().all(|choice| it.covers(choice))) {
            return widest.clone();
        }
        Known::behaving(level, Behaviour::OneOf(choices))
    }

    pub fn has(&self, behaviour: &Rc<Behaviour>) -> bool {
        self.behaviours.iter().any(|own| Rc::ptr_eq(own, behaviour))
    }

    /// Whether it is plain to see that all this says is true of `other` too.
    pub fn covers(&self, other: &Known) -> bool {
        other.level <= self.level && self.behaviours.iter().all(|behaviour| other.has(behaviour))
    }
}
