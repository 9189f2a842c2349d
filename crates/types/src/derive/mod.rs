//! Derived instances: which can be derived, and with what context.
//!
//! Their methods are written as ordinary resolved code, when first needed, and then checked like any
//! other. A field whose type lacks an instance is found that way.

mod borrow;
mod compare;
mod enumerate;
mod mapping;
mod text;
mod writer;

use std::rc::Rc;

use hoc_resolve::hir::{self, InstanceId, TypeConId, TypeDefinition, VarId};
use hoc_resolve::known::KnownClass;
use hoc_source::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use crate::Checker;
use crate::classes::{Choice, Instance, Source};
use crate::report::needs_extension;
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
            for clause in deriving {
                let Some(instance) = self.derived_instance(type_con, clause) else { continue };
                let may_need_context = !instance.vars.is_empty();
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
        let clause = &deriving.class;
        let (declaration, class) = (&self.program.type_cons[type_con], &self.program.classes[clause.class]);
        if clause.class == self.known.class(KnownClass::Typeable)
            || !self.succeeds(|it| it.check_class_arguments(clause, 1))
        {
            return None;
        }
        let kind = self.kind_of_var(*class.params.last()?);
        let Some(kept) = declaration.params.len().checked_sub(self.types.arity(kind)) else {
            self.report(self.cannot_derive(
                clause.class,
                type_con,
                clause.span,
                "it has too few type parameters",
            ));
            return None;
        };
        let (params, dropped) = declaration.params.split_at(kept);
        let (vars, args) = ([params, &deriving.vars].concat(), self.types.rigid_types(params));
        let mut head = self.convert_constraint(clause);
        if let Some(&var) = self.types.rigids_in(&head.args).iter().find(|var| dropped.contains(var)) {
            let reason = format!("the instance leaves the parameter `{}` off", self.types.rigids[var].name);
            self.report(self.cannot_derive(clause.class, type_con, clause.span, &reason));
            return None;
        }
        head.args.push(self.types.apply(self.types.con(type_con), &args));
        let source = self.deriving_source(&head, clause.span)?;
        Some(Instance { module: self.module, vars, context: Vec::new(), head, source, span: clause.span })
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

    /// Decides how to derive an instance, or reports why there is no way.
    pub(crate) fn deriving_source(&mut self, head: &Predicate, span: Span) -> Option<Source<'p>> {
        use KnownClass::*;
        let (Node::Con(type_con), args) = self.types.spine(*head.args.last()?) else {
            self.report(Diagnostic::error("only a data type can have a derived instance").at(span, ""));
            return None;
        };
        let class = self.known.as_class(head.class);
        let inner = self.inner_type(type_con, &args);
        let may_borrow = match class {
            Some(Typeable) => return None,
            Some(Show | Read | Traversable) => false,
            Some(Eq | Ord | Ix | Bounded) => true,
            // A recursive newtype would borrow from itself.
            Some(Functor | Foldable) if self.refusal(class, head.class, type_con, span).is_none() => false,
            _ => self.allows(|it| it.generalized_newtype_deriving),
        };
        match inner {
            Some(inner) if may_borrow => Some(Source::Borrowed(inner)),
            _ => match self.refusal(class, head.class, type_con, span) {
                None => Some(Source::Derived(class?, type_con)),
                Some(error) => {
                    let could_borrow = inner.is_some() && !matches!(class, Some(Show | Read | Traversable));
                    let hint = "with `{-# LANGUAGE GeneralizedNewtypeDeriving #-}`, it can use the instance of the type inside it";
                    self.report(if could_borrow { error.help(hint) } else { error });
                    None
                }
            },
        }
    }

    /// The type inside a newtype that is applied to `args`, with the parameters that are left dropped.
    fn inner_type(&mut self, type_con: TypeConId, args: &[Ty]) -> Option<Ty> {
        let declaration = &self.program.type_cons[type_con];
        let con = *declaration.cons().first().filter(|_| declaration.is_newtype())?;
        let mut ty = self.constructor(con).fields[0];
        for &param in declaration.params[args.len()..].iter().rev() {
            let Node::Apply(head, last) = self.types.view(ty) else { return None };
            if self.types.view(last) != Node::Rigid(param) || self.types.mentions(head, param) {
                return None;
            }
            ty = head;
        }
        Some(self.types.substitute(ty, &Substitution::new(&declaration.params, args)))
    }

    /// Why the methods of a class cannot be written from the constructors of a type.
    fn refusal(
        &mut self,
        known: Option<KnownClass>,
        class: hir::ClassId,
        type_con: TypeConId,
        span: Span,
    ) -> Option<Diagnostic> {
        use KnownClass::*;
        let cons: Vec<&hir::Con> =
            self.program.type_cons[type_con].cons().iter().map(|&it| &self.program.cons[it]).collect();
        let is_enumeration = !cons.is_empty() && cons.iter().all(|con| con.fields.is_empty());
        let extension = match known {
            Some(Functor) if !self.allows(|it| it.derive_functor || it.derive_traversable) => {
                Some("DeriveFunctor")
            }
            Some(Foldable) if !self.allows(|it| it.derive_foldable || it.derive_traversable) => {
                Some("DeriveFoldable")
            }
            Some(Traversable) if !self.allows(|it| it.derive_traversable) => Some("DeriveTraversable"),
            _ => None,
        };
        if let Some(extension) = extension {
            let what = format!("deriving `{}`", self.program.classes[class].name);
            return Some(needs_extension(&what, extension).at(span, ""));
        }
        let reason = match known {
            None | Some(Num | Typeable) => "this is not a class that the compiler can write instances of",
            Some(Enum) if !is_enumeration => "it needs constructors, none of which has fields",
            Some(Bounded | Ix) if !is_enumeration && cons.len() != 1 => {
                "it needs one constructor, or several without fields"
            }
            Some(class) if maps_over_a_parameter(class) => mapping::obstacle(self, class, type_con)?,
            _ => return None,
        };
        Some(self.cannot_derive(class, type_con, span, reason))
    }

    /// Recomputes the context of a derived instance, and says whether it grew.
    fn grow_context(&mut self, id: InstanceId) -> bool {
        let instance = self.instance(id);
        let mut rest = match instance.source {
            Source::Borrowed(inner) => vec![instance.head.with_last(inner)],
            Source::Derived(class, type_con) => {
                let types = match maps_over_a_parameter(class) {
                    true => mapping::containers(self, type_con),
                    false => self.field_types(type_con),
                };
                types.into_iter().map(|ty| instance.head.with_last(ty)).collect()
            }
            Source::Written(_) | Source::Typeable(_) => unreachable!("only derived contexts are inferred"),
        };
        rest.extend(self.superclasses_of(&instance.head));
        rest.reverse();

        let (mut context, mut seen) = (instance.context.clone(), FxHashSet::default());
        seen.extend(context.iter().map(|it| (it.class, self.types.atoms(&it.args))));
        while let Some(next) = rest.pop().filter(|_| seen.len() < MAX_CONTEXT_STEPS) {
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
        let name = self.known.as_var(method)?;
        let mut writer = Writer::new(self, type_con, span);
        let clauses = match class {
            KnownClass::Eq => writer.equality(name),
            KnownClass::Ord => writer.ordering(name),
            KnownClass::Enum => writer.enumeration(name),
            KnownClass::Bounded => writer.bounds(name),
            KnownClass::Ix => writer.indexing(name),
            KnownClass::Show => writer.showing(name),
            KnownClass::Read => writer.reading(name),
            _ => writer.mapping(name, type_con),
        }?;
        Some(hir::Function { var: method, signature: None, clauses, span })
    }
}
