//! Enters a module's instances in the table, refusing those whose form is not allowed.

use hoc_resolve::hir::{self, ClassId, Extension, InstanceBody, InstanceId, TypeDefinition, TypeKind};
use hoc_resolve::known::KnownClass;
use hoc_source::Diagnostic;
use rustc_hash::FxHashSet;

use super::{Instance, Source};
use crate::Checker;
use crate::checker::Declarations;
use crate::report::{Printer, needs_extension};
use crate::ty::{Node, Predicate, Substitution, Ty};

impl<'p> Checker<'p> {
    /// Gives the new instances, written and derived.
    pub(crate) fn declare_instances(
        &mut self,
        declarations: &Declarations,
        is_library: bool,
    ) -> Vec<InstanceId> {
        let first = self.instances.all.len();
        for written in declarations.instances.iter().map(|&id| &self.program.instances[id]) {
            self.module = written.module;
            if let Some(instance) = self.convert_instance(written) {
                let families: Vec<_> =
                    written.equations.iter().map(|&at| self.program.equations[at].family).collect();
                self.declare_associated_types(&instance, &families);
                self.add_instance(instance);
            }
        }
        self.declare_derived(&declarations.type_cons);
        let is_declared = |&id: &InstanceId| !matches!(self.instances.all[id].source, Source::Supplied(_));
        let added: Vec<InstanceId> = self.instances.ids().skip(first).filter(is_declared).collect();
        if !is_library {
            added.iter().for_each(|&id| self.check_against_earlier(id));
        }
        added
    }

    /// Enters the equations that an instance has without writing them.
    pub(crate) fn declare_associated_types(&mut self, instance: &Instance, written: &[hir::TypeConId]) {
        match instance.source {
            Source::Borrowed(lender, _) => self.borrow_equations(instance, lender),
            Source::Derived(class @ (KnownClass::Generic | KnownClass::Generic1), data) => {
                self.declare_rep(instance, class, data)
            }
            _ => self.declare_default_equations(instance, written),
        }
    }

    pub(crate) fn check_class_declaration(&mut self, id: ClassId) {
        let class = &self.program.classes[id];
        if !self.allows(Extension::UndecidableSuperClasses) {
            self.check_superclass_cycle(id);
            for (written, superclass) in class.superclasses.iter().zip(self.superclasses(id).iter()) {
                if self.is_class(superclass, KnownClass::Holds)
                    && matches!(self.types.spine(superclass.args[0]).0, Node::Rigid(_) | Node::Family(_))
                {
                    let error = needs_extension(
                        "a superclass that is a variable or a family",
                        "UndecidableSuperClasses",
                    );
                    self.report(error.at(written.span, "this could lead back to the class"));
                }
            }
        }
        self.superclasses(id);
        for method in &class.methods {
            let (ty, span) = (self.type_of(method.var), self.program.vars[method.var].span);
            self.check_unambiguous(ty, span);
            let is_on_class = |constraint: &&hir::Type| {
                class.params.iter().any(|&var| constraint.mentions(var))
                    && !method.scheme.vars.iter().any(|&var| constraint.mentions(var))
            };
            if let Some(constraint) = method.scheme.context.iter().find(is_on_class)
                && !self.allows(Extension::ConstrainedClassMethods)
            {
                let error = needs_extension(
                    "a method that constrains only the variables of its class",
                    "ConstrainedClassMethods",
                );
                self.report(error.at(constraint.span, ""));
            }
        }
    }

    fn check_superclass_cycle(&mut self, start: ClassId) {
        let classes = &self.program.classes;
        let (mut seen, mut rest) = (FxHashSet::default(), vec![start]);
        while let Some(class) = rest.pop() {
            for written in &classes[class].superclasses {
                let definition = written.head_con().map(|con| &self.program.type_cons[con].definition);
                let Some(&TypeDefinition::Class(superclass)) = definition else { continue };
                if superclass == start {
                    let title = format!("the class `{}` is its own superclass", classes[start].name);
                    return self.report(Diagnostic::error(title).at(written.span, "this closes the circle"));
                } else if seen.insert(superclass) {
                    rest.push(superclass);
                }
            }
        }
    }

