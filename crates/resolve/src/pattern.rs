//! Patterns, which the parser has read as expressions.

use hoc_source::{Diagnostic, Span};
use hoc_syntax::Extension;
use hoc_syntax::ast::{self, ExprKind, InfixItem, Name};

use crate::hir::{self, ConId, Expr, Literal, Pattern, PatternKind, VarId, VarKind};
use crate::known::KnownVar;
use crate::resolver::Resolver;

/// The variables that are bound together, and so must differ.
pub struct Binders {
    pub is_top: bool,
    pub vars: Vec<VarId>,
    first: VarId,
    /// The variables of a pattern that is read for the second time.
    pub again: Option<Vec<VarId>>,
    /// Whether this is a first reading, which leaves out the expressions in patterns.
    pub is_early: bool,
    /// Whether the patterns may use variables, through views and synonyms.
    pub has_uses: bool,
}

impl Binders {
    pub fn has(&self, var: VarId) -> bool {
        var >= self.first || self.is_top && self.vars.contains(&var)
    }
}

impl Pattern {
    pub(crate) fn banged(self) -> Pattern {
        Pattern { span: self.span, kind: PatternKind::Bang(Box::new(self)) }
    }

    /// The variable of `!x`.
    pub fn banged_var(&self) -> Option<VarId> {
        let PatternKind::Bang(inner) = &self.kind else { return None };
        if let PatternKind::Var(var) = inner.kind { Some(var) } else { None }
    }
}

