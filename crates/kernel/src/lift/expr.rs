//! Expressions in their three positions: delayed, evaluated in place, and at the end of a block.

use super::{Lifter, Meaning};
use crate::tree::{self, Builtin, Expr, Literal, Local};
use crate::{
    Arm, Atom, Block, Builder, Case, ConId, Exit, Join, JoinId, Op, Pattern, Rep, Span, Stmt, VarInfo,
};

/// Where the value of a block goes.
#[derive(Clone, Copy)]
pub(super) enum Destination {
    Return,
    Jump(JoinId),
}

impl Lifter<'_> {
    /// A pointer to `expr`, with nothing evaluated. `around` is the nearest known place.
    pub(super) fn delay(&mut self, code: &mut Builder, expr: &Expr, around: Span) -> Atom {
        let expr = self.unalias(expr);
        if let Some(value) = self.partial_application(code, expr) {
            return value;
        }
        let span = match expr {
            Expr::Local(local) => return self.operand(self.canonical(*local)),
            Expr::Top(top) if let Meaning::Constant { global, .. } = self.tops[*top] => return global,
            Expr::Literal(literal) => return self.literal(code, *literal),
            Expr::Con(con) => return Atom::Con(*con),
            Expr::Lambda(params, body, origin) => {
                let fun = self.reserve(*origin);
                let captured = self.function(fun, *origin, None, params, body);
                let held = self.supply(code, &captured);
                return self.closure(code, fun, held, origin.span);
            }
            Expr::Apply(function, args, span) => match *self.unalias(function) {
                Expr::Con(con) if self.builds_without_forcing(con, args) => {
                    return self.construct(code, con, args, *span);
                }
                Expr::Builtin(Builtin::Coerce) if args.len() == 1 => {
                    return self.delay(code, &args[0], *span);
                }
                _ => *span,
            },
            Expr::Case(case) => case.span,
            _ => around,
        };
        let (fun, captured) = self.delayed(expr, span);
        let held = self.supply(code, &captured);
        code.bind(self.temporary(Rep::Lazy, span), Op::Thunk(fun, held))
    }

    fn builds_without_forcing(&self, con: ConId, args: &[Expr]) -> bool {
        let is_ready = |(&field, arg): (&Rep, &Expr)| field == Rep::Lazy || matches!(arg, Expr::Literal(_));
        self.program.cons[con].fields.iter().zip(args).all(is_ready)
    }

    fn literal(&mut self, code: &mut Builder, literal: Literal) -> Atom {
        match literal {
            Literal::Int(value) => Atom::BoxedInt(value),
            Literal::Double(value) => Atom::BoxedFloat(value.to_bits()),
            Literal::Integer(value) => Atom::Integer(value),
            Literal::Text(text) => self.boxed(code, Atom::Text(text), Span::NONE),
        }
    }

    /// The value of `expr`.
    pub(super) fn evaluate(&mut self, code: &mut Builder, expr: &Expr, around: Span) -> Atom {
        match self.preliminaries(code, expr) {
            Expr::Apply(function, args, span) => self.application(code, function, args, *span),
            branching @ (Expr::Case(_) | Expr::Attempt(..)) => {
                let (join, result) = (self.current().new_join(), self.temporary(Rep::Value, around));
                let entry = self.block(Builder::default(), branching, Destination::Jump(join));
                code.merge(entry, join, vec![result]);
                result.into()
            }
            atomic => {
                let pointer = self.delay(code, atomic, around);
                self.force(code, pointer, around)
            }
        }
    }

    pub(super) fn force(&mut self, code: &mut Builder, pointer: Atom, span: Span) -> Atom {
        if self.rep(pointer) == Rep::Value {
            return pointer;
        }
        let vars = &mut self.current().vars;
        let name = pointer.as_var().map(|var| vars[var].name).unwrap_or_default();
        code.bind(vars.push(VarInfo { rep: Rep::Value, name, span }), Op::Eval(pointer))
    }

    /// Writes the bindings and `seq`s that `expr` starts with, and gives what is left.
    fn preliminaries<'e>(&mut self, code: &mut Builder, mut expr: &'e Expr) -> &'e Expr {
        loop {
            expr = match expr {
                Expr::Let(local, bound, body) => {
                    self.bind(code, *local, bound);
                    body
                }
                Expr::Rec(group, body) => {
                    self.bind_recursive(code, group);
                    body
                }
                Expr::Case(case) if let (Some(rest), true) = (&case.default, case.arms.is_empty()) => {
                    self.evaluate(code, &case.scrutinee, case.span);
                    rest
                }
                Expr::Apply(function, args, span) => match (self.unalias(function), &args[..]) {
                    (Expr::Builtin(Builtin::Coerce), [same]) => same,
                    (Expr::Builtin(Builtin::Seq), [first, second]) => {
                        self.evaluate(code, first, *span);
                        second
                    }
                    _ => return expr,
                },
                _ => return expr,
            };
        }
    }

    pub(super) fn block(&mut self, mut code: Builder, expr: &Expr, destination: Destination) -> Block {
        let exit = match self.preliminaries(&mut code, expr) {
            Expr::Case(case) => self.case(&mut code, case, destination),
            Expr::Attempt(label, first, otherwise) => {
                let id = self.current().new_join();
                let body = self.block(Builder::default(), otherwise, destination);
                code.push(Stmt::Join(Join { id, is_loop: false, params: Vec::new(), body }));
                let shadowed = self.attempts.insert(*label, id);
                let block = self.block(code, first, destination);
                self.attempts.extend(shadowed.map(|outer| (*label, outer)));
                return block;
            }
            Expr::Fail(label) => Exit::Jump(self.attempts[label], Vec::new()),
            last => {
                let span = self.current().origin.span;
                let value = vec![self.evaluate(&mut code, last, span)];
                match destination {
                    Destination::Return => Exit::Return(value),
                    Destination::Jump(join) => Exit::Jump(join, value),
                }
            }
        };
        code.finish(exit)
    }

    fn case(&mut self, code: &mut Builder, case: &tree::Case, destination: Destination) -> Exit {
        let mut scrutinee = self.evaluate(code, &case.scrutinee, case.span);
        match case.arms.first() {
            None => return Exit::Unreachable,
            Some((tree::Pattern::Int(_), _)) => {
                scrutinee = self.unboxed(code, scrutinee, Rep::Int, case.span)
            }
            Some(_) => {}
        }
        let mut arms: Vec<Arm> = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        for (pattern, body) in &case.arms {
            let (pattern, locals) = match pattern {
                tree::Pattern::Int(value) => (Pattern::Int(*value), &[][..]),
                tree::Pattern::Con(con, locals) => (Pattern::Con(*con), &locals[..]),
            };
            if seen.insert(pattern) {
                arms.push(self.arm(pattern, locals, body, destination));
            }
        }
        let default = case.default.as_ref().map(|body| self.block(Builder::default(), body, destination));
        Exit::Case(Box::new(Case { scrutinee, arms, default }))
    }

    fn arm(&mut self, pattern: Pattern, locals: &[Local], body: &Expr, destination: Destination) -> Arm {
        let mut code = Builder::default();
        let mut fields = Vec::new();
        if let Pattern::Con(con) = pattern {
            for (&local, rep) in locals.iter().zip(self.program.cons[con].fields.clone()) {
                fields.push(match ConId::box_of(rep) {
                    None => self.bind_fresh(local, rep),
                    Some(boxed) => {
                        let raw = self.temporary(rep, self.locals[local].1);
                        code.bind(self.bind_fresh(local, Rep::Value), Op::Con(boxed, vec![raw.into()]));
                        raw
                    }
                });
            }
        }
        Arm { pattern, fields, body: self.block(code, body, destination) }
    }
}
