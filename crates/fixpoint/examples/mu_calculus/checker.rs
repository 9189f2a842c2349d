//! A formula on a transition system as equations: one Boolean for each state and subformula.

use std::collections::{HashMap, HashSet};

use hoc_fixpoint::{Env, Equations, Fixpoint, Solver};

use crate::support::for_each_line;
use crate::words::Words;

#[derive(Default)]
struct Transitions<'a> {
    states: HashMap<&'a str, usize>,
    from: Vec<Vec<(&'a str, usize)>>,
}

/// Holds if all of its parts do, or if any does. So `true` is all of none.
struct Subformula<'a> {
    needs_all: bool,
    parts: Vec<usize>,
    /// The parts speak of the states that this action leads to, and without one of the same state.
    action: Option<&'a str>,
}

#[derive(Default)]
struct Formula<'a> {
    nodes: Vec<Subformula<'a>>,
    bound: Vec<(&'a str, usize)>,
    /// A greatest fixpoint is checked as the least fixpoint of the negated formula.
    is_greatest: Option<bool>,
}

struct Problem<'a>(&'a Transitions<'a>, &'a Formula<'a>);

impl Equations for Problem<'_> {
    /// A state and a subformula.
    type Var = (usize, usize);
    type Value = bool;

    fn eval(&self, &(state, node): &Self::Var, env: &mut dyn Env<Self::Var, bool>) -> bool {
        let Problem(transitions, formula) = self;
        let Subformula { needs_all, parts, action } = &formula.nodes[node];
        let sons: Vec<Self::Var> = match *action {
            None => parts.iter().map(|&part| (state, part)).collect(),
            Some(wanted) => {
                let taken =
                    transitions.from[state].iter().filter(|(action, _)| wanted == "*" || wanted == *action);
                taken.map(|&(_, next)| (next, parts[0])).collect()
            }
        };
        // One son with this value settles the matter. Those already visited cost nothing to ask.
        let decisive = *needs_all == (formula.is_greatest == Some(true));
        let is_settled = sons.iter().any(|son| env.known(son) == Some(decisive))
            || sons.iter().any(|son| env.get(son) == decisive);
        is_settled == decisive
    }
}

impl<'a> Formula<'a> {
    fn add(&mut self, needs_all: bool, parts: Vec<usize>, action: Option<&'a str>) -> usize {
        self.nodes.push(Subformula { needs_all, parts, action });
        self.nodes.len() - 1
    }

    fn junction(&mut self, words: &mut Words<'a>, needs_all: bool) -> Result<usize, String> {
        let mut parts = Vec::new();
        while parts.is_empty() || words.eat(if needs_all { "&" } else { "|" }) {
            parts.push(if needs_all {
                words.nested(|words| self.simple(words))
            } else {
                self.junction(words, true)
            }?);
        }
        Ok(if let [only] = parts[..] { only } else { self.add(needs_all, parts, None) })
    }

    fn simple(&mut self, words: &mut Words<'a>) -> Result<usize, String> {
        for (open, close) in [("<", ">"), ("[", "]")] {
            if words.eat(open) {
                let action = if words.eat("*") { "*" } else { words.name()? };
                words.expect(close)?;
                let part = words.nested(|words| self.simple(words))?;
                return Ok(self.add(open == "[", vec![part], Some(action)));
            }
        }
        if words.eat("(") {
            let inner = self.junction(words, false)?;
            return words.expect(")").map(|()| inner);
        }
        match words.name()? {
            constant @ ("true" | "false") => Ok(self.add(constant == "true", Vec::new(), None)),
            kind @ ("mu" | "nu") => {
                if *self.is_greatest.get_or_insert(kind == "nu") != (kind == "nu") {
                    return Err("a formula may not mix `mu` and `nu`".into());
                }
                let node = self.add(false, Vec::new(), None);
                self.bound.push((words.name()?, node));
                words.expect(".")?;
                self.nodes[node].parts = vec![self.junction(words, false)?];
                self.bound.pop();
                Ok(node)
            }
            name => self
                .bound
                .iter()
                .rfind(|bound| bound.0 == name)
                .map(|bound| bound.1)
                .ok_or(format!("`{name}` is not bound")),
        }
    }
}

impl<'a> Transitions<'a> {
    fn state(&mut self, name: &'a str) -> usize {
        *self.states.entry(name).or_insert_with(|| {
            self.from.push(Vec::new());
            self.from.len() - 1
        })
    }
}

pub fn report(text: &str) -> Result<String, String> {
    let (mut transitions, mut formulas) = (Transitions::default(), Vec::new());
    for_each_line(text, |line| {
        let mut words = Words::new(line);
        if words.eat("check") {
            let mut formula = Formula::default();
            formulas.push((formula.junction(&mut words, false)?, formula, line));
        } else {
            let (from, action, to) =
                (transitions.state(words.name()?), words.name()?, transitions.state(words.name()?));
            transitions.from[from].push((action, to));
        }
        words.expect("")
    })?;
    if transitions.from.is_empty() {
        return Err("there are no transitions".into());
    }
    let mut output = String::new();
    for (root, formula, line) in &formulas {
        let mut fixpoint = Fixpoint::new(Problem(&transitions, formula), Solver::Local);
        let holds = fixpoint.solve(&(0, *root)).map_err(|error| error.to_string())?
            != (formula.is_greatest == Some(true));
        let visited: HashSet<usize> = fixpoint.solution().map(|(&(state, _), _)| state).collect();
        output += &format!(
            "{line}\n    {holds}, after visiting {} of {} states\n",
            visited.len(),
            transitions.from.len()
        );
    }
    Ok(output)
}

/// The dining philosophers. Each is thinking (t), has the left fork (l) or is eating (e).
pub fn philosophers(count: usize) -> String {
    let start = "t".repeat(count);
    let (mut text, mut seen, mut unvisited) = (String::new(), HashSet::from([start.clone()]), vec![start]);
    while let Some(state) = unvisited.pop() {
        let at = |seat: usize| state.as_bytes()[seat % count];
        for seat in 0..count {
            let (action, becomes) = match at(seat) {
                b't' if at(seat + count - 1) != b'e' => ("take", "l"),
                b'l' if at(seat + 1) == b't' => ("eat", "e"),
                b'e' => ("rest", "t"),
                _ => continue,
            };
            let next = [&state[..seat], becomes, &state[seat + 1..]].concat();
            text += &format!("{state} {action}{seat} {next}\n");
            unvisited.extend(seen.insert(next.clone()).then_some(next));
        }
    }
    text + "check mu X. <eat1>true | <*>X
        check mu Deadlock. [*]false | <*>Deadlock
        check nu X. <take0><eat0><rest0>X
        check nu Always. [eat0][eat1]false & [*]Always"
}
