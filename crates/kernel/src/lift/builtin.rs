//! The code of primitives, of the `IO` monad, and of constructors used as functions.

use super::Lifter;
use crate::tree::{Builtin, Expr};
use crate::{
    Arm, Atom, Builder, Case, ConId, Exit, FunId, Op, Origin, OriginKind, Pattern, Prim, Rep, Span, Symbol,
};

impl Builtin {
    /// The number of parameters, with an action's token, which no source program can supply.
    pub(super) fn arity(self) -> usize {
        match self {
            Builtin::Prim(prim) => prim.signature().params.len(),
            Builtin::Coerce | Builtin::Run => 1,
            Builtin::Seq | Builtin::Return => 2,
            Builtin::Bind | Builtin::Then => 3,
        }
    }

    fn is_action(self) -> bool {
        match self {
            Builtin::Prim(prim) => prim.signature().params.last() == Some(&Rep::Token),
            Builtin::Return | Builtin::Bind | Builtin::Then => true,
            Builtin::Seq | Builtin::Coerce | Builtin::Run => false,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Builtin::Prim(prim) => prim.name(),
            Builtin::Seq => "seq",
            Builtin::Coerce => "coerce",
            Builtin::Return => "io_return",
            Builtin::Bind => "io_bind",
            Builtin::Then => "io_then",
            Builtin::Run => "io_run",
        }
    }
}

impl Lifter<'_> {
    /// Runs a builtin on all its arguments. Only an action may give something unevaluated.
    pub(super) fn builtin(
        &mut self,
        code: &mut Builder,
        builtin: Builtin,
        args: &[Expr],
        span: Span,
    ) -> Atom {
        let result = match builtin {
            Builtin::Prim(prim) => self.primitive(code, prim, args, span),
            Builtin::Coerce => self.evaluate(code, &args[0], span),
            Builtin::Seq => {
                self.evaluate(code, &args[0], span);
                self.evaluate(code, &args[1], span)
            }
            Builtin::Return => self.delay(code, &args[0], span),
            Builtin::Bind => {
                let first = self.perform(code, &args[0], &[]);
                self.perform(code, &args[1], &[first])
            }
            Builtin::Then => {
                self.perform(code, &args[0], &[]);
                self.perform(code, &args[1], &[])
            }
            Builtin::Run => self.perform(code, &args[0], &[]),
        };
        if builtin.is_action() { result } else { self.force(code, result, span) }
    }

    /// Runs the action that `function` gives for `args`.
    pub(super) fn perform(&mut self, code: &mut Builder, function: &Expr, args: &[Atom]) -> Atom {
        let function = self.evaluate(code, function, Span::NONE);
        let args = args.iter().copied().chain([Atom::Token]).collect();
        code.bind(self.temporary(Rep::Lazy, Span::NONE), Op::Apply(function, args))
    }

    fn primitive(&mut self, code: &mut Builder, prim: Prim, args: &[Expr], span: Span) -> Atom {
        let signature = prim.signature();
        let mut operands = self.operands_as(code, &signature.params, args, span);
        operands.resize(signature.params.len(), Atom::Token);
        let result = code.bind(self.temporary(signature.result, span), Op::Prim(prim, operands));
        if prim.returns() && !signature.is_test {
            let is_nothing = signature.result == Rep::Token;
            return if is_nothing { Atom::Con(self.unit_con) } else { self.boxed(code, result, span) };
        }
        let (join, outcome) = (self.current().new_join(), self.temporary(Rep::Value, span));
        let exit = if signature.is_test {
            let answer = |con| Exit::Jump(join, vec![Atom::Con(con)]).into();
            let arms = vec![Arm { pattern: Pattern::Int(0), fields: vec![], body: answer(self.false_con) }];
            Exit::Case(Box::new(Case { scrutinee: result, arms, default: Some(answer(self.true_con)) }))
        } else {
            Exit::Unreachable
        };
        code.merge(exit.into(), join, vec![outcome]);
        outcome.into()
    }

    pub(super) fn builtin_function(&mut self, builtin: Builtin) -> FunId {
        if let Some(&fun) = self.builtin_funs.get(&builtin) {
            return fun;
        }
        let is_action = builtin.is_action();
        let arity = builtin.arity() - usize::from(is_action);
        let fun = self.generated(builtin.name().into(), arity, is_action, |lifter, code, args| {
            lifter.builtin(code, builtin, args, Span::NONE)
        });
        *self.builtin_funs.entry(builtin).or_insert(fun)
    }

    pub(super) fn con_function(&mut self, con: ConId) -> FunId {
        if let Some(&fun) = self.con_funs.get(&con) {
            return fun;
        }
        let (name, arity) = (self.program.cons[con].name, self.program.cons[con].fields.len());
        let fun = self.generated(name, arity, false, |lifter, code, args| {
            lifter.construct(code, con, args, Span::NONE)
        });
        *self.con_funs.entry(con).or_insert(fun)
    }

    fn generated(
        &mut self,
        name: Symbol,
        arity: usize,
        is_action: bool,
        body: impl FnOnce(&mut Self, &mut Builder, &[Expr]) -> Atom,
    ) -> FunId {
        let origin = Origin { module: Symbol::EMPTY, name, span: Span::NONE, kind: OriginKind::Generated };
        let fun = self.reserve(origin);
        self.enter(origin, None);
        let locals: Vec<_> = (0..arity).map(|_| self.locals.push((Symbol::EMPTY, Span::NONE))).collect();
        let mut params: Vec<_> = locals.iter().map(|&local| self.bind_fresh(local, Rep::Lazy)).collect();
        params.extend(is_action.then(|| self.temporary(Rep::Token, Span::NONE)));
        let mut code = Builder::default();
        let result = body(self, &mut code, &locals.into_iter().map(Expr::Local).collect::<Vec<_>>());
        let rep = if is_action { Rep::Lazy } else { Rep::Value };
        self.leave(fun, params, rep, code.finish(Exit::Return(vec![result])));
        fun
    }
}
