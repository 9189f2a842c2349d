//! Turns written types into [`Ty`]s, expanding synonyms, and knows the type of every name.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_resolve::hir::{
    self, ClassId, ConId, TypeConId, TypeDefinition, TypeKind, TypeVarId, VarId, VarKind,
};
use hoc_source::{Diagnostic, Span};

use crate::Checker;
use crate::checker::Declarations;
use crate::report::{count, needs_extension};
use crate::ty::{Node, Predicate, Substitution, Ty};

/// Each entry is filled in when it is first needed.
#[derive(Default)]
pub(crate) struct Signatures {
    pub vars: SecondaryMap<VarId, Option<Ty>>,
    constructors: SecondaryMap<ConId, Option<Rc<Constructor>>>,
    superclasses: SecondaryMap<ClassId, Option<Rc<[Predicate]>>>,
    synonyms: SecondaryMap<TypeConId, Expansion>,
}

#[derive(Clone, Copy, Default)]
enum Expansion {
    #[default]
    NotBegun,
    Begun,
    Done(Ty),
}

/// In terms of the parameters of its type, and its own existential variables.
pub(crate) struct Constructor {
    pub context: Vec<Predicate>,
    pub fields: Vec<Ty>,
    /// Its type as a function.
    pub ty: Ty,
}

