//! Types, constraints and signatures.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::Extension;
use hoc_syntax::ast::{self, Binder, BuiltinType, Name};

use crate::hir::*;
use crate::known::KnownType;
use crate::literals::literal;
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};
use crate::suggest::with_guess;

/// What `_` means in the type being read.
pub enum Wildcards {
    Refused,
    Inferred,
    /// Each is a new variable, as on the left of a family's equation.
    Variables(Vec<TypeVarId>),
}

/// Calls `visit` on each variable that no `forall` inside `ty` binds. A kind comes before its type.
fn each_free_variable(ty: &ast::Type, visit: &mut dyn FnMut(Name)) {
    match ty.kind {
        ast::TypeKind::Name(name) if !name.is_capital => visit(name),
        ast::TypeKind::Kinded([inner, kind]) => {
            each_free_variable(kind, visit);
            each_free_variable(inner, visit);
        }
        ast::TypeKind::Forall(binders, _) | ast::TypeKind::Dependent(binders, _) => {
            for part in ty.parts() {
                each_free_variable(part, &mut |name| {
                    if binders.iter().all(|binder| binder.name.text != name.text) {
                        visit(name);
                    }
                });
            }
        }
        _ => ty.parts().into_iter().for_each(|part| each_free_variable(part, visit)),
    }
}

