//! Types, constraints and signatures.

use hoc_source::{Diagnostic, Span};
use hoc_syntax::Extension;
use hoc_syntax::ast::{self, Binder, BuiltinType, Name};

use crate::hir::{Constraint, Kind, Scheme, Type, TypeConId, TypeKind, TypeVar, TypeVarId};
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};
use crate::suggest::with_guess;

fn kind(kind: &ast::Kind) -> Kind {
    match kind {
        ast::Kind::Type => Kind::Type,
        ast::Kind::Arrow(from, to) => Kind::Arrow(Box::new(self::kind(from)), Box::new(self::kind(to))),
    }
}

/// Calls `visit` on each variable that no `forall` inside `ty` binds, from left to right.
fn each_free_variable(ty: &ast::Type, visit: &mut dyn FnMut(Name)) {
    match ty.kind {
        ast::TypeKind::Name(name) if !name.is_capital => visit(name),
        ast::TypeKind::Name(_) | ast::TypeKind::Wildcard => {}
        ast::TypeKind::Apply(head, args) => {
            each_free_variable(head, visit);
            args.iter().for_each(|arg| each_free_variable(arg, visit));
        }
        ast::TypeKind::Builtin(_, args) => args.iter().for_each(|arg| each_free_variable(arg, visit)),
        ast::TypeKind::Qualified(context, body) => {
            context.iter().chain([body]).for_each(|part| each_free_variable(part, visit));
        }
        ast::TypeKind::Kinded(inner, _) => each_free_variable(inner, visit),
        ast::TypeKind::Forall(binders, body) => each_free_variable(body, &mut |name| {
            if binders.iter().all(|binder| binder.name.text != name.text) {
                visit(name);
            }
        }),
    }
}

