//! Reads the text of a certificate, and sees that every number in it names a part of the program.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use hoc_fixpoint::higher_order::{Argument, Graph, Outcome, Point};
use hoc_kernel::{ConId, Fun, FunId, Program, Var};

use super::{Certificate, Clause, Entry, Rejection, Version, fingerprint};
use crate::backward::demand::Demand;
use crate::backward::reading::Target;
use crate::backward::rest::Rest;
use crate::backward::summary::{Summary, Use};
use crate::graphs::Name;
use crate::graphs::level::{Cell, Level, ListDepth, OBSERVED};
use crate::graphs::slice::Insight;

/// Keeps damaged text from overflowing the stack.
const MAX_NESTING: usize = 64;

type Read<T> = Result<T, String>;

impl Certificate {
    /// Reads what [`write`](Certificate::write) wrote. Only [`check`](Certificate::check) says if it is true.
    pub fn read(program: &Program, text: &str) -> Result<Certificate, Rejection> {
        let lines = text.lines().map(|line| line.split_once("--").map_or(line, |(claim, _)| claim).trim());
        let mut lines = lines.zip(1..).filter(|(line, _)| !line.is_empty());
        let mut header =
            |word: &str| lines.next().and_then(|(line, _)| line.strip_prefix(word)).map(str::trim);
        let version = match header("hoc-certificate ") {
            Some("1") => Version::IgnoresMemory,
            Some("2") => Version::RespectsMemory,
            Some("3") => Version::RestsOnFlow,
            Some(version) => {
                return Err(Rejection(format!(
                    "the certificate has version {version}, and this compiler reads versions 1 to 3"
                )));
            }
            None => {
                return Err(Rejection(
                    "this is no certificate: it does not start with `hoc-certificate`".into(),
                ));
            }
        };
        if header("program ") != Some(&fingerprint(program)) {
            return Err(Rejection(
                "the certificate was written for another program, or by another version of hoc".into(),
            ));
        }
        let mut certificate = Certificate { version, ..Certificate::default() };
        for (rest, number) in lines {
            let outcome = Line { program, rest, nesting: 0 }.claim(&mut certificate);
            outcome.map_err(|fault| Rejection(format!("line {number} of the certificate: {fault}")))?;
        }
        Ok(certificate)
    }
}

/// What is left to read of one line.
struct Line<'a> {
    program: &'a Program,
    rest: &'a str,
    nesting: usize,
}