impl Checker<'_> {
    /// Finds the faults that conversion finds, even in declarations that nothing uses.
    pub(crate) fn convert_declarations(&mut self, declarations: &Declarations) {
        for &id in &declarations.type_cons {
            match &self.program.type_cons[id].definition {
                TypeDefinition::Synonym(meaning) => _ = self.synonym(id, meaning),
                TypeDefinition::Data { cons, .. } => cons.iter().for_each(|&con| self.check_fields(con)),
            }
        }
        for &class in &declarations.classes {
            self.superclasses(class);
            for method in &self.program.classes[class].methods {
                let ty = self.type_of(method.var);
                self.check_unambiguous(ty, self.program.vars[method.var].span);
            }
        }
    }

    /// Constructors that share a field must agree on its type.
    fn check_fields(&mut self, con: ConId) {
        let declaration = &self.program.cons[con];
        let types = self.constructor(con);
        self.check_unambiguous(types.ty, declaration.span);
        for (field, &ty) in declaration.fields.iter().zip(&types.fields) {
            let Some(selector) = field.selector else { continue };
            let (first, position) = self.first_with_field(declaration.type_con, selector);
            let earlier = self.constructor(first).fields[position];
            if declaration.existentials.is_empty() && self.types.unify(earlier, ty).is_err() {
                let title = format!("the field `{}` has two types", self.program.vars[selector].name);
                let earlier = self.program.cons[first].fields[position].ty.span;
                self.report(
                    Diagnostic::error(title).at(field.ty.span, "this one").at(earlier, "and this one"),
                );
            }
        }
    }

    fn first_with_field(&self, type_con: TypeConId, selector: VarId) -> (ConId, usize) {
        let mut cons = self.program.type_cons[type_con].cons().iter();
        let found = cons.find_map(|&con| Some((con, self.program.cons[con].position_of(selector)?)));
        found.expect("some constructor declares each field")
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

    pub(crate) fn convert_context(&mut self, context: &[hir::Constraint]) -> Vec<Predicate> {
        let convert = |constraint: &hir::Constraint| {
            let predicate = self.convert_constraint(constraint);
            let is_plain = predicate.args.iter().all(|&arg| self.types.head_con(arg).is_none());
            if !is_plain && !self.allows(|it| it.flexible_contexts || it.undecidable_instances) {
                let error = needs_extension("a constraint on a particular type", "FlexibleContexts");
                self.report(error.at(constraint.span, ""));
            }
            predicate
        };
        context.iter().map(convert).collect()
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
        if !matches!(self.types.view(converted), Node::Forall(_)) {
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
            TypeKind::Kinded(inner, _) => return self.convert_applied(inner, args, span),
            TypeKind::Con(TypeConId::ARROW) if args.len() == 2 => {
                let (param, result) = (self.convert(args[0]), self.convert(args[1]));
                return self.types.function(&[param], result);
            }
            TypeKind::Con(con) => match &self.program.type_cons[*con].definition {
                TypeDefinition::Synonym(meaning) => return self.expand(*con, meaning, args, span),
                TypeDefinition::Data { .. } => self.types.con(*con),
            },
            TypeKind::Var(var) => {
                self.named_types.get(var).copied().unwrap_or_else(|| self.types.rigid(*var))
            }
            TypeKind::Wildcard => self.fresh(),
            TypeKind::Forall(scheme) => {
                if !ty.span.is_users() || self.allows(|it| it.rank_n_types) {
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

    fn expand(&mut self, synonym: TypeConId, meaning: &hir::Type, args: &[&hir::Type], span: Span) -> Ty {
        let hir::TypeCon { name, params, .. } = &self.program.type_cons[synonym];
        if args.len() < params.len() {
            let title = format!("the type synonym `{name}` needs {}", count(params.len(), "argument"));
            let error = Diagnostic::error(title).at(span, format!("this gives it {}", args.len()));
            self.report(error.note("unlike a data type, a synonym cannot be partly applied"));
            return self.fresh();
        }
        let meaning = self.synonym(synonym, meaning);
        let args: Vec<Ty> = args.iter().map(|arg| self.convert_monomorphic(arg)).collect();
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
    fn declared_in<T>(&mut self, module: hir::ModuleId, convert: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.module, module);
        let converted = convert(self);
        self.module = outer;
        converted
    }

    /// A data type applied to its own parameters.
    pub(crate) fn generic_type(&mut self, type_con: TypeConId) -> Ty {
        let params = self.types.rigid_types(&self.program.type_cons[type_con].params);
        self.types.apply(self.types.con(type_con), &params)
    }

    pub(crate) fn constructor(&mut self, con: ConId) -> Rc<Constructor> {
        if let Some(known) = &self.signatures.constructors[con] {
            return known.clone();
        }
        let declaration = &self.program.cons[con];
        let hir::TypeCon { module, params, .. } = &self.program.type_cons[declaration.type_con];
        let (context, fields) = self.declared_in(*module, |checker| {
            let fields: Vec<Ty> = declaration.fields.iter().map(|field| checker.convert(&field.ty)).collect();
            (checker.convert_context(&declaration.context), fields)
        });
        let result = self.generic_type(declaration.type_con);
        let body = self.types.function(&fields, result);
        let vars: Vec<TypeVarId> = params.iter().chain(&declaration.existentials).copied().collect();
        let ty = self.types.forall(vars, context.clone(), body);
        self.signatures.constructors[con].insert(Rc::new(Constructor { context, fields, ty })).clone()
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
            VarKind::Primitive(_, scheme) => scheme,
            VarKind::Top | VarKind::Local => {
                self.postponed[&var].signature.as_ref().expect("only functions with signatures wait")
            }
        };
        self.signature(scheme).unwrap_or_else(|| self.types.anything())
    }

    fn selector_type(&mut self, type_con: TypeConId, selector: VarId) -> Ty {
        let (con, position) = self.first_with_field(type_con, selector);
        let (record, field) = (self.generic_type(type_con), self.constructor(con).fields[position]);
        let body = self.types.function(&[record], field);
        self.types.forall(self.program.type_cons[type_con].params.clone(), Vec::new(), body)
    }

    /// Whether the type of a field mentions a variable that its constructor hides.
    pub(crate) fn is_hidden_field(&mut self, type_con: TypeConId, selector: VarId) -> bool {
        let (con, position) = self.first_with_field(type_con, selector);
        let hidden = &self.program.cons[con].existentials;
        let field = self.constructor(con).fields[position];
        hidden.iter().any(|&var| self.types.mentions(field, var))
    }
}
