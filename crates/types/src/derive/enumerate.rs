//! Derived `Enum`, `Bounded` and `Ix`.

use hoc_resolve::hir::{Clause, ConId, Expr, ExprKind, Literal, PatternKind, Statement};
use hoc_resolve::known::KnownVar;

use super::writer::Writer;

impl Writer<'_, '_> {
    pub(super) fn enumeration(&mut self, method: KnownVar) -> Option<Vec<Clause>> {
        let [x, y] = self.fresh();
        let (name, last) = (self.text(self.data.name.as_str()), self.int(self.data.cons().len() - 1));
        match method {
            KnownVar::FromEnum => self.define([x], self.tag(x)),
            KnownVar::ToEnum => {
                let mut clauses = self.constructors_by_tag();
                clauses.extend(self.define([x], self.call(KnownVar::BadToEnum, [name, last, self.var(x)]))?);
                Some(clauses)
            }
            KnownVar::Succ => self.define([x], self.call(KnownVar::DerivedSucc, [name, last, self.var(x)])),
            KnownVar::Pred => self.define([x], self.call(KnownVar::DerivedPred, [name, self.var(x)])),
            KnownVar::EnumFrom => self.define([x], self.call(KnownVar::DerivedEnumFrom, [last, self.var(x)])),
            KnownVar::EnumFromThen => self
                .define([x, y], self.call(KnownVar::DerivedEnumFromThen, [last, self.var(x), self.var(y)])),
            _ => None,
        }
    }

    /// `0 -> A; 1 -> B`
    fn constructors_by_tag(&self) -> Vec<Clause> {
        let clause = |(tag, &con): (usize, &ConId)| {
            self.clause(
                [self.pattern(PatternKind::Literal(Literal::Integer(tag.into())))],
                self.build(con, []),
            )
        };
        self.data.cons().iter().enumerate().map(clause).collect()
    }

    pub(super) fn bounds(&mut self, method: KnownVar) -> Option<Vec<Clause>> {
        let con = match method {
            KnownVar::MinBound => *self.data.cons().first()?,
            KnownVar::MaxBound => *self.data.cons().last()?,
            _ => return None,
        };
        let fields =
            self.program.cons[con].fields.iter().map(|field| self.call_for(field.ty.span, method, []));
        self.define([], self.build(con, fields))
    }

    pub(super) fn indexing(&mut self, method: KnownVar) -> Option<Vec<Clause>> {
        match method {
            KnownVar::Range | KnownVar::Index | KnownVar::InRange if self.is_enumeration() => {
                Some(vec![self.index_by_tag(method)])
            }
            KnownVar::Range | KnownVar::Index | KnownVar::InRange => Some(vec![self.index_by_fields(method)]),
            _ => None,
        }
    }

    fn index_by_tag(&mut self, method: KnownVar) -> Clause {
        let [low, high, x] = self.fresh();
        let bounds = self.pair_pattern(self.bind(low), self.bind(high));
        let tags = self.pair(self.tag(low), self.tag(high));
        if method != KnownVar::Range {
            return self.clause([bounds, self.bind(x)], self.call(method, [tags, self.tag(x)]));
        }
        let each = Statement::Bind(self.bind(x), self.call(method, [tags]));
        let value = self.case(self.var(x), self.constructors_by_tag());
        self.clause([bounds], self.expr(ExprKind::Comprehension(Box::new(value), vec![each])))
    }

    /// The last field varies fastest.
    fn index_by_fields(&mut self, method: KnownVar) -> Clause {
        let con = self.data.cons()[0];
        let [(low, lows), (high, highs), (value, values)] = [(); 3].map(|()| self.unpack(con));
        let bounds = self.pair_pattern(low, high);
        let on_field = |name, at: usize, rest: Option<Expr>| {
            let bounds = self.pair(self.var(lows[at].var), self.var(highs[at].var));
            self.call_for(values[at].span, name, std::iter::once(bounds).chain(rest))
        };
        let of_value = |at: usize| on_field(method, at, Some(self.var(values[at].var)));
        match method {
            KnownVar::Range => {
                let each = (0..values.len())
                    .map(|at| Statement::Bind(self.bind(values[at].var), on_field(method, at, None)));
                let built = self.build(con, values.iter().map(|field| self.var(field.var)));
                self.clause([bounds], self.expr(ExprKind::Comprehension(Box::new(built), each.collect())))
            }
            KnownVar::InRange => self.clause([bounds, value], self.all((0..values.len()).map(of_value))),
            _ => {
                let step = |outer, at| {
                    let skipped =
                        self.call(KnownVar::Times, [outer, on_field(KnownVar::RangeSize, at, None)]);
                    self.call(KnownVar::Plus, [skipped, of_value(at)])
                };
                self.clause([bounds, value], (1..values.len()).fold(of_value(0), step))
            }
        }
    }
}
