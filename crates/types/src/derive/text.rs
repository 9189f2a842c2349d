//! Derived `Show` and `Read`, both from one description of how a constructor is written.

use hoc_resolve::hir::{self, Clause, ConId, ConSyntax, Expr, ExprKind, VarId};
use hoc_resolve::known::{KnownCon, KnownVar};
use hoc_source::Symbol;

use super::writer::Writer;

/// The precedence of function application.
const APPLICATION: usize = 10;

#[derive(Clone, Copy)]
enum Piece {
    Token(&'static str),
    Space,
    /// The field at a position, in a context of some precedence.
    Field(usize, usize),
}

fn is_operator(name: Symbol) -> bool {
    !name.as_str().starts_with(|first: char| first.is_alphabetic() || "_([".contains(first))
}

fn prefix_name(name: Symbol) -> Vec<Piece> {
    let token = Piece::Token(name.as_str());
    if is_operator(name) { vec![Piece::Token("("), token, Piece::Token(")")] } else { vec![token] }
}

fn infix_name(name: Symbol) -> Vec<Piece> {
    let token = Piece::Token(name.as_str());
    if is_operator(name) { vec![token] } else { vec![Piece::Token("`"), token, Piece::Token("`")] }
}

/// How a constructor is written, and the precedence above which that needs parentheses.
fn layout(program: &hir::Program, con: ConId) -> (Vec<Piece>, Option<usize>) {
    let con = &program.cons[con];
    let mut pieces = prefix_name(con.name);
    match con.syntax {
        _ if con.fields.is_empty() => return (pieces, None),
        ConSyntax::Infix { precedence } => {
            let operand = |position| Piece::Field(position, usize::from(precedence) + 1);
            let pieces =
                [vec![operand(0), Piece::Space], infix_name(con.name), vec![Piece::Space, operand(1)]];
            return (pieces.concat(), Some(precedence.into()));
        }
        ConSyntax::Prefix => {
            pieces.extend(
                (0..con.fields.len()).flat_map(|at| [Piece::Space, Piece::Field(at, APPLICATION + 1)]),
            );
        }
        ConSyntax::Record => {
            for (at, selector) in con.fields.iter().filter_map(|field| field.selector).enumerate() {
                pieces.extend(if at == 0 {
                    [Piece::Space, Piece::Token("{")]
                } else {
                    [Piece::Token(","), Piece::Space]
                });
                pieces.extend(prefix_name(program.vars[selector].name));
                pieces.extend([Piece::Space, Piece::Token("="), Piece::Space, Piece::Field(at, 0)]);
            }
            pieces.push(Piece::Token("}"));
        }
    }
    (pieces, Some(APPLICATION))
}

impl Writer<'_, '_> {
    pub(super) fn showing(&mut self, method: KnownVar) -> Option<Vec<Clause>> {
        (method == KnownVar::ShowsPrec).then_some(())?;
        let [context, value, rest] = self.fresh();
        let cons = self.data.cons();
        let arms = cons.iter().map(|&con| self.show_constructor(con, context, rest)).collect();
        self.define([context, value, rest], self.case(self.var(value), arms))
    }

    fn show_constructor(&mut self, con: ConId, context: VarId, rest: VarId) -> Clause {
        let (pieces, precedence) = layout(self.program, con);
        let (pattern, fields) = self.unpack(con);
        let [inner_rest] = self.fresh();
        let mut shown = self.var(if precedence.is_some() { inner_rest } else { rest });
        let is_text = |piece: &Piece| !matches!(piece, Piece::Field(..));
        for run in pieces.chunk_by(|a, b| is_text(a) && is_text(b)).rev() {
            shown = match run[0] {
                Piece::Field(at, precedence) => self.call_for(
                    fields[at].span,
                    KnownVar::ShowsPrec,
                    [self.int(precedence), self.var(fields[at].var), shown],
                ),
                _ => {
                    let text: String =
                        run.iter().map(|it| if let Piece::Token(text) = it { text } else { " " }).collect();
                    self.call(KnownVar::ShowString, [self.text(&text), shown])
                }
            };
        }
        if let Some(precedence) = precedence {
            let needed = self.exceeds(context, precedence);
            shown =
                self.call(KnownVar::ShowParen, [needed, self.lambda([inner_rest], shown), self.var(rest)]);
        }
        self.clause([pattern], shown)
    }

    fn exceeds(&self, context: VarId, precedence: usize) -> Expr {
        self.call(KnownVar::GreaterThan, [self.var(context), self.int(precedence)])
    }

    pub(super) fn reading(&mut self, method: KnownVar) -> Option<Vec<Clause>> {
        (method == KnownVar::ReadsPrec).then_some(())?;
        let [context, input] = self.fresh();
        let choices = self.data.cons().iter().map(|&con| self.read_constructor(con, context)).collect();
        self.define(
            [context, input],
            self.call(KnownVar::ReadChoice, [self.expr(ExprKind::List(choices)), self.var(input)]),
        )
    }

    fn read_constructor(&self, con: ConId, context: VarId) -> Expr {
        let (pieces, precedence) = layout(self.program, con);
        let declaration = &self.program.cons[con];
        let then = |before, piece| match piece {
            Piece::Space => before,
            Piece::Token(text) => self.call(KnownVar::ReadThenToken, [before, self.text(text)]),
            Piece::Field(at, precedence) => {
                let field = self.call_for(
                    declaration.fields[at].ty.span,
                    KnownVar::ReadsPrec,
                    [self.int(precedence)],
                );
                self.call(KnownVar::ReadThenField, [before, field])
            }
        };
        let reader = pieces.into_iter().fold(self.call(KnownVar::ReadPure, [self.build(con, [])]), then);
        // Braces bind more tightly than application, though `show` adds parentheses all the same.
        let needed = match precedence {
            Some(precedence) if declaration.syntax != ConSyntax::Record => self.exceeds(context, precedence),
            _ => self.constant(KnownCon::False),
        };
        self.call(KnownVar::ReadParen, [needed, reader])
    }
}
