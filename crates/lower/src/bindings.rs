//! Writes the copies of top-level bindings, and groups of local ones.
//!
//! The body of a `let` is lowered before its bindings, because its uses say which copies there are.

use hoc_kernel::tree::{Expr, Local, Top};
use hoc_kernel::{Global, Origin, OriginKind};
use hoc_types::hir::{VarId, VarKind};
use hoc_types::typed::{Binding, Function, Group, Implementation, Pattern, PatternBinding};

use crate::copies::{Arguments, Callee, CopyId, ScopeId, Started};
use crate::evidence::Dict;
use crate::lowering::{Lowering, Meaning, lambda, lets, seq};
use crate::matching::Continuation;

impl Lowering<'_, '_> {
    pub fn write_top(&mut self, copy: CopyId) {
        let Started { callee, name: Expr::Top(top), args, params } = self.start(copy) else {
            unreachable!("a copy outside every scope has a top-level name")
        };
        let (var, module) = match callee {
            Callee::Dictionary(instance) => return self.start_dictionary(top, instance, args, params),
            Callee::Method(instance, position) => {
                let class = self.checker.instance_dicts(instance).class;
                (self.source.classes[class].methods[position].var, self.checker.instance_module(instance))
            }
            Callee::Binding(var) | Callee::Matched(var) | Callee::Selector(var) | Callee::Default(var) => {
                (var, self.source.vars[var].module)
            }
        };
        self.origin = self.origin_of(var, module, self.source.vars[var].span, OriginKind::Generated);
        let body = match (callee, &self.source.vars[var].kind) {
            (Callee::Method(instance, position), _) => match self.checker.method(instance, position) {
                Implementation::Own(function) => self.function(&function, &args, params),
                _ => unreachable!("only an instance's own method is copied for it"),
            },
            (_, &VarKind::Field(owner)) => self.selector(owner, var),
            (_, &VarKind::Method(class, position)) => {
                let default = self.checker.default_method(&self.source.classes[class].methods[position]);
                self.function(&default.expect("only a default that exists is copied"), &args, params)
            }
            _ => match self.checker.top(var) {
                Binding::Function(function) => self.function(&function, &args, params),
                Binding::Pattern(binding) if callee == Callee::Matched(var) => self.matched_value(&binding),
                Binding::Pattern(binding) => self.top_pattern_variable(&binding, var),
            },
        };
        let mut origin = self.origin;
        // An overloaded constant is a function of its dictionaries, so nobody expects its value to be kept.
        if matches!(callee, Callee::Binding(_)) && !args.dicts.is_empty() && !matches!(body, Expr::Lambda(..))
        {
            origin.name = Global::soft_name(origin.name);
        }
        self.tops[top] = Top { origin, body };
    }

    /// Asks for each of the user's top-level functions that has no copy yet.
    pub fn request_unreached(&mut self) {
        for (var, declared) in &self.source.vars {
            if matches!(declared.kind, VarKind::Top)
                && !self.source.modules[declared.module].is_library
                && !self.copies.has_copy(Callee::Binding(var))
                && let Binding::Function(function) = self.checker.top(var)
            {
                let given = self.temporaries(function.dict_params.len(), function.span);
                let args =
                    Arguments { types: Vec::new(), dicts: given.into_iter().map(Dict::Held).collect() };
                self.request(Callee::Binding(var), None, args);
                // Its own uses of the others say more about them than a bare request would.
                self.drain();
            }
        }
    }

    /// One copy of a function, which takes `params` before those that are written.
    fn function(&mut self, function: &Function, args: &Arguments, mut params: Vec<Local>) -> Expr {
        let written = function.clauses[0].patterns.iter().filter(|it| !matches!(it, Pattern::Dict(_)));
        let kind = match function.is_derived || !self.source.vars.is_valid(function.var) {
            true => OriginKind::Generated,
            false => OriginKind::Binding { params: written.count() as u32 },
        };
        let name = self.source.vars.get(function.var).map_or(self.origin.name, |var| var.name);
        self.origin = Origin { name, span: function.span, kind, ..self.origin };
        self.assume(&function.type_params, &function.dict_params, args);
        let (written, body) = self.clauses(&function.clauses, function.span, || format!("function {name}"));
        params.extend(written);
        lambda(params, body, self.origin)
    }

