//! Implicit parameters, and the call stack, which is one that each call adds itself to.
//!
//! The dictionary of `?x :: T` is the value itself.

use hoc_resolve::hir::{self, TypeLiteral};
use hoc_resolve::known::{KnownClass, KnownType};
use hoc_source::Symbol;

use super::{Cause, Wanted};
use crate::Checker;
use crate::infer::Expect;
use crate::ty::{Fit, Predicate};
use crate::typed::{Binding, Clause, Evidence, Group, Pattern, PatternBinding};

impl Checker<'_> {
    /// Checks the values, which cannot see each other, and then opens the scope that has them.
    pub(crate) fn bind_implicits(&mut self, bindings: &[(Symbol, &hir::Expr)]) -> Group {
        let (mut checked, mut givens) = (Vec::new(), Vec::new());
        for &(name, value) in bindings {
            let (ty, var) = (self.fresh(), self.fresh_var());
            let body = Clause::new(Vec::new(), self.check(value, Expect::plain(ty))).body;
            let binding = PatternBinding {
                pattern: Pattern::Var(var),
                vars: vec![var],
                is_strict: false,
                body,
                span: value.span,
            };
            checked.push(Binding::Pattern(binding.into()));
            let name = self.types.literal(TypeLiteral::text(name.as_str()));
            let predicate = Predicate::between(self.known.class(KnownClass::Implicit), name, ty);
            givens.push((predicate, self.evidence.push(Evidence::Variable(var))));
        }
        self.add_scope(givens, Vec::new());
        Group { is_recursive: false, bindings: checked }
    }

    pub(crate) fn is_call_stack(&mut self, predicate: &Predicate) -> bool {
        self.is_class(predicate, KnownClass::Implicit)
            && self.types.head_con(predicate.args[1]).and_then(|it| self.known.as_type(it))
                == Some(KnownType::CallStack)
    }

    /// Whether it asks for a parameter that no scope deeper than the present one binds.
    pub(crate) fn is_free_implicit(&mut self, wanted: &Wanted) -> bool {
        if !self.is_class(&wanted.predicate, KnownClass::Implicit) {
            return false;
        }
        // Only a local function takes a call stack unasked, and none pays for one just because it may fail.
        let only_fails = matches!(wanted.cause, Cause::Use(name) if ["error", "undefined", "assert"].contains(&name.as_str()));
        if self.is_call_stack(&wanted.predicate) && (only_fails || self.place.level == 0 || self.is_library())
        {
            return false;
        }
        let level = self.place.level;
        let mut inner = wanted.scopes().filter(|scope| scope.level > level).flat_map(|scope| &scope.dicts);
        !inner.any(|(given, _)| {
            given.class == wanted.predicate.class && self.has_same_name(given, &wanted.predicate)
        })
    }

    fn has_same_name(&mut self, first: &Predicate, second: &Predicate) -> bool {
        self.types.compare(&first.args[..1], &second.args[..1]) == Fit::Yes
    }

    pub(super) fn reduce_implicit(&mut self, wanted: Wanted, stuck: &mut Vec<Wanted>) {
        let givens = self.givens_of(&wanted, wanted.predicate.class);
        let mut evidence =
            match givens.into_iter().find(|given| self.has_same_name(&given.0, &wanted.predicate)) {
                Some((given, dict)) => {
                    let predicate = self.equality(wanted.predicate.args[1], given.args[1]);
                    let same_type =
                        Wanted { dict: self.evidence.push(Evidence::Wanted), predicate, ..wanted.clone() };
                    self.reduce_equality(same_type, stuck);
                    Evidence::Same(dict)
                }
                None if self.is_call_stack(&wanted.predicate) => Evidence::NoCallers,
                None => return stuck.push(wanted),
            };
        if let Cause::Use(name) = wanted.cause
            && !name.is_empty()
            && wanted.span.is_users()
            && self.is_call_stack(&wanted.predicate)
        {
            evidence = Evidence::CallSite(name, wanted.span, self.evidence.push(evidence));
        }
        self.evidence[wanted.dict] = evidence;
    }
}
