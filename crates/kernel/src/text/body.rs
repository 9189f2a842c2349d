//! Reads blocks, instructions and atoms.

use hoc_source::Diagnostic;
use rustc_hash::FxHashMap;

use super::lexer::{Name, Token};
use super::parser::{Binder, Parsed, Parser};
use crate::{
    Arm, Atom, Block, Case, Exit, Fun, FunId, Join, JoinId, Op, Pattern, Prim, Rep, Stmt, Var, Vars,
};

const INSTRUCTIONS: &[&str] = &["con", "thunk", "closure", "eval", "call", "apply", "prim"];

type Scope = FxHashMap<Name, Var>;

impl Parser {
    pub(super) fn op(&mut self, scope: &Scope) -> Parsed<Op> {
        let keyword = self.take("an instruction", |_, token| match token {
            Token::Fixed(word) if INSTRUCTIONS.contains(word) => Some(*word),
            _ => None,
        })?;
        Ok(match keyword {
            "con" => Op::Con(self.con_name()?, self.operands(scope)?),
            "thunk" => Op::Thunk(self.fun_name()?, self.operands(scope)?),
            "closure" => Op::Closure(self.fun_name()?, self.operands(scope)?),
            "eval" => Op::Eval(self.atom(scope)?),
            "call" => Op::Call(self.fun_name()?, self.operands(scope)?),
            "apply" => Op::Apply(self.atom(scope)?, self.operands(scope)?),
            _ => {
                let prim = self.named("a primitive", |_, name| Prim::from_name(name.base.as_str()))?;
                Op::Prim(prim, self.operands(scope)?)
            }
        })
    }

    fn operands(&mut self, scope: &Scope) -> Parsed<Vec<Atom>> {
        self.parenthesised(|parser| parser.atom(scope))
    }

    fn atom(&mut self, scope: &Scope) -> Parsed<Atom> {
        let atom = match self.peek().clone() {
            Token::Name(_) => {
                return self.named("in scope", |parser, name| {
                    scope.get(&name).map(|&var| Atom::Var(var)).or(parser.tops.get(&name).copied())
                });
            }
            Token::Text(codes) => {
                let add = |codes: &Vec<u32>| self.program.texts.push(codes.clone());
                Atom::Text(*self.texts.entry(codes).or_insert_with_key(add))
            }
            Token::Fixed("token") => Atom::Token,
            Token::Fixed("integer") => return self.wrapped(Self::int).map(Atom::Integer),
            Token::Fixed("box") => {
                return self.wrapped(|parser| parser.number(Atom::BoxedInt, Atom::BoxedFloat));
            }
            _ => return self.number(Atom::Int, Atom::Float),
        };
        self.advance();
        Ok(atom)
    }

    fn number(&mut self, int: fn(i64) -> Atom, float: fn(u64) -> Atom) -> Parsed<Atom> {
        if self.is_at(&["bits"]) {
            return self.wrapped(Self::int).map(|bits| float(bits as u64));
        }
        self.take("an operand", |_, token| match token {
            Token::Int(number) => Some(int(*number)),
            Token::Float(number) => Some(float(number.to_bits())),
            _ => None,
        })
    }

    /// `keyword(inner)`
    fn wrapped<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.advance();
        self.expect("(")?;
        let found = inner(self)?;
        self.expect(")").map(|()| found)
    }
}

pub(super) struct BodyParser<'a> {
    parser: &'a mut Parser,
    fun: Fun,
    scope: Scope,
    /// What each binding in scope hid, to be put back when its block ends.
    hidden: Vec<(Name, Option<Var>)>,
    joins: Vec<(Name, JoinId)>,
}

