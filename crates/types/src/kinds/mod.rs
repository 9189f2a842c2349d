//! Kind inference for written types.

mod choices;
mod declarations;

use hoc_resolve::hir::{self, Extension, TypeDefinition, TypeKind, TypeLiteral, TypeVarId};
use hoc_resolve::known::KnownType;
use hoc_source::Diagnostic;

pub(crate) use self::choices::Chosen;
use crate::Checker;
use crate::report::count;
use crate::ty::{Node, Substitution, Ty};

impl Checker<'_> {
    pub(crate) fn star(&self) -> Ty {
        self.known_type(KnownType::Type)
    }

    pub(crate) fn constraint_kind(&self) -> Ty {
        self.known_type(KnownType::Constraint)
    }

    pub(crate) fn is_constraint_kind(&mut self, kind: Ty) -> bool {
        self.types.view(kind) == Node::Con(self.known.type_con(KnownType::Constraint))
    }

    /// A type that is written where a kind belongs.
    fn written_kind(&mut self, kind: &hir::Type) -> Ty {
        if !matches!(kind.kind, TypeKind::Known(_)) {
            self.check_kind(kind, self.star());
        }
        self.convert_kind(kind)
    }

    pub(crate) fn kind_of_var(&mut self, var: TypeVarId) -> Ty {
        if let Some(kind) = self.types.var_kinds[var] {
            return kind;
        }
        let mut kind = self.types.fresh_kind();
        self.types.var_kinds[var] = Some(kind);
        if let Some(written) = self.program.type_vars.get(var).and_then(|it| it.kind.as_ref()) {
            kind = self.written_kind(written);
        }
        *self.types.var_kinds[var].insert(kind)
    }

    pub(crate) fn check_scheme_kinds(&mut self, scheme: &hir::Scheme) {
        self.check_quantified(scheme, self.star());
        let mut kinds: Vec<Ty> = scheme.vars.iter().map(|&var| self.kind_of_var(var)).collect();
        if self.allows(Extension::PolyKinds) {
            // A file that shows no sign of other kinds means by `t a` what Haskell 2010 does.
            let extensions = self.program.modules[self.module].extensions;
            if extensions.names_edition()
                || extensions.asks_for(Extension::PolyKinds)
                || self.has(Extension::DataKinds)
            {
                return;
            }
            kinds.retain(|&kind| self.types.arity(kind) > 0);
        }
        self.default_kinds(&kinds);
    }

    fn check_quantified(&mut self, scheme: &hir::Scheme, expected: Ty) {
        for &var in &scheme.vars {
            self.kind_of_var(var);
        }
        self.check_context_kinds(&scheme.context);
        self.check_kind(&scheme.ty, expected);
    }

    /// What some kinds leave open is generalised, or without `PolyKinds` becomes `Type`.
    fn close_kinds(&mut self, kinds: &[Ty]) {
        if !self.allows(Extension::PolyKinds) {
            return self.default_kinds(kinds);
        }
        while let Some(&meta) = self.types.metas_in(kinds).first() {
            let var = self.types.quantify(meta);
            self.types.rigids[var].level = 0;
        }
    }

    fn default_kinds(&mut self, kinds: &[Ty]) {
        for meta in self.types.metas_in(kinds) {
            let open = self.types.meta_type(meta);
            self.types.unify(open, self.star()).ok();
        }
    }

    /// Runs `check` with the kinds of some variables open, since an instance may be for fewer kinds than its type.
    pub(crate) fn with_open_kinds<T>(&mut self, vars: &[TypeVarId], check: impl FnOnce(&mut Self) -> T) -> T {
        let general: Vec<Ty> = vars.iter().map(|&var| self.kind_of_var(var)).collect();
        let open = self.types.loosen_all(&general, &Substitution::default());
        vars.iter().zip(open).for_each(|(&var, kind)| self.types.var_kinds[var] = Some(kind));
        let checked = check(self);
        vars.iter().zip(general).for_each(|(&var, kind)| self.types.var_kinds[var] = Some(kind));
        checked
    }

    pub(crate) fn check_context_kinds(&mut self, context: &[hir::Type]) {
        for constraint in context {
            self.check_kind(constraint, self.constraint_kind());
        }
    }

    /// Checks a class that is applied to all but its last `absent` arguments, and gives what kind is left.
    pub(crate) fn check_class_arguments(&mut self, constraint: &hir::Constraint, absent: usize) -> Ty {
        let head =
            hir::Type::applied(self.program.classes[constraint.class].type_con, Vec::new(), constraint.span);
        if !self.has_class_arity(constraint.class, constraint.args.len() + absent, constraint.span) {
            return self.types.fresh_kind();
        }
        self.infer_application(&head, &constraint.args)
    }

    fn has_class_arity(&mut self, class: hir::ClassId, given: usize, span: hoc_source::Span) -> bool {
        let class = &self.program.classes[class];
        if class.params.len() != given {
            let title = format!("the class `{}` takes {}", class.name, count(class.params.len(), "type"));
            self.report(Diagnostic::error(title).at(span, format!("this gives it {given}")));
        }
        class.params.len() == given
    }

    pub(crate) fn check_kind(&mut self, ty: &hir::Type, expected: Ty) {
        let expected =
            if self.types.as_scheme(expected).is_some() { self.types.loosen(expected) } else { expected };
        let (head, args) = match &ty.kind {
            TypeKind::Forall(scheme) => return self.check_quantified(scheme, expected),
            TypeKind::Apply(head, args) => (&**head, &args[..]),
            _ => (ty, &[][..]),
        };
        let found = match head.kind {
            TypeKind::Con(con)
                if con.is_tuple() && self.program.type_cons[con].params.len() == args.len() =>
            {
                self.tuple_kind(args, expected)
            }
            TypeKind::Con(con)
                if let TypeDefinition::Class(class) = self.program.type_cons[con].definition
                    && self.is_constraint_kind(expected)
                    && !self.has_class_arity(class, args.len(), ty.span) =>
            {
                return;
            }
            TypeKind::Con(con)
                if matches!(self.program.type_cons[con].definition, TypeDefinition::Data { .. })
                    && self.is_constraint_kind(expected) =>
            {
                self.star()
            }
            _ => self.infer_application(head, args),
        };
        if !self.types.unify_kinds(expected, found) {
            self.report_wrong_kind(ty, expected, found);
        }
    }

    /// A tuple is a constraint if it is expected to be, or else if a component is.
    fn tuple_kind(&mut self, components: &[hir::Type], expected: Ty) -> Ty {
        if !matches!(self.types.view(expected), Node::Meta(_)) {
            let kind = if self.is_constraint_kind(expected) { expected } else { self.star() };
            components.iter().for_each(|component| self.check_kind(component, kind));
            return kind;
        }
        let kinds: Vec<Ty> = components.iter().map(|component| self.infer_kind(component)).collect();
        let kind = kinds.iter().copied().find(|&kind| self.is_constraint_kind(kind)).unwrap_or(self.star());
        for (component, found) in components.iter().zip(kinds) {
            if !self.types.unify_kinds(kind, found) {
                self.report_wrong_kind(component, kind, found);
            }
        }
        kind
    }

    pub(crate) fn infer_kind(&mut self, ty: &hir::Type) -> Ty {
        let kind = self.types.fresh_kind();
        self.check_kind(ty, kind);
        kind
    }

    fn head_kind(&mut self, head: &hir::Type) -> Ty {
        let general = match &head.kind {
            TypeKind::Con(con) => self.kind_of_con(*con),
            TypeKind::Known(name) => self.kind_of_con(self.known.type_con(*name)),
            TypeKind::Var(var) => match self.kind_of_var(*var) {
                kind if self.types.as_scheme(kind).is_some() => kind,
                kind => return kind,
            },
            TypeKind::Literal(TypeLiteral::Number(_)) => self.known_type(KnownType::Nat),
            TypeKind::Literal(TypeLiteral::Text(_)) => self.known_type(KnownType::Symbol),
            TypeKind::Wildcard => return self.types.fresh_kind(),
            TypeKind::Apply(..) | TypeKind::Forall(_) => return self.infer_kind(head),
            TypeKind::KindApply(parts) => {
                self.infer_kind(&parts[1]);
                return self.infer_kind(&parts[0]);
            }
            TypeKind::Dependent(vars, body) => {
                self.check_quantified(
                    &hir::Scheme::new(vars.clone(), Vec::new(), (**body).clone()),
                    self.star(),
                );
                self.star()
            }
            TypeKind::Kinded(parts) => {
                let kind = self.written_kind(&parts[1]);
                self.check_kind(&parts[0], kind);
                if self.types.as_scheme(kind).is_none() {
                    return kind;
                }
                kind
            }
        };
        self.types.loosen(general)
    }

    fn infer_application(&mut self, head: &hir::Type, args: &[hir::Type]) -> Ty {
        let mut kind = self.head_kind(head);
        for (taken, arg) in args.iter().enumerate() {
            let Some((param, result)) = self.split_kind(kind) else {
                self.report_extra_type_arguments(head, taken, args);
                return self.types.fresh_kind();
            };
            let (name, param) = self.types.split_param(param);
            self.check_kind(arg, param);
            if let Some(name) = name {
                let meaning = self.convert_kind(arg);
                self.types.unify_kinds(name, meaning);
            }
            kind = if self.types.as_scheme(result).is_some() { self.types.loosen(result) } else { result };
        }
        kind
    }

    pub(crate) fn split_kind(&mut self, kind: Ty) -> Option<(Ty, Ty)> {
        self.types.as_function(kind).or_else(|| {
            let (param, result) = (self.types.fresh_kind(), self.types.fresh_kind());
            let function = self.types.function(&[param], result);
            self.types.unify_kinds(kind, function).then_some((param, result))
        })
    }
}
