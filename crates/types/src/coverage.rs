//! Warns of values that no clause matches, and of clauses that no value reaches (Maranget, "Warnings
//! for pattern matching"). A guard is given the benefit of the doubt both ways.

use std::iter;

use hoc_resolve::hir::{self, ConId, ExprKind, Literal, PatternKind, Statement, VarId};
use hoc_resolve::known::KnownVar;
use hoc_source::{Diagnostic, Span};

use crate::Checker;

/// The question is NP-complete. After looking at this many rows, a match is left without a warning.
const MAX_STEPS: usize = 500_000;

#[derive(Clone)]
enum Shape {
    Any,
    Built(Head, Vec<Shape>),
}

#[derive(Clone, PartialEq)]
enum Head {
    Con(ConId),
    Literal(Literal),
}

/// The first column is at the end.
type Row<'a> = Vec<&'a Shape>;

struct Search<'p> {
    program: &'p hir::Program,
    steps: usize,
}

impl Checker<'_> {
    /// For the clauses of a `case`, or of the function `owner`.
    pub(crate) fn check_coverage(&mut self, clauses: &[hir::Clause], owner: Option<VarId>, span: Span) {
        let Some(first) = clauses.first().filter(|_| self.checks_coverage && !self.is_library()) else {
            return;
        };
        if clauses.iter().flat_map(|clause| &clause.patterns).any(is_computed) {
            return;
        }
        let mut search = Search { program: self.program, steps: 0 };
        let shapes = |clause: &hir::Clause| clause.patterns.iter().rev().map(|it| search.shape(it)).collect();
        let shapes: Vec<Vec<Shape>> = clauses.iter().map(shapes).collect();
        let rows: Vec<Row> = shapes.iter().map(|row| row.iter().collect()).collect();

        let mut certain = Vec::new();
        for (clause, row) in clauses.iter().zip(&rows) {
            if search.escaping(&certain, row).is_none() && search.steps < MAX_STEPS {
                let warning = Diagnostic::warning("this clause is never reached");
                let place = clause.patterns.iter().map(|it| it.span).reduce(Span::to).unwrap_or(clause.span);
                self.report(warning.at(place, "the clauses above match everything that it does"));
            }
            certain.extend(self.always_succeeds(&clause.body).then(|| row.clone()));
        }
        if let Some(missing) = search.escaping(&rows, &vec![&Shape::Any; first.patterns.len()])
            && !missing.iter().any(|shape| self.is_refining(shape))
        {
            let shown = missing.iter().rev().map(|shape| search.show(shape, owner.is_some()));
            let shown = shown.collect::<Vec<_>>().join(" ");
            let (subject, example) = match owner.map(|var| self.name_of(var)) {
                Some(name) if name.as_str().starts_with(|it: char| it.is_alphabetic() || it == '_') => {
                    (format!("`{name}`"), format!("{name} {shown}"))
                }
                Some(name) => (format!("`{name}`"), format!("({name}) {shown}")),
                None => ("this `case`".to_string(), shown),
            };
            let warning = Diagnostic::warning(format!("{subject} does not match every value"));
            self.report(warning.at(span, format!("no clause matches `{example}`")));
        }
    }

    /// Whether the types may rule such a value out.
    fn is_refining(&mut self, shape: &Shape) -> bool {
        let Shape::Built(Head::Con(con), fields) = shape else { return false };
        let constructor = self.constructor(*con);
        !constructor.equalities.is_empty()
            || constructor.context.iter().any(|it| self.is_equality(it))
            || fields.iter().any(|field| self.is_refining(field))
    }

    fn always_succeeds(&self, body: &hir::Body) -> bool {
        let holds = |guard: &Statement| match guard {
            Statement::Expr(test) => {
                matches!(test.kind, ExprKind::Var(var) if var == self.known.var(KnownVar::Otherwise))
            }
            Statement::Bind(..) => false,
            Statement::Let(_) => true,
        };
        body.branches.iter().any(|branch| branch.guards.iter().all(holds))
    }
}

