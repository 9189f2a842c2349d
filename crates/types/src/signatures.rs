//! Turns written types into [`Ty`]s, expanding synonyms, and knows the type of every name.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_resolve::hir::{
    self, ClassId, ConId, Extension, TypeConId, TypeDefinition, TypeKind, VarId, VarKind,
};
use hoc_resolve::known::KnownClass;
use hoc_source::{Diagnostic, Span};

use crate::Checker;
use crate::checker::Declarations;
use crate::constructors::Constructor;
use crate::report::{count, needs_extension};
use crate::ty::{Node, Predicate, Substitution, Ty};

/// Each entry is filled in when it is first needed.
#[derive(Default)]
pub(crate) struct Signatures {
    pub vars: SecondaryMap<VarId, Option<Ty>>,
    pub constructors: SecondaryMap<ConId, Option<Rc<Constructor>>>,
    superclasses: SecondaryMap<ClassId, Option<Rc<[Predicate]>>>,
    synonyms: SecondaryMap<TypeConId, Expansion>,
    /// Whether a kind is being converted, in which a quantifier may stand anywhere.
    is_in_kind: bool,
}

#[derive(Clone, Copy, Default)]
enum Expansion {
    #[default]
    NotBegun,
    Begun,
    Done(Ty),
}

impl Checker<'_> {
    /// Finds the faults that conversion finds, even in declarations that nothing uses.
    pub(crate) fn convert_declarations(&mut self, declarations: &Declarations) {
        for &id in &declarations.type_cons {
            let declared = &self.program.type_cons[id];
            self.module = declared.module;
            match &declared.definition {
                TypeDefinition::Synonym(meaning) => _ = self.synonym(id, meaning),
                TypeDefinition::Data { cons, .. } => cons.iter().for_each(|&con| self.check_constructor(con)),
                &TypeDefinition::Class(class) => self.check_class_declaration(class),
                _ => {}
            }
            self.check_role_annotation(id);
        }
    }

    /// The type that a signature gives, or nothing if it has a fault.
    pub(crate) fn signature(&mut self, scheme: &hir::Scheme) -> Option<Ty> {
        let mut ty = None;
        let is_sound = self.succeeds(|checker| {
            checker.check_scheme_kinds(scheme);
            let converted = *ty.insert(checker.convert_scheme(scheme));
            checker.check_unambiguous(converted, scheme.ty.span);
        });
        ty.filter(|_| is_sound)
    }

    pub(crate) fn convert_scheme(&mut self, scheme: &hir::Scheme) -> Ty {
        let context = self.convert_context(&scheme.context);
        let body = self.convert(&scheme.ty);
        self.types.forall(scheme.vars.clone(), context, body)
    }

    /// The type of a partial signature. Its variables only name what inference finds.
    pub(crate) fn partial_signature(&mut self, scheme: &hir::Scheme) -> Ty {
        for &var in &scheme.vars {
            let meaning = self.fresh();
            self.named_types.insert(var, meaning);
        }
        self.check_scheme_kinds(scheme);
        for constraint in scheme.context.iter().filter(|it| !matches!(it.kind, TypeKind::Wildcard)) {
            let predicate = self.convert_predicate(constraint);
            self.want(predicate, scheme.ty.span, crate::classes::Cause::Use(hoc_source::Symbol::EMPTY));
        }
        self.convert(&scheme.ty)
    }

    pub(crate) fn convert_context(&mut self, context: &[hir::Type]) -> Vec<Predicate> {
        context.iter().map(|constraint| self.convert_predicate(constraint)).collect()
    }

    fn convert_predicate(&mut self, constraint: &hir::Type) -> Predicate {
        let ty = match &constraint.kind {
            TypeKind::Forall(scheme) => {
                if !self.allows(Extension::QuantifiedConstraints) {
                    self.report(
                        needs_extension("a constraint with `forall` or `=>`", "QuantifiedConstraints")
                            .at(constraint.span, ""),
                    );
                }
                self.convert_scheme(scheme)
            }
            _ => self.convert(constraint),
        };
        // A family is left for the solver to reduce, where the reduction can be reported if it does not end.
        if let Node::Family(_) = self.types.plain(ty) {
            return Predicate::on(self.known.class(KnownClass::Holds), ty);
        }
        let predicate = self.as_predicate(ty);
        let is_flexible =
            self.allows(Extension::FlexibleContexts) || self.allows(Extension::UndecidableInstances);
        if !is_flexible
            && !self.is_structural(predicate.class)
            && predicate.args.iter().any(|&arg| self.types.head_con(arg).is_some())
        {
            self.report(
                needs_extension("a constraint on a particular type", "FlexibleContexts")
                    .at(constraint.span, ""),
            );
        }
        predicate
    }

    pub(crate) fn convert_kind(&mut self, kind: &hir::Type) -> Ty {
        let outer = std::mem::replace(&mut self.signatures.is_in_kind, true);
        let converted = self.convert(kind);
        self.signatures.is_in_kind = outer;
        converted
    }

    pub(crate) fn convert_constraint(&mut self, constraint: &hir::Constraint) -> Predicate {
        let args = constraint.args.iter().map(|arg| self.convert_monomorphic(arg)).collect();
        Predicate { class: constraint.class, args }
    }

    pub(crate) fn convert(&mut self, ty: &hir::Type) -> Ty {
        self.convert_applied(ty, &[], ty.span)
    }

    pub(crate) fn convert_monomorphic(&mut self, ty: &hir::Type) -> Ty {
        let converted = self.convert(ty);
        if self.signatures.is_in_kind || !matches!(self.types.plain(converted), Node::Forall(_)) {
            return converted;
        }
        let error = Diagnostic::error("a polymorphic type cannot be the argument of another type")
            .at(ty.span, "this is polymorphic")
            .help("wrap it in a newtype");
        self.report(error);
        self.fresh()
    }

    fn convert_applied(&mut self, ty: &hir::Type, args: &[&hir::Type], span: Span) -> Ty {
        let head = match &ty.kind {
            TypeKind::Apply(head, first) => {
                let all: Vec<&hir::Type> = first.iter().chain(args.iter().copied()).collect();
                return self.convert_applied(head, &all, span);
            }
            TypeKind::Kinded(parts) | TypeKind::KindApply(parts) => {
                return self.convert_applied(&parts[0], args, span);
            }
            TypeKind::Known(name) => self.known_type(*name),
            TypeKind::Literal(literal) => self.types.literal(literal.clone()),
            TypeKind::Dependent(vars, body) => {
                let param = |&var: &hir::TypeVarId| {
                    let (name, kind) = (self.types.rigid(var), self.kind_of_var(var));
                    self.types.named_param(name, kind)
                };
                let (params, result): (Vec<Ty>, _) = (vars.iter().map(param).collect(), self.convert(body));
                self.types.function(&params, result)
            }
            TypeKind::Con(TypeConId::ARROW) if args.len() == 2 => {
                let (param, result) = (self.convert(args[0]), self.convert(args[1]));
                return self.types.function(&[param], result);
            }
            TypeKind::Con(con) => match &self.program.type_cons[*con].definition {
                TypeDefinition::Synonym(meaning) => return self.expand(*con, meaning, args, span),
                TypeDefinition::Family(_) => return self.apply_family(*con, args, span),
                _ => self.types.con(*con),
            },
            TypeKind::Var(var) => {
                self.named_types.get(var).copied().unwrap_or_else(|| self.types.rigid(*var))
            }
            TypeKind::Wildcard => self.fresh(),
            TypeKind::Forall(scheme) => {
                if !ty.span.is_users()
                    || self.allows(Extension::RankNTypes)
                    || self.allows(Extension::QuantifiedConstraints)
                {
                    self.convert_scheme(scheme)
                } else {
                    self.report(needs_extension("a polymorphic type here", "RankNTypes").at(ty.span, ""));
                    self.fresh()
                }
            }
        };
        let args: Vec<Ty> = args.iter().map(|arg| self.convert_monomorphic(arg)).collect();
        self.types.apply(head, &args)
    }

    /// Whether a synonym or a family, as `what` says, has an argument for each parameter.
    fn is_saturated(&mut self, con: TypeConId, what: &str, given: usize, span: Span) -> bool {
        let hir::TypeCon { name, params, .. } = &self.program.type_cons[con];
        if given < params.len() {
            let title = format!("the type {what} `{name}` needs {}", count(params.len(), "argument"));
            let error = Diagnostic::error(title).at(span, format!("this gives it {given}"));
            self.report(error.note(format!("unlike a data type, a {what} cannot be partly applied")));
        }
        given >= params.len()
    }

    fn apply_family(&mut self, family: TypeConId, args: &[&hir::Type], span: Span) -> Ty {
        if !self.is_saturated(family, "family", args.len(), span) {
            return self.fresh();
        }
        let args: Vec<Ty> = args.iter().map(|arg| self.convert_monomorphic(arg)).collect();
        let (own, extra) = args.split_at(self.program.type_cons[family].params.len());
        let applied = self.types.family(family, own);
        self.types.apply(applied, extra)
    }

    fn expand(&mut self, synonym: TypeConId, meaning: &hir::Type, args: &[&hir::Type], span: Span) -> Ty {
        let params = &self.program.type_cons[synonym].params;
        if !self.is_saturated(synonym, "synonym", args.len(), span) {
            return self.fresh();
        }
        let meaning = self.synonym(synonym, meaning);
        let convert =
            if self.has(Extension::LiberalTypeSynonyms) { Self::convert } else { Self::convert_monomorphic };
        let args: Vec<Ty> = args.iter().map(|arg| convert(self, arg)).collect();
        let expanded = self.types.substitute(meaning, &Substitution::new(params, &args));
        if self.types.try_atoms(&[expanded]).is_none() {
            self.report_too_large(span);
            return self.fresh();
        }
        self.types.apply(expanded, &args[params.len()..])
    }

    fn synonym(&mut self, id: TypeConId, meaning: &hir::Type) -> Ty {
        let declaration = &self.program.type_cons[id];
        match self.signatures.synonyms[id] {
            Expansion::Done(ty) => ty,
            Expansion::Begun => {
                let error = Diagnostic::error(format!("the type synonym `{}` never ends", declaration.name))
                    .at(declaration.span, "it is defined in terms of itself")
                    .help("a recursive type needs `newtype` or `data`");
                self.report(error);
                self.fresh()
            }
            Expansion::NotBegun => {
                self.signatures.synonyms[id] = Expansion::Begun;
                let mut ty = self.declared_in(declaration.module, |checker| checker.convert(meaning));
                let is_polymorphic = self.types.atoms(&[ty]).iter().any(|it| matches!(it, Node::Forall(_)));
                if declaration.params.is_empty() && !is_polymorphic {
                    ty = self.types.alias(id, ty);
                }
                self.signatures.synonyms[id] = Expansion::Done(ty);
                ty
            }
        }
    }

    /// Converts under the extensions of the module that wrote the declaration.
    pub(crate) fn declared_in<T>(
        &mut self,
        module: hir::ModuleId,
        convert: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.module, module);
        let is_in_kind = std::mem::take(&mut self.signatures.is_in_kind);
        let converted = convert(self);
        (self.module, self.signatures.is_in_kind) = (outer, is_in_kind);
        converted
    }

    /// In terms of the parameters of the class.
    pub(crate) fn superclasses(&mut self, class: ClassId) -> Rc<[Predicate]> {
        if let Some(known) = &self.signatures.superclasses[class] {
            return known.clone();
        }
        let hir::Class { module, superclasses, .. } = &self.program.classes[class];
        let converted = self.declared_in(*module, |checker| checker.convert_context(superclasses));
        self.signatures.superclasses[class].insert(converted.into()).clone()
    }

    pub(crate) fn type_of(&mut self, var: VarId) -> Ty {
        if let Some(ty) = self.signatures.vars[var] {
            return ty;
        }
        let ty = self.declared_in(self.program.vars[var].module, |checker| checker.declared_type(var));
        *self.signatures.vars[var].insert(ty)
    }

    fn declared_type(&mut self, var: VarId) -> Ty {
        let scheme = match &self.program.vars[var].kind {
            VarKind::Field(type_con) => return self.selector_type(*type_con, var),
            VarKind::Method(id, position) => {
                let class = &self.program.classes[*id];
                let own = self.convert_scheme(&class.methods[*position].scheme);
                let head = Predicate { class: *id, args: self.types.rigid_types(&class.params).into() };
                return self.types.forall(class.params.clone(), vec![head], own);
            }
            VarKind::Primitive(_, scheme) | VarKind::Foreign(_, scheme) => scheme,
            VarKind::Top | VarKind::Local => {
                self.postponed[&var].signature.as_ref().expect("only functions with signatures wait")
            }
        };
        self.signature(scheme).unwrap_or_else(|| self.types.anything())
    }
}
