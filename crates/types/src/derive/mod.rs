//! Derived instances: which can be derived, and with what context.
//!
//! Their methods are written as ordinary resolved code, when first needed, and then checked like any
//! other. A field whose type lacks an instance is found that way.

mod borrow;
mod compare;
mod data;
mod enumerate;
mod generic;
mod mapping;
mod strategy;
mod text;
mod writer;

use std::rc::Rc;

use hoc_resolve::hir::{self, InstanceId, TypeConId, TypeDefinition, VarId};
use hoc_resolve::known::KnownClass;
use hoc_source::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use crate::Checker;
use crate::classes::{Choice, Instance, Source};
use crate::ty::{Node, Predicate, Substitution, Ty};
use writer::Writer;

/// How many instances the search for one derived context may pass through.
const MAX_CONTEXT_STEPS: usize = 10_000;

fn maps_over_a_parameter(class: KnownClass) -> bool {
    matches!(class, KnownClass::Functor | KnownClass::Foldable | KnownClass::Traversable)
}

impl<'p> Checker<'p> {
    /// Enters the instances of some types' `deriving` clauses.
    pub(crate) fn declare_derived(&mut self, type_cons: &[TypeConId]) {
        let mut open = Vec::new();
        for &type_con in type_cons {
            let TypeDefinition::Data { deriving, .. } = &self.program.type_cons[type_con].definition else {
                continue;
            };
            self.module = self.program.type_cons[type_con].module;
            for clause in deriving {
                let params = &self.program.type_cons[type_con].params;
                let Some(instance) = self.with_open_kinds(params, |it| it.derived_instance(type_con, clause))
                else {
                    continue;
                };
                let may_need_context = !instance.vars.is_empty();
                self.declare_associated_types(&instance, &[]);
                let id = self.add_instance(instance);
                open.extend(may_need_context.then_some(id));
            }
        }
        // Contexts only grow, from none, until each is enough for the others.
        loop {
            let grown = open.iter().filter(|&&id| self.grow_context(id)).count();
            if grown == 0 {
                return;
            }
        }
    }

