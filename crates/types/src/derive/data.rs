//! Derived `Data`.

use hoc_resolve::hir::{Clause, ConId, ConSyntax, Expr, ExprKind, Literal, PatternKind};
use hoc_resolve::known::KnownCon;

use super::writer::Writer;

const MODULE: &str = "Data.Data";

impl Writer<'_, '_> {
    pub(super) fn data_method(&mut self, method: &str) -> Option<Vec<Clause>> {
        let ([step, start, value], cons) = (self.fresh(), self.data.cons());
        match method {
            // `C a b -> step (step (start C) a) b`
            "gfoldl" => {
                let arm = |&con: &ConId| {
                    let (pattern, fields) = self.unpack(con);
                    let first = self.apply(self.var(start), [self.build(con, [])]);
                    let add = |before, field: &super::writer::Bound| {
                        self.apply(Expr::var(step, field.span), [before, self.var(field.var)])
                    };
                    self.clause([pattern], fields.iter().fold(first, add))
                };
                let arms = cons.iter().map(arm).collect();
                self.define([step, start, value], self.case(self.var(value), arms))
            }
            // `1 -> step (step (start C))`
            "gunfold" => {
                let arm = |(tag, &con): (usize, &ConId)| {
                    let first = self.apply(self.var(start), [self.build(con, [])]);
                    let built = self.program.cons[con]
                        .fields
                        .iter()
                        .fold(first, |before, _| self.apply(self.var(step), [before]));
                    self.clause(
                        [self.pattern(PatternKind::Literal(Literal::Integer((tag + 1).into())))],
                        built,
                    )
                };
                let index = self.apply(self.library_var(MODULE, "constrIndex"), [self.var(value)]);
                self.define(
                    [step, start, value],
                    self.case(index, cons.iter().enumerate().map(arm).collect()),
                )
            }
            "toConstr" => {
                let ty = self.apply(self.library_var(MODULE, "dataTypeOf"), [self.var(value)]);
                self.define(
                    [value],
                    self.apply(self.library_var(MODULE, "constrWithTag"), [ty, self.tag(value)]),
                )
            }
            "dataTypeOf" => {
                let descriptions =
                    self.expr(ExprKind::List(cons.iter().map(|&con| self.describe(con)).collect()));
                let ty = self.apply(
                    self.library_var(MODULE, "derivedDataType"),
                    [self.text(self.data.name.as_str()), descriptions],
                );
                self.define([value], ty)
            }
            _ => None,
        }
    }

    /// Its name, those of its fields, and whether it is infix.
    fn describe(&self, con: ConId) -> Expr {
        let declared = &self.program.cons[con];
        let name = if con == ConId::CONS { "(:)".to_string() } else { declared.name.to_string() };
        let fields = declared
            .fields
            .iter()
            .filter_map(|field| Some(self.text(self.program.vars[field.selector?].name.as_str())));
        let is_infix =
            if matches!(declared.syntax, ConSyntax::Infix { .. }) { KnownCon::True } else { KnownCon::False };
        self.build(
            ConId::tuple(3),
            [self.text(&name), self.expr(ExprKind::List(fields.collect())), self.constant(is_infix)],
        )
    }
}