impl BodyParser<'_> {
    /// The function `id`, with the body that `parser` stands before.
    pub fn read(parser: &mut Parser, id: FunId, params: &[Binder]) -> Parsed<Fun> {
        let fun = parser.program.funs[id].clone();
        let scope =
            params.iter().zip(&fun.params).filter_map(|(param, &var)| Some((param.name?, var))).collect();
        let mut this = BodyParser { parser, fun, scope, hidden: Vec::new(), joins: Vec::new() };
        this.fun.body = this.braced_block()?;
        Ok(this.fun)
    }

    fn bind(&mut self, binder: Binder, default: Rep) -> Var {
        let var = binder.declare(&mut self.fun, default);
        if let Some(name) = binder.name {
            self.hidden.push((name, self.scope.insert(name, var)));
        }
        var
    }

    fn bind_all(&mut self, binders: &[Binder], reps: &[Rep]) -> Vec<Var> {
        let reps = reps.iter().copied().chain(std::iter::repeat(Rep::Lazy));
        binders.iter().zip(reps).map(|(&binder, rep)| self.bind(binder, rep)).collect()
    }

    /// Forgets afterwards what `read` binds.
    fn scoped<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let (vars, joins) = (self.hidden.len(), self.joins.len());
        let found = read(self)?;
        for (name, outer) in self.hidden.drain(vars..).rev() {
            match outer {
                Some(var) => self.scope.insert(name, var),
                None => self.scope.remove(&name),
            };
        }
        self.joins.truncate(joins);
        Ok(found)
    }

    fn braced_block(&mut self) -> Parsed<Block> {
        self.parser.expect("{")?;
        let block = self.block()?;
        self.parser.expect("}").map(|()| block)
    }

    fn block(&mut self) -> Parsed<Block> {
        let mut stmts = Vec::new();
        while let Some(stmt) = self.stmt()? {
            stmts.push(stmt);
        }
        let exit = self.exit(&mut stmts)?;
        Ok(Block { stmts, exit })
    }

    fn stmt(&mut self) -> Parsed<Option<Stmt>> {
        while self.parser.eat("expect") {
            let pointer = self.parser.named("a variable", |_, name| self.scope.get(&name).copied())?;
            self.parser.expect("=")?;
            self.parser.expect("thunk")?;
            self.fun.expected[pointer] = Some(self.parser.fun_name()?);
        }
        Ok(Some(if self.parser.is_at(INSTRUCTIONS) {
            let (vars, op) = self.unnamed()?;
            Stmt::Let(vars, op)
        } else if self.parser.eat("let") {
            self.binding()?
        } else if self.parser.eat("rec") {
            self.rec()?
        } else if self.parser.is_at(&["join", "loop"]) {
            self.join()?
        } else {
            return Ok(None);
        }))
    }

    /// An instruction whose results have no names.
    fn unnamed(&mut self) -> Parsed<(Vars, Op)> {
        let span = self.parser.span();
        let op = self.parser.op(&self.scope)?;
        let reps = self.parser.program.results(&op);
        Ok((reps.into_iter().map(|rep| self.fun.temporary(rep, span)).collect(), op))
    }

    fn binding(&mut self) -> Parsed<Stmt> {
        let binders = self.parser.commas(Parser::binder)?;
        self.parser.expect("=")?;
        let op = self.parser.op(&self.scope)?;
        let reps = self.parser.program.results(&op);
        Ok(Stmt::Let(self.bind_all(&binders, &reps).into(), op))
    }

    fn rec(&mut self) -> Parsed<Stmt> {
        self.parser.expect("{")?;
        let mut members = Vec::new();
        while self.parser.eat("let") {
            let binder = self.parser.binder()?;
            self.parser.expect("=")?;
            let rep = if self.parser.is_at(&["thunk"]) { Rep::Lazy } else { Rep::Value };
            let var = self.bind(binder, rep);
            let start = self.parser.position;
            while !self.parser.is_at(&["let", "}"]) && *self.parser.peek() != Token::End {
                self.parser.advance();
            }
            members.push((var, start, self.parser.position));
        }
        let mut group = Vec::new();
        for (var, start, end) in members {
            self.parser.position = start;
            group.push((var, self.parser.op(&self.scope)?));
            if self.parser.position != end {
                return Err(self.parser.expected("`let` or `}`"));
            }
        }
        self.parser.expect("}").map(|()| Stmt::Rec(group))
    }

    fn join(&mut self) -> Parsed<Stmt> {
        let is_loop = self.parser.is_at(&["loop"]);
        self.parser.advance();
        let (name, id) = (self.parser.name()?, self.fun.new_join());
        let binders = self.parser.parenthesised(Parser::binder)?;
        let join = self.scoped(|this| {
            this.joins.extend(is_loop.then_some((name, id)));
            Ok(Join { id, is_loop, params: this.bind_all(&binders, &[]), body: this.braced_block()? })
        })?;
        self.joins.push((name, id));
        Ok(Stmt::Join(join))
    }

    fn exit(&mut self, stmts: &mut Vec<Stmt>) -> Parsed<Exit> {
        if self.parser.eat("return") {
            if !self.parser.is_at(INSTRUCTIONS) {
                return self.parser.commas(|parser| parser.atom(&self.scope)).map(Exit::Return);
            }
            let (vars, op) = self.unnamed()?;
            let atom =
                |&var: &Var| if self.fun.vars[var].rep == Rep::Token { Atom::Token } else { var.into() };
            let exit = Exit::Return(vars.iter().map(atom).collect());
            stmts.push(Stmt::Let(vars, op));
            Ok(exit)
        } else if self.parser.eat("jump") {
            let find = |_: &Parser, name| self.joins.iter().rfind(|join| join.0 == name).map(|join| join.1);
            let join = self.parser.named("a join point in scope", find)?;
            Ok(Exit::Jump(join, self.parser.operands(&self.scope)?))
        } else if self.parser.eat("case") {
            self.case().map(|case| Exit::Case(Box::new(case)))
        } else if self.parser.eat("match") {
            let (pattern, binders) = self.pattern()?;
            self.parser.expect("=")?;
            let scrutinee = self.parser.atom(&self.scope)?;
            let arms = vec![self.arm(pattern, &binders)?];
            Ok(Exit::Case(Box::new(Case { scrutinee, arms, default: None })))
        } else if self.parser.eat("unreachable") {
            Ok(Exit::Unreachable)
        } else {
            Err(self.unfinished_block())
        }
    }

    fn unfinished_block(&self) -> Diagnostic {
        let help = "a block ends with `return`, `jump`, `case`, `match` or `unreachable`";
        self.parser.expected("a statement or the end of a block").help(help)
    }

    fn case(&mut self) -> Parsed<Case> {
        let mut case = Case { scrutinee: self.parser.atom(&self.scope)?, arms: Vec::new(), default: None };
        self.parser.expect("{")?;
        while !self.parser.is_at(&["}", "_"]) {
            let (pattern, binders) = self.pattern()?;
            self.parser.expect("->")?;
            case.arms.push(self.arm(pattern, &binders)?);
        }
        if self.parser.eat("_") {
            self.parser.expect("->")?;
            case.default = Some(self.scoped(Self::block)?);
        }
        self.parser.expect("}").map(|()| case)
    }

    fn pattern(&mut self) -> Parsed<(Pattern, Vec<Binder>)> {
        let parser = &mut *self.parser;
        let pattern = match parser.peek() {
            Token::Int(_) => Pattern::Int(parser.int()?),
            Token::Name(_) => Pattern::Con(parser.con_name()?),
            Token::Fixed("closure") => {
                parser.advance();
                Pattern::Closure(parser.fun_name()?)
            }
            _ => return Err(parser.expected("a pattern")),
        };
        Ok((pattern, if parser.is_at(&["("]) { parser.parenthesised(Parser::binder)? } else { Vec::new() }))
    }

    fn arm(&mut self, pattern: Pattern, binders: &[Binder]) -> Parsed<Arm> {
        let reps = match pattern {
            Pattern::Int(_) => Vec::new(),
            Pattern::Con(con) => self.parser.program.cons[con].fields.clone(),
            Pattern::Closure(fun) => self.parser.program.funs[fun].param_reps().collect(),
        };
        self.scoped(|this| Ok(Arm { pattern, fields: this.bind_all(binders, &reps), body: this.block()? }))
    }
}
