//! Derived `Eq` and `Ord`.

use hoc_resolve::hir::{Clause, Expr, PatternKind};
use hoc_resolve::known::{KnownCon, KnownVar};

use super::writer::Writer;

impl Writer<'_, '_> {
    pub(super) fn equality(&mut self, method: KnownVar) -> Option<Vec<Clause>> {
        match method {
            KnownVar::Equals if self.is_enumeration() => self.on_tags(method),
            KnownVar::Equals => {
                let mut clauses = self.field_by_field(method, |writer, tests| writer.all(tests.into_iter()));
                let rest = if clauses.is_empty() { KnownCon::True } else { KnownCon::False };
                clauses.push(self.clause([self.wildcard(), self.wildcard()], self.constant(rest)));
                Some(clauses)
            }
            _ => None,
        }
    }

    pub(super) fn ordering(&mut self, method: KnownVar) -> Option<Vec<Clause>> {
        use KnownVar::*;
        match method {
            Compare | LessThan | AtMost | GreaterThan | AtLeast if self.is_enumeration() => {
                self.on_tags(method)
            }
            Compare => {
                let mut clauses = self.field_by_field(method, Writer::lexicographic);
                match clauses.len() {
                    0 => clauses.push(
                        self.clause([self.wildcard(), self.wildcard()], self.constant(KnownCon::Equal)),
                    ),
                    1 => {}
                    _ => clauses.extend(self.on_tags(method)?),
                }
                Some(clauses)
            }
            _ => None,
        }
    }

    fn on_tags(&mut self, method: KnownVar) -> Option<Vec<Clause>> {
        let [a, b] = self.fresh();
        self.define([a, b], self.call(method, [self.tag(a), self.tag(b)]))
    }

    /// A clause for two values of each constructor, which combines `method` of their fields.
    fn field_by_field(&mut self, method: KnownVar, combine: fn(&mut Self, Vec<Expr>) -> Expr) -> Vec<Clause> {
        let cons = self.data.cons();
        let clause = |&con| {
            let ((left, xs), (right, ys)) = (self.unpack(con), self.unpack(con));
            let results = xs
                .iter()
                .zip(&ys)
                .map(|(x, y)| self.call_for(x.span, method, [self.var(x.var), self.var(y.var)]));
            let result = combine(self, results.collect());
            self.clause([left, right], result)
        };
        cons.iter().map(clause).collect()
    }

    /// The first of some orderings that is not `EQ`.
    fn lexicographic(&mut self, orderings: Vec<Expr>) -> Expr {
        let then = |rest, first| {
            let [other] = self.fresh();
            let equal = self.pattern(PatternKind::Con(self.checker.known.con(KnownCon::Equal), Vec::new()));
            self.case(
                first,
                vec![self.clause([equal], rest), self.clause([self.bind(other)], self.var(other))],
            )
        };
        orderings.into_iter().rev().reduce(then).unwrap_or_else(|| self.constant(KnownCon::Equal))
    }
}
