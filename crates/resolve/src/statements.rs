//! `do` blocks and comprehensions, with the kinds of them that are written out in terms of others.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::ast::{self, Name};

use crate::expression::stand_in;
use crate::hir::*;
use crate::known::KnownVar;
use crate::resolver::{Resolver, plain_name};

/// The names that a statement binds, and those that it takes from elsewhere.
struct Survey {
    binds: Vec<Symbol>,
    uses: Vec<Symbol>,
}

/// `(\x y -> result) <$> first <*> second`
fn applicative(statements: Vec<Statement>, result: Expr, span: Span) -> Expr {
    let (mut patterns, mut actions) = (Vec::new(), Vec::new());
    for statement in statements {
        let (pattern, action) = match statement {
            Statement::Bind(pattern, action) => (pattern, action),
            Statement::Expr(action) => (Pattern { kind: PatternKind::Wildcard, span }, action),
            Statement::Let(_) => unreachable!("an independent block has only actions"),
        };
        patterns.push(pattern);
        actions.push(action);
    }
    let join = |before, (at, action)| {
        Expr::call(if at == 0 { KnownVar::Fmap } else { KnownVar::Ap }, vec![before, action], span)
    };
    actions.into_iter().enumerate().fold(Expr::lambda(patterns, result, span), join)
}