    fn derived_instance(&mut self, type_con: TypeConId, deriving: &hir::Deriving) -> Option<Instance<'p>> {
        let (clause, mut left) = (&deriving.class, None);
        if clause.class == self.known.class(KnownClass::Typeable)
            || !self.succeeds(|it| left = Some(it.check_class_arguments(clause, 1)))
        {
            return None;
        }
        let kind = self.types.as_function(left?)?.0;
        let (mut ty, mut vars) =
            (self.generic_type(type_con), self.program.type_cons[type_con].params.clone());
        let mut head = self.convert_constraint(clause);
        for _ in 0..self.types.arity(kind) {
            let reason = match self.types.view(ty) {
                Node::Apply(rest, last) if let Node::Rigid(var) = self.types.view(last) => {
                    ty = rest;
                    vars.retain(|&kept| kept != var);
                    if !self.types.rigids_in(&[&head.args[..], &[rest]].concat()).contains(&var) {
                        continue;
                    }
                    format!("the instance leaves the parameter `{}` off", self.types.rigids[var].name)
                }
                _ => "it has too few type parameters".to_string(),
            };
            self.report(self.cannot_derive(clause.class, type_con, clause.span, &reason));
            return None;
        }
        if let Some(found) =
            self.types.kind_of(ty).filter(|&found| !self.types.could_be_same_kind(kind, found))
        {
            let reason = format!(
                "the class is for types of kind `{}`, not `{}`",
                self.show_kind(kind),
                self.show_kind(found)
            );
            self.report(self.cannot_derive(clause.class, type_con, clause.span, &reason));
            return None;
        }
        head.args.push(ty);
        vars.extend(&deriving.vars);
        let (source, span) = (self.deriving_source(&head, &deriving.strategy, clause.span)?, clause.span);
        if let Source::Derived(class, _) = source
            && !maps_over_a_parameter(class)
            && self.program.type_cons[type_con]
                .cons()
                .iter()
                .any(|&con| !self.constructor(con).equalities.is_empty())
        {
            let error = self.cannot_derive(clause.class, type_con, span, "a constructor refines its type");
            self.report(
                error.help("write a `deriving instance` declaration, with the context that it needs"),
            );
        }
        Some(Instance {
            module: self.module,
            vars,
            context: Vec::new(),
            head,
            source,
            span,
            overlap: hir::Overlap::default(),
        })
    }

    fn cannot_derive(
        &self,
        class: hir::ClassId,
        type_con: TypeConId,
        span: Span,
        reason: &str,
    ) -> Diagnostic {
        let (class, ty) = (self.program.classes[class].name, self.program.type_cons[type_con].name);
        Diagnostic::error(format!("`{class}` cannot be derived for `{ty}`")).at(span, reason)
    }

    /// Recomputes the context of a derived instance, and says whether it grew.
    fn grow_context(&mut self, id: InstanceId) -> bool {
        let instance = self.instance(id);
        let mut rest = match instance.source {
            Source::Borrowed(inner, _) => vec![instance.head.with_last(inner)],
            Source::Written(_) => self.needs_of_defaults(&instance.head),
            Source::Derived(KnownClass::Generic | KnownClass::Lift, _) => Vec::new(),
            Source::Derived(KnownClass::Generic1, type_con) => {
                let functor = self.known.class(KnownClass::Functor);
                self.composed_functors(type_con).into_iter().map(|ty| Predicate::on(functor, ty)).collect()
            }
            Source::Derived(class, type_con) => {
                let types = match maps_over_a_parameter(class) {
                    true => mapping::containers(self, type_con),
                    false => self.field_types(type_con),
                };
                types.into_iter().map(|ty| instance.head.with_last(ty)).collect()
            }
            Source::Supplied(_) => unreachable!("only derived contexts are inferred"),
        };
        rest.extend(self.superclasses_of(&instance.head));
        rest.reverse();

        let (mut context, mut seen) = (instance.context.clone(), FxHashSet::default());
        seen.extend(context.iter().map(|it| (it.class, self.types.atoms(&it.args))));
        while let Some(next) = rest.pop().filter(|_| seen.len() < MAX_CONTEXT_STEPS) {
            let next = self.canonical(next);
            if !seen.insert((next.class, self.types.atoms(&next.args))) {
                continue;
            }
            if let Choice::One(chosen, types) = self.choose_instance(&next) {
                let chosen = self.instance(chosen);
                rest.extend(
                    self.types.substitute_context(&chosen.context, &Substitution::new(&chosen.vars, &types)),
                );
            } else if self.may_be_inferred(&next, &instance) {
                context.push(next);
            }
        }
        let has_grown = context.len() > instance.context.len();
        self.instances.all[id] = Rc::new(Instance { context, ..(*instance).clone() });
        has_grown
    }

    /// What the signatures of a class's defaults ask of an instance that defines no method.
    fn needs_of_defaults(&mut self, head: &Predicate) -> Vec<Predicate> {
        let (class, mut needs) = (&self.program.classes[head.class], Vec::new());
        for default in class.methods.iter().filter_map(|method| method.signed_default) {
            let functions =
                self.program.modules[class.module].groups.iter().rev().flat_map(|group| &group.parts[0]);
            let mut signatures = functions.filter_map(|it| match it {
                hir::Binding::Function(function) if function.var == default => function.signature.as_ref(),
                _ => None,
            });
            let Some(ty) = signatures
                .next()
                .and_then(|it| self.declared_in(class.module, |checker| checker.signature(it)))
            else {
                continue;
            };
            let scheme = self.types.scheme(ty);
            needs.extend(
                self.types
                    .substitute_context(&scheme.context[1..], &Substitution::new(&class.params, &head.args)),
            );
        }
        needs
    }

    /// As in GHC, an inferred constraint is made of distinct variables, as `Show (f a)` is.
    fn may_be_inferred(&mut self, predicate: &Predicate, instance: &Instance) -> bool {
        let mut seen = FxHashSet::default();
        self.types.atoms(&predicate.args).into_iter().all(|atom| match atom {
            Node::Rigid(var) => instance.vars.contains(&var) && seen.insert(var),
            other => matches!(other, Node::Apply(..)),
        })
    }

    fn field_types(&mut self, type_con: TypeConId) -> Vec<Ty> {
        self.program.type_cons[type_con]
            .cons()
            .iter()
            .flat_map(|&con| self.constructor(con).fields.clone())
            .collect()
    }

    /// The derived definition of a method, unless its default serves.
    pub(crate) fn derive_method(
        &mut self,
        class: KnownClass,
        type_con: TypeConId,
        method: VarId,
        span: Span,
    ) -> Option<hir::Function> {
        let (name, text) = (self.known.as_var(method), self.name_of(method).as_str());
        let mut writer = Writer::new(self, type_con, span);
        let clauses = match class {
            KnownClass::Generic | KnownClass::Generic1 => writer.generic(text),
            KnownClass::Lift => None,
            KnownClass::Data => writer.data_method(text),
            KnownClass::Eq => writer.equality(name?),
            KnownClass::Ord => writer.ordering(name?),
            KnownClass::Enum => writer.enumeration(name?),
            KnownClass::Bounded => writer.bounds(name?),
            KnownClass::Ix => writer.indexing(name?),
            KnownClass::Show => writer.showing(name?),
            KnownClass::Read => writer.reading(name?),
            _ => writer.mapping(name?, type_con),
        }?;
        Some(hir::Function { var: method, signature: None, clauses, span })
    }
}