impl Resolver<'_> {
    /// Brings new type variables into scope.
    pub fn bind_type_vars(&mut self, binders: &[Binder]) -> Vec<TypeVarId> {
        let first = self.program().type_vars.next_key();
        let bind = |&Binder { name, kind: written }| {
            let var = self.all.program.type_vars.push(TypeVar {
                name: name.text,
                span: name.span,
                kind: written.map(kind),
            });
            if let Some(other) = self.type_vars.bind(name.text, var).filter(|&other| other >= first) {
                self.defined_twice(name, self.program().type_vars[other].span);
            }
            var
        };
        binders.iter().map(bind).collect()
    }

    /// Brings the variables of a signature or a head back into scope, for the code under it.
    pub fn rebind_type_vars(&mut self, vars: &[TypeVarId]) {
        if self.extensions.has(Extension::ScopedTypeVariables) {
            for &var in vars {
                self.type_vars.bind(self.program().type_vars[var].name, var);
            }
        }
    }

    /// Binds the variables of `ty` that are not yet in scope.
    pub fn bind_free_type_vars(&mut self, ty: &ast::Type) -> Vec<TypeVarId> {
        let mut vars = Vec::new();
        each_free_variable(ty, &mut |name| {
            if self.type_vars.get(name.text).is_none() {
                vars.extend(self.bind_type_vars(&[Binder { name, kind: None }]));
            }
        });
        vars
    }

    /// Binds the variables of a signature or an instance head, and gives them, its context and the rest.
    pub fn quantify<'t, 'a>(
        &mut self,
        ty: &'t ast::Type<'a>,
    ) -> (Vec<TypeVarId>, Vec<Constraint>, &'t ast::Type<'a>) {
        let (vars, mut rest) = match ty.kind {
            ast::TypeKind::Forall(binders, body) => (self.bind_type_vars(binders), body),
            _ => (self.bind_free_type_vars(ty), ty),
        };
        let mut context = Vec::new();
        while let ast::TypeKind::Qualified(constraints, body) = rest.kind {
            context.extend(self.context(constraints));
            rest = body;
        }
        (vars, context, rest)
    }

    pub fn scheme(&mut self, ty: &ast::Type) -> Scheme {
        self.scoped(|this| {
            let (vars, context, rest) = this.quantify(ty);
            Scheme { vars, context, ty: this.ty(rest) }
        })
    }

    /// Lets the variables of a signature be seen in what it describes, if it starts with `forall`.
    pub fn enter_signature(&mut self, written: &ast::Type, scheme: &Scheme) {
        if let ast::TypeKind::Forall(..) = written.kind {
            self.rebind_type_vars(&scheme.vars);
        }
    }

    pub fn context(&mut self, constraints: &[ast::Type]) -> Vec<Constraint> {
        constraints.iter().filter_map(|constraint| self.constraint(constraint)).collect()
    }

    pub fn constraint(&mut self, ty: &ast::Type) -> Option<Constraint> {
        let (head, args) = ty.spine();
        let ast::TypeKind::Name(name @ Name { is_capital: true, .. }) = head.kind else {
            self.error_at(ty.span, "expected a class and its arguments, such as `Eq a`");
            return None;
        };
        let args = args.iter().map(|arg| self.ty(arg)).collect();
        let Entity::Class(class) = self.look_up(Namespace::Type, name)? else {
            self.error_at(name.span, format!("`{name}` is a type, but a class is needed here"));
            return None;
        };
        Some(Constraint { class, args, span: ty.span })
    }

    pub fn ty(&mut self, ty: &ast::Type) -> Type {
        self.type_with(ty, false)
    }

    /// The type after `@`, in which `_` may stand.
    pub fn type_argument(&mut self, ty: &ast::Type) -> Type {
        self.type_with(ty, true)
    }

    fn type_with(&mut self, ty: &ast::Type, allows_wildcards: bool) -> Type {
        let span = ty.span;
        let all = |this: &mut Self, types: &[ast::Type]| {
            types.iter().map(|it| this.type_with(it, allows_wildcards)).collect()
        };
        let kind = match ty.kind {
            ast::TypeKind::Name(name) => self.type_name(name).unwrap_or(TypeKind::Wildcard),
            ast::TypeKind::Apply(head, args) => {
                TypeKind::Apply(Box::new(self.type_with(head, allows_wildcards)), all(self, args))
            }
            ast::TypeKind::Builtin(builtin, args) => {
                return Type::applied(self.builtin_type(builtin, span), all(self, args), span);
            }
            ast::TypeKind::Forall(..) => TypeKind::Forall(Box::new(self.scheme(ty))),
            ast::TypeKind::Qualified(context, body) => TypeKind::Forall(Box::new(Scheme {
                vars: Vec::new(),
                context: self.context(context),
                ty: self.ty(body),
            })),
            ast::TypeKind::Kinded(inner, written) => {
                TypeKind::Kinded(Box::new(self.type_with(inner, allows_wildcards)), kind(written))
            }
            ast::TypeKind::Wildcard => {
                if !allows_wildcards {
                    self.error_at(span, "`_` can stand for a type only after `@`");
                }
                TypeKind::Wildcard
            }
        };
        Type { kind, span }
    }

    fn builtin_type(&mut self, builtin: BuiltinType, span: Span) -> TypeConId {
        match builtin {
            BuiltinType::Arrow => TypeConId::ARROW,
            BuiltinType::List => TypeConId::LIST,
            BuiltinType::Tuple(size) => TypeConId::tuple(self.tuple_size(size, span)),
        }
    }

    fn type_name(&mut self, name: Name) -> Option<TypeKind> {
        if !name.is_capital {
            return self.type_variable(name).map(TypeKind::Var);
        }
        let Entity::Type(id) = self.look_up(Namespace::Type, name)? else {
            let error = Diagnostic::error(format!("`{name}` is a class, but a type is needed here"))
                .at(name.span, "");
            self.error(error.help(format!("constrain a variable with it, as in `{name} a => a`")));
            return None;
        };
        Some(TypeKind::Con(id))
    }

    pub fn type_variable(&mut self, name: Name) -> Option<TypeVarId> {
        let var = self.type_vars.get(name.text);
        if var.is_none() {
            let error =
                Diagnostic::error(format!("the type variable `{name}` is not in scope")).at(name.span, "");
            self.error(with_guess(error, name.text, self.type_vars.names()));
        }
        var
    }
}
