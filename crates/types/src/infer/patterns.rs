//! Patterns. One that unpacks an existential type opens a scope, which its caller must leave.

use std::rc::Rc;

use hoc_resolve::hir::{self, ConId, Literal, PatternKind, VarId};
use hoc_resolve::known::{KnownType, KnownVar};
use hoc_source::{Diagnostic, Span, Symbol};

use super::{Expect, Why};
use crate::Checker;
use crate::classes::Cause;
use crate::ty::{Node, Substitution, Ty};
use crate::typed::{DictId, Expr, NumberPattern, Pattern, Use};

/// A string pattern up to this long is matched character by character, which lets the clauses of a
/// function share their tests. A longer one would make more code than that is worth.
const LONGEST_UNROLLED_STRING: usize = 24;

impl Checker<'_> {
    pub(super) fn check_pattern(&mut self, pattern: &hir::Pattern, ty: Ty) -> Pattern {
        let span = pattern.span;
        if inspects(pattern) && self.types.as_scheme(ty).is_some() {
            let used = self.instantiate(ty, &[], span, Cause::Use(Symbol::EMPTY));
            let inner = self.check_pattern(pattern, used.ty);
            return self.with_dictionaries(&[], &used.dicts, inner, span);
        }
        match &pattern.kind {
            PatternKind::Negated(literal) => {
                let negate = self.method_at(KnownVar::Negate, ty, span);
                self.number_pattern(literal, Some(negate), ty, span)
            }
            PatternKind::Wildcard => Pattern::Wildcard,
            PatternKind::Var(var) => self.bind_var(*var, ty, span),
            PatternKind::As(var, inner) => self.bind_var(*var, ty, span).and(self.check_pattern(inner, ty)),
            PatternKind::Bang(inner) => self.check_pattern(inner, ty).and(Pattern::Force),
            PatternKind::Lazy(inner) => {
                Pattern::Lazy(Box::new(self.check_lazy_pattern(inner, ty, true)), span)
            }
            PatternKind::View(function, inner) => {
                let result = self.hole();
                let expected = self.types.function(&[ty], result);
                let function = self.check(function, Expect::plain(expected));
                Pattern::View(Box::new(function), Box::new(self.check_pattern(inner, result)))
            }
            PatternKind::Test(function) => {
                let expected = self.types.function(&[ty], self.known_type(KnownType::Bool));
                Pattern::Test(Box::new(self.check(function, Expect::plain(expected))))
            }
            PatternKind::Synonym(con, fields) => self.check_synonym_pattern(*con, fields, ty, span),
            PatternKind::Literal(literal) => self.check_literal_pattern(literal, ty, span),
            PatternKind::Con(con, fields) => {
                self.check_con_pattern(*con, fields.iter().enumerate(), ty, span)
            }
            PatternKind::Record(con, fields) => self.check_con_pattern(
                *con,
                fields.iter().map(|(position, field)| (*position, field)),
                ty,
                span,
            ),
            PatternKind::List(elements) => {
                let element = self.fresh();
                let list = self.types.list(element);
                self.expect(Expect::new(ty, Why::Pattern), list, span);
                let elements: Vec<_> = elements.iter().map(|it| self.check_pattern(it, element)).collect();
                list_pattern(elements.into_iter())
            }
            PatternKind::Typed(inner, written, binds) => {
                for &var in binds {
                    let meaning = self.fresh();
                    self.named_types.insert(var, meaning);
                }
                self.check_kind(written, self.star());
                let written = self.convert(written);
                self.check_typed_pattern(inner, written, ty, span)
            }
        }
    }

    /// A polymorphic value may be matched at any type that is less general than its own.
    fn check_typed_pattern(&mut self, inner: &hir::Pattern, written: Ty, ty: Ty, span: Span) -> Pattern {
        if self.types.as_scheme(ty).is_none()
            || self.types.as_scheme(written).is_some() && self.types.unify(ty, written).is_ok()
        {
            self.expect(Expect::new(ty, Why::Pattern), written, span);
            return self.check_pattern(inner, written);
        }
        let (taken, passed) = self.scoped(|checker| {
            let opened = checker.open(written);
            let used = checker.instantiate(ty, &[], span, Cause::Use(Symbol::EMPTY));
            checker.expect(Expect::new(used.ty, Why::Pattern), opened.ty, span);
            (opened.dicts, used.dicts)
        });
        let inner = self.check_pattern(inner, written);
        self.with_dictionaries(&taken, &passed, inner, span)
    }

    /// Matches `inner` against `\taken -> value passed`.
    fn with_dictionaries(
        &mut self,
        taken: &[DictId],
        passed: &[DictId],
        inner: Pattern,
        span: Span,
    ) -> Pattern {
        if taken.is_empty() && passed.is_empty() {
            return inner;
        }
        let value = self.fresh_var();
        let applied = Expr::plain(value).apply(passed.iter().copied().map(Expr::Dict).collect(), span);
        let params = std::iter::once(Pattern::Var(value)).chain(taken.iter().copied().map(Pattern::Dict));
        Pattern::View(Box::new(Expr::lambda(params.collect(), applied, span)), Box::new(inner))
    }

    /// Checks a pattern that may never be matched, and so can provide nothing. Unless it `is_marked`
    /// with `~`, it may have a constructor that refines types all the same.
    pub(super) fn check_lazy_pattern(&mut self, pattern: &hir::Pattern, ty: Ty, is_marked: bool) -> Pattern {
        let outer = self.place.clone();
        let checked = self.check_pattern(pattern, ty);
        let scopes = std::iter::successors(self.place.givens.as_ref(), |it| it.outer.as_ref());
        let mut opened =
            scopes.take_while(|it| Some(Rc::as_ptr(it)) != outer.givens.as_ref().map(Rc::as_ptr));
        if opened.any(|scope| is_marked || !scope.dicts.is_empty()) {
            let error = Diagnostic::error("a lazy pattern cannot unpack a constructor with a context")
                .at(pattern.span, "")
                .help("use `case`, which matches at once");
            self.report(error);
        }
        self.enter(outer);
        checked
    }

    fn bind_var(&mut self, var: VarId, ty: Ty, span: Span) -> Pattern {
        if let Node::Meta(meta) = self.types.view(ty) {
            self.types.restrict(meta, u32::MAX);
        }
        match self.declared.remove(&var) {
            // A polymorphic field serves a variable of a pattern binding at the type that its signature gives.
            Some(declared) if self.types.as_scheme(ty).is_some() && !self.types.is_hole(declared) => {
                let used = self.instantiate(ty, &[], span, Cause::Use(Symbol::EMPTY));
                self.expect(Expect::plain(declared), used.ty, span);
                return self.with_dictionaries(&[], &used.dicts, Pattern::Var(var), span);
            }
            Some(declared) => self.expect(Expect::plain(declared), ty, span),
            None => (self.signatures.vars[var], self.open_vars[var]) = (Some(ty), Some(self.place.level)),
        }
        Pattern::Var(var)
    }

    fn check_literal_pattern(&mut self, literal: &Literal, ty: Ty, span: Span) -> Pattern {
        match literal {
            Literal::Char(code) => {
                self.expect(Expect::new(ty, Why::Pattern), self.known_type(KnownType::Char), span);
                Pattern::Char(*code)
            }
            Literal::String(text) => {
                let string = self.string_type();
                self.expect(Expect::new(ty, Why::Pattern), string, span);
                if text.len() <= LONGEST_UNROLLED_STRING {
                    return list_pattern(text.iter().map(|&code| Pattern::Char(code)));
                }
                let equals = Expr::Var(self.method_at(KnownVar::Equals, string, span));
                Pattern::Test(Box::new(equals.apply(vec![Expr::String(text.clone(), span)], span)))
            }
            _ => self.number_pattern(literal, None, ty, span),
        }
    }

    fn number_pattern(&mut self, literal: &Literal, negate: Option<Use>, ty: Ty, span: Span) -> Pattern {
        let number = *self.number(literal, ty, span);
        let equals = self.method_at(KnownVar::Equals, ty, span);
        Pattern::Number(Box::new(NumberPattern { number, negate, equals }))
    }

    fn check_con_pattern<'a>(
        &mut self,
        con: ConId,
        given: impl Iterator<Item = (usize, &'a hir::Pattern)>,
        ty: Ty,
        span: Span,
    ) -> Pattern {
        let (declaration, constructor) = (&self.program.cons[con], self.constructor(con));
        let (found, mut with) = self.instantiate_data(declaration.type_con);
        self.expect(Expect::new(ty, Why::Pattern), found, span);
        let params = &self.program.type_cons[declaration.type_con].params;
        let chosen: Vec<Ty> = params.iter().filter_map(|&param| with.get(param)).collect();
        self.note_choices(params, &chosen, span);
        if !constructor.existentials.is_empty() {
            self.place.level += 1;
            let hidden = self.types.copy_rigids(&constructor.existentials, self.place.level);
            for (&var, &hidden) in constructor.existentials.iter().zip(&hidden) {
                with.insert(var, self.types.rigid(hidden));
            }
            self.types.substitute_kinds(&hidden, &with);
        }
        let context = self.types.substitute_context(&constructor.context, &with);
        let equality = |&(param, index): &(hir::TypeVarId, Ty)| {
            Some((with.get(param)?, self.types.substitute(index, &with)))
        };
        let equalities = constructor.equalities.iter().filter_map(equality).collect();
        let dicts = self.give_with(&context, equalities);

        // Fields are matched in the order written, so each step backwards starts another pattern.
        let wildcards = || (0..dicts.len() + constructor.fields.len()).map(|_| Pattern::Wildcard).collect();
        let mut passes: Vec<Vec<Pattern>> = vec![wildcards()];
        dicts.iter().enumerate().for_each(|(position, &dict)| passes[0][position] = Pattern::Dict(dict));
        let mut last_test = 0;
        for (position, field) in given {
            let ty = self.types.substitute(constructor.fields[position], &with);
            let checked = self.check_pattern(field, ty);
            if !matches!(checked, Pattern::Var(_) | Pattern::Wildcard) {
                passes.extend((position < last_test).then(wildcards));
                last_test = position;
            }
            let pass = passes.len() - 1;
            passes[pass][dicts.len() + position] = checked;
        }
        passes
            .into_iter()
            .map(|fields| Pattern::Con(con, fields))
            .reduce(Pattern::and)
            .expect("there is a pass")
    }

    /// A data type at new metas, and those as a substitution for its parameters.
    fn instantiate_data(&mut self, type_con: hir::TypeConId) -> (Ty, Substitution) {
        let params = &self.program.type_cons[type_con].params;
        let args: Vec<Ty> = params.iter().map(|_| self.fresh()).collect();
        let (generic, with) = (self.generic_type(type_con), Substitution::new(params, &args));
        (self.types.substitute(generic, &with), with)
    }
}

/// Whether a pattern looks at its value, and so needs it at one type.
fn inspects(pattern: &hir::Pattern) -> bool {
    use PatternKind::*;
    matches!(pattern.kind, Literal(_) | Negated(_) | Con(..) | Record(..) | List(_) | Synonym(..) | Test(_))
}

fn list_pattern(elements: impl DoubleEndedIterator<Item = Pattern>) -> Pattern {
    elements.rfold(Pattern::Con(ConId::NIL, Vec::new()), |rest, first| {
        Pattern::Con(ConId::CONS, vec![first, rest])
    })
}
