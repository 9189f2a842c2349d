//! Groups of bindings: those with signatures are checked, and the rest inferred.

use std::mem;
use std::rc::Rc;

use hoc_resolve::hir::{self, Extension, PatternKind, VarId};
use hoc_source::Diagnostic;

use super::generalise::Quantifier;
use super::{Expect, Why};
use crate::Checker;
use crate::ty::{Rigid, Ty};
use crate::typed::{Binding, Clause, Expr, Function, Group, PatternBinding};

/// A binding that has been checked, but not yet generalised.
enum Inferred<'h> {
    Function(&'h hir::Function, Vec<Clause>),
    Pattern(PatternBinding),
}

impl Checker<'_> {
    /// Implicit parameters open a scope, which the caller must leave.
    pub(super) fn check_groups(&mut self, groups: &[hir::Group]) -> Vec<Group> {
        let check_group = |group: &hir::Group| {
            let implicit = |binding| {
                if let &hir::Binding::Implicit(name, ref value) = binding {
                    Some((name, value))
                } else {
                    None
                }
            };
            if let Some(bindings) = group.parts[0].iter().map(implicit).collect::<Option<Vec<_>>>() {
                return self.bind_implicits(&bindings);
            }
            group.parts.iter().for_each(|part| self.declare_signatures(part));
            let bindings =
                group.parts.iter().flat_map(|part| self.check_part(part, group.is_recursive)).collect();
            Group { is_recursive: group.is_recursive, bindings }
        };
        groups.iter().map(check_group).collect()
    }

    pub(crate) fn declare_signatures(&mut self, part: &[hir::Binding]) {
        let mut declare = |var: VarId, scheme: &Option<hir::Scheme>| {
            if let Some(scheme) = scheme.as_ref().filter(|scheme| !scheme.is_partial) {
                let ty = self.signature(scheme).unwrap_or_else(|| self.types.anything());
                self.signatures.vars[var] = Some(ty);
                if self.place.level > 0 && self.has(Extension::MonoLocalBinds) {
                    let bound = self.types.scheme(ty).vars.clone();
                    let is_open = self.types.rigids_in(&[ty]).iter().any(|var| !bound.contains(var));
                    self.open_vars[var] = is_open.then_some(self.place.level);
                }
            }
        };
        for binding in part {
            match binding {
                hir::Binding::Function(function) => declare(function.var, &function.signature),
                hir::Binding::Pattern(binding) => binding.vars.iter().for_each(|(var, it)| declare(*var, it)),
                hir::Binding::Implicit(..) => {}
            }
        }
    }

    pub(crate) fn check_part(&mut self, part: &[hir::Binding], is_recursive: bool) -> Vec<Binding> {
        match part {
            [hir::Binding::Function(function)] if function.complete_signature().is_some() => {
                vec![Binding::Function(self.check_signed(function))]
            }
            _ => self.infer_part(part, is_recursive),
        }
    }

    pub(crate) fn check_signed(&mut self, function: &hir::Function) -> Rc<Function> {
        let written = function.signature.as_ref().map_or(function.span, |scheme| scheme.ty.span);
        let declared = self.type_of(function.var);
        let scheme = self.types.scheme(declared);
        // Only the stand-in for a faulty signature has a variable that nobody named.
        let is_faulty = scheme
            .vars
            .iter()
            .any(|&var| matches!(self.types.rigids[var], Rigid { name, .. } if name.is_empty()));
        self.scoped(|checker| {
            let opened = checker.open_signature(&scheme);
            let expect = Expect::new(opened.ty, Why::Signature(written));
            let clauses = match is_faulty {
                true => vec![Clause::new(Vec::new(), Expr::Int(0))],
                false => checker.check_clauses(&function.clauses, expect, Some(function.var), function.span),
            };
            Rc::new(typed_function(function, &Quantifier { vars: opened.vars, dicts: opened.dicts }, clauses))
        })
    }

    fn infer_part(&mut self, part: &[hir::Binding], is_recursive: bool) -> Vec<Binding> {
        let (errors, outer) = (self.error_count, mem::take(&mut self.wanted));
        let (mut unsigned, outer_use) = (Vec::new(), mem::replace(&mut self.outermost_use, u32::MAX));
        let choices = self.choices.len();
        let inferred: Vec<Inferred> = self.scoped(|checker| {
            checker.place.level += 1;
            part.iter().for_each(|binding| checker.declare_unsigned(binding, is_recursive, &mut unsigned));
            part.iter().map(|binding| checker.infer_binding(binding)).collect()
        });
        let wanted = mem::replace(&mut self.wanted, outer);
        if self.error_count == errors {
            self.check_choices(choices);
        }
        unsigned.iter().for_each(|(var, _)| _ = self.siblings.remove(var));

        let is_restricted = part.iter().any(|binding| match binding {
            hir::Binding::Pattern(binding) => self.overloadable_var(binding).is_none(),
            hir::Binding::Function(function) => {
                function.clauses[0].patterns.is_empty()
                    && self.has(Extension::MonomorphismRestriction)
                    && function.signature.as_ref().is_none_or(|partial| partial.context.is_empty())
            }
            hir::Binding::Implicit(..) => true,
        });
        let is_open = self.outermost_use <= self.place.level && self.name_is_local(&unsigned);
        self.outermost_use = self.outermost_use.min(outer_use);
        let quantifier = if is_open && self.has(Extension::MonoLocalBinds) {
            self.keep_open(&unsigned.iter().map(|it| it.1).collect::<Vec<_>>());
            self.wanted.extend(wanted);
            Quantifier { vars: Vec::new(), dicts: Vec::new() }
        } else {
            self.generalise(&unsigned, wanted, is_restricted)
        };
        if self.has(Extension::MonoLocalBinds) {
            for &(var, ty) in &unsigned {
                let is_open = is_open || !self.types.metas_in(&[ty]).is_empty();
                self.open_vars[var] = is_open.then_some(self.place.level);
            }
        }
        if self.error_count > errors {
            // Uses of a wrong definition would only repeat its error.
            unsigned.iter().for_each(|&(var, _)| self.signatures.vars[var] = Some(self.types.anything()));
        }
        let finish = |inferred| match inferred {
            Inferred::Pattern(binding) if quantifier.dicts.is_empty() => Binding::Pattern(Rc::new(binding)),
            Inferred::Pattern(PatternBinding { vars, body, span, .. }) => {
                Binding::Function(Rc::new(Function {
                    var: vars[0],
                    type_params: quantifier.vars.clone(),
                    dict_params: quantifier.dicts.clone(),
                    clauses: vec![Clause { patterns: Vec::new(), body }],
                    span,
                    is_derived: false,
                }))
            }
            Inferred::Function(function, clauses) => {
                Binding::Function(Rc::new(typed_function(function, &quantifier, clauses)))
            }
        };
        inferred.into_iter().map(finish).collect()
    }

    fn name_is_local(&self, bound: &[(VarId, Ty)]) -> bool {
        bound.iter().all(|&(var, _)| {
            self.program.vars.get(var).is_none_or(|it| matches!(it.kind, hir::VarKind::Local))
        })
    }

    /// The variable of an unsigned `!x = e`, if no monomorphism restriction keeps it from taking dictionaries.
    fn overloadable_var(&self, binding: &hir::PatternBinding) -> Option<VarId> {
        let is_free = !self.has(Extension::MonomorphismRestriction);
        binding.pattern.banged_var().filter(|_| is_free && binding.vars[0].1.is_none())
    }

    /// Gives a binding's variables the types that they have inside their own group.
    fn declare_unsigned(
        &mut self,
        binding: &hir::Binding,
        is_recursive: bool,
        unsigned: &mut Vec<(VarId, Ty)>,
    ) {
        let mut unknown = |checker: &mut Self, var: VarId, partial: &Option<hir::Scheme>| {
            let ty = match partial {
                Some(scheme) => checker.partial_signature(scheme),
                None => checker.types.meta(checker.place.level, !is_recursive),
            };
            unsigned.push((var, ty));
            *checker.signatures.vars[var].insert(ty)
        };
        match binding {
            hir::Binding::Function(function) => {
                unknown(self, function.var, &function.signature);
                self.siblings.insert(function.var);
            }
            hir::Binding::Pattern(binding) => {
                self.siblings.extend(self.overloadable_var(binding));
                for (var, signature) in &binding.vars {
                    let ty = match signature {
                        Some(written) if !written.is_partial => self.open_pattern_signature(*var, written),
                        _ => unknown(self, *var, signature),
                    };
                    self.declared.insert(*var, ty);
                }
            }
            hir::Binding::Implicit(..) => {}
        }
    }

    fn open_pattern_signature(&mut self, var: VarId, written: &hir::Scheme) -> Ty {
        let declared = self.type_of(var);
        let scheme = self.types.scheme(declared);
        if !scheme.context.is_empty() {
            let error = Diagnostic::error(format!(
                "`{}` is bound by a pattern, and cannot be overloaded",
                self.name_of(var)
            ))
            .at(written.ty.span, "this signature has a context");
            self.report(error);
        }
        scheme.vars.iter().for_each(|&var| self.types.rigids[var].level = self.place.level);
        scheme.body
    }

    fn infer_binding<'h>(&mut self, binding: &'h hir::Binding) -> Inferred<'h> {
        match binding {
            hir::Binding::Function(function) => {
                let expect = Expect::plain(self.type_of(function.var));
                let clauses =
                    self.check_clauses(&function.clauses, expect, Some(function.var), function.span);
                Inferred::Function(function, clauses)
            }
            hir::Binding::Pattern(binding) => {
                let ty = self.fresh();
                Inferred::Pattern(PatternBinding {
                    pattern: self.check_lazy_pattern(&binding.pattern, ty, false),
                    vars: binding.vars.iter().map(|entry| entry.0).collect(),
                    is_strict: is_strict(&binding.pattern),
                    body: self.check_body(&binding.body, Expect::plain(ty)),
                    span: binding.span,
                })
            }
            hir::Binding::Implicit(..) => unreachable!("implicit parameters have a group to themselves"),
        }
    }
}

fn is_strict(pattern: &hir::Pattern) -> bool {
    match &pattern.kind {
        PatternKind::Typed(inner, ..) => is_strict(inner),
        kind => matches!(kind, PatternKind::Bang(_)),
    }
}

fn typed_function(function: &hir::Function, quantifier: &Quantifier, clauses: Vec<Clause>) -> Function {
    Function {
        var: function.var,
        type_params: quantifier.vars.clone(),
        dict_params: quantifier.dicts.clone(),
        clauses,
        span: function.span,
        is_derived: false,
    }
}
