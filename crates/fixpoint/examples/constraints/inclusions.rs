//! Constraints as a network. A condition counts down the parts that it still waits for.

use std::collections::{BTreeMap, BTreeSet};

use hoc_fixpoint::differential::{Event, Network, Node, Settings, Token};
use indexmap::IndexSet;

use crate::support::for_each_line;
use crate::words::Words;

#[derive(Clone, Copy)]
enum Watcher {
    /// Tells a condition when this token arrives.
    For(Token, usize),
    /// Compares what arrives with a bound.
    Bound(usize),
}

#[derive(Clone, Copy)]
enum Effect {
    Tell(usize),
    Insert(Token, Node),
    Flow(Node, Node),
    Watch(Node, Watcher),
}

struct Condition {
    waits_for: usize,
    effects: Vec<Effect>,
}

struct Bound<'a> {
    line: &'a str,
    allowed: Vec<Token>,
    violations: BTreeSet<&'a str>,
}

struct System<'a> {
    network: Network<Watcher>,
    sets: BTreeMap<&'a str, Node>,
    tokens: IndexSet<&'a str>,
    conditions: Vec<Condition>,
    bounds: Vec<Bound<'a>>,
    /// The effects that are due.
    agenda: Vec<Effect>,
}

impl<'a> System<'a> {
    fn set(&mut self, words: &mut Words<'a>) -> Result<Node, String> {
        Ok(*self.sets.entry(words.name()?).or_insert_with(|| self.network.node()))
    }

    /// The rest of `{a b}`.
    fn constant(&mut self, words: &mut Words<'a>) -> Result<Vec<Token>, String> {
        std::iter::from_fn(|| {
            (!words.eat("}")).then(|| Ok(self.tokens.insert_full(words.name()?).0 as Token))
        })
        .collect()
    }

    fn condition(&mut self, waits_for: usize) -> usize {
        // Its last wait is for the solving to start, so that a condition with no parts holds too.
        self.conditions.push(Condition { waits_for: waits_for + 1, effects: Vec::new() });
        self.agenda.push(Effect::Tell(self.conditions.len() - 1));
        self.conditions.len() - 1
    }

    fn junction(&mut self, words: &mut Words<'a>, needs_all: bool) -> Result<usize, String> {
        let mut parts = Vec::new();
        while parts.is_empty() || words.eat(if needs_all { "&" } else { "|" }) {
            parts.push(if needs_all { self.test(words) } else { self.junction(words, true) }?);
        }
        let whole = self.condition(if needs_all { parts.len() } else { 1 });
        parts.into_iter().for_each(|part| self.conditions[part].effects.push(Effect::Tell(whole)));
        Ok(whole)
    }

    fn test(&mut self, words: &mut Words<'a>) -> Result<usize, String> {
        if words.eat("(") {
            let inner = words.nested(|words| self.junction(words, false))?;
            return words.expect(")").map(|()| inner);
        }
        words.expect("{")?;
        let tokens = self.constant(words)?;
        included_in(words)?;
        let (set, condition) = (self.set(words)?, self.condition(tokens.len()));
        tokens.into_iter().for_each(|token| self.network.watch(set, Watcher::For(token, condition)));
        Ok(condition)
    }

    fn constraint(&mut self, line: &'a str) -> Result<(), String> {
        let words = &mut Words::new(line);
        let condition = match words.eat("if") {
            true => {
                self.junction(words, false).and_then(|condition| words.expect(":").map(|()| condition))?
            }
            false => self.condition(0),
        };
        self.conditions[condition].effects = if words.eat("{") {
            let tokens = self.constant(words)?;
            let set = included_in(words).and_then(|()| self.set(words))?;
            tokens.into_iter().map(|token| Effect::Insert(token, set)).collect()
        } else {
            let set = self.set(words)?;
            included_in(words)?;
            if words.eat("{") {
                let allowed = self.constant(words)?;
                self.bounds.push(Bound { line, allowed, violations: BTreeSet::new() });
                vec![Effect::Watch(set, Watcher::Bound(self.bounds.len() - 1))]
            } else {
                vec![Effect::Flow(set, self.set(words)?)]
            }
        };
        words.expect("")
    }

    fn solve(&mut self) {
        loop {
            match self.agenda.pop() {
                Some(Effect::Insert(token, set)) => self.network.insert(set, token),
                Some(Effect::Flow(from, to)) => self.network.flow(from, to),
                Some(Effect::Watch(set, watcher)) => self.network.watch(set, watcher),
                Some(Effect::Tell(index)) => {
                    let condition = &mut self.conditions[index];
                    condition.waits_for = condition.waits_for.saturating_sub(1);
                    if condition.waits_for == 0 {
                        self.agenda.append(&mut condition.effects);
                    }
                }
                None => match self.network.next_event().expect("there is no budget") {
                    Some(Event::Arrived(Watcher::For(wanted, condition), token)) if token == wanted => {
                        self.agenda.push(Effect::Tell(condition));
                    }
                    Some(Event::Arrived(Watcher::Bound(index), token))
                        if !self.bounds[index].allowed.contains(&token) =>
                    {
                        self.bounds[index].violations.insert(self.tokens[token as usize]);
                    }
                    Some(_) => {}
                    None => return,
                },
            }
        }
    }
}

fn included_in(words: &mut Words) -> Result<(), String> {
    words.expect("<").and_then(|()| words.expect("="))
}

pub fn report(text: &str) -> Result<String, String> {
    let (sets, tokens, conditions, bounds, agenda) = Default::default();
    let mut system =
        System { network: Network::new(Settings::default()), sets, tokens, conditions, bounds, agenda };
    for_each_line(text, |line| system.constraint(line))?;
    system.solve();
    let mut output = String::new();
    for (name, &set) in &system.sets {
        let tokens =
            system.network.tokens(set).unwrap_or_default().iter().map(|&token| system.tokens[token as usize]);
        output += &format!("{name} = {{{}}}\n", tokens.collect::<Vec<_>>().join(" "));
    }
    for Bound { line, violations, .. } in system.bounds {
        output += &match violations.is_empty() {
            true => format!("holds: {line}\n"),
            false => format!("violated by {}: {line}\n", Vec::from_iter(violations).join(" ")),
        };
    }
    Ok(output)
}