impl Resolver<'_> {
    pub fn binders(&self, is_top: bool) -> Binders {
        Binders {
            is_top,
            vars: Vec::new(),
            first: self.program().vars.next_key(),
            again: None,
            is_early: false,
            has_uses: false,
        }
    }

    /// Brings a new variable into scope.
    pub fn bind(&mut self, name: Name, binders: &mut Binders) -> VarId {
        if let Some(var) = binders.again.iter().flatten().find(|&&var| {
            self.program().vars[var].span == name.span && self.program().vars[var].name == name.text
        }) {
            return *var;
        }
        let var = if binders.is_top {
            self.define_var(name, VarKind::Top)
        } else {
            self.new_var(name, VarKind::Local)
        };
        if !binders.is_top
            && let Some(other) = self.locals.bind(name.text, var).filter(|&other| binders.has(other))
        {
            self.defined_twice(name, self.program().vars[other].span);
        }
        binders.vars.push(var);
        var
    }

    /// A pattern that is not inside another. `Strict` gives it a bang, unless it starts with `~`.
    pub fn whole_pattern(&mut self, written: &ast::Expr, binders: &mut Binders) -> Pattern {
        let pattern = self.pattern(written, binders);
        match pattern.kind {
            _ if !self.extensions.has(Extension::Strict) => pattern,
            PatternKind::Bang(_) => pattern,
            PatternKind::Lazy(inner) => *inner,
            _ => pattern.banged(),
        }
    }

    fn patterns<'e, 'a: 'e>(
        &mut self,
        written: impl IntoIterator<Item = &'e ast::Expr<'a>>,
        binders: &mut Binders,
    ) -> Vec<Pattern> {
        written.into_iter().map(|pattern| self.pattern(pattern, binders)).collect()
    }

    pub fn pattern(&mut self, written: &ast::Expr, binders: &mut Binders) -> Pattern {
        let span = written.span;
        let kind = match written.kind {
            ExprKind::Wildcard => PatternKind::Wildcard,
            ExprKind::Name(name) if name.is_capital => self.constructor_pattern(name, Vec::new(), span),
            ExprKind::Name(name) if name.qualifier.is_empty() => PatternKind::Var(self.bind(name, binders)),
            ExprKind::Literal(written) => self.literal_pattern(written, span),
            ExprKind::Parens(inner) => return self.pattern(inner, binders),
            ExprKind::Infix(items) => return self.infix_pattern(items, binders),
            ExprKind::Apply(head, args) => {
                let args = self.patterns(args, binders);
                match head.kind {
                    ExprKind::Name(name) => self.constructor_pattern(name, args, span),
                    ExprKind::Tuple(gaps) if gaps.len() == args.len() && gaps.iter().all(Option::is_none) => {
                        PatternKind::Con(ConId::tuple(self.tuple_size(args.len(), span)), args)
                    }
                    _ => self.not_a_pattern(span),
                }
            }
            ExprKind::Tuple(components) if components.iter().all(Option::is_some) => {
                let con = ConId::tuple(self.tuple_size(components.len(), span));
                PatternKind::Con(con, self.patterns(components.iter().flatten(), binders))
            }
            ExprKind::UnboxedTuple(components) if components.iter().all(Option::is_some) => {
                let ty = self.unboxed_tuple(components.len());
                PatternKind::Con(
                    self.program().type_cons[ty].cons()[0],
                    self.patterns(components.iter().flatten(), binders),
                )
            }
            ExprKind::UnboxedSum { tag, size, value } => {
                let ty = self.unboxed_sum(size);
                PatternKind::Con(self.program().type_cons[ty].cons()[tag], vec![self.pattern(value, binders)])
            }
            ExprKind::List([]) => {
                self.overloaded_list_pattern(PatternKind::Con(ConId::NIL, Vec::new()), span)
            }
            ExprKind::List(elements) => {
                let list = PatternKind::List(self.patterns(elements, binders));
                self.overloaded_list_pattern(list, span)
            }
            ExprKind::View([function, inner]) => {
                let function = match binders.is_early {
                    true => Expr { kind: crate::expression::stand_in(), span },
                    false => self.expression(function),
                };
                PatternKind::View(Box::new(function), Box::new(self.pattern(inner, binders)))
            }
            ExprKind::Record(
                record @ &ast::Record { head: ast::Expr { kind: ExprKind::Name(name), .. }, .. },
            ) if name.is_capital => self.record_pattern(name, record, binders),
            ExprKind::As(&name, inner) => {
                PatternKind::As(self.bind(name, binders), Box::new(self.pattern(inner, binders)))
            }
            ExprKind::Lazy(inner) => PatternKind::Lazy(Box::new(self.pattern(inner, binders))),
            ExprKind::Bang(inner) => {
                self.require(Extension::BangPatterns, "a bang pattern", span);
                PatternKind::Bang(Box::new(self.pattern(inner, binders)))
            }
            ExprKind::Typed(inner, ty) => {
                self.require(Extension::ScopedTypeVariables, "a signature in a pattern", ty.span);
                let vars = if binders.is_top { Vec::new() } else { self.bind_free_type_vars(ty) };
                let ty = if self.is_partial(ty) { self.type_argument(ty) } else { self.ty(ty) };
                PatternKind::Typed(Box::new(self.pattern(inner, binders)), Box::new(ty), vars)
            }
            _ => self.not_a_pattern(span),
        };
        binders.has_uses |= matches!(kind, PatternKind::View(..) | PatternKind::Synonym(..));
        Pattern { kind, span }
    }

    fn not_a_pattern(&mut self, span: Span) -> PatternKind {
        self.error_at(span, "expected a pattern, but found an expression");
        PatternKind::Wildcard
    }

    fn constructor_pattern(&mut self, name: Name, args: Vec<Pattern>, span: Span) -> PatternKind {
        if name.text.as_str() == "+" && matches!(args[..], [_, Pattern { kind: PatternKind::Literal(_), .. }])
        {
            if let [
                Pattern { kind: PatternKind::Var(_), .. },
                Pattern { kind: PatternKind::Literal(step @ Literal::Integer(_)), .. },
            ] = &args[..]
                && self.has(Extension::NPlusKPatterns)
            {
                return self.successor_pattern(args[0].clone(), step, span);
            }
            let error = Diagnostic::error("n+k patterns are not part of Haskell 2010").at(span, "");
            self.error(error.help("bind a variable, test it in a guard, and subtract from it"));
            return PatternKind::Wildcard;
        } else if !name.is_capital {
            let error =
                Diagnostic::error(format!("`{name}` is not a constructor, so a pattern cannot apply it"));
            self.error(error.at(name.span, "").help("bind a variable here, and test it in a guard"));
            return PatternKind::Wildcard;
        }
        let Some(con) = self.constructor(name) else { return PatternKind::Wildcard };
        let arity = self.program().cons[con].fields.len();
        if arity != args.len() {
            let plural = if arity == 1 { "" } else { "s" };
            let title = format!(
                "the constructor `{name}` has {arity} field{plural}, but this pattern has {}",
                args.len()
            );
            let error = Diagnostic::error(title).at(span, "");
            let help =
                format!("put it in parentheses with its fields, as in `({name}{})`", " _".repeat(arity));
            self.error(if args.is_empty() { error.help(help) } else { error });
        }
        match self.program().cons[con].synonym {
            Some(_) => self.record_of(con, args.into_iter().enumerate().collect()),
            None => PatternKind::Con(con, args),
        }
    }

    /// `n + k` is `(\v -> (v, v - k)) -> ((>= k) -> True, n)`.
    fn successor_pattern(&mut self, variable: Pattern, step: &Literal, span: Span) -> PatternKind {
        let (value, pair) = (self.hidden_var("value", span), ConId::tuple(2));
        let step = Expr { kind: hir::ExprKind::Literal(step.clone()), span };
        let less = Expr::call(KnownVar::Minus, vec![Expr::var(value, span), step.clone()], span);
        let both =
            Expr { kind: hir::ExprKind::Con(pair), span }.with_args(vec![Expr::var(value, span), less], span);
        let view = Expr::lambda(vec![Pattern { kind: PatternKind::Var(value), span }], both, span);
        let is_enough = Pattern {
            kind: PatternKind::Test(Box::new(Expr::call(KnownVar::AtMost, vec![step], span))),
            span,
        };
        PatternKind::View(
            Box::new(view),
            Box::new(Pattern { kind: PatternKind::Con(pair, vec![is_enough, variable]), span }),
        )
    }

    fn infix_pattern(&mut self, items: &[InfixItem], binders: &mut Binders) -> Pattern {
        let mut stack: Vec<Pattern> = Vec::new();
        let pop = |stack: &mut Vec<Pattern>| stack.pop().expect("an operator follows its operands");
        for pair in items.windows(2) {
            if let [
                InfixItem::Negate(minus),
                InfixItem::Operand(ast::Expr { kind: ExprKind::Parens(_), span }),
            ] = *pair
            {
                self.not_a_pattern(minus.to(span));
            }
        }
        for item in self.postfix(items) {
            let pattern = match item {
                InfixItem::Operand(operand) => self.pattern(&operand, binders),
                InfixItem::Negate(minus) => self.negated(pop(&mut stack), minus),
                InfixItem::Operator(name) => {
                    let (right, left) = (pop(&mut stack), pop(&mut stack));
                    let span = left.span.to(right.span);
                    let kind = self.constructor_pattern(name, vec![left, right], span);
                    binders.has_uses |= matches!(kind, PatternKind::Synonym(..));
                    Pattern { kind, span }
                }
            };
            stack.push(pattern);
        }
        pop(&mut stack)
    }

    fn negated(&mut self, pattern: Pattern, minus: Span) -> Pattern {
        let span = minus.to(pattern.span);
        let kind = match pattern.kind {
            PatternKind::Literal(number @ (Literal::Integer(_) | Literal::Decimal { .. })) => {
                PatternKind::Negated(number)
            }
            _ => self.not_a_pattern(span),
        };
        Pattern { kind, span }
    }
}
