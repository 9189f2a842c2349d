//! Reads the declarations of a program. Their bodies are read afterwards, so order does not matter.

use hoc_source::{Diagnostic, FileId, Span, Symbol};
use rustc_hash::FxHashMap;

use super::body::BodyParser;
use super::lexer::{Name, Token, tokens};
use super::{DEFAULT_MODULE, REPS, VERSION, default_kind};
use crate::{Atom, ConId, Fun, FunId, Global, GlobalId, Op, Origin, OriginKind, Program, Rep, TextId};
use crate::{Var, VarInfo};

pub(super) type Parsed<T> = Result<T, Diagnostic>;

/// Reads a program, whose spans will point into `file`. It is for [`crate::verify`] to check the result.
pub fn parse(text: &str, file: FileId) -> Result<Program, Diagnostic> {
    let (program, tops, texts) = Default::default();
    let mut parser = Parser { tokens: tokens(text, file)?, position: 0, program, tops, texts };
    for con in [ConId::INT, ConId::FLOAT] {
        parser.tops.insert(parser.program.cons[con].name.into(), Atom::Con(con));
    }
    parser.header()?;
    let mut bodies = Vec::new();
    while *parser.peek() != Token::End {
        bodies.extend(parser.declaration()?);
    }
    if let Some(&Atom::Fun(main)) = parser.tops.get(&Symbol::new("main").into()) {
        parser.program.main = main;
    } else if !bodies.iter().any(|(_, body)| matches!(body, Body::Entry)) {
        return Err(parser.error("this program has neither a function `main` nor an `entry` line"));
    }
    for (position, body) in bodies {
        parser.position = position;
        parser.body(body)?;
    }
    Ok(parser.program)
}

/// The part of a declaration that may mention later ones.
enum Body {
    Entry,
    Global(GlobalId),
    Fun(FunId, Vec<Binder>),
}

/// A variable as it is introduced: `name`, `name: rep` or `_`.
#[derive(Clone, Copy)]
pub(super) struct Binder {
    pub name: Option<Name>,
    pub rep: Option<Rep>,
    pub span: Span,
}

impl Binder {
    pub fn declare(self, fun: &mut Fun, default: Rep) -> Var {
        let name = self.name.map_or(Symbol::EMPTY, |name| name.base);
        fun.vars.push(VarInfo { rep: self.rep.unwrap_or(default), name, span: self.span })
    }
}

pub(super) struct Parser {
    tokens: Vec<(Token, Span)>,
    pub position: usize,
    pub program: Program,
    pub tops: FxHashMap<Name, Atom>,
    pub texts: FxHashMap<Vec<u32>, TextId>,
}

impl Parser {
    pub fn peek(&self) -> &Token {
        &self.tokens[self.position].0
    }

    pub fn span(&self) -> Span {
        self.tokens[self.position].1
    }

    pub fn advance(&mut self) {
        self.position = (self.position + 1).min(self.tokens.len() - 1);
    }

    pub fn error(&self, title: impl Into<String>) -> Diagnostic {
        Diagnostic::error(title).at(self.span(), "")
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        self.error(format!("expected {what}"))
    }

    pub fn is_at(&self, words: &[&str]) -> bool {
        matches!(self.peek(), Token::Fixed(word) if words.contains(word))
    }

    pub fn eat(&mut self, word: &str) -> bool {
        self.is_at(&[word]).then(|| self.advance()).is_some()
    }

    pub fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    /// Takes the next token if `read` makes something of it.
    pub fn take<T>(&mut self, what: &str, read: impl FnOnce(&Self, &Token) -> Option<T>) -> Parsed<T> {
        let found = read(self, self.peek()).ok_or_else(|| self.expected(what))?;
        self.advance();
        Ok(found)
    }

    /// Takes the next token if it is a name that `find` knows.
    pub fn named<T>(&mut self, what: &str, find: impl FnOnce(&Self, Name) -> Option<T>) -> Parsed<T> {
        let Token::Name(name) = *self.peek() else { return Err(self.expected(what)) };
        let found = find(self, name).ok_or_else(|| self.error(format!("`{name}` is not {what}")))?;
        self.advance();
        Ok(found)
    }

    pub fn name(&mut self) -> Parsed<Name> {
        self.named("a name", |_, name| Some(name))
    }

    pub fn int(&mut self) -> Parsed<i64> {
        self.take("an integer", |_, token| if let Token::Int(number) = token { Some(*number) } else { None })
    }

    pub fn fun_name(&mut self) -> Parsed<FunId> {
        self.named("a function", |parser, name| match parser.tops.get(&name)? {
            Atom::Fun(fun) => Some(*fun),
            _ => None,
        })
    }

    pub fn con_name(&mut self) -> Parsed<ConId> {
        self.named("a constructor", |parser, name| match parser.tops.get(&name)? {
            Atom::Con(con) => Some(*con),
            _ => None,
        })
    }

