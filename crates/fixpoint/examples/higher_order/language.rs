//! A tiny language of monotone functions on a chain, as a program for the higher-order solver.

use std::collections::BTreeMap;

use hoc_fixpoint::Solver;
use hoc_fixpoint::domain::Chain;
use hoc_fixpoint::higher_order::{Calls, HigherOrder, Limits, Program, Value};

use crate::support::for_each_line;
use crate::words::Words;

const BUDGET: u64 = 10_000_000;
const BUILT_IN: [(&str, usize); 2] = [("cons", 2), ("match", 4)];

type Level = Chain<100>;

pub enum Term<'a> {
    Level(u8),
    Parameter(usize),
    Function(&'a str),
    Apply(Box<Term<'a>>, Vec<Term<'a>>),
    Meet(Vec<Term<'a>>),
    Join(Vec<Term<'a>>),
}

#[derive(Default)]
pub struct Functions<'a> {
    /// With the number of parameters.
    pub definitions: BTreeMap<&'a str, (usize, Term<'a>)>,
    pub queries: Vec<(&'a str, Term<'a>)>,
}

impl<'a> Program for &Functions<'a> {
    type Name = &'a str;
    type Base = Level;

    fn arity(&self, name: &&str) -> usize {
        BUILT_IN
            .iter()
            .find(|built_in| built_in.0 == *name)
            .map_or_else(|| self.definitions[name].0, |built_in| built_in.1)
    }

    fn body(&self, name: &&'a str, args: &[Value<Self>], calls: &mut Calls<Self>) -> Value<Self> {
        let height = |position: usize| args[position].base().height();
        match *name {
            "cons" => level(if height(1) <= 1 { 1 } else { height(1).min(height(0) + 2) }),
            "match" => {
                let (top, list) = (height(0), height(1));
                let mut cell = |head, tail| calls.apply(&args[3], &[level(head), level(tail)]);
                match list {
                    0 => level(0),
                    1 => cell(top, 1),
                    _ if list < top + 2 => cell(list - 2, top + 2).join(&cell(top, list)),
                    _ => args[2].join(&cell(top, top + 2)),
                }
            }
            _ => self.definitions[name].1.value(args, calls),
        }
    }

    /// The language has no types, so nothing else keeps `f x = f` or `f x = x x` finite.
    fn limits(&self) -> Limits {
        Limits { order: 8, extra_arguments: 16 }
    }
}

fn level<P: Program<Base = Level>>(height: u8) -> Value<P> {
    Value::new(Level::new(height))
}

impl<'a> Term<'a> {
    pub fn value<P: Program<Name = &'a str, Base = Level>>(
        &self,
        args: &[Value<P>],
        calls: &mut Calls<P>,
    ) -> Value<P> {
        let mut all = |terms: &[Term<'a>]| Vec::from_iter(terms.iter().map(|term| term.value(args, calls)));
        match self {
            Term::Level(height) => level(*height),
            Term::Parameter(position) => args[*position].clone(),
            Term::Function(name) => calls.call(name, &[]),
            Term::Meet(terms) => {
                Value::new(all(terms).iter().map(|value| *value.base()).fold(Level::TOP, Level::min))
            }
            Term::Join(terms) => all(terms).iter().fold(Value::bottom(), |so_far, value| so_far.join(value)),
            Term::Apply(function, operands) => {
                let (operands, function) = (all(operands), function.value(args, calls));
                calls.apply(&function, &operands)
            }
        }
    }
}

struct Parser<'a, 'n> {
    params: Vec<&'a str>,
    mentioned: &'n mut Vec<&'a str>,
}

impl<'a> Parser<'a, '_> {
    fn junction(&mut self, words: &mut Words<'a>, is_meet: bool) -> Result<Term<'a>, String> {
        let mut terms = Vec::new();
        while terms.is_empty() || words.eat(if is_meet { "&" } else { "|" }) {
            terms.push(if is_meet { self.application(words) } else { self.junction(words, true) }?);
        }
        Ok(match (terms.len(), is_meet) {
            (1, _) => terms.remove(0),
            (_, true) => Term::Meet(terms),
            (_, false) => Term::Join(terms),
        })
    }

    fn application(&mut self, words: &mut Words<'a>) -> Result<Term<'a>, String> {
        let (function, mut operands) = (self.atom(words)?, Vec::new());
        while words.is_at_name() || words.peek() == "(" {
            operands.push(self.atom(words)?);
        }
        Ok(if operands.is_empty() { function } else { Term::Apply(Box::new(function), operands) })
    }

    fn atom(&mut self, words: &mut Words<'a>) -> Result<Term<'a>, String> {
        if words.eat("(") {
            let inner = words.nested(|words| self.junction(words, false))?;
            return words.expect(")").map(|()| inner);
        }
        let name = words.name()?;
        Ok(match (name.parse(), self.params.iter().rposition(|&param| param == name)) {
            (Ok(height), _) if height <= Level::TOP.height() => Term::Level(height),
            (_, Some(position)) => Term::Parameter(position),
            _ => {
                self.mentioned.push(name);
                Term::Function(name)
            }
        })
    }
}

impl<'a> Functions<'a> {
    pub fn parse(text: &'a str) -> Result<Functions<'a>, String> {
        let (mut functions, mut mentioned) = (Functions::default(), Vec::new());
        let is_defined = |functions: &Functions, name| {
            functions.definitions.contains_key(name) || BUILT_IN.iter().any(|it| it.0 == name)
        };
        for_each_line(text, |line| {
            let (words, mut parser) =
                (&mut Words::new(line), Parser { params: Vec::new(), mentioned: &mut mentioned });
            if words.eat("?") {
                functions.queries.push((line[1..].trim(), parser.junction(words, false)?));
                return words.expect("");
            }
            let name = words.name()?;
            if is_defined(&functions, name) {
                return Err(format!("`{name}` is defined already"));
            }
            while !words.eat("=") {
                parser.params.push(words.name()?);
            }
            functions.definitions.insert(name, (parser.params.len(), parser.junction(words, false)?));
            words.expect("")
        })?;
        match mentioned.into_iter().find(|name| !is_defined(&functions, name)) {
            Some(name) => Err(format!("`{name}` is not defined, nor a level up to {}", Level::TOP)),
            None => Ok(functions),
        }
    }
}

/// Each answer, with the finished entries that it added to the table.
pub fn report(text: &str) -> Result<String, String> {
    let functions = Functions::parse(text)?;
    let mut fixpoint = HigherOrder::new(&functions, Solver::default());
    let mut output = String::new();
    for (line, query) in &functions.queries {
        let known = fixpoint.table().count();
        fixpoint.set_budget(BUDGET);
        let value =
            fixpoint.run(|calls| query.value(&[], calls)).map_err(|error| format!("{line}: {error}"))?;
        output += &format!(
            "{line} = {}\n",
            if value.is_function() { "a function".into() } else { value.base().to_string() }
        );
        for (name, point, outcome) in fixpoint.table().skip(known) {
            if functions.definitions.contains_key(name) && outcome.is_finished_at(point) {
                output += &format!("    {name} {point} = {outcome}\n");
            }
        }
    }
    Ok(output)
}
