//! Writes decision trees as cases, with each body written once.
//!
//! A body with several leaves becomes a join point, which takes the values apart again, untested, to
//! find its variables. Where that cannot serve, the alternatives are cut in two, and the second part
//! starts afresh when the first has failed.

use hoc_kernel::tree::{self, Case, Expr, Literal, Local};
use hoc_kernel::{ConId, Prim};
use hoc_source::Span;
use hoc_types::typed::Pattern;

use super::decide::{Bound, Decider, Decision, Head};
use super::{Alternative, Bodies, Continuation};
use crate::evidence::Dict;
use crate::literals::primitive;
use crate::lowering::{Label, Lowering, apply, lets};

struct Emitter<'b, L> {
    bodies: Bodies<'b, L>,
    /// The join point of each alternative that has several leaves.
    shared: Vec<Option<Label>>,
    failure: Label,
    span: Span,
}

impl Lowering<'_, '_> {
    pub(super) fn match_alternatives(
        &mut self,
        values: &[Local],
        alternatives: &[Alternative],
        failure: Label,
        span: Span,
        bodies: Bodies<Self>,
    ) -> Expr {
        let cut = match Decider::decide(self, values, alternatives, span) {
            None => alternatives.len() / 2,
            Some((decision, leaves)) => {
                // A shared body cannot fall through to a different place for each of its leaves.
                let falls_through = |row: &usize| leaves[row - 1] > 1 && alternatives[row - 1].can_fail;
                // Nor may it compute a view again. The first of its alternatives has only one leaf.
                let repeats_view =
                    |row: &usize| leaves[*row] > 1 && alternatives[*row].patterns.iter().any(has_view);
                if let Some(cut) = (1..alternatives.len()).find(|row| falls_through(row) || repeats_view(row))
                {
                    cut
                } else {
                    let shared =
                        leaves.iter().map(|&leaves| (leaves > 1).then(|| self.new_label())).collect();
                    return Emitter { bodies, shared, failure, span }.all(
                        self,
                        decision,
                        values,
                        alternatives,
                    );
                }
            }
        };
        let (early, late) = alternatives.split_at(cut);
        let next = self.new_label();
        let first = self.match_alternatives(values, early, next, span, bodies);
        self.or_else(next, first, |this| {
            this.match_alternatives(values, late, failure, span, &mut |this, row, next| {
                bodies(this, cut + row, next)
            })
        })
    }

    /// `body`, in the scope of what some patterns bind.
    fn with_bound(&mut self, bound: &[(Local, &Pattern)], body: Continuation<Self>) -> Expr {
        let mut lazy = Vec::new();
        for &(value, pattern) in bound {
            match pattern {
                Pattern::Var(var) => self.bind(*var, value),
                Pattern::Dict(dict) => self.dicts[*dict] = Dict::Held(value),
                Pattern::Lazy(inner, span) => {
                    lazy.push((value, &**inner, self.declare_lazily(&inner.vars()), *span))
                }
                _ => unreachable!("the other patterns bind nothing"),
            }
        }
        let body = body(self);
        let define = |(value, pattern, vars, span): (_, &Pattern, Vec<_>, _)| {
            self.lazy_match(value, pattern, &vars, span)
        };
        lets(lazy.into_iter().flat_map(define).collect(), body)
    }

    /// Finds what a pattern that is known to match binds, and the constructors on the way there.
    fn take_apart<'a>(&mut self, value: Local, pattern: &'a Pattern, parts: &mut Parts<'a>) {
        match pattern {
            Pattern::Var(_) | Pattern::Dict(_) | Pattern::Lazy(..) => parts.bound.push((value, pattern)),
            Pattern::Both(both) => both.iter().for_each(|part| self.take_apart(value, part, parts)),
            Pattern::Con(con, fields) if self.is_newtype(*con) => self.take_apart(value, &fields[0], parts),
            Pattern::Con(con, fields) => {
                let locals = self.temporaries(fields.len(), Span::NONE);
                parts.steps.push((value, self.con(*con), locals.clone()));
                locals.iter().zip(fields).for_each(|(&local, field)| self.take_apart(local, field, parts));
            }
            _ => {}
        }
    }

    /// Whether `value` matches a pattern that takes a call to test.
    fn ask(&mut self, value: Local, question: &Pattern, span: Span) -> Expr {
        match question {
            Pattern::Test(test) => apply(self.expr(test), vec![self.read(value)], span),
            Pattern::Number(pattern) => {
                let equals = self.used(&pattern.equals);
                apply(equals, vec![self.read(value), self.pattern_number(pattern)], pattern.number.span)
            }
            _ => unreachable!("the other patterns need no call"),
        }
    }
}

