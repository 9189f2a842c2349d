//! The insides of instances and classes: superclass dictionaries, methods and their defaults.

use std::rc::Rc;

use hoc_resolve::hir::{self, ClassId, InstanceId, TypeConId, VarId};
use hoc_resolve::known::KnownVar;
use hoc_source::{Diagnostic, Span};

use super::{Cause, Instance, Source};
use crate::Checker;
use crate::infer::{Expect, Opened, Why};
use crate::report::names;
use crate::ty::{Fit, Predicate, Scheme, Substitution};
use crate::typed::{Clause, DictId, Expr, Function, Implementation, InstanceDicts, Pattern, Use};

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
    fn open_instance(&mut self, instance: &Instance) -> Opened {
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
                Source::Borrowed(inner) => {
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
                let function = functions.iter().find(|function| function.var == method.var)?;
                Some(checker.check_method(&instance, function))
            }
            Source::Derived(class, type_con) => {
                let function = checker.derive_method(class, type_con, method.var, instance.span)?;
                let first = checker.wanted.len();
                let checks_coverage = std::mem::take(&mut checker.checks_coverage);
                let checked = checker.check_method(&instance, &function);
                checker.checks_coverage = checks_coverage;
                checker.wanted[first..]
                    .iter_mut()
                    .for_each(|it| it.cause = Cause::Deriving(instance.head.class));
                Some(Function { is_derived: true, ..checked })
            }
            Source::Typeable(type_con) => Some(checker.write_type_of(&instance, type_con, method.var)),
            Source::Borrowed(_) => None,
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

    fn check_method(&mut self, instance: &Instance, function: &hir::Function) -> Function {
        let Opened { vars: mut type_params, dicts: mut dict_params, .. } = self.open_instance(instance);

        // The method's type without its class's variables and constraint, at the types of the instance.
        let declared = self.type_of(function.var);
        let general = self.types.scheme(declared);
        let (class_vars, own_vars) = general.vars.split_at(instance.head.args.len());
        let own = self.types.forall(own_vars.to_vec(), general.context[1..].to_vec(), general.body);
        let own = self.types.substitute(own, &Substitution::new(class_vars, &instance.head.args));
        let opened = self.open(own);
        type_params.extend(opened.vars);
        dict_params.extend(opened.dicts);

        let written = self.program.vars[function.var].span;
        let why = if written.is_users() { Why::Signature(written) } else { Why::Context };
        let expect = Expect::new(opened.ty, why);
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

    /// The variables of the signature become names for parts of the type that the class demands.
    fn check_instance_signature(&mut self, signature: &hir::Scheme, expect: Expect, method: VarId) {
        let Some(declared) = self.signature(signature) else { return };
        let used = self.instantiate(declared, &[], signature.ty.span, Cause::Use(self.name_of(method)));
        self.named_types.extend(signature.vars.iter().copied().zip(used.types));
        self.expect(expect, used.ty, signature.ty.span);
    }

    /// `typeOf _ = makeTypeRep 17 "T" [typeOf @a (), typeOf @b ()]`
    fn write_type_of(&mut self, instance: &Instance, type_con: TypeConId, method: VarId) -> Function {
        let Opened { vars, dicts, .. } = self.open_instance(instance);
        let argument = |&dict: &DictId| {
            let type_of = Expr::Var(Use { var: method, types: Vec::new(), dicts: vec![dict] });
            type_of.apply(vec![Expr::Con(hir::ConId::UNIT)], Span::NONE)
        };
        let parts = vec![
            Expr::Int(i64::from(type_con.as_u32())),
            Expr::text(self.program.type_cons[type_con].name.as_str()),
            Expr::List(dicts.iter().map(argument).collect(), Span::NONE),
        ];
        let rep = Expr::plain(self.known.var(KnownVar::MakeTypeRep)).apply(parts, Span::NONE);
        let clauses = vec![Clause::new(vec![Pattern::Wildcard], rep)];
        Function {
            var: method,
            type_params: vars,
            dict_params: dicts,
            clauses,
            span: Span::NONE,
            is_derived: true,
        }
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
