//! A grammar as equations: one variable for each nonterminal.

use std::collections::{BTreeMap, BTreeSet};

use hoc_fixpoint::{Env, Equations, Fixpoint, Solver};

use crate::support::for_each_line;

const EMPTY: &str = "ε";

pub struct Grammar<'a> {
    pub start: &'a str,
    /// A symbol with no rule is a terminal.
    rules: BTreeMap<&'a str, Vec<Vec<&'a str>>>,
}

impl<'a> Equations for Grammar<'a> {
    type Var = &'a str;
    type Value = BTreeSet<&'a str>;

    fn eval(&self, nonterminal: &&'a str, env: &mut dyn Env<&'a str, Self::Value>) -> Self::Value {
        let mut first = BTreeSet::new();
        for alternative in &self.rules[nonterminal] {
            let may_be_empty = alternative.iter().all(|symbol| {
                let mut starts =
                    if self.rules.contains_key(symbol) { env.get(symbol) } else { [*symbol].into() };
                let may_be_empty = starts.remove(EMPTY);
                first.append(&mut starts);
                may_be_empty
            });
            first.extend(may_be_empty.then_some(EMPTY));
        }
        first
    }
}

impl<'a> Grammar<'a> {
    pub fn parse(text: &'a str) -> Result<Grammar<'a>, String> {
        let (mut start, mut rules) = (None, BTreeMap::<_, Vec<_>>::new());
        for_each_line(text, |line| {
            let words: Vec<&str> = line.split_whitespace().collect();
            let [name, "->", alternatives @ ..] = &words[..] else {
                return Err("expected `name -> symbols`".into());
            };
            start.get_or_insert(*name);
            rules
                .entry(*name)
                .or_default()
                .extend(alternatives.split(|&word| word == "|").map(<[_]>::to_vec));
            Ok(())
        })?;
        Ok(Grammar { start: start.ok_or("there are no rules")?, rules })
    }
}

pub fn report(text: &str) -> Result<String, String> {
    let grammar = Grammar::parse(text)?;
    let mut output = String::new();
    let mut all = Fixpoint::new(&grammar, Solver::default());
    for nonterminal in grammar.rules.keys() {
        let first = all.solve(nonterminal).map_err(|error| error.to_string())?;
        output += &format!("{nonterminal:16} {}\n", Vec::from_iter(first).join(" "));
    }
    output +=
        &format!("\nThe work for FIRST({}) alone, of {} nonterminals:\n", grammar.start, grammar.rules.len());
    output += "solver    evaluations  comparisons  variables\n";
    for solver in Solver::ALL {
        let mut fixpoint = Fixpoint::new(&grammar, solver);
        fixpoint.solve(&grammar.start).map_err(|error| error.to_string())?;
        let work = fixpoint.counters();
        output +=
            &format!("{solver:9} {:11}  {:11}  {:9}\n", work.evaluations, work.comparisons, work.variables);
    }
    Ok(output)
}