fn has_view(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::View(..) => true,
        Pattern::Both(both) => both.iter().any(has_view),
        Pattern::Con(_, fields) => fields.iter().any(has_view),
        _ => false,
    }
}

#[derive(Default)]
struct Parts<'a> {
    /// Each value that is taken apart, with its constructor and its fields.
    steps: Vec<(Local, ConId, Vec<Local>)>,
    bound: Bound<'a>,
}

impl<'c, 'p> Emitter<'_, Lowering<'c, 'p>> {
    fn all(
        mut self,
        lowering: &mut Lowering<'c, 'p>,
        decision: Decision,
        values: &[Local],
        alternatives: &[Alternative],
    ) -> Expr {
        let mut code = self.decision(lowering, decision);
        for (row, alternative) in alternatives.iter().enumerate() {
            if let Some(label) = self.shared[row] {
                code = lowering
                    .or_else(label, code, |lowering| self.shared_body(lowering, row, values, alternative));
            }
        }
        code
    }

    fn shared_body(
        &mut self,
        lowering: &mut Lowering<'c, 'p>,
        row: usize,
        values: &[Local],
        alternative: &Alternative,
    ) -> Expr {
        let mut parts = Parts::default();
        values
            .iter()
            .zip(alternative.patterns)
            .for_each(|(&value, it)| lowering.take_apart(value, it, &mut parts));
        let mut body =
            lowering.with_bound(&parts.bound, &mut |lowering| (self.bodies)(lowering, row, self.failure));
        for (value, con, fields) in parts.steps.into_iter().rev() {
            if fields.iter().any(|&it| lowering.reads(it) > 0) {
                body = lowering.unpack(value, con, fields, body, self.span);
            }
        }
        body
    }

    fn decision(&mut self, lowering: &mut Lowering<'c, 'p>, decision: Decision) -> Expr {
        let span = self.span;
        match decision {
            Decision::Fail => lowering.fail(self.failure),
            Decision::Run { row, .. } if let Some(label) = self.shared[row] => lowering.fail(label),
            Decision::Run { row, bound, otherwise } => {
                let is_last = matches!(*otherwise, Decision::Fail);
                let next = if is_last { self.failure } else { lowering.new_label() };
                let body = lowering.with_bound(&bound, &mut |lowering| (self.bodies)(lowering, row, next));
                if is_last { body } else { lowering.or_else(next, body, |it| self.decision(it, *otherwise)) }
            }
            Decision::Ask { value, question, bound, answers } => {
                let test = lowering.with_bound(&bound, &mut |lowering| lowering.ask(value, question, span));
                let [yes, no] = answers.map(|answer| self.decision(lowering, answer));
                lowering.choose(test, yes, no, span)
            }
            Decision::View { value, function, bound, result, next } => {
                let viewed = lowering.with_bound(&bound, &mut |lowering| {
                    apply(lowering.expr(function), vec![lowering.read(value)], span)
                });
                lets(vec![(result, viewed)], self.decision(lowering, *next))
            }
            Decision::Switch { value, arms, default } => {
                let (mut cases, mut integers) = (Vec::new(), Vec::new());
                for (head, fields, decision) in arms {
                    let body = self.decision(lowering, decision);
                    match head {
                        Head::Con(con) => cases.push((tree::Pattern::Con(con, fields), body)),
                        Head::Int(number) => cases.push((tree::Pattern::Int(number), body)),
                        Head::Integer(number) => {
                            integers.push((Expr::Literal(Literal::Integer(number)), body))
                        }
                    }
                }
                match default.map(|default| self.decision(lowering, *default)) {
                    Some(default) if !integers.is_empty() => {
                        integers.into_iter().rfold(default, |no, (number, yes)| {
                            let test = primitive(Prim::IntegerEq, vec![lowering.read(value), number], span);
                            lowering.choose(test, yes, no, span)
                        })
                    }
                    default => Expr::Case(Box::new(Case {
                        scrutinee: lowering.read(value),
                        arms: cases,
                        default,
                        span,
                    })),
                }
            }
        }
    }
}
