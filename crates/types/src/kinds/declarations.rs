//! The kinds of declared types and classes. Those that mention each other are inferred together.

use hoc_resolve::hir::{self, Extension, TypeConId, TypeDefinition, TypeKind};
use hoc_source::Diagnostic;
use rustc_hash::FxHashMap;

use crate::Checker;
use crate::report::count;
use crate::ty::{Node, Ty};

/// Every type that a declaration writes.
fn written_types(program: &hir::Program, id: TypeConId) -> Vec<&hir::Type> {
    let declared = &program.type_cons[id];
    let hir::Annotations { signature, result_kind, instance_of, .. } = &declared.annotations;
    let mut types: Vec<&hir::Type> =
        result_kind.iter().chain(instance_of).chain(signature.iter().map(|it| &it.ty)).collect();
    let mut vars = declared.params.clone();
    match &declared.definition {
        TypeDefinition::Data { cons, .. } => {
            for con in cons.iter().map(|&con| &program.cons[con]) {
                types.extend(
                    con.context.iter().chain(con.fields.iter().map(|field| &field.ty)).chain(&con.result),
                );
                vars.extend(&con.existentials);
            }
        }
        TypeDefinition::Synonym(meaning) => types.push(meaning),
        TypeDefinition::Family(family) => {
            types.extend(family.equations.iter().flatten().flat_map(|it| [&it.left, &it.right]))
        }
        TypeDefinition::Class(class) => {
            let class = &program.classes[*class];
            types.extend(&class.superclasses);
            for method in &class.methods {
                types.extend(method.scheme.context.iter().chain([&method.scheme.ty]));
            }
        }
        TypeDefinition::DataFamily { .. } | TypeDefinition::Promoted(_) => {}
    }
    types.extend(vars.into_iter().filter_map(|var| program.type_vars[var].kind.as_ref()));
    types
}

/// The declarations that one needs the kinds of. A class and its families need each other's.
fn dependencies(program: &hir::Program, id: TypeConId) -> Vec<TypeConId> {
    let mut found =
        Vec::from_iter(program.type_cons[id].class().map(|class| program.classes[class].type_con));
    if let TypeDefinition::Class(class) = program.type_cons[id].definition {
        found.extend(&program.classes[class].families);
    }
    for ty in written_types(program, id) {
        ty.walk(&mut |part| match part.kind {
            TypeKind::Con(con) if let TypeDefinition::Promoted(con) = program.type_cons[con].definition => {
                found.push(program.cons[con].type_con);
            }
            TypeKind::Con(con) => found.push(con),
            _ => {}
        });
    }
    found
}