impl Search<'_> {
    fn shape(&self, pattern: &hir::Pattern) -> Shape {
        let constant = |literal| Shape::Built(Head::Literal(literal), Vec::new());
        match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Var(_) | PatternKind::Lazy(_) => Shape::Any,
            PatternKind::View(..) | PatternKind::Test(_) | PatternKind::Synonym(..) => Shape::Any,
            PatternKind::As(_, inner) | PatternKind::Bang(inner) | PatternKind::Typed(inner, ..) => {
                self.shape(inner)
            }
            PatternKind::Literal(Literal::String(text)) => {
                list(text.iter().map(|&it| constant(Literal::Char(it))))
            }
            PatternKind::Literal(literal) => constant(literal.clone()),
            PatternKind::Negated(literal) => constant(literal.negated()),
            PatternKind::List(elements) => list(elements.iter().map(|it| self.shape(it))),
            PatternKind::Con(con, fields) => {
                Shape::Built(Head::Con(*con), fields.iter().map(|it| self.shape(it)).collect())
            }
            PatternKind::Record(con, given) => {
                let mut fields = vec![Shape::Any; self.arity(&Head::Con(*con))];
                given.iter().for_each(|(position, field)| fields[*position] = self.shape(field));
                Shape::Built(Head::Con(*con), fields)
            }
        }
    }

    fn arity(&self, head: &Head) -> usize {
        if let Head::Con(con) = head { self.program.cons[*con].fields.len() } else { 0 }
    }

    /// Values that `wanted` matches and no row does, with the first column at the end.
    fn escaping(&mut self, rows: &[Row], wanted: &Row) -> Option<Vec<Shape>> {
        self.steps += rows.len() + 1;
        let Some((first, rest)) = wanted.split_last().filter(|_| self.steps < MAX_STEPS) else {
            return (rows.is_empty() && wanted.is_empty()).then(Vec::new);
        };
        if let Shape::Built(head, _) = first {
            return self.escaping_as(head, rows, wanted);
        }
        let heads = rows
            .iter()
            .filter_map(|row| if let Shape::Built(head, _) = row[rest.len()] { Some(head) } else { None });
        let heads: Vec<&Head> = heads.collect();
        let siblings = match heads.first() {
            Some(Head::Con(con)) => self.program.type_cons[self.program.cons[*con].type_con].cons(),
            _ => &[],
        };
        let absent = siblings.iter().map(|&con| Head::Con(con)).find(|head| !heads.contains(&head));
        if absent.is_none() && !siblings.is_empty() {
            return siblings.iter().find_map(|&con| self.escaping_as(&Head::Con(con), rows, wanted));
        }
        let general = rows.iter().filter(|row| matches!(row[rest.len()], Shape::Any));
        let mut found = self
            .escaping(&general.map(|row| row[..rest.len()].to_vec()).collect::<Vec<_>>(), &rest.to_vec())?;
        found.push(
            absent.map_or(Shape::Any, |head| Shape::Built(head.clone(), vec![Shape::Any; self.arity(&head)])),
        );
        Some(found)
    }

    /// Like `escaping`, among the values whose first column has this head.
    fn escaping_as(&mut self, head: &Head, rows: &[Row], wanted: &Row) -> Option<Vec<Shape>> {
        let arity = self.arity(head);
        let opened: Vec<Row> = rows.iter().filter_map(|row| open(row, head, arity)).collect();
        let mut found = self.escaping(&opened, &open(wanted, head, arity)?)?;
        let fields = found.drain(found.len() - arity..).rev().collect();
        found.push(Shape::Built(head.clone(), fields));
        Some(found)
    }

    fn show(&self, shape: &Shape, is_argument: bool) -> String {
        let Shape::Built(Head::Con(id), fields) = shape else { return "_".to_string() };
        let con = &self.program.cons[*id];
        let each = |is_argument| fields.iter().map(move |field| self.show(field, is_argument));
        let text = match &fields[..] {
            [] => return con.name.to_string(),
            _ if con.type_con.is_tuple() => {
                return format!("({})", each(false).collect::<Vec<_>>().join(", "));
            }
            [left, right] if con.name.as_str().starts_with(':') => {
                format!("{} {} {}", self.show(left, true), con.name, self.show(right, *id != ConId::CONS))
            }
            _ => iter::once(con.name.to_string()).chain(each(true)).collect::<Vec<_>>().join(" "),
        };
        if is_argument { format!("({text})") } else { text }
    }
}

/// Whether it takes a call to tell what a pattern matches.
fn is_computed(pattern: &hir::Pattern) -> bool {
    match &pattern.kind {
        PatternKind::View(..) | PatternKind::Test(_) | PatternKind::Synonym(..) => true,
        PatternKind::As(_, inner) | PatternKind::Bang(inner) | PatternKind::Typed(inner, ..) => {
            is_computed(inner)
        }
        PatternKind::Con(_, parts) | PatternKind::List(parts) => parts.iter().any(is_computed),
        PatternKind::Record(_, fields) => fields.iter().any(|field| is_computed(&field.1)),
        _ => false,
    }
}

/// A row with its first column replaced by the fields of `head`, if it can match that.
fn open<'a>(row: &Row<'a>, head: &Head, arity: usize) -> Option<Row<'a>> {
    let (first, rest) = row.split_last()?;
    let rest = rest.iter().copied();
    match first {
        Shape::Any => Some(rest.chain(iter::repeat_n(&Shape::Any, arity)).collect()),
        Shape::Built(own, fields) => (own == head).then(|| rest.chain(fields.iter().rev()).collect()),
    }
}

fn list(elements: impl DoubleEndedIterator<Item = Shape>) -> Shape {
    let nil = Shape::Built(Head::Con(ConId::NIL), Vec::new());
    elements.rfold(nil, |rest, first| Shape::Built(Head::Con(ConId::CONS), vec![first, rest]))
}