    fn matched_value(&mut self, binding: &PatternBinding) -> Expr {
        self.guarded(&binding.body, binding.span, "pattern binding")
    }

    fn top_pattern_variable(&mut self, binding: &PatternBinding, var: VarId) -> Expr {
        let value = self.request_shared(Callee::Matched(binding.vars[0]), None, Vec::new());
        let local = self.temporary(binding.span);
        let selected = self.select_variable(local, &binding.pattern, var, binding.span);
        lets(vec![(local, value)], selected)
    }

    /// `body`, in the scope of some groups.
    pub fn groups(&mut self, groups: &[Group], body: Continuation<Self>) -> Expr {
        let [group, later @ ..] = groups else { return body(self) };
        match &group.bindings[..] {
            [Binding::Function(function)]
                if !group.is_recursive && self.checker.is_unlifted_var(function.var) =>
            {
                let value = self.guarded(&function.clauses[0].body, function.span, "binding");
                self.given(value, function.span, |this, local| {
                    this.bind(function.var, local);
                    seq(this.read(local), this.groups(later, body), function.span)
                })
            }
            [Binding::Pattern(binding)]
                if !group.is_recursive
                    && (binding.is_strict
                        || binding.vars.iter().any(|&var| self.checker.is_unlifted_var(var))) =>
            {
                let value = self.matched_value(binding);
                self.given(value, binding.span, |this, local| {
                    this.insist(local, &binding.pattern, binding.span, &mut |this| this.groups(later, body))
                })
            }
            _ => self.lazy_group(group, &mut |this| this.groups(later, body)),
        }
    }

    fn lazy_group(&mut self, group: &Group, body: Continuation<Self>) -> Expr {
        let scope = self.copies.new_scope();
        let mut patterns = Vec::new();
        for binding in &group.bindings {
            match binding {
                Binding::Function(function) => {
                    self.vars[function.var] = Meaning::Copied(scope, function.clone())
                }
                Binding::Pattern(binding) => patterns.push((binding, self.declare_lazily(&binding.vars))),
            }
        }
        let mut body = body(self);

        let values: Vec<Expr> = patterns.iter().map(|(binding, _)| self.matched_value(binding)).collect();
        let mut bound = self.local_copies(scope);
        for ((binding, vars), value) in patterns.into_iter().zip(values) {
            let (whole, span) = (self.temporary(binding.span), binding.span);
            bound.push((whole, value));
            bound.extend(self.lazy_match(whole, &binding.pattern, &vars, span));
            if binding.is_strict {
                body = seq(self.insist(whole, &binding.pattern, span, &mut Self::unit), body, span);
            }
        }
        if group.is_recursive && !bound.is_empty() {
            Expr::Rec(bound, Box::new(body))
        } else {
            lets(bound, body)
        }
    }

    /// Writes the copies that have been asked for in a scope, and those that they ask for there.
    fn local_copies(&mut self, scope: ScopeId) -> Vec<(Local, Expr)> {
        let (outer_copy, outer_origin) = (self.copies.current(), self.origin);
        let mut bound = Vec::new();
        while let Some(copy) = self.copies.next_local(scope) {
            let Started { callee: Callee::Binding(var), name: Expr::Local(local), args, params } =
                self.start(copy)
            else {
                unreachable!("a scope holds local bindings")
            };
            let Meaning::Copied(_, function) = self.vars[var].clone() else { unreachable!("it is in scope") };
            if let Some(written) = self.source.vars.get(var) {
                self.locals[local] = (written.name, written.span);
            }
            bound.push((local, self.function(&function, &args, params)));
        }
        self.copies.enter(outer_copy);
        self.origin = outer_origin;
        bound
    }
}