impl Checker<'_> {
    pub(crate) fn infer_declared_kinds(&mut self, type_cons: &[TypeConId]) {
        let program = self.program;
        let positions: FxHashMap<TypeConId, usize> =
            type_cons.iter().enumerate().map(|(at, &id)| (id, at)).collect();
        let edges = |&id: &TypeConId| {
            dependencies(program, id).iter().filter_map(|it| positions.get(it).copied()).collect()
        };
        for group in hoc_resolve::components(&type_cons.iter().map(edges).collect::<Vec<_>>()) {
            let mut kinds = Vec::new();
            for id in group.into_iter().map(|at| type_cons[at]) {
                self.module = program.type_cons[id].module;
                kinds.push(self.kind_of_con(id));
                self.check_type_declaration(id);
            }
            self.close_kinds(&kinds);
        }
    }

    pub(crate) fn kind_of_con(&mut self, con: TypeConId) -> Ty {
        if let Some(kind) = self.types.con_kinds[con] {
            return kind;
        }
        // This serves if the kind mentions the type itself.
        self.types.con_kinds[con] = Some(self.types.fresh_kind());
        let declared = &self.program.type_cons[con];
        let kind = self.declared_in(declared.module, |checker| {
            match (&declared.definition, &declared.annotations.signature) {
                (TypeDefinition::Promoted(con), _) => checker.constructor(*con).ty,
                (_, Some(signature)) => {
                    checker.check_quantified(signature, checker.star());
                    checker.convert_kind(&signature.ty)
                }
                _ => checker.kind_from_head(declared),
            }
        });
        *self.types.con_kinds[con].insert(kind)
    }

    fn kind_from_head(&mut self, declared: &hir::TypeCon) -> Ty {
        let (program, annotations) = (self.program, &declared.annotations);
        let named = &declared.params[..declared.params.len() - annotations.unnamed_params];
        let is_open = match &declared.definition {
            TypeDefinition::Family(family) => family.equations.is_none(),
            definition => matches!(definition, TypeDefinition::DataFamily { .. }),
        };
        let mut params = Vec::new();
        for &param in named {
            let is_shared =
                declared.class().is_some_and(|class| program.classes[class].params.contains(&param));
            if is_open && !is_shared && program.type_vars[param].kind.is_none() {
                self.types.var_kinds[param] = Some(self.star());
            }
            let mut kinds = named
                .iter()
                .filter_map(|&it| program.type_vars[it].kind.as_ref())
                .chain(&annotations.result_kind);
            let (name, kind) = (self.types.rigid(param), self.kind_of_var(param));
            params.push(if kinds.any(|kind| kind.mentions(param)) {
                self.types.named_param(name, kind)
            } else {
                kind
            });
        }
        let result = match (&annotations.result_kind, &declared.definition) {
            (Some(kind), _) => self.written_kind(kind),
            (None, TypeDefinition::Class(_)) => self.constraint_kind(),
            (None, TypeDefinition::Synonym(_) | TypeDefinition::Family(_)) if !is_open => {
                self.types.fresh_kind()
            }
            _ => self.star(),
        };
        self.types.function(&params, result)
    }

    /// Ties the parameters of a declaration to its kind, and gives the kind that is left after them.
    fn enter_declaration(&mut self, id: TypeConId) -> Option<Ty> {
        let declared = &self.program.type_cons[id];
        let mut kind = self.kind_of_con(id);
        if declared.annotations.signature.is_some() {
            kind = self.types.loosen(kind);
        }
        for &param in &declared.params {
            if self.types.as_scheme(kind).is_some() {
                kind = self.types.loosen(kind);
            }
            let Some((expected, result)) = self.split_kind(kind) else {
                let title = format!(
                    "`{}` has {}, which is more than its kind allows",
                    declared.name,
                    count(declared.params.len(), "parameter")
                );
                self.report(Diagnostic::error(title).at(declared.span, ""));
                return None;
            };
            let (name, expected) = self.types.split_param(expected);
            let (own, found) = (self.types.rigid(param), self.kind_of_var(param));
            name.inspect(|&name| _ = self.types.unify_kinds(name, own));
            if !self.types.unify_kinds(expected, found)
                && self.types.as_scheme(found).is_none()
                && self.types.as_scheme(expected).is_none()
            {
                self.report_wrong_kind(
                    &hir::Type::var(param, self.program.type_vars[param].span),
                    expected,
                    found,
                );
            }
            kind = result;
        }
        Some(kind)
    }

    fn check_type_declaration(&mut self, id: TypeConId) {
        let (program, declared) = (self.program, &self.program.type_cons[id]);
        let Some(result) = self.enter_declaration(id) else { return };
        let must_end_in = |checker: &mut Self, kind: Ty| {
            let result = checker.types.loosen(result);
            if !checker.types.unify_kinds(kind, result) {
                let title =
                    format!("the kind of `{}` must end in `{}`", declared.name, checker.show_kind(kind));
                let caption = format!("after its parameters it has `{}`", checker.show_kind(result));
                checker.report(Diagnostic::error(title).at(declared.span, caption));
            }
        };
        match &declared.definition {
            TypeDefinition::Synonym(meaning) => self.check_kind(meaning, result),
            TypeDefinition::Family(family) => {
                family.equations.iter().flatten().for_each(|it| self.check_equation_kinds(it))
            }
            TypeDefinition::Class(class) => {
                must_end_in(self, self.constraint_kind());
                self.check_context_kinds(&program.classes[*class].superclasses);
                for method in &program.classes[*class].methods {
                    self.check_quantified(&method.scheme, self.star());
                }
            }
            TypeDefinition::Data { cons, .. } => {
                must_end_in(self, self.star());
                if let Some(head) = &declared.annotations.instance_of {
                    let kind = declared
                        .annotations
                        .result_kind
                        .as_ref()
                        .map_or(self.star(), |it| self.written_kind(it));
                    self.check_kind(head, kind);
                }
                for con in cons.iter().map(|&con| &program.cons[con]) {
                    con.existentials.iter().for_each(|&var| _ = self.kind_of_var(var));
                    self.check_context_kinds(&con.context);
                    for ty in con.result.iter().chain(con.fields.iter().map(|field| &field.ty)) {
                        self.check_kind(ty, self.star());
                    }
                }
            }
            TypeDefinition::DataFamily { .. } | TypeDefinition::Promoted(_) => {}
        }
    }

    pub(crate) fn check_equation_kinds(&mut self, equation: &hir::Equation) {
        let kind = self.infer_kind(&equation.left);
        self.check_kind(&equation.right, kind);
    }

    /// Notes the variables to which a head gives a kind, so that they match only types of that kind.
    pub(crate) fn note_kind_indices(&mut self, vars: &[hir::TypeVarId], head: &[hir::Type]) {
        if !self.allows(Extension::KindSignatures) {
            return;
        }
        let mut indexed: Vec<_> =
            vars.iter().copied().filter(|&var| self.program.type_vars[var].kind.is_some()).collect();
        for ty in head {
            ty.walk(&mut |part| {
                if let TypeKind::Kinded(parts) = &part.kind
                    && let TypeKind::Var(var) = parts[0].kind
                {
                    indexed.push(var);
                }
            });
        }
        indexed.retain(|&var| {
            self.types.var_kinds[var].is_some_and(|kind| !matches!(self.types.view(kind), Node::Meta(_)))
        });
        self.types.kind_indexed.extend(indexed);
    }
}