impl Resolver<'_> {
    /// Their variables stay in scope.
    pub fn statements(&mut self, written: &[ast::Statement]) -> Vec<Statement> {
        written.iter().map(|statement| self.statement(statement)).collect()
    }

    fn statement(&mut self, written: &ast::Statement) -> Statement {
        match written {
            ast::Statement::Expr(expr) => Statement::Expr(self.expression(expr)),
            ast::Statement::Let(declarations, _) => Statement::Let(self.local_bindings(declarations)),
            ast::Statement::Bind(pattern, source) => {
                let source = self.expression(source);
                Statement::Bind(self.whole_pattern(pattern, &mut self.binders(false)), source)
            }
            ast::Statement::Rec(statements, span) => {
                let surveys = self.survey(statements);
                self.knot(statements, &surveys, *span)
            }
        }
    }

    /// With a `qualifier`, the operators are those of that module.
    pub fn do_block(&mut self, qualifier: Symbol, written: &[ast::Statement], span: Span) -> ExprKind {
        let is_applicative =
            self.has(Extension::ApplicativeDo) && qualifier.is_empty() && self.is_independent(written);
        let statements = self.statements(written);
        match self.finish_block(statements, written, span) {
            ExprKind::Do(statements, last) if is_applicative && let Some(result) = self.returned(&last) => {
                applicative(statements, result, span).kind
            }
            ExprKind::Do(statements, last)
                if !qualifier.is_empty() || self.has(Extension::RebindableSyntax) =>
            {
                statements
                    .into_iter()
                    .rfold(*last, |rest, first| self.sequence(qualifier, first, rest, span))
                    .kind
            }
            block => block,
        }
    }

    /// Whether all statements but the last are actions, none of which uses what another binds.
    fn is_independent(&mut self, written: &[ast::Statement]) -> bool {
        let [actions @ .., _] = written else { return false };
        let is_lazy = |statement: &ast::Statement| match statement {
            ast::Statement::Bind(pattern, _) => {
                matches!(
                    pattern.kind,
                    ast::ExprKind::Name(Name { is_capital: false, .. })
                        | ast::ExprKind::Wildcard
                        | ast::ExprKind::Lazy(_)
                )
            }
            other => matches!(other, ast::Statement::Expr(_)),
        };
        let surveys = self.survey(actions);
        let needs_earlier = |at: usize| {
            surveys[..at].iter().flat_map(|it| &it.binds).any(|name| surveys[at].uses.contains(name))
        };
        !actions.is_empty() && actions.iter().all(is_lazy) && !(0..surveys.len()).any(needs_earlier)
    }

    /// The `x` of `pure x` or `return x`.
    fn returned(&self, action: &Expr) -> Option<Expr> {
        let ExprKind::Apply(function, args) = &action.kind else { return None };
        let (ExprKind::Var(var), [result]) = (&function.kind, &args[..]) else { return None };
        let declared = &self.program().vars[*var];
        (matches!(declared.name.as_str(), "pure" | "return") && !declared.span.is_users())
            .then(|| result.clone())
    }

    fn sequence(&mut self, qualifier: Symbol, first: Statement, rest: Expr, span: Span) -> Expr {
        let (operator, args) = match first {
            Statement::Let(groups) => return Expr { kind: ExprKind::Let(groups, Box::new(rest)), span },
            Statement::Expr(action) => (">>", vec![action, rest]),
            Statement::Bind(pattern, action) => {
                (">>=", vec![action, Expr::lambda(vec![pattern], rest, span)])
            }
        };
        self.name(Name { qualifier, ..plain_name(operator.into(), span) }).with_args(args, span)
    }

    fn finish_block(
        &mut self,
        mut statements: Vec<Statement>,
        written: &[ast::Statement],
        span: Span,
    ) -> ExprKind {
        if let Some(Statement::Expr(last)) = statements.pop() {
            return ExprKind::Do(statements, Box::new(last));
        }
        let place = match written.last() {
            Some(ast::Statement::Bind(pattern, action)) => Some(pattern.span.to(action.span)),
            Some(&(ast::Statement::Let(_, span) | ast::Statement::Rec(_, span))) => Some(span),
            _ => None,
        };
        let error = Diagnostic::error("a `do` block must end with an expression");
        self.error(match place {
            Some(place) => error.at(place, "nothing follows to use this").help("end it with `return ()`"),
            None => error.at(span, "this one is empty"),
        });
        stand_in()
    }

    /// Only the shortest runs of statements that use later names are tied, so the rest may be strict.
    pub fn recursive_block(&mut self, written: &[ast::Statement], span: Span) -> ExprKind {
        let surveys = self.survey(written);
        let last_needed = |at: usize| {
            let binds_used =
                |later: &usize| surveys[*later].binds.iter().any(|name| surveys[at].uses.contains(name));
            (at..surveys.len()).rfind(binds_used)
        };
        let (mut statements, mut start) = (Vec::new(), 0);
        while start < written.len() {
            let Some(mut end) = last_needed(start) else {
                statements.push(self.statement(&written[start]));
                start += 1;
                continue;
            };
            let mut inside = start;
            while inside < end {
                inside += 1;
                end = end.max(last_needed(inside).unwrap_or(end));
            }
            statements.push(self.knot(&written[start..=end], &surveys[start..=end], span));
            start = end + 1;
        }
        self.finish_block(statements, written, span)
    }

    fn survey(&mut self, written: &[ast::Statement]) -> Vec<Survey> {
        let outer = self.survey.take();
        let one = |this: &mut Self, statement| {
            let (depth, first) = (this.locals.depth(), this.program().vars.next_key());
            this.survey = Some(Vec::new());
            this.statement(statement);
            let used = this.survey.take().unwrap_or_default().into_iter();
            let uses = used.filter(|(_, var)| var.is_none_or(|var| var < first)).map(|it| it.0).collect();
            Survey { binds: this.locals.names_since(depth), uses }
        };
        let surveys =
            self.quietly(|this| this.scoped(|this| written.iter().map(|it| one(this, it)).collect()));
        self.survey = outer;
        surveys
    }

    /// `names <- mfix (\~names -> do { statements; pure names })`
    fn knot(&mut self, written: &[ast::Statement], surveys: &[Survey], span: Span) -> Statement {
        let names: Vec<Symbol> = surveys.iter().flat_map(|it| it.binds.iter().copied()).collect();
        let function = self.scoped(|this| {
            let early = Pattern { kind: PatternKind::Lazy(Box::new(this.unpacked(&names, span))), span };
            let statements = this.statements(written);
            let result = Expr::call(KnownVar::Pure, vec![this.packed(&names, span)], span);
            Expr::lambda(vec![early], Expr { kind: ExprKind::Do(statements, Box::new(result)), span }, span)
        });
        let pattern = self.quietly(|this| this.unpacked(&names, span));
        Statement::Bind(pattern, Expr::call(KnownVar::MonadFix, vec![function], span))
    }

    /// The values of some local names, as nested tuples.
    fn packed(&mut self, names: &[Symbol], span: Span) -> Expr {
        let parts: Vec<Expr> = match names {
            &[only] => return Expr::var(self.locals.get(only).expect("the name has just been bound"), span),
            _ => {
                names.chunks(names.len().div_ceil(MAX_TUPLE).max(1)).map(|it| self.packed(it, span)).collect()
            }
        };
        Expr { kind: ExprKind::Con(ConId::tuple(parts.len())), span }.with_args(parts, span)
    }

    /// Binds the names afresh, to the parts of what `packed` gives.
    fn unpacked(&mut self, names: &[Symbol], span: Span) -> Pattern {
        let parts: Vec<Pattern> = match names {
            &[only] => {
                let var = self.bind(plain_name(only, span), &mut self.binders(false));
                return Pattern { kind: PatternKind::Var(var), span };
            }
            _ => names
                .chunks(names.len().div_ceil(MAX_TUPLE).max(1))
                .map(|it| self.unpacked(it, span))
                .collect(),
        };
        Pattern { kind: PatternKind::Con(ConId::tuple(parts.len()), parts), span }
    }

    pub fn comprehension(
        &mut self,
        result: &ast::Expr,
        branches: &[&[ast::Statement]],
        span: Span,
    ) -> ExprKind {
        let qualifiers = match branches {
            [only] => self.statements(only),
            _ => vec![self.side_by_side(branches, span)],
        };
        let result = self.expression(result);
        self.collect(result, qualifiers, span).kind
    }

    /// `(xs, ys) <- zip [xs | first] [ys | second]`
    fn side_by_side(&mut self, branches: &[&[ast::Statement]], span: Span) -> Statement {
        let mut sources = Vec::new();
        for branch in branches {
            sources.push(self.scoped(|this| {
                let depth = this.locals.depth();
                let qualifiers = this.statements(branch);
                let names = this.locals.names_since(depth);
                let packed = this.packed(&names, span);
                (names, this.collect(packed, qualifiers, span))
            }));
        }
        let all: Vec<Symbol> = sources.iter().flat_map(|source| source.0.clone()).collect();
        if let Some(at) = (0..all.len()).find(|&at| all[..at].contains(&all[at])) {
            self.error_at(span, format!("two branches of this comprehension bind `{}`", all[at]));
        }
        let zip = if self.has(Extension::MonadComprehensions) { KnownVar::MonadZip } else { KnownVar::Zip };
        let sources = sources.into_iter().map(|(names, source)| (self.unpacked(&names, span), source));
        let zipped = sources.reduce(|left, right| {
            let pair = Pattern { kind: PatternKind::Con(ConId::tuple(2), vec![left.0, right.0]), span };
            (pair, Expr::call(zip, vec![left.1, right.1], span))
        });
        let (pattern, source) = zipped.expect("a comprehension has a branch");
        Statement::Bind(pattern, source)
    }

    fn collect(&self, result: Expr, qualifiers: Vec<Statement>, span: Span) -> Expr {
        if !self.has(Extension::MonadComprehensions) {
            return Expr { kind: ExprKind::Comprehension(Box::new(result), qualifiers), span };
        }
        let as_action = |qualifier| match qualifier {
            Statement::Expr(test @ Expr { span, .. }) => {
                Statement::Expr(Expr::call(KnownVar::Guard, vec![test], span))
            }
            other => other,
        };
        let last = Box::new(Expr::call(KnownVar::Pure, vec![result], span));
        Expr { kind: ExprKind::Do(qualifiers.into_iter().map(as_action).collect(), last), span }
    }
}
