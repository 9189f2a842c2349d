//! Which type variables a context lets one work out from others, and the declarations that are refused
//! because it lets too few.

use hoc_resolve::hir::{Extension, TypeVarId};
use hoc_source::{Diagnostic, Span};

use super::Instance;
use crate::Checker;
use crate::report::{Printer, needs_extension};
use crate::ty::{Fit, Node, Predicate, Ty};

impl Checker<'_> {
    /// Adds to `known` the variables that the functional dependencies of `context` fix.
    fn determine(&mut self, context: &[Predicate], known: &mut Vec<TypeVarId>) {
        let mut rules = Vec::new();
        for predicate in context {
            for (predicate, dependency) in self.dependencies(predicate) {
                let from = self.types.rigids_in(&predicate.select(&dependency.from));
                rules.push((from, self.types.determined_by(&predicate.select(&dependency.to))));
            }
            for implied in std::iter::once(predicate.clone()).chain(self.implied_by(predicate)) {
                if self.is_equality(&implied) {
                    let (left, right) = implied.args.split_at(1);
                    rules.push((self.types.rigids_in(left), self.types.determined_by(right)));
                    rules.push((self.types.rigids_in(right), self.types.determined_by(left)));
                }
            }
        }
        while let Some(ready) = rules.iter().position(|rule| rule.0.iter().all(|var| known.contains(var))) {
            known.extend(rules.swap_remove(ready).1);
        }
    }

    /// A constraint on a variable that the type does not fix could never be solved.
    pub(crate) fn check_unambiguous(&mut self, ty: Ty, span: Span) {
        if let Some(scheme) = self.types.as_scheme(ty) {
            self.check_context(&scheme.vars, &scheme.context, &[scheme.body], "this type", span);
        }
    }

    pub(super) fn check_instance_context(&mut self, instance: &Instance) {
        let Instance { vars, context, head, span, .. } = instance;
        self.check_context(vars, context, &head.args, "this instance", *span);
    }

    fn check_context(
        &mut self,
        vars: &[TypeVarId],
        context: &[Predicate],
        types: &[Ty],
        what: &str,
        span: Span,
    ) {
        let has_families = types.iter().any(|&ty| !self.types.written_families(ty).is_empty());
        if context.is_empty() && !has_families || self.allows(Extension::AllowAmbiguousTypes) {
            return;
        }
        let mut known = self.types.determined_by(types);
        // The kind of a variable is fixed with it.
        let kinds: Vec<Ty> = known.iter().filter_map(|&var| self.types.var_kinds[var]).collect();
        known.extend(self.types.determined_by(&kinds));
        known.extend(self.types.rigids_in(types).into_iter().filter(|var| !vars.contains(var)));
        for predicate in context {
            // Those of an enclosing signature are fixed there.
            known.extend(self.types.rigids_in(&predicate.args).into_iter().filter(|var| !vars.contains(var)));
        }
        // So is what equals a family that the type holds.
        let families: Vec<Ty> = types.iter().flat_map(|&ty| self.types.written_families(ty)).collect();
        for predicate in context {
            for side in if self.is_equality(predicate) { 0..2 } else { 0..0 } {
                if let Node::Family(application) = self.types.view(predicate.args[side])
                    && families.iter().any(|&held| self.types.compare(&[held], &[application]) == Fit::Yes)
                {
                    known.extend(self.types.determined_by(&[predicate.args[1 - side]]));
                }
            }
        }
        self.determine(context, &mut known);
        if let Some(var) = self.types.rigids_in(types).into_iter().find(|it| !known.contains(it)) {
            let name = Printer::new(self, types).name(Node::Rigid(var));
            let error = Diagnostic::error(format!("the type variable `{name}` is ambiguous"))
                .at(span, format!("{what} has it only in the arguments of a family"))
                .help("with `AllowAmbiguousTypes`, each use can give it with `@`");
            return self.report(error);
        }
        for predicate in context {
            if let Some(var) =
                self.types.rigids_in(&predicate.args).into_iter().find(|it| !known.contains(it))
            {
                let mut printer = Printer::new(self, &[types, &predicate.args].concat());
                let (shown, name) = (printer.predicate(predicate), printer.name(Node::Rigid(var)));
                let error = Diagnostic::error(format!("the constraint `{shown}` is ambiguous"))
                    .at(span, format!("{what} does not mention `{name}`"))
                    .note(format!("no use could ever say which type `{name}` is"));
                return self.report(error);
            }
        }
    }

    /// The determining types of an instance must fix the determined ones.
    pub(super) fn check_dependency_coverage(&mut self, instance: &Instance) {
        let class = &self.program.classes[instance.head.class];
        for dependency in &class.dependencies {
            let mut known = self.types.rigids_in(&instance.head.select(&dependency.from));
            let mut open = self.types.rigids_in(&instance.head.select(&dependency.to));
            open.retain(|var| !known.contains(var));
            let Some(&first) = open.first() else { continue };
            self.determine(&instance.context, &mut known);
            if let Some(&var) = open.iter().find(|var| !known.contains(var)) {
                let shown = Printer::new(self, &instance.head.args).predicate(&instance.head);
                let side = |positions: &[usize]| {
                    let names = positions.iter().map(|&at| self.types.rigids[class.params[at]].name.as_str());
                    names.collect::<Vec<_>>().join(" ")
                };
                let (rule, name) = (
                    [side(&dependency.from), side(&dependency.to)].join(" -> "),
                    self.types.rigids[var].name,
                );
                let error = Diagnostic::error(format!(
                    "`{shown}` breaks a functional dependency of `{}`",
                    class.name
                ))
                .at(instance.span, format!("`{name}` could be any type"))
                .note(format!("`{}` allows only one", rule.trim_start()));
                return self.report(error);
            } else if !self.allows(Extension::UndecidableInstances) {
                let caption = format!("only the context determines `{}`", self.types.rigids[first].name);
                return self.report(
                    needs_extension("this instance", "UndecidableInstances").at(instance.span, caption),
                );
            }
        }
    }
}
