//! Enters the equations of type families and the instances of data families, refusing those that
//! disagree or might not end.

use hoc_resolve::hir::{self, Extension, TypeConId, TypeDefinition, TypeVarId};
use hoc_source::{Diagnostic, Span};

use crate::Checker;
use crate::checker::Declarations;
use crate::classes::Instance;
use crate::report::{Printer, count, needs_extension};
use crate::ty::{Fit, Matcher, Node, Rule, Substitution, Ty};

impl Checker<'_> {
    /// Closed families come first, since kinds may need them.
    pub(crate) fn declare_equations(&mut self, declarations: &Declarations) {
        let program = self.program;
        for &id in &declarations.type_cons {
            let declared = &program.type_cons[id];
            self.module = declared.module;
            if let TypeDefinition::Family(family) = &declared.definition {
                family.equations.iter().flatten().for_each(|equation| self.declare_equation(equation));
                if let Some(equation) = &family.default {
                    self.check_equation_kinds(equation);
                    self.convert_equation(equation);
                }
            } else if let Some(head) = &declared.annotations.instance_of {
                self.declare_data_instance(id, head);
            }
        }
        // The head of an instance may give the variables of its equations their kinds.
        for instance in declarations
            .instances
            .iter()
            .map(|&id| &program.instances[id])
            .filter(|it| !it.equations.is_empty())
        {
            self.module = instance.module;
            self.check_class_arguments(&instance.head, 0);
            self.note_kind_indices(&instance.vars, &instance.head.args);
        }
        for equation in declarations.equations.iter().map(|&at| &program.equations[at]) {
            self.module = equation.module;
            if self.succeeds(|checker| checker.check_equation_kinds(equation)) {
                self.declare_equation(equation);
            }
        }
    }

    fn declare_equation(&mut self, equation: &hir::Equation) {
        let Some(rule) = self.convert_equation(equation) else { return };
        self.note_kind_indices(&equation.vars, std::slice::from_ref(&equation.left));
        if !self.is_library() {
            self.check_equation_ends(&rule, equation.right.span);
        }
        self.add_equation(equation.family, rule);
    }

    fn convert_equation(&mut self, equation: &hir::Equation) -> Option<Rule> {
        let (declared, span) = (&self.program.type_cons[equation.family], equation.left.span);
        let written = equation.left.spine().1;
        if written.len() != declared.params.len() {
            let title = format!(
                "an equation of `{}` must have {}",
                declared.name,
                count(declared.params.len(), "argument")
            );
            self.report(Diagnostic::error(title).at(span, format!("this has {}", written.len())));
            return None;
        }
        let args: Vec<Ty> = written.iter().map(|arg| self.convert_monomorphic(arg)).collect();
        let result = self.convert_monomorphic(&equation.right);
        self.is_matchable(&args, span).then(|| Rule {
            vars: equation.vars.clone(),
            args,
            result,
            span,
            rivals: Vec::new(),
        })
    }

    /// Reports a family among the types that an instance or an equation matches.
    pub(crate) fn is_matchable(&mut self, patterns: &[Ty], span: Span) -> bool {
        let Some(application) = patterns.iter().find_map(|&ty| self.types.written_families(ty).pop()) else {
            return true;
        };
        let name = self.program.type_cons[self.types.family_parts(application).0].name;
        let error = Diagnostic::error(format!("the family `{name}` cannot be matched against")).at(span, "");
        self.report(error.help("match a variable, and constrain that with `~`"));
        false
    }

    pub(crate) fn add_equation(&mut self, family: TypeConId, mut rule: Rule) {
        let declared = &self.program.type_cons[family];
        let is_closed = matches!(&declared.definition, TypeDefinition::Family(it) if it.equations.is_some());
        let needs_checks = is_closed || !self.is_library();
        for (position, earlier) in self.types.rules(family).iter().enumerate().filter(|_| needs_checks) {
            let fault = match self.disagree(earlier, &rule) {
                true if is_closed => {
                    rule.rivals.push(position);
                    continue;
                }
                true => "overlap and disagree",
                false if !is_closed && self.break_injectivity(family, earlier, &rule) => {
                    "have the same result for different arguments"
                }
                false => continue,
            };
            let error = Diagnostic::error(format!("two equations of `{}` {fault}", declared.name));
            return self.report(error.at(rule.span, "this one").at(earlier.span, "and this one"));
        }
        let injective: Vec<Ty> =
            self.types.injective_positions(family).iter().map(|&at| rule.args[at]).collect();
        if !injective.is_empty() {
            let known = self.types.determined_by(&[rule.result]);
            if let Some(var) = self.types.rigids_in(&injective).into_iter().find(|var| !known.contains(var)) {
                let title = format!(
                    "`{}` is declared injective, but this result does not determine `{}`",
                    declared.name, self.types.rigids[var].name
                );
                self.report(Diagnostic::error(title).at(rule.span, ""));
            }
        }
        self.types.add_rule(family, rule);
    }

    /// Some types, with a new meta for each variable.
    fn with_metas(&mut self, vars: &[TypeVarId], types: &[Ty]) -> Vec<Ty> {
        let metas: Vec<Ty> = vars.iter().map(|_| self.fresh()).collect();
        self.types.substitute_all(types, &Substitution::new(vars, &metas))
    }

    fn unify_all(&mut self, first: &[Ty], second: &[Ty]) -> Result<(), crate::ty::Mismatch> {
        first.iter().zip(second).try_for_each(|(&a, &b)| self.types.unify(a, b))
    }

    /// Whether some arguments match both, with different results.
    fn disagree(&mut self, first: &Rule, second: &Rule) -> bool {
        let is_indexed =
            first.vars.iter().chain(&second.vars).any(|var| self.types.kind_indexed.contains(var));
        let is_apart = |[one, other]: [&Rule; 2]| {
            Matcher::wary(&one.vars).all(&mut self.types, &one.args, &other.args) == Fit::No
        };
        if is_indexed && [[first, second], [second, first]].into_iter().any(is_apart) {
            return false;
        }
        let [left, right] = [first, second]
            .map(|rule| self.with_metas(&rule.vars, &[&[rule.result], &rule.args[..]].concat()));
        match self.unify_all(&left[1..], &right[1..]) {
            Ok(()) => !self.is_written_alike(left[0], right[0]),
            // A family can make the infinite type that both would match.
            Err(mismatch) => matches!(mismatch, crate::ty::Mismatch::Infinite(..)),
        }
    }

    fn is_written_alike(&mut self, first: Ty, second: Ty) -> bool {
        match (self.types.plain(first), self.types.plain(second)) {
            (Node::Apply(f, x), Node::Apply(g, y)) => {
                self.is_written_alike(f, g) && self.is_written_alike(x, y)
            }
            (Node::Family(left), Node::Family(right)) => self.is_written_alike(left, right),
            (left, right) => left == right,
        }
    }

    fn break_injectivity(&mut self, family: TypeConId, first: &Rule, second: &Rule) -> bool {
        let positions = self.types.injective_positions(family);
        if positions.is_empty() {
            return false;
        }
        let [left, right] = [first, second]
            .map(|rule| self.with_metas(&rule.vars, &[&[rule.result], &rule.args[..]].concat()));
        self.types.unify(left[0], right[0]).is_ok()
            && !positions.iter().all(|&at| self.is_written_alike(left[at + 1], right[at + 1]))
    }

    /// Reduction ends if each family on the right has smaller arguments, with no family in them.
    fn check_equation_ends(&mut self, rule: &Rule, span: Span) {
        if self.allows(Extension::UndecidableInstances) {
            return;
        }
        for application in self.types.written_families(rule.result) {
            let args = self.types.family_parts(application).1;
            if !self.types.written_families(application).is_empty() || !self.is_smaller(&args, &rule.args) {
                let caption =
                    "a family here is no smaller than the left-hand side, so reducing might not end";
                return self
                    .report(needs_extension("this equation", "UndecidableInstances").at(span, caption));
            }
        }
    }

    fn declare_data_instance(&mut self, id: TypeConId, written: &hir::Type) {
        let Some(family) = written.head_con() else { return };
        let (params, head) = (&self.program.type_cons[id].params, self.generic_type(id));
        self.note_kind_indices(params, std::slice::from_ref(written));
        if !self.is_matchable(&[head], written.span) {
            return;
        }
        for earlier in self.data_instances.get(&family).cloned().unwrap_or_default() {
            let (other, declared) = (self.generic_type(earlier), &self.program.type_cons[earlier]);
            let (first, second) =
                (self.with_metas(params, &[head]), self.with_metas(&declared.params, &[other]));
            if Matcher::wary(params).all(&mut self.types, &[head], &[other]) != Fit::No
                && self.unify_all(&first, &second).is_ok()
            {
                let error = Diagnostic::error(format!("two instances of `{}` overlap", declared.name));
                self.report(error.at(written.span, "this one").at(declared.span, "and this one"));
            }
        }
        self.data_instances.entry(family).or_default().push(id);
    }

    /// Where an associated family has a parameter of its class, its equations must have the instance's type.
    pub(crate) fn check_associated_equations(&mut self, instance: &Instance, written: &hir::Instance) {
        let class = &self.program.classes[instance.head.class];
        for equation in written.equations.iter().map(|&at| &self.program.equations[at]) {
            for (param, arg) in
                self.program.type_cons[equation.family].params.iter().zip(equation.left.spine().1)
            {
                let Some(at) = class.params.iter().position(|it| it == param) else { continue };
                let (expected, found) = (instance.head.args[at], self.convert(arg));
                // A wildcard stands for whatever the instance has.
                let wildcards: Vec<_> = equation
                    .vars
                    .iter()
                    .copied()
                    .filter(|&var| self.types.rigids[var].name.as_str() == "_")
                    .collect();
                if Matcher::new(&wildcards).all(&mut self.types, &[found], &[expected]) != Fit::Yes {
                    let shown = Printer::new(self, &[expected]).ty(expected);
                    self.report(
                        Diagnostic::error(format!(
                            "this argument must be `{shown}`, as in the head of the instance"
                        ))
                        .at(arg.span, ""),
                    );
                }
            }
        }
    }

    /// Gives an instance the default equations of the families that it says nothing of.
    pub(crate) fn declare_default_equations(&mut self, instance: &Instance, given: &[TypeConId]) {
        let class = &self.program.classes[instance.head.class];
        for &family in class.families.iter().filter(|family| !given.contains(family)) {
            let declared = &self.program.type_cons[family];
            let TypeDefinition::Family(hir::Family { default: Some(default), .. }) = &declared.definition
            else {
                continue;
            };
            let Some(rule) = self.declared_in(default.module, |checker| checker.convert_equation(default))
            else {
                continue;
            };
            let mut with = Substitution::default();
            for (param, &arg) in declared.params.iter().zip(&rule.args) {
                if let (Some(at), Node::Rigid(var)) =
                    (class.params.iter().position(|it| it == param), self.types.plain(arg))
                {
                    with.insert(var, instance.head.args[at]);
                }
            }
            let (args, result) =
                (self.types.substitute_all(&rule.args, &with), self.types.substitute(rule.result, &with));
            let vars = [&instance.vars[..], &rule.vars].concat();
            self.add_equation(family, Rule { vars, args, result, span: instance.span, rivals: Vec::new() });
        }
    }

    /// Gives a newtype the associated types of the type whose instance it borrows.
    pub(crate) fn borrow_equations(&mut self, instance: &Instance, lender: Ty) {
        let class = &self.program.classes[instance.head.class];
        for &family in &class.families {
            let declared = &self.program.type_cons[family];
            if matches!(declared.definition, TypeDefinition::Family(_)) {
                let params = self.types.rigid_types(&declared.params);
                let [args, lent] = [instance.head.clone(), instance.head.with_last(lender)].map(|head| {
                    self.types.substitute_all(&params, &Substitution::new(&class.params, &head.args))
                });
                let (vars, result) =
                    ([&instance.vars[..], &declared.params].concat(), self.types.family(family, &lent));
                self.add_equation(
                    family,
                    Rule { vars, args, result, span: instance.span, rivals: Vec::new() },
                );
            }
        }
    }

    /// The declaration that holds the constructors of a type, which may lack its last arguments. With it
    /// come the types for its parameters, and the parameters that are left off.
    pub(crate) fn representation(&mut self, ty: Ty) -> Option<(TypeConId, Substitution, Vec<TypeVarId>)> {
        let (Node::Con(con), args) = self.types.spine(ty) else { return None };
        let declared = &self.program.type_cons[con];
        if let TypeDefinition::Data { .. } = declared.definition {
            return Some((
                con,
                Substitution::new(&declared.params, &args),
                declared.params.get(args.len()..)?.to_vec(),
            ));
        }
        for instance in self.data_instances.get(&con)?.clone() {
            let generic = self.generic_type(instance);
            let patterns = self.types.spine(generic).1;
            let mut matcher = Matcher::new(&self.program.type_cons[instance].params);
            if matcher.all(&mut self.types, &patterns, &args) == Fit::Yes {
                let as_var =
                    |&ty: &Ty| if let Node::Rigid(var) = self.types.plain(ty) { Some(var) } else { None };
                return Some((
                    instance,
                    matcher.found,
                    patterns.get(args.len()..)?.iter().map(as_var).collect::<Option<_>>()?,
                ));
            }
        }
        None
    }
}
