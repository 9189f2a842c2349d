//! Uses of pattern synonyms. `P x y` is the view `matcher _ (\dicts x y _ -> [(dicts, x, y)]) []`, whose list
//! and tuple go once the matcher is inlined.

use hoc_resolve::hir::{self, ConId, MAX_TUPLE};
use hoc_source::Span;

use super::{Expect, Why};
use crate::Checker;
use crate::classes::Cause;
use crate::ty::Ty;
use crate::typed::{Expr, Pattern};

/// Some parts as nested tuples, which `tuple` makes.
fn packed<T>(mut parts: Vec<T>, tuple: &impl Fn(ConId, Vec<T>) -> T) -> T {
    if parts.len() > MAX_TUPLE {
        let rest = packed(parts.split_off(MAX_TUPLE - 1), tuple);
        parts.push(rest);
    }
    if parts.len() == 1 { parts.remove(0) } else { tuple(ConId::tuple(parts.len()), parts) }
}

impl Checker<'_> {
    pub(super) fn check_synonym_pattern(
        &mut self,
        con: ConId,
        given: &[(usize, hir::Pattern)],
        ty: Ty,
        span: Span,
    ) -> Pattern {
        let declared = &self.program.cons[con];
        let matcher = declared.synonym.expect("only a synonym is matched so").matcher;
        let (matcher, mut rest) = self.use_var(matcher, &[], span, Cause::Use(declared.name));
        let next_param = |checker: &mut Self, rest: &mut Ty| {
            let (param, result) =
                checker.split_function(*rest, span).unwrap_or_else(|| (checker.fresh(), checker.fresh()));
            *rest = result;
            param
        };
        let (value, found) = (next_param(self, &mut rest), next_param(self, &mut rest));
        self.expect(Expect::new(ty, Why::Pattern), value, span);
        let mut opened = self.open(found);
        let types: Vec<Ty> = declared.fields.iter().map(|_| next_param(self, &mut opened.ty)).collect();

        let vars: Vec<_> = (0..opened.dicts.len() + types.len()).map(|_| self.fresh_var()).collect();
        let (dict_vars, field_vars) = vars.split_at(opened.dicts.len());
        let kept = dict_vars.iter().chain(given.iter().map(|field| &field_vars[field.0]));
        let tuple = packed(kept.map(|&var| Expr::plain(var)).collect(), &|con, parts| {
            Expr::Con(con).apply(parts, span)
        });
        let params = vars.iter().map(|&var| Pattern::Var(var)).chain([Pattern::Wildcard]).collect();
        let (found, value) = (Expr::lambda(params, Expr::List(vec![tuple], span), span), self.fresh_var());
        let call = matcher.apply(vec![Expr::plain(value), found, Expr::Con(ConId::NIL)], span);

        let mut parts: Vec<Pattern> = opened.dicts.into_iter().map(Pattern::Dict).collect();
        parts.extend(given.iter().map(|(position, field)| self.check_pattern(field, types[*position])));
        let matched = Pattern::Con(ConId::CONS, vec![packed(parts, &Pattern::Con), Pattern::Wildcard]);
        Pattern::View(Box::new(Expr::lambda(vec![Pattern::Var(value)], call, span)), Box::new(matched))
    }
}