impl Resolver<'_> {
    /// Brings new type variables into scope.
    pub fn bind_type_vars(&mut self, binders: &[Binder]) -> Vec<TypeVarId> {
        let first = self.program().type_vars.next_key();
        let mut vars = Vec::new();
        for &Binder { name, kind, is_inferred } in binders {
            let kind = kind.map(|kind| self.ty(kind));
            let var = self.all.program.type_vars.push(TypeVar {
                name: name.text,
                span: name.span,
                kind,
                is_inferred,
            });
            if let Some(other) =
                self.type_vars.bind(name.text, var).filter(|other| *other >= first && vars.contains(other))
            {
                self.defined_twice(name, self.program().type_vars[other].span);
            }
            vars.push(var);
        }
        vars
    }

    /// A type variable that no name stands for.
    pub fn hidden_type_var(&mut self, name: &str, span: Span) -> TypeVarId {
        self.all.program.type_vars.push(TypeVar { name: name.into(), span, kind: None, is_inferred: false })
    }

    /// Brings the variables of a signature or a head back into scope, for the code under it.
    pub fn rebind_type_vars(&mut self, vars: &[TypeVarId]) {
        if self.has(Extension::ScopedTypeVariables) {
            self.reveal_type_vars(vars);
        }
    }

    pub fn reveal_type_vars(&mut self, vars: &[TypeVarId]) {
        for &var in vars {
            self.type_vars.bind(self.program().type_vars[var].name, var);
        }
    }

    /// Binds the variables of `ty` that are not yet in scope.
    pub fn bind_free_type_vars(&mut self, ty: &ast::Type) -> Vec<TypeVarId> {
        self.bind_free_vars_but(ty, &[])
    }

    /// The same, but for those that `later` will bind.
    pub fn bind_free_vars_but(&mut self, ty: &ast::Type, later: &[Binder]) -> Vec<TypeVarId> {
        let mut vars = Vec::new();
        each_free_variable(ty, &mut |name| {
            if self.type_vars.get(name.text).is_none() && later.iter().all(|it| it.name.text != name.text) {
                vars.extend(self.bind_type_vars(&[Binder { name, kind: None, is_inferred: false }]));
            }
        });
        vars
    }

    /// Binds the variables of a signature or an instance head, and gives them, its context and the rest.
    pub fn quantify<'t, 'a>(
        &mut self,
        ty: &'t ast::Type<'a>,
    ) -> (Vec<TypeVarId>, Vec<Type>, &'t ast::Type<'a>) {
        let (vars, mut rest) = match ty.kind {
            ast::TypeKind::Forall(binders, body) => (self.bind_type_vars(binders), body),
            _ => (self.bind_free_type_vars(ty), ty),
        };
        let mut context = Vec::new();
        while let ast::TypeKind::Qualified(constraints, body) = rest.kind {
            context.extend(self.types(constraints));
            rest = body;
        }
        (vars, context, rest)
    }

    pub fn scheme(&mut self, ty: &ast::Type) -> Scheme {
        self.scoped(|this| {
            let (vars, context, rest) = this.quantify(ty);
            Scheme::new(vars, context, this.ty(rest))
        })
    }

    /// The signature of a binding or an expression, which may leave parts to inference.
    pub fn signature(&mut self, ty: &ast::Type) -> Scheme {
        if !self.is_partial(ty) {
            return self.scheme(ty);
        }
        let scheme = self.with_wildcards(Wildcards::Inferred, |this| this.scheme(ty)).0;
        Scheme { is_partial: true, ..scheme }
    }

    pub fn is_partial(&self, ty: &ast::Type) -> bool {
        match ty.kind {
            _ if !self.has(Extension::PartialTypeSignatures) => false,
            ast::TypeKind::Wildcard => true,
            ast::TypeKind::Name(name) => {
                self.has(Extension::NamedWildCards) && name.text.as_str().starts_with('_')
            }
            _ => ty.parts().into_iter().any(|part| self.is_partial(part)),
        }
    }

    /// Gives the result of `inside`, and the variables that its wildcards have become.
    pub fn with_wildcards<T>(
        &mut self,
        meaning: Wildcards,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<TypeVarId>) {
        let outer = std::mem::replace(&mut self.wildcards, meaning);
        let result = inside(self);
        match std::mem::replace(&mut self.wildcards, outer) {
            Wildcards::Variables(vars) => (result, vars),
            _ => (result, Vec::new()),
        }
    }

    /// Lets the variables of a signature be seen in what it describes, if it starts with `forall`.
    pub fn enter_signature(&mut self, written: &ast::Type, scheme: &Scheme) {
        if let ast::TypeKind::Forall(..) = written.kind {
            self.rebind_type_vars(&scheme.vars);
        }
    }

    pub fn types(&mut self, types: &[ast::Type]) -> Vec<Type> {
        types.iter().map(|ty| self.ty(ty)).collect()
    }

    /// The head of an instance, or a class to derive.
    pub fn constraint(&mut self, written: &ast::Type) -> Option<Constraint> {
        let ty = self.ty(written);
        let (mut head, mut args) = ty.spine();
        let program = self.program();
        // A synonym may give a class another name.
        if let Some(TypeCon { definition: TypeDefinition::Synonym(meaning), params, .. }) =
            head.head_con().map(|it| &program.type_cons[it])
            && params.is_empty()
        {
            let (inner, first) = meaning.spine();
            (head, args) = (inner, [first, args].concat());
        }
        let title = match head.kind {
            TypeKind::Con(con) if let TypeDefinition::Class(class) = program.type_cons[con].definition => {
                return Some(Constraint {
                    class,
                    args: args.into_iter().cloned().collect(),
                    span: written.span,
                });
            }
            TypeKind::Con(con) => {
                format!("`{}` is a type, but a class is needed here", program.type_cons[con].name)
            }
            TypeKind::Wildcard => return None,
            _ => "expected a class and its arguments, such as `Eq a`".to_string(),
        };
        self.error_at(head.span, title);
        None
    }

    /// The type after `@`, in which `_` may stand.
    pub fn type_argument(&mut self, ty: &ast::Type) -> Type {
        self.with_wildcards(Wildcards::Inferred, |this| this.ty(ty)).0
    }

    pub fn ty(&mut self, ty: &ast::Type) -> Type {
        let span = ty.span;
        let kind = match ty.kind {
            ast::TypeKind::Name(name) => self.type_name(name).unwrap_or(TypeKind::Wildcard),
            ast::TypeKind::Promoted(name) => self.promoted(name).unwrap_or(TypeKind::Wildcard),
            ast::TypeKind::Literal(written) => self.type_literal(written, span),
            ast::TypeKind::Apply(head, args) => TypeKind::Apply(Box::new(self.ty(head)), self.types(args)),
            ast::TypeKind::KindApply([head, kind]) => {
                let kind = match self.wildcards {
                    Wildcards::Refused => self.type_argument(kind),
                    _ => self.ty(kind),
                };
                TypeKind::KindApply(Box::new([self.ty(head), kind]))
            }
            ast::TypeKind::Infix(items) => return self.infix_type(items),
            ast::TypeKind::Builtin(builtin, args) => {
                let args = self.types(args);
                return self.builtin_type(builtin, args, span);
            }
            ast::TypeKind::Forall(..) => TypeKind::Forall(Box::new(self.scheme(ty))),
            ast::TypeKind::Dependent(binders, body) => {
                self.scoped(|this| TypeKind::Dependent(this.bind_type_vars(binders), Box::new(this.ty(body))))
            }
            ast::TypeKind::Qualified(context, body) => {
                TypeKind::Forall(Box::new(Scheme::new(Vec::new(), self.types(context), self.ty(body))))
            }
            ast::TypeKind::Kinded([inner, kind]) => {
                TypeKind::Kinded(Box::new([self.ty(inner), self.ty(kind)]))
            }
            ast::TypeKind::Implicit(name, value) => {
                let class = Type { kind: TypeKind::Known(KnownType::Implicit), span };
                TypeKind::Apply(Box::new(class), vec![text_type(name), self.ty(value)])
            }
            ast::TypeKind::Wildcard => self.wildcard(span),
        };
        Type { kind, span }
    }

    fn wildcard(&mut self, span: Span) -> TypeKind {
        if let Wildcards::Refused = self.wildcards {
            let error = Diagnostic::error("`_` cannot stand for a type here").at(span, "");
            self.error(
                error
                    .note("it can after `@`, and with `PartialTypeSignatures` in the signature of a binding"),
            );
        }
        let var = self.hidden_type_var("_", span);
        let Wildcards::Variables(vars) = &mut self.wildcards else { return TypeKind::Wildcard };
        vars.push(var);
        TypeKind::Var(var)
    }

    fn type_literal(&mut self, written: &ast::Literal, span: Span) -> TypeKind {
        match (written, literal(written)) {
            (ast::Literal::Integer { .. }, Literal::Integer(number)) => {
                TypeKind::Literal(TypeLiteral::Number(number))
            }
            (ast::Literal::String(_), Literal::String(text)) => TypeKind::Literal(TypeLiteral::Text(text)),
            _ => {
                self.error_at(span, "a literal in a type must be a natural number or a string");
                TypeKind::Wildcard
            }
        }
    }

    fn builtin_type(&mut self, builtin: BuiltinType, args: Vec<Type>, span: Span) -> Type {
        let con = match builtin {
            BuiltinType::Arrow => TypeConId::ARROW,
            BuiltinType::List => TypeConId::LIST,
            BuiltinType::Tuple(size) => TypeConId::tuple(self.tuple_size(size, span)),
            BuiltinType::UnboxedTuple(size) => self.unboxed_tuple(size),
            BuiltinType::UnboxedSum(size) => self.unboxed_sum(size),
            BuiltinType::PromotedTuple(size) => {
                let con = ConId::tuple(self.tuple_size(size, span));
                self.program().cons[con].promoted
            }
            BuiltinType::PromotedList => {
                let [nil, cons] = [ConId::NIL, ConId::CONS].map(|con| self.program().cons[con].promoted);
                let nil = Type::applied(nil, Vec::new(), span);
                return args
                    .into_iter()
                    .rfold(nil, |rest, first| Type::applied(cons, vec![first, rest], span));
            }
            BuiltinType::Star => return Type { kind: TypeKind::Known(KnownType::Type), span },
        };
        Type::applied(con, args, span)
    }

    /// What a capital name stands for in a type, with no complaint if that is unclear.
    pub fn peek_type(&self, name: Name) -> Option<Entity> {
        self.candidates(Namespace::Type, name).next()
    }

    fn type_name(&mut self, name: Name) -> Option<TypeKind> {
        if !name.is_capital {
            return self.type_variable(name).map(TypeKind::Var);
        }
        if self.peek_type(name).is_none() {
            if name.text.as_str() == "~" {
                return Some(TypeKind::Known(KnownType::Equality));
            } else if self.has(Extension::DataKinds) && matches!(self.peek(name), Some(Entity::Con(_))) {
                return self.promoted(name);
            }
        }
        match self.look_up(Namespace::Type, name)? {
            Entity::Type(id) => Some(TypeKind::Con(id)),
            Entity::Class(id) => Some(TypeKind::Con(self.program().classes[id].type_con)),
            Entity::Var(_) | Entity::Con(_) => None,
        }
    }

    fn promoted(&mut self, name: Name) -> Option<TypeKind> {
        let con = self.constructor(name)?;
        if self.program().cons[con].synonym.is_some() {
            self.error_at(name.span, format!("the pattern synonym `{name}` cannot be used as a type"));
        }
        Some(TypeKind::Con(self.program().cons[con].promoted))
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

    pub fn unboxed_tuple(&mut self, size: usize) -> TypeConId {
        let inside = if size == 1 { " ".to_string() } else { ",".repeat(size.saturating_sub(1)) };
        self.unboxed(&format!("(#{inside}#)"), size, |params| vec![params])
    }

    pub fn unboxed_sum(&mut self, size: usize) -> TypeConId {
        let name = format!("(#{}#)", "|".repeat(size.saturating_sub(1)));
        self.unboxed(&name, size, |params| params.into_iter().map(|param| vec![param]).collect())
    }

    /// Declares the type when it is first used. `cons` gives the fields of each constructor.
    fn unboxed(&mut self, name: &str, size: usize, cons: fn(Vec<Type>) -> Vec<Vec<Type>>) -> TypeConId {
        let program = &mut self.all.program;
        *self.all.unboxed.entry(Symbol::new(name)).or_insert_with(|| {
            let id = program.type_cons.next_key();
            for fields in cons(program.add_builtin_type(name, size)) {
                program.add_builtin_con(id, name, fields);
            }
            id
        })
    }
}

/// A name as a type of kind `Symbol`.
pub fn text_type(name: Name) -> Type {
    Type { kind: TypeKind::Literal(TypeLiteral::text(name.text.as_str())), span: name.span }
}