    /// One item or more, with commas between them.
    pub fn commas<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn parenthesised<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(")?;
        let items = if self.is_at(&[")"]) { Vec::new() } else { self.commas(item)? };
        self.expect(")")?;
        Ok(items)
    }

    fn rep(&mut self) -> Parsed<Rep> {
        self.take("`lazy`, `value`, `int`, `float` or `token`", |_, token| {
            let word = match token {
                Token::Fixed(word) => word,
                Token::Name(name) => name.base.as_str(),
                _ => return None,
            };
            REPS.iter().find(|(_, name)| *name == word).map(|&(rep, _)| rep)
        })
    }

    pub fn binder(&mut self) -> Parsed<Binder> {
        let span = self.span();
        if self.eat("token") {
            return Ok(Binder { name: None, rep: Some(Rep::Token), span });
        }
        let name = if self.eat("_") { None } else { Some(self.name()?) };
        let rep = if self.eat(":") { Some(self.rep()?) } else { None };
        Ok(Binder { name, rep, span })
    }

    fn header(&mut self) -> Parsed<()> {
        let what =
            format!("the line `hoc-kernel {VERSION}`, which names the version that this compiler reads");
        self.take(&what, |_, token| (*token == Token::Fixed("hoc-kernel")).then_some(()))?;
        self.take(&what, |_, token| (*token == Token::Int(VERSION)).then_some(()))
    }

    fn define(&mut self, meaning: Atom) -> Parsed<Symbol> {
        let span = self.span();
        let name = self.name()?;
        match self.tops.insert(name, meaning) {
            None => Ok(name.base),
            Some(_) => Err(Diagnostic::error(format!("`{name}` is defined twice")).at(span, "")),
        }
    }

    fn is_at_declaration(&self) -> bool {
        self.is_at(&["data", "entry", "global", "fun"]) || *self.peek() == Token::End
    }

    fn declaration(&mut self) -> Parsed<Option<(usize, Body)>> {
        let body = if self.eat("data") {
            return self.data().map(|()| None);
        } else if self.eat("entry") {
            Body::Entry
        } else if self.eat("global") {
            let name = self.define(Atom::Global(self.program.globals.next_key()))?;
            Body::Global(self.program.globals.push(Global { name, init: Op::Eval(Atom::Token) }))
        } else if self.eat("fun") {
            self.signature()?
        } else {
            return Err(self.expected("`data`, `global`, `fun` or `entry`"));
        };
        let position = self.position;
        while !self.is_at_declaration() {
            self.advance();
        }
        Ok(Some((position, body)))
    }

    fn data(&mut self) -> Parsed<()> {
        let name = self.name()?.base;
        let mut cons = Vec::new();
        while self.eat(if cons.is_empty() { "=" } else { "|" }) {
            let id = ConId::from_u32((self.program.cons.len() + cons.len()) as u32);
            let name = self.define(Atom::Con(id))?;
            cons.push((name, if self.is_at(&["("]) { self.parenthesised(Self::rep)? } else { Vec::new() }));
        }
        self.program.add_data(name, cons);
        Ok(())
    }

    fn signature(&mut self) -> Parsed<Body> {
        let span = self.span();
        let name = self.define(Atom::Fun(self.program.funs.next_key()))?;
        let params = self.parenthesised(Self::binder)?;
        self.expect("->")?;
        let origin = Origin { module: DEFAULT_MODULE.into(), name, span, kind: OriginKind::Generated };
        let mut fun = Fun::new(origin, self.commas(Self::rep)?);
        fun.params = params.iter().map(|param| param.declare(&mut fun, Rep::Lazy)).collect();
        fun.origin.kind = default_kind(&fun);
        if self.eat("from") {
            fun.origin.module = self.name()?.base;
            fun.origin.kind = self.origin_kind()?;
        }
        Ok(Body::Fun(self.program.funs.push(fun), params))
    }

    fn origin_kind(&mut self) -> Parsed<OriginKind> {
        let mut kind = self.named("`binding`, `lambda`, `delayed` or `generated`", |_, name| {
            match name.base.as_str() {
                "binding" => Some(OriginKind::Binding { params: 0 }),
                "lambda" => Some(OriginKind::Lambda),
                "delayed" => Some(OriginKind::Delayed),
                "generated" => Some(OriginKind::Generated),
                _ => None,
            }
        })?;
        if let OriginKind::Binding { params } = &mut kind {
            *params = self.take("a number of parameters", |_, token| match token {
                Token::Int(count) => u32::try_from(*count).ok(),
                _ => None,
            })?;
        }
        Ok(kind)
    }

    fn body(&mut self, body: Body) -> Parsed<()> {
        match body {
            Body::Entry => self.program.main = self.fun_name()?,
            Body::Global(global) => {
                self.expect("=")?;
                self.program.globals[global].init = self.op(&FxHashMap::default())?;
            }
            Body::Fun(fun, params) => self.program.funs[fun] = BodyParser::read(self, fun, &params)?,
        }
        if self.is_at_declaration() { Ok(()) } else { Err(self.expected("the next declaration")) }
    }
}
