//! Applications: known calls, closures, constructors and unknown calls.

use super::scope::Binding;
use super::{Lifter, Meaning};
use crate::tree::{Expr, Local};
use crate::{Atom, Builder, ConId, FunId, Global, Op, Rep, Span};

impl Lifter<'_> {
    /// How many arguments `function` takes before it does any work, if it is known by name.
    fn arity(&self, function: &Expr) -> Option<usize> {
        match *function {
            Expr::Top(top) if let Meaning::Function { arity, .. } = self.tops[top] => Some(arity),
            Expr::Local(local)
                if let Binding::Function { arity, .. } = self.bindings[self.canonical(local)] =>
            {
                Some(arity)
            }
            Expr::Con(con) => Some(self.program.cons[con].fields.len()),
            Expr::Builtin(builtin) => Some(builtin.arity()),
            _ => None,
        }
    }

    /// The code of a function that has an `arity`, and the operands for what it captured and for `args`.
    fn known(
        &mut self,
        code: &mut Builder,
        function: &Expr,
        args: &[Expr],
        span: Span,
    ) -> (FunId, Vec<Atom>) {
        let (fun, captured): (FunId, Vec<Local>) = match *function {
            Expr::Top(top) if let Meaning::Function { fun, .. } = self.tops[top] => (fun, vec![]),
            Expr::Local(local)
                if let Binding::Function { fun, captured, .. } = &self.bindings[self.canonical(local)] =>
            {
                (*fun, captured.to_vec())
            }
            Expr::Con(con) => (self.con_function(con), vec![]),
            Expr::Builtin(builtin) => (self.builtin_function(builtin), vec![]),
            _ => unreachable!("only a known function has an arity"),
        };
        let mut operands = self.supply(code, &captured);
        operands.extend(self.delay_all(code, args, span));
        (fun, operands)
    }

    pub(super) fn delay_all(&mut self, code: &mut Builder, args: &[Expr], span: Span) -> Vec<Atom> {
        args.iter().map(|arg| self.delay(code, arg, span)).collect()
    }

    /// The closure that `expr` is, if it gives a known function too few arguments or none.
    pub(super) fn partial_application(&mut self, code: &mut Builder, expr: &Expr) -> Option<Atom> {
        let (function, args, span) = match expr {
            Expr::Apply(function, args, span) => (self.unalias(function), &args[..], *span),
            _ => (expr, &[][..], Span::NONE),
        };
        if args.len() >= self.arity(function)? {
            return None;
        }
        let (fun, held) = self.known(code, function, args, span);
        Some(self.closure(code, fun, held, span))
    }

    pub(super) fn closure(&mut self, code: &mut Builder, fun: FunId, held: Vec<Atom>, span: Span) -> Atom {
        if held.is_empty() {
            return Atom::Fun(fun);
        }
        code.bind(self.temporary(Rep::Value, span), Op::Closure(fun, held))
    }

    /// The value of an application.
    pub(super) fn application(
        &mut self,
        code: &mut Builder,
        function: &Expr,
        args: &[Expr],
        span: Span,
    ) -> Atom {
        let function = self.unalias(function);
        let (value, rest) = match self.arity(function) {
            Some(arity) if args.len() < arity => {
                let (fun, held) = self.known(code, function, args, span);
                return self.closure(code, fun, held, span);
            }
            Some(arity) => (self.full_call(code, function, &args[..arity], span), &args[arity..]),
            None => (self.evaluate(code, function, span), args),
        };
        if rest.is_empty() {
            return value;
        }
        let rest = self.delay_all(code, rest, span);
        code.bind(self.temporary(Rep::Value, span), Op::Apply(value, rest))
    }

    fn full_call(&mut self, code: &mut Builder, function: &Expr, args: &[Expr], span: Span) -> Atom {
        match *function {
            Expr::Con(con) => self.construct(code, con, args, span),
            Expr::Builtin(builtin) => self.builtin(code, builtin, args, span),
            _ => {
                let (fun, operands) = self.known(code, function, args, span);
                code.bind(self.temporary(Rep::Value, span), Op::Call(fun, operands))
            }
        }
    }

    pub(super) fn construct(&mut self, code: &mut Builder, con: ConId, args: &[Expr], span: Span) -> Atom {
        let reps = self.program.cons[con].fields.clone();
        let fields = self.operands_as(code, &reps, args, span);
        if fields.is_empty() {
            Atom::Con(con)
        } else if fields.iter().any(|field| field.as_var().is_some()) {
            code.bind(self.temporary(Rep::Value, span), Op::Con(con, fields))
        } else {
            // Static data, so that a long literal list is not so much code.
            let name = self.current().origin.name;
            Atom::Global(self.program.globals.push(Global { name, init: Op::Con(con, fields) }))
        }
    }

    /// Brings each argument into the representation that a field or a primitive wants.
    pub(super) fn operands_as(
        &mut self,
        code: &mut Builder,
        reps: &[Rep],
        args: &[Expr],
        span: Span,
    ) -> Vec<Atom> {
        if reps.iter().all(|&rep| rep == Rep::Lazy) {
            // From the right, so that the elements of a long list are not all live at once.
            let mut atoms: Vec<Atom> = args.iter().rev().map(|arg| self.delay(code, arg, span)).collect();
            atoms.reverse();
            return atoms;
        }
        let convert = |(&rep, arg)| match rep {
            Rep::Lazy => self.delay(code, arg, span),
            _ => {
                let value = self.evaluate(code, arg, span);
                self.unboxed(code, value, rep, span)
            }
        };
        reps.iter().zip(args).map(convert).collect()
    }

    pub(super) fn unboxed(&mut self, code: &mut Builder, value: Atom, rep: Rep, span: Span) -> Atom {
        match (value, ConId::box_of(rep)) {
            (_, None) => value,
            (Atom::BoxedInt(number), Some(ConId::INT)) => Atom::Int(number),
            (Atom::BoxedFloat(bits), Some(ConId::FLOAT)) => Atom::Float(bits),
            (_, Some(con)) => {
                let raw = self.temporary(rep, span);
                code.unpack(value, con, vec![raw]);
                raw.into()
            }
        }
    }

    pub(super) fn boxed(&mut self, code: &mut Builder, atom: Atom, span: Span) -> Atom {
        match ConId::box_of(self.rep(atom)) {
            Some(con) => code.bind(self.temporary(Rep::Value, span), Op::Con(con, vec![atom])),
            None => atom,
        }
    }
}
