//! Expressions, and the uses of variables.

use hoc_kernel::tree::{Builtin, Expr};
use hoc_kernel::{Origin, OriginKind};
use hoc_source::Span;
use hoc_types::hir::{VarId, VarKind};
use hoc_types::known::KnownVar;
use hoc_types::typed::{self, Binding, Clause, Function, Pattern, Use};

use crate::copies::{Arguments, Callee, ScopeId};
use crate::evidence::Dict;
use crate::literals::int;
use crate::lowering::{Lowering, Meaning, apply, lambda, lets, seq};
use crate::mono::Mono;

impl Lowering<'_, '_> {
    pub fn expr(&mut self, expr: &typed::Expr) -> Expr {
        self.copies.count_expression();
        match expr {
            typed::Expr::Var(used) => self.used(used),
            typed::Expr::Sibling(var) => self.sibling(*var),
            typed::Expr::Con(con) => self.constructor(*con),
            typed::Expr::Dict(dict) => {
                let dict = self.dict(*dict);
                self.dictionary(&dict)
            }
            typed::Expr::Operand(operand, _) => self.expr(operand),
            typed::Expr::Number(number) => self.number(number),
            typed::Expr::Int(value) => int(*value),
            typed::Expr::String(text, span) => self.string(text, *span),
            typed::Expr::Apply(function, args, span) => self.application(function, args, *span),
            typed::Expr::Lambda(clauses, span) => {
                let (params, body) = self.clauses(clauses, *span, || "lambda".into());
                lambda(params, body, Origin { span: *span, kind: OriginKind::Lambda, ..self.origin })
            }
            typed::Expr::Let(groups, body) => self.groups(groups, &mut |this| this.expr(body)),
            typed::Expr::If(parts, span) => {
                let [test, yes, no] = parts.each_ref().map(|part| self.expr(part));
                self.choose(test, yes, no, *span)
            }
            typed::Expr::MultiIf(body, span) => self.guarded(body, *span, "multi-way if"),
            typed::Expr::Case(scrutinee, clauses, span) => self.case(scrutinee, clauses, *span),
            typed::Expr::List(elements, span) => {
                let elements: Vec<Expr> = elements.iter().map(|element| self.expr(element)).collect();
                let nil = self.nil();
                elements.into_iter().rfold(nil, |rest, first| self.cons(first, rest, *span))
            }
            typed::Expr::Comprehension(result, qualifiers, span) => {
                let nil = self.nil();
                self.comprehension(result, qualifiers, &nil, *span)
            }
        }
    }

    fn application(&mut self, function: &typed::Expr, args: &[typed::Expr], span: Span) -> Expr {
        // `(e :: C a => T)` takes its dictionaries and is given them at once.
        if let typed::Expr::Lambda(clauses, place) = function
            && let [Clause { patterns, body }] = &clauses[..]
            && patterns.len() == args.len()
            && let Some(given) = patterns.iter().zip(args).map(dict_argument).collect::<Option<Vec<_>>>()
        {
            given.into_iter().for_each(|(param, dict)| self.dicts[param] = self.dict(dict));
            return self.guarded(body, *place, "lambda");
        }
        let is_address = matches!(function, typed::Expr::Var(used) if self.checker.known.as_var(used.var) == Some(KnownVar::UnboxString));
        let function = self.expr(function);
        if is_address {
            let stored = apply(function, vec![self.expr(&args[0])], span);
            return self.named_constant(stored);
        }
        let mut unlifted = Vec::new();
        let operand = |arg: &typed::Expr| {
            let value = self.expr(arg);
            if !self.is_unlifted(arg) {
                return value;
            }
            let local = self.temporary(span);
            unlifted.push((local, value));
            self.read(local)
        };
        let call = apply(function, args.iter().map(operand).collect(), span);
        unlifted
            .into_iter()
            .rfold(call, |call, (local, value)| lets(vec![(local, value)], seq(self.read(local), call, span)))
    }

    pub fn is_unlifted(&mut self, expr: &typed::Expr) -> bool {
        matches!(expr, typed::Expr::Operand(_, ty) if self.checker.is_unlifted(*ty))
    }

