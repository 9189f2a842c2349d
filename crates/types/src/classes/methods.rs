//! The insides of instances and classes: superclass dictionaries, methods and their defaults.

use std::rc::Rc;

use hoc_resolve::hir::{self, ClassId, InstanceId, VarId};
use hoc_source::Diagnostic;

use super::{Cause, Instance, Source};
use crate::Checker;
use crate::infer::{Expect, Opened, Why};
use crate::report::names;
use crate::ty::{Fit, Matcher, Predicate, Scheme, Substitution};
use crate::typed::{Clause, DictId, Function, Implementation, InstanceDicts};

impl Checker<'_> {
    pub(crate) fn check_methods(
        &mut self,
        classes: impl Iterator<Item = ClassId>,
        instances: impl IntoIterator<Item = InstanceId>,
    ) {
        for method in classes.flat_map(|class| &self.program.classes[class].methods) {
            self.default_method(method);
        }
        for id in instances {
            let InstanceDicts { class, borrowed: None, .. } = *self.instance_dicts(id) else {
                self.check_borrowed_methods(id);
                continue;
            };
            let methods = self.program.classes[class].methods.iter().enumerate();
            let missing =
                methods.filter(|(position, _)| matches!(self.method(id, *position), Implementation::Missing));
            let missing: Vec<VarId> = missing.map(|(_, method)| method.var).collect();
            if !missing.is_empty() {
                let title =
                    format!("this instance lacks {}", names(missing.iter().map(|&it| self.name_of(it))));
                self.report(
                    Diagnostic::warning(title)
                        .at(self.instance_span(id), "calling a missing method will fail"),
                );
            }
        }
    }

    /// Enters the scope of an instance's variables and context.
    pub(crate) fn open_instance(&mut self, instance: &Instance) -> Opened {
        let scheme =
            Scheme { vars: instance.vars.clone(), context: instance.context.clone(), body: self.star() };
        self.open_signature(&scheme)
    }

    pub fn instance_dicts(&mut self, id: InstanceId) -> Rc<InstanceDicts> {
        if let Some(checked) = self.instances.dicts.get(&id) {
            return checked.clone();
        }
        let instance = self.instance(id);
        let (class, span) = (instance.head.class, instance.span);
        let checked = self.within(instance.module, |checker| {
            let Opened { vars, dicts, .. } = checker.open_instance(&instance);
            let superclasses = checker.superclasses_of(&instance.head).into_iter();
            let superclasses =
                superclasses.map(|it| checker.superclass_dict(&instance, &dicts, it)).collect();
            let borrowed = match instance.source {
                Source::Borrowed(inner, _) => {
                    Some(checker.want(instance.head.with_last(inner), span, Cause::Deriving(class)))
                }
                _ => None,
            };
            Rc::new(InstanceDicts { class, type_params: vars, dict_params: dicts, superclasses, borrowed })
        });
        self.instances.dicts.insert(id, checked.clone());
        checked
    }

    /// As in GHC, only a constraint that is smaller than the instance may lend its superclasses. With
    /// `class A a => B a` and `class B a => C a`, an `instance C a => B a` would take `A` from itself.
    fn superclass_dict(&mut self, instance: &Instance, params: &[DictId], superclass: Predicate) -> DictId {
        let size = self.types.size(&instance.head.args);
        for (given, dict) in self.with_superclasses(&instance.context, params, size) {
            if self.types.compare_predicates(&given, &superclass) == Fit::Yes {
                return dict;
            }
        }
        self.want(superclass, instance.span, Cause::Superclass(instance.head.class))
    }

    /// How an instance provides the method at a position in its class.
    pub fn method(&mut self, id: InstanceId, position: usize) -> Implementation {
        let instance = self.instance(id);
        let method = &self.program.classes[instance.head.class].methods[position];
        if let Some(checked) = self.instances.methods.get(&(id, method.var)) {
            return checked.clone();
        }
        let own = self.within(instance.module, |checker| match instance.source {
            Source::Written(functions) => {
                match functions.iter().find(|function| function.var == method.var) {
                    Some(function) => Some(checker.check_method(&instance, function)),
                    None => Some(checker.use_signed_default(&instance, method.var, method.signed_default?)),
                }
            }
            Source::Derived(class, type_con) => {
                let function = checker.derive_method(class, type_con, method.var, instance.span)?;
                let (first, choices) = (checker.wanted.len(), checker.choices.len());
                let checks_coverage = std::mem::take(&mut checker.checks_coverage);
                let checked = checker.check_method(&instance, &function);
                checker.checks_coverage = checks_coverage;
                // Only derived code may use a method at an unboxed field.
                checker.choices.truncate(choices);
                checker.wanted[first..]
                    .iter_mut()
                    .for_each(|it| it.cause = Cause::Deriving(instance.head.class));
                Some(Function { is_derived: true, ..checked })
            }
            Source::Supplied(supplied) => Some(checker.write_supplied(&instance, supplied, method.var)),
            Source::Borrowed(..) => None,
        });
        let implementation = match own {
            Some(function) => Implementation::Own(Rc::new(function)),
            None => self.default_method(method).map_or(Implementation::Missing, Implementation::Default),
        };
        self.instances.methods.insert((id, method.var), implementation.clone());
        implementation
    }

    /// The definition that a class gives its method.
    pub fn default_method(&mut self, method: &hir::Method) -> Option<Rc<Function>> {
        let function = method.default.as_ref()?;
        if !self.default_methods.contains_key(&method.var) {
            let checked =
                self.within(self.program.vars[method.var].module, |checker| checker.check_signed(function));
            self.default_methods.insert(method.var, checked);
        }
        Some(self.default_methods[&method.var].clone())
    }

    /// Enters the scope of an instance and of one of its methods.
    fn open_method(&mut self, instance: &Instance, method: VarId) -> Opened {
        let outer = self.open_instance(instance);

        // The method's type without its class's variables and constraint, at the types of the instance.
        let declared = self.type_of(method);
        let general = self.types.scheme(declared);
        let (class_vars, own_vars) = general.vars.split_at(instance.head.args.len());
        let own = self.types.forall(own_vars.to_vec(), general.context[1..].to_vec(), general.body);
        let with = self.class_substitution(class_vars, &instance.head);
        let own = self.types.substitute(own, &with);
        let inner = self.open(own);
        Opened {
            vars: [outer.vars, inner.vars].concat(),
            dicts: [outer.dicts, inner.dicts].concat(),
            ty: inner.ty,
        }
    }

    /// The types of an instance for the parameters of its class, and their kinds for its kind variables.
    fn class_substitution(&mut self, params: &[hir::TypeVarId], head: &Predicate) -> Substitution {
        let kind_vars =
            &self.program.type_cons[self.program.classes[head.class].type_con].annotations.kind_vars;
        let mut matcher = Matcher::new(kind_vars);
        for (&param, &arg) in params.iter().zip(&head.args) {
            if let (false, Some(general)) = (kind_vars.is_empty(), self.types.var_kinds[param])
                && let Some(kind) = self.types.kind_of(arg)
            {
                matcher.all(&mut self.types, &[general], &[kind]);
            }
            matcher.found.insert(param, arg);
        }
        matcher.found
    }

    fn check_method(&mut self, instance: &Instance, function: &hir::Function) -> Function {
        let Opened { vars: type_params, dicts: dict_params, ty } = self.open_method(instance, function.var);
        let written = self.program.vars[function.var].span;
        let why = if written.is_users() { Why::Signature(written) } else { Why::Context };
        let expect = Expect::new(ty, why);
        if let Some(signature) = &function.signature {
            self.check_instance_signature(signature, expect, function.var);
        }
        let clauses = self.check_clauses(&function.clauses, expect, Some(function.var), function.span);
        Function {
            var: function.var,
            type_params,
            dict_params,
            clauses,
            span: function.span,
            is_derived: false,
        }
    }

    /// `method = default @types`, which asks the instance for what the signature of the default does.
    fn use_signed_default(&mut self, instance: &Instance, method: VarId, default: VarId) -> Function {
        let Opened { vars: type_params, dicts: dict_params, ty } = self.open_method(instance, method);
        let (used, found) =
            self.use_var(default, &instance.head.args, instance.span, Cause::Use(self.name_of(method)));
        self.expect(Expect::plain(ty), found, instance.span);
        let clauses = vec![Clause::new(Vec::new(), used)];
        Function { var: method, type_params, dict_params, clauses, span: instance.span, is_derived: true }
    }

    /// The variables of the signature become names for parts of the type that the class demands.
    fn check_instance_signature(&mut self, signature: &hir::Scheme, expect: Expect, method: VarId) {
        let Some(declared) = self.signature(signature) else { return };
        let used = self.instantiate(declared, &[], signature.ty.span, Cause::Use(self.name_of(method)));
        self.named_types.extend(signature.vars.iter().copied().zip(used.types));
        self.expect(expect, used.ty, signature.ty.span);
    }
}

impl Predicate {
    pub fn with_last(&self, last: crate::Ty) -> Predicate {
        let mut changed = self.clone();
        changed.args.pop();
        changed.args.push(last);
        changed
    }
}