    fn convert_instance(&mut self, written: &'p hir::Instance) -> Option<Instance<'p>> {
        let has_right_kinds = self.succeeds(|checker| {
            checker.check_class_arguments(&written.head, 0);
            checker.check_context_kinds(&written.context);
        });
        if !has_right_kinds {
            return None;
        }
        let (head, span) = (self.convert_constraint(&written.head), written.head.span);
        self.note_kind_indices(&written.vars, &written.head.args);
        let is_closed = self.is_structural(head.class)
            || matches!(
                self.known.as_class(head.class),
                Some(KnownClass::KnownNat | KnownClass::KnownSymbol)
            );
        let source = match &written.body {
            InstanceBody::Written(_) if self.is_class(&head, KnownClass::Typeable) => {
                self.report(
                    Diagnostic::error("every type is already an instance of `Typeable`").at(span, ""),
                );
                return None;
            }
            _ if is_closed && !self.is_library() => {
                let title = format!(
                    "only the compiler can give instances of `{}`",
                    self.program.classes[head.class].name
                );
                self.report(Diagnostic::error(title).at(span, ""));
                return None;
            }
            _ if !self.is_matchable(&head.args, span) => return None,
            InstanceBody::Written(methods) => Source::Written(methods),
            InstanceBody::Derived(strategy) => self.deriving_source(&head, strategy, span)?,
        };
        let (vars, context) = (written.vars.clone(), self.convert_context(&written.context));
        let instance =
            Instance { module: self.module, vars, context, head, source, span, overlap: written.overlap };
        if !self.is_library() {
            self.check_head_form(&written.head, &instance.head);
            self.check_associated_equations(&instance, written);
            if self.succeeds(|checker| checker.check_termination(written, &instance)) {
                self.check_instance_context(&instance);
                self.check_dependency_coverage(&instance);
            }
        }
        Some(instance)
    }

    /// Haskell 2010 allows only a type constructor applied to distinct variables.
    fn check_head_form(&mut self, written: &hir::Constraint, head: &Predicate) {
        for (written, &ty) in written.args.iter().zip(&head.args) {
            let (con, args) = self.types.spine(ty);
            let args: Vec<Node> = args.iter().map(|&arg| self.types.view(arg)).collect();
            let is_new_var =
                |(at, arg): (usize, &Node)| matches!(arg, Node::Rigid(_)) && !args[..at].contains(arg);
            let is_simple = matches!(con, Node::Con(_)) && args.iter().enumerate().all(is_new_var);
            let written_head = if let TypeKind::Apply(head, _) = &written.kind { head } else { written };
            let is_synonym = matches!(written_head.kind, TypeKind::Con(it) if Node::Con(it) != con);
            if !is_simple && !matches!(con, Node::Literal(_)) && !self.allows(Extension::FlexibleInstances) {
                let error = needs_extension("an instance for this type", "FlexibleInstances");
                self.report(
                    error.at(written.span, "this is not a type constructor applied to distinct variables"),
                );
            } else if is_synonym && !self.allows(Extension::TypeSynonymInstances) {
                self.report(
                    needs_extension("an instance for a type synonym", "TypeSynonymInstances")
                        .at(written.span, ""),
                );
            }
        }
    }

    /// Whether some types have fewer parts than others, and no variable more often.
    pub(crate) fn is_smaller(&mut self, types: &[Ty], than: &[Ty]) -> bool {
        let (atoms, others) = (self.types.atoms(types), self.types.atoms(than));
        let occurrences = |atoms: &[Node], atom: &Node| atoms.iter().filter(|it| *it == atom).count();
        let mut vars = atoms.iter().filter(|atom| matches!(atom, Node::Rigid(_)));
        self.types.size(types) < self.types.size(than)
            && vars.all(|var| occurrences(&atoms, var) <= occurrences(&others, var))
    }

    /// Solving ends if each constraint of a context is smaller than the head.
    fn check_termination(&mut self, written: &hir::Instance, instance: &Instance) {
        if self.allows(Extension::UndecidableInstances) {
            return;
        }
        for (constraint, predicate) in written.context.iter().zip(&instance.context) {
            let has_families = predicate.args.iter().any(|&arg| !self.types.written_families(arg).is_empty());
            let is_smaller = predicate.args.is_empty()
                || self.is_class(predicate, KnownClass::Typeable)
                || self.is_structural(predicate.class)
                    && !(has_families && self.is_class(predicate, KnownClass::Holds))
                || !has_families && self.is_smaller(&predicate.args, &instance.head.args);
            if !is_smaller {
                let error = needs_extension("this instance", "UndecidableInstances");
                self.report(
                    error.at(
                        constraint.span,
                        "this is no smaller than the instance, so solving might not end",
                    ),
                );
            }
        }
    }

    /// Whether two instances can agree on the determining types, and then not on the determined ones.
    fn contradict(&mut self, instances: [&Instance; 2], dependency: &hir::Dependency) -> bool {
        let differ = |&at: &usize| match instances.map(|it| self.types.head_con(it.head.args[at])) {
            [Some(first), Some(second)] => first != second,
            _ => false,
        };
        if dependency.from.iter().any(differ) {
            return false;
        }
        let [first, second] = instances.map(|instance| {
            let types: Vec<Ty> = instance.vars.iter().map(|_| self.fresh()).collect();
            let with = Substitution::new(&instance.vars, &types);
            instance.head.args.iter().map(|&arg| self.types.substitute(arg, &with)).collect::<Vec<_>>()
        });
        let mut agree =
            |positions: &[usize]| positions.iter().all(|&at| self.types.unify(first[at], second[at]).is_ok());
        agree(&dependency.from) && !agree(&dependency.to)
    }

    fn check_against_earlier(&mut self, id: InstanceId) {
        let instance = self.instance(id);
        let class = &self.program.classes[instance.head.class];
        let mut general = instance.head.clone();
        if !class.dependencies.is_empty() {
            general.args.iter_mut().for_each(|arg| *arg = self.fresh());
        }
        for earlier in self.candidates(&general).into_iter().filter(|&earlier| earlier < id) {
            let is_same = self.covers(earlier, id) && self.covers(id, earlier);
            let earlier = self.instance(earlier);
            if is_same || class.dependencies.iter().any(|it| self.contradict([&earlier, &instance], it)) {
                let shown = Printer::new(self, &instance.head.args).predicate(&instance.head);
                let title = match is_same {
                    true => format!("there are two instances for `{shown}`"),
                    false => format!("`{shown}` breaks a functional dependency of `{}`", class.name),
                };
                let error = Diagnostic::error(title).at(instance.span, "this instance");
                return self.report(match earlier.span.is_users() {
                    true => error.at(earlier.span, "conflicts with this one"),
                    false => error.note("the other instance is in the standard library"),
                });
            }
        }
    }
}