    pub fn used(&mut self, used: &Use) -> Expr {
        let (types, dicts) = (self.monos_of(&used.types), self.dicts_of(&used.dicts));
        self.variable(used.var, types, dicts)
    }

    fn sibling(&mut self, var: VarId) -> Expr {
        let function = match self.vars[var].clone() {
            Meaning::Copied(_, function) => function,
            // A strict variable that has turned out to need no dictionaries.
            Meaning::Atom(_) => return self.variable(var, Vec::new(), Vec::new()),
            Meaning::Global => match self.checker.top(var) {
                Binding::Function(function) => function,
                Binding::Pattern(_) => unreachable!("a sibling is a function"),
            },
        };
        let Arguments { types, dicts } = self.current_arguments(&function.type_params, &function.dict_params);
        self.variable(var, types, dicts)
    }

    pub fn variable(&mut self, var: VarId, types: Vec<Mono>, dicts: Vec<Dict>) -> Expr {
        match self.vars[var].clone() {
            Meaning::Atom(atom) => {
                // A parameter of higher rank may await dictionaries.
                let value = if let Expr::Local(local) = atom { self.read(local) } else { atom };
                return apply(value, dicts.iter().map(|dict| self.dictionary(dict)).collect(), Span::NONE);
            }
            Meaning::Copied(scope, function) => {
                return self.function_use(&function, Some(scope), Arguments { types, dicts });
            }
            Meaning::Global => {}
        }
        let declared = &self.source.vars[var];
        match declared.kind {
            VarKind::Local => unreachable!("`{}` is used outside its scope", declared.name),
            VarKind::Top if self.checker.known.as_var(var) == Some(KnownVar::Coerce) => {
                Expr::Builtin(Builtin::Coerce)
            }
            // The library's own errors have no call stack, so a program has the code to print one only if it may.
            VarKind::Top if dicts == [Dict::NoCallers] && var == self.checker.known.var(KnownVar::Error) => {
                self.variable(self.checker.known.var(KnownVar::ErrorWithoutStack), types, Vec::new())
            }
            VarKind::Top => match self.checker.top(var) {
                Binding::Function(function) => self.function_use(&function, None, Arguments { types, dicts }),
                Binding::Pattern(_) => self.request_shared(Callee::Binding(var), None, Vec::new()),
            },
            VarKind::Method(class, position) => self.method(class, position, types, dicts),
            VarKind::Field(owner) if self.source.type_cons[owner].is_newtype() => {
                Expr::Builtin(Builtin::Coerce)
            }
            VarKind::Field(_) => self.request(Callee::Selector(var), None, Arguments { types, dicts }),
            VarKind::Foreign(import, _) => self.foreign(var, import),
            VarKind::Primitive(name, _) => Expr::Builtin(
                Builtin::from_name(name.as_str()).unwrap_or_else(|| panic!("there is no primitive `{name}`")),
            ),
        }
    }

    fn function_use(&mut self, function: &Function, scope: Option<ScopeId>, args: Arguments) -> Expr {
        let callee = Callee::Binding(function.var);
        // The library's polymorphic constants cost nothing to compute: they are `[]`, or `foldr f z`.
        let is_free = scope.is_none() && !function.span.is_users();
        if function.arity() == 0 && args.dicts.is_empty() && !is_free && !is_value(&function.clauses[0].body)
        {
            self.request_shared(callee, scope, args.types)
        } else {
            self.request(callee, scope, args)
        }
    }
}

fn dict_argument(pair: (&Pattern, &typed::Expr)) -> Option<(typed::DictId, typed::DictId)> {
    let (Pattern::Dict(param), typed::Expr::Dict(dict)) = pair else { return None };
    Some((*param, *dict))
}

/// Whether evaluating a right-hand side does no work, so that copies of it repeat none.
fn is_value(body: &typed::Body) -> bool {
    let ([], [typed::Branch { guards, result }]) = (&body.groups[..], &body.branches[..]) else {
        return false;
    };
    guards.is_empty() && matches!(result, typed::Expr::Lambda(..) | typed::Expr::Con(_))
}