impl<'a> Line<'a> {
    /// The next word, bracket or `=`.
    fn peek(&self) -> &'a str {
        let end = self.rest.find(|c: char| c.is_whitespace() || "()=".contains(c)).unwrap_or(self.rest.len());
        &self.rest[..self.rest.ceil_char_boundary(end.max(1))]
    }

    fn eat(&mut self, word: &str) -> bool {
        let is_there = self.peek() == word;
        if is_there {
            self.rest = self.rest[word.len()..].trim_start();
        }
        is_there
    }

    fn expected<T>(&self, what: &str) -> Read<T> {
        Err(match self.peek() {
            "" => format!("expected {what} before the end of the line"),
            found => format!("expected {what}, but found `{found}`"),
        })
    }

    fn expect(&mut self, word: &str) -> Read<()> {
        if self.eat(word) { Ok(()) } else { self.expected(&format!("`{word}`")) }
    }

    fn number(&mut self, what: &str, count: usize) -> Read<usize> {
        match self.peek().parse() {
            Ok(number) if number < count && self.eat(self.peek()) => Ok(number),
            _ => self.expected(&format!("{what}, a number below {count}")),
        }
    }

    /// Items between brackets.
    fn group<T, C: FromIterator<T>>(&mut self, mut item: impl FnMut(&mut Self) -> Read<T>) -> Read<C> {
        self.expect("(")?;
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err("the brackets nest too deeply".into());
        }
        let mut items = Vec::new();
        while !self.eat(")") {
            items.push(item(self)?);
        }
        self.nesting -= 1;
        Ok(C::from_iter(items))
    }

    fn fun(&mut self) -> Read<FunId> {
        self.number("a function", self.program.funs.len()).map(FunId::new)
    }

    fn con(&mut self, what: &str) -> Read<ConId> {
        self.number(what, self.program.cons.len()).map(ConId::new)
    }

    fn var(&mut self, fun: &Fun) -> Read<Var> {
        self.number("a variable", fun.vars.len()).map(Var::new)
    }

    fn claim(&mut self, certificate: &mut Certificate) -> Read<()> {
        if self.eat("fun") {
            certificate.clauses.push(self.clause()?);
        } else if self.eat("graph") {
            certificate.graphs.push(self.entry()?);
        } else if self.eat("list-graph") {
            certificate.list_graphs.push(self.entry()?);
        } else if self.eat("cell") {
            let con = self.con("a constructor")?;
            certificate
                .cells
                .push(Cell { con, tail: self.number("a field", self.program.cons[con].fields.len())? });
        } else if self.eat("list") {
            let fun = self.fun()?;
            let position = self.number("a parameter", self.program.funs[fun].params.len())?;
            certificate.lists.push((fun, position, self.depth()?));
        } else if self.eat("spine") {
            let fun = self.fun()?;
            certificate.spines.push((fun, self.var(&self.program.funs[fun])?, self.level()?));
        } else if let Some(clause) = certificate.clauses.last_mut() {
            self.detail(clause)?;
        }
        if self.rest.is_empty() { Ok(()) } else { self.expected("a claim or the end of the line") }
    }

    fn clause(&mut self) -> Read<Clause> {
        let fun = self.fun()?;
        let code = &self.program.funs[fun];
        let results = if self.eat("for") { Some(self.demands(code.results.len())?) } else { None };
        self.expect("needs")?;
        let summary = if self.eat("diverges") {
            Summary::Diverges
        } else {
            Summary::Needs { params: self.demands(code.params.len())?, does_io: self.eat("io") }
        };
        Ok(Clause {
            used: Use { fun, results },
            summary,
            loops: Vec::new(),
            locals: Vec::new(),
            insights: Vec::new(),
        })
    }

    /// A line that belongs to the clause above it.
    fn detail(&mut self, clause: &mut Clause) -> Read<()> {
        let fun = &self.program.funs[clause.used.fun];
        if self.eat("loop") {
            let join = self.number("a join point", fun.join_count as usize)?;
            self.expect("needs")?;
            let params = self.group(Self::demand)?;
            let rest = Rest::Needs { demands: self.bindings(fun)?, does_io: self.eat("io") };
            clause.loops.push((EntityRef::new(join), Target { rest, params }));
        } else if self.eat("binds") {
            clause.locals.extend(self.bindings::<Vec<_>>(fun)?);
        } else if self.eat("call") {
            let label = self.var(fun)?;
            self.expect("needs")?;
            clause.insights.push((
                label,
                Insight { needs: self.group(|line| line.var(fun))?, is_quiet: self.eat("quiet") },
            ));
        }
        Ok(())
    }

    fn demand(&mut self) -> Read<Demand> {
        for (letter, demand) in [("L", Demand::Lazy), ("S", Demand::Whnf), ("V", Demand::Vacuous)] {
            if self.eat(letter) {
                return Ok(demand);
            }
        }
        let con = self.con("`L`, `S`, `V` or a constructor")?;
        Ok(Demand::Fields(con, self.demands(self.program.cons[con].fields.len())?))
    }

    fn demands(&mut self, count: usize) -> Read<Rc<[Demand]>> {
        let demands: Rc<[Demand]> = self.group(Self::demand)?;
        if demands.len() == count {
            Ok(demands)
        } else {
            Err(format!("there are {} demands, not {count}", demands.len()))
        }
    }

    fn bindings<C: FromIterator<(Var, Demand)>>(&mut self, fun: &Fun) -> Read<C> {
        self.group(|line| {
            let var = line.var(fun)?;
            line.expect("=")?;
            Ok((var, line.demand()?))
        })
    }

    fn entry(&mut self) -> Read<Entry> {
        let name = if self.eat("global") {
            Name::Global(EntityRef::new(self.number("a global", self.program.globals.len())?))
        } else if self.eat("strict-in") {
            Name::StrictIn(self.position()?)
        } else {
            self.expect("fun")?;
            Name::Fun(self.fun()?)
        };
        self.mapping().map(|(point, outcome)| (name, point, outcome))
    }

    fn depth(&mut self) -> Read<ListDepth> {
        for depth in ListDepth::ALL {
            if self.eat(depth.name()) {
                return Ok(depth);
            }
        }
        self.expected("a depth")
    }

    fn position(&mut self) -> Read<usize> {
        self.number("a position", u32::MAX as usize)
    }

    fn level(&mut self) -> Read<Level> {
        self.number("a level", usize::from(OBSERVED.height()) + 1).map(|height| Level::new(height as u8))
    }

    fn point(&mut self) -> Read<Point<Level>> {
        let operand = |line: &mut Self| {
            let base = line.level()?;
            let graph: Option<Graph<Level>> =
                if line.peek() == "(" { Some(line.group(Self::mapping)?) } else { None };
            Ok(Argument { base, graph: graph.map(Rc::new) })
        };
        self.group(operand).map(Point)
    }

    fn mapping(&mut self) -> Read<(Point<Level>, Outcome<Level>)> {
        let point = self.point()?;
        self.expect("=")?;
        let (base, is_function) = (self.level()?, self.eat("function"));
        let needs = if self.eat("needing") {
            self.group(|line| Ok((line.position()?, line.point()?)))?
        } else {
            Default::default()
        };
        Ok((point, Outcome { base, is_function, needs }))
    }
}
