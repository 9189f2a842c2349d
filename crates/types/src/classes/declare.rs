//! Enters a module's instances in the table, refusing those whose form is not allowed.

use hoc_resolve::hir::{self, InstanceId, TypeKind};
use hoc_resolve::known::KnownClass;
use hoc_source::Diagnostic;

use super::{Instance, Source};
use crate::Checker;
use crate::checker::Declarations;
use crate::report::{Printer, needs_extension};
use crate::ty::{Node, Predicate, Substitution, Ty};

impl<'p> Checker<'p> {
    /// Gives the new instances, written and derived.
    pub(crate) fn declare_instances(&mut self, declarations: &Declarations) -> Vec<InstanceId> {
        let first = self.instances.all.len();
        for &id in &declarations.instances {
            if let Some(instance) = self.convert_instance(&self.program.instances[id]) {
                self.add_instance(instance);
            }
        }
        self.declare_derived(&declarations.type_cons);
        let added: Vec<InstanceId> = self.instances.ids().skip(first).collect();
        if !self.is_library() {
            added.iter().for_each(|&id| self.check_against_earlier(id));
        }
        added
    }

    fn convert_instance(&mut self, written: &'p hir::Instance) -> Option<Instance<'p>> {
        let has_right_kinds = self.succeeds(|checker| {
            written.context.iter().chain([&written.head]).for_each(|it| checker.check_constraint_kinds(it));
        });
        if !has_right_kinds {
            return None;
        }
        let (head, span) = (self.convert_constraint(&written.head), written.head.span);
        let source = match &written.methods {
            Some(_) if head.class == self.known.class(KnownClass::Typeable) => {
                self.report(
                    Diagnostic::error("every type is already an instance of `Typeable`").at(span, ""),
                );
                return None;
            }
            Some(methods) => Source::Written(methods),
            None => self.deriving_source(&head, span)?,
        };
        let context = self.convert_context(&written.context);
        let instance =
            Instance { module: self.module, vars: written.vars.clone(), context, head, source, span };
        if !self.is_library() {
            self.check_head_form(&written.head, &instance.head);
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
            if !is_simple && !self.allows(|it| it.flexible_instances) {
                let error = needs_extension("an instance for this type", "FlexibleInstances");
                self.report(
                    error.at(written.span, "this is not a type constructor applied to distinct variables"),
                );
            } else if is_synonym && !self.allows(|it| it.type_synonym_instances || it.flexible_instances) {
                self.report(
                    needs_extension("an instance for a type synonym", "TypeSynonymInstances")
                        .at(written.span, ""),
                );
            }
        }
    }

    /// Solving ends if each constraint of a context is smaller than the head.
    fn check_termination(&mut self, written: &hir::Instance, instance: &Instance) {
        if self.allows(|it| it.undecidable_instances) {
            return;
        }
        let head = self.types.atoms(&instance.head.args);
        let occurrences = |atoms: &[Node], atom: &Node| atoms.iter().filter(|it| *it == atom).count();
        for (constraint, predicate) in written.context.iter().zip(&instance.context) {
            let atoms = self.types.atoms(&predicate.args);
            let mut vars = atoms.iter().filter(|atom| matches!(atom, Node::Rigid(_)));
            let is_smaller = predicate.args.is_empty()
                || predicate.class == self.known.class(KnownClass::Typeable)
                || self.types.size(&predicate.args) < self.types.size(&instance.head.args)
                    && vars.all(|var| occurrences(&atoms, var) <= occurrences(&head, var));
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
