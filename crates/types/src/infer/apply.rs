//! Names and applications.

use hoc_resolve::hir::{self, ExprKind, VarKind};
use hoc_resolve::known::KnownVar;
use hoc_source::{Diagnostic, Span, Symbol};

use super::{Expect, Why};
use crate::Checker;
use crate::classes::Cause;
use crate::ty::{Substitution, Ty};
use crate::typed::{DictId, Expr, Pattern};

#[derive(Clone, Copy)]
enum Argument<'e> {
    Value(&'e hir::Expr),
    Type(&'e hir::Type),
}

/// What is applied, with its outermost quantifier instantiated.
struct Head {
    expr: Expr,
    ty: Ty,
    name: Symbol,
    span: Span,
}

/// An argument of the typed application, before the values have been checked.
enum Slot<'e> {
    Value(&'e hir::Expr, Ty),
    Dict(DictId),
}

impl Checker<'_> {
    pub(super) fn check_application(&mut self, whole: &hir::Expr, expect: Expect) -> Expr {
        let (mut head, mut args) = (whole, Vec::new());
        loop {
            head = match &head.kind {
                ExprKind::Apply(function, values) => {
                    args.extend(values.iter().rev().map(Argument::Value));
                    function
                }
                ExprKind::TypeApply(function, ty) => {
                    args.push(Argument::Type(ty));
                    function
                }
                _ => break,
            };
        }
        args.reverse();
        let mut args = &args[..];
        if let ExprKind::Ambiguous(readings) = &head.kind {
            let argument = if let Some(&Argument::Value(value)) = args.first() { Some(value) } else { None };
            head = self.choose_reading(readings, argument, expect.ty);
            if args.is_empty() {
                return self.check(head, expect);
            }
        }
        let head = self.infer_head(head, &mut args);
        self.check_arguments(head, args, expect, whole.span)
    }

    /// Checks syntax that stands for a call of a known function.
    pub(super) fn check_known_call(
        &mut self,
        name: KnownVar,
        args: &[&hir::Expr],
        expect: Expect,
        span: Span,
    ) -> Expr {
        let (expr, ty) = self.use_known(name, span);
        let args: Vec<_> = args.iter().map(|arg| Argument::Value(arg)).collect();
        self.check_arguments(Head { expr, ty, name: Symbol::EMPTY, span }, &args, expect, span)
    }

    /// Takes the type arguments that belong to the head off `args`.
    fn infer_head(&mut self, head: &hir::Expr, args: &mut &[Argument]) -> Head {
        let span = head.span;
        let (expr, declared, name) = match &head.kind {
            ExprKind::Var(var) => {
                self.check_selector_is_usable(*var, span);
                let (declared, name) = (self.type_of(*var), self.name_of(*var));
                match self.program.vars.get(*var).map(|it| &it.kind) {
                    Some(&VarKind::Method(class, _)) => {
                        self.skip_kind_arguments(self.program.classes[class].type_con, args)
                    }
                    Some(&VarKind::Field(owner)) => self.skip_kind_arguments(owner, args),
                    _ => {}
                }
                let chosen = self.take_type_arguments(declared, args);
                let (expr, ty) = self.use_var(*var, &chosen, span, Cause::Use(name));
                return Head { expr, ty, name, span };
            }
            &ExprKind::Known(name) => {
                let var = self.known.var(name);
                let declared = self.type_of(var);
                let chosen = self.take_type_arguments(declared, args);
                let (expr, ty) = self.use_var(var, &chosen, span, Cause::Syntax(name));
                return Head { expr, ty, name: Symbol::EMPTY, span };
            }
            ExprKind::Con(con) => {
                let declared = &self.program.cons[*con];
                if declared.result.is_none() {
                    self.skip_kind_arguments(declared.type_con, args);
                }
                (Expr::Con(*con), self.constructor(*con).ty, declared.name)
            }
            ExprKind::Typed(inner, scheme) => {
                let (expr, declared) = self.check_annotated(inner, scheme);
                (expr, declared, Symbol::EMPTY)
            }
            _ => {
                let ty = self.hole();
                (self.check(head, Expect::plain(ty)), ty, Symbol::EMPTY)
            }
        };
        let chosen = self.take_type_arguments(declared, args);
        let used = self.instantiate(declared, &chosen, span, Cause::Use(name));
        let expr = expr.apply(used.dicts.into_iter().map(Expr::Dict).collect(), span);
        Head { expr, ty: used.ty, name, span }
    }

    fn check_annotated(&mut self, inner: &hir::Expr, scheme: &hir::Scheme) -> (Expr, Ty) {
        if scheme.is_partial {
            let ty = self.partial_signature(scheme);
            return (self.check(inner, Expect::new(ty, Why::Signature(scheme.ty.span))), ty);
        }
        let Some(declared) = self.signature(scheme) else { return (Expr::Int(0), self.types.anything()) };
        let signature = self.types.scheme(declared);
        let expr = self.scoped(|checker| {
            let opened = checker.open_signature(&signature);
            let expr = checker.check(inner, Expect::new(opened.ty, Why::Signature(scheme.ty.span)));
            Expr::lambda(opened.dicts.into_iter().map(Pattern::Dict).collect(), expr, inner.span)
        });
        (expr, declared)
    }

    fn check_selector_is_usable(&mut self, var: hir::VarId, span: Span) {
        if let Some(hir::Var { kind: VarKind::Field(type_con), name, .. }) = self.program.vars.get(var)
            && self.is_hidden_field(*type_con, var)
        {
            let error = Diagnostic::error(format!("the field `{name}` cannot be used as a function"))
                .at(span, "its type mentions a variable that its constructor hides")
                .help("match on the constructor instead");
            self.report(error);
        }
    }

    /// The kind variables of a declaration come first after `@`, though its members' types leave them out.
    fn skip_kind_arguments(&mut self, owner: hir::TypeConId, args: &mut &[Argument]) {
        let hir::TypeCon { annotations, definition, .. } = &self.program.type_cons[owner];
        let signature =
            annotations.signature.as_ref().filter(|_| matches!(definition, hir::TypeDefinition::Class(_)));
        let vars = signature.map_or(&annotations.kind_vars, |signature| &signature.vars);
        for _ in vars.iter().filter(|&&var| !self.program.type_vars[var].is_inferred) {
            if let [Argument::Type(kind), rest @ ..] = args {
                self.infer_kind(kind);
                *args = rest;
            }
        }
    }

    /// Takes as many leading type arguments off `args` as `ty` has written variables for.
    fn take_type_arguments(&mut self, ty: Ty, args: &mut &[Argument]) -> Vec<Ty> {
        let mut chosen = Vec::new();
        while let [Argument::Type(arg), rest @ ..] = args
            && let scheme = self.types.scheme(ty)
            && let Some(&var) = scheme.vars.get(chosen.len())
            && (self.program.type_vars.is_valid(var) || !self.types.rigids[var].name.is_empty())
        {
            if self.program.type_vars.get(var).is_some_and(|it| it.is_inferred) {
                chosen.push(self.fresh());
                continue;
            }
            let general = self.kind_of_var(var);
            let kind = self.types.loosen_all(&[general], &Substitution::new(&scheme.vars, &chosen))[0];
            let is_sound = self.succeeds(|checker| checker.check_kind(arg, kind));
            chosen.push(if is_sound { self.convert_monomorphic(arg) } else { self.fresh() });
            *args = rest;
        }
        chosen
    }

    fn check_arguments(&mut self, head: Head, mut args: &[Argument], expect: Expect, span: Span) -> Expr {
        let (mut slots, mut ty) = (Vec::with_capacity(args.len()), head.ty);
        while let [arg, rest @ ..] = args {
            let taken = slots.len();
            let (value, (param, result)) = match (*arg, self.split_function(ty, span)) {
                (Argument::Value(value), Some(parts)) => (value, parts),
                (Argument::Value(value), None) => {
                    let given = taken + args.len();
                    self.report_extra_arguments((head.name, head.span, head.ty), taken, given, value.span);
                    ty = self.fresh();
                    break;
                }
                (Argument::Type(extra), _) => {
                    let error = Diagnostic::error("this type argument has no type variable to fill")
                        .at(extra.span, "")
                        .note("only the variables of a written signature can be chosen with `@`");
                    self.report(error);
                    ty = self.fresh();
                    break;
                }
            };
            slots.push(Slot::Value(value, param));
            args = rest;
            let chosen = self.take_type_arguments(result, &mut args);
            let used = self.instantiate(result, &chosen, head.span, Cause::Use(head.name));
            slots.extend(used.dicts.into_iter().map(Slot::Dict));
            ty = used.ty;
        }

        // The result comes first, so that what is expected of it reaches the arguments. If it is
        // wrong, the message waits for what the arguments say about it.
        self.types.take_runaway();
        let fits = self.try_expect(expect, ty, span).is_ok();
        let check_slot = |(position, slot)| match slot {
            Slot::Dict(dict) => Expr::Dict(dict),
            Slot::Value(value, ty) => {
                self.check_operand(value, Expect::new(ty, Why::Argument { function: head.name, position }))
            }
        };
        let args = slots.into_iter().enumerate().map(check_slot).collect();
        if !fits {
            self.expect(expect, ty, span);
        }
        head.expr.apply(args, span)
    }

    /// `(op e)` is `let y = e in \x -> op x y`.
    pub(super) fn check_section(
        &mut self,
        op: &hir::Expr,
        operand: &hir::Expr,
        expect: Expect,
        span: Span,
    ) -> Expr {
        let head = self.infer_head(op, &mut &[][..]);
        let first = self.split_function(head.ty, span);
        let Some((left, (right, result))) =
            first.and_then(|it| Some((it.0, self.split_function(it.1, span)?)))
        else {
            let taken = usize::from(first.is_some());
            self.report_extra_arguments((head.name, head.span, head.ty), taken, 2, operand.span);
            return head.expr;
        };
        let found = self.types.function(&[left], result);
        self.expect(expect, found, span);
        let operand =
            self.check(operand, Expect::new(right, Why::Argument { function: head.name, position: 1 }));
        let (x, y) = (self.fresh_var(), self.fresh_var());
        let call = head.expr.apply(vec![Expr::plain(x), Expr::plain(y)], span);
        Expr::lambda(vec![Pattern::Var(x)], call, span).given(y, operand, span)
    }
}
