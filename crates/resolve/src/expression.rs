//! Expressions and clauses.

use hoc_source::{Diagnostic, Span};
use hoc_syntax::ast::{self, InfixItem, Name};

use crate::hir::*;
use crate::known::KnownVar;
use crate::resolver::{Resolver, plain_name};
use crate::ty::text_type;

/// What an expression with an error in it becomes.
pub fn stand_in() -> ExprKind {
    ExprKind::Con(ConId::UNIT)
}

fn apply(function: Expr, args: Vec<Expr>) -> ExprKind {
    if args.is_empty() { function.kind } else { ExprKind::Apply(Box::new(function), args) }
}

impl Resolver<'_> {
    fn boxed(&mut self, written: &ast::Expr) -> Box<Expr> {
        Box::new(self.expression(written))
    }

    fn expressions(&mut self, written: &[ast::Expr]) -> Vec<Expr> {
        written.iter().map(|expr| self.expression(expr)).collect()
    }

    pub fn expression(&mut self, written: &ast::Expr) -> Expr {
        use ast::ExprKind as Written;
        let span = written.span;
        let kind = match written.kind {
            Written::Name(name) => return self.name(name),
            Written::Parens(inner) => return self.expression(inner),
            Written::Literal(written) => return self.literal_expression(written, span),
            Written::Apply(function, args) => apply(self.expression(function), self.expressions(args)),
            Written::TypeApply(function, ty) => {
                ExprKind::TypeApply(self.boxed(function), Box::new(self.type_argument(ty)))
            }
            Written::Infix(items) => {
                let postfix = self.postfix(items);
                self.operations(&postfix).kind
            }
            Written::Section(items) => self.section(items, span),
            Written::Tuple(components) => {
                let con = ConId::tuple(self.tuple_size(components.len(), span));
                self.tuple(con, components, span)
            }
            Written::UnboxedTuple(components) => {
                let ty = self.unboxed_tuple(components.len());
                self.tuple(self.program().type_cons[ty].cons()[0], components, span)
            }
            Written::UnboxedSum { tag, size, value } => {
                let ty = self.unboxed_sum(size);
                self.tuple(self.program().type_cons[ty].cons()[tag], &[Some(*value)], span)
            }
            Written::List([]) => self.overloaded_list(ExprKind::Con(ConId::NIL), Some(0), span),
            Written::List(elements) => {
                let list = ExprKind::List(self.expressions(elements));
                self.overloaded_list(list, Some(elements.len()), span)
            }
            Written::Range { from, then, to } => {
                let (from, then, to) =
                    (self.boxed(from), then.map(|it| self.boxed(it)), to.map(|it| self.boxed(it)));
                self.overloaded_list(ExprKind::Range { from, then, to }, None, span)
            }
            Written::Comprehension(result, branches) => {
                self.scoped(|this| this.comprehension(result, branches, span))
            }
            Written::Implicit(name) => {
                return Expr::call(KnownVar::ImplicitValue, Vec::new(), span).with_type(text_type(name));
            }
            Written::Label(name) => {
                return self
                    .syntax_call(KnownVar::FromLabel, "fromLabel", Vec::new(), span)
                    .with_type(text_type(name));
            }
            Written::Select(record, path) => return self.selection(record, path, span),
            Written::Quotation => ExprKind::Known(KnownVar::Quotation),
            Written::Lambda(clauses) => ExprKind::Lambda(self.clauses(clauses)),
            Written::Let(declarations, body) => {
                self.scoped(|this| ExprKind::Let(this.local_bindings(declarations), this.boxed(body)))
            }
            Written::If(parts) if self.has(Extension::RebindableSyntax) => {
                apply(self.name(plain_name("ifThenElse".into(), span)), self.expressions(parts))
            }
            Written::If(parts) => ExprKind::If(Box::new(parts.each_ref().map(|part| self.expression(part)))),
            Written::MultiIf(branches) => ExprKind::MultiIf(self.branches(branches)),
            Written::Case(scrutinee, clauses) => ExprKind::Case(self.boxed(scrutinee), self.clauses(clauses)),
            Written::Do(qualifier, statements) => {
                self.scoped(|this| this.do_block(qualifier, statements, span))
            }
            Written::Mdo(statements) => self.scoped(|this| this.recursive_block(statements, span)),
            Written::Record(record) => self.record(record, span).unwrap_or_else(stand_in),
            Written::Typed(inner, ty) => self.scoped(|this| {
                let scheme = this.signature(ty);
                this.enter_signature(ty, &scheme);
                ExprKind::Typed(this.boxed(inner), Box::new(scheme))
            }),
            Written::Bang(inner) if self.is_building_pattern => return self.expression(inner),
            Written::Wildcard if !self.is_building_pattern => self.hole(plain_name("_".into(), span)),
            Written::Wildcard | Written::As(..) | Written::Lazy(_) | Written::Bang(_) | Written::View(_) => {
                self.not_an_expression(written)
            }
        };
        Expr { kind, span }
    }

    fn not_an_expression(&mut self, written: &ast::Expr) -> ExprKind {
        let error = Diagnostic::error("expected an expression, but found a pattern").at(written.span, "");
        self.error(match written.kind {
            _ if self.is_building_pattern => error.help("a synonym that only matches is defined with `<-`"),
            ast::ExprKind::Bang(_) => error.help("if you mean the operator `!`, put a space after it"),
            _ => error,
        });
        stand_in()
    }

    pub fn name(&mut self, name: Name) -> Expr {
        let kind = if name.is_capital {
            self.constructor(name).and_then(|con| self.builder_of(con, name.span))
        } else if self.survey.is_none() && name.text.as_str().starts_with('_') && self.peek(name).is_none() {
            Some(self.hole(name))
        } else {
            self.shared_selector(name).or_else(|| self.variable(name).map(ExprKind::Var))
        };
        Expr { kind: kind.unwrap_or_else(stand_in), span: name.span }
    }

    fn hole(&mut self, name: Name) -> ExprKind {
        let in_scope = self.locals.names_since(0).into_iter().filter_map(|name| self.locals.get(name));
        ExprKind::Hole(name.text, in_scope.collect())
    }

    /// `r.x.y`, or with no record `(.x.y)`.
    fn selection(&mut self, record: Option<&ast::Expr>, path: &[Name], span: Span) -> Expr {
        let select = |inner, &field: &Name| {
            Expr::call(KnownVar::GetField, Vec::new(), field.span)
                .with_type(text_type(field))
                .with_args(vec![inner], span)
        };
        if let Some(record) = record {
            return path.iter().fold(self.expression(record), select);
        }
        let var = self.hidden_var("record", span);
        Expr::lambda(
            vec![Pattern { kind: PatternKind::Var(var), span }],
            path.iter().fold(Expr::var(var, span), select),
            span,
        )
    }

    /// The expression for items in postfix order.
    fn operations(&mut self, postfix: &[InfixItem]) -> Expr {
        let mut stack: Vec<(Expr, Span)> = Vec::new();
        let pop = |stack: &mut Vec<(Expr, Span)>| stack.pop().expect("an operator follows its operands");
        for item in postfix {
            let (kind, span) = match *item {
                InfixItem::Operand(operand) => {
                    // The span kept beside it takes in any parentheses.
                    stack.push((self.expression(&operand), operand.span));
                    continue;
                }
                InfixItem::Negate(minus) => {
                    let (operand, span) = pop(&mut stack);
                    let negated = match self.has(Extension::RebindableSyntax) {
                        true => self.syntax_call(KnownVar::Negate, "negate", vec![operand], minus).kind,
                        false => ExprKind::Negate(Box::new(operand)),
                    };
                    (negated, minus.to(span))
                }
                InfixItem::Operator(name) => {
                    let (right, left) = (pop(&mut stack), pop(&mut stack));
                    (self.operation(name, left.0, right.0), left.1.to(right.1))
                }
            };
            stack.push((Expr { kind, span }, span));
        }
        pop(&mut stack).0
    }

    /// `f $ x` is `f x`, so that `x` may be polymorphic, as in `runST $ do ...`.
    fn operation(&mut self, name: Name, left: Expr, right: Expr) -> ExprKind {
        let operator = self.name(name);
        let Program { vars, modules, .. } = self.program();
        let is_library = matches!(operator.kind, ExprKind::Var(var) if modules[vars[var].module].is_library);
        match left.kind {
            _ if !is_library || name.text.as_str() != "$" => apply(operator, vec![left, right]),
            ExprKind::Apply(function, mut args) => {
                args.push(right);
                ExprKind::Apply(function, args)
            }
            _ => apply(left, vec![right]),
        }
    }

    /// A section is right if its operator comes out on top once the missing operand is filled in.
    fn section(&mut self, items: &[InfixItem], span: Span) -> ExprKind {
        let gap = [InfixItem::Operand(ast::Expr { kind: ast::ExprKind::Wildcard, span })];
        let (name, filled, lacks_left) = match *items {
            [InfixItem::Operator(name), ..] => (name, [&gap, items].concat(), true),
            [.., InfixItem::Operator(name)] => (name, [items, &gap].concat(), false),
            _ => unreachable!("a section starts or ends with its operator"),
        };
        let postfix = self.postfix(&filled);
        let operand = match &postfix[..] {
            [_, operand @ .., InfixItem::Operator(top)] if top.span == name.span && lacks_left => operand,
            [operand @ .., _, InfixItem::Operator(top)] if top.span == name.span => operand,
            _ => {
                let error =
                    Diagnostic::error(format!("`{name}` binds too tightly to take this whole operand"));
                self.error(error.at(span, "").help("put the operand of the section in parentheses"));
                return stand_in();
            }
        };
        let (op, operand) = (self.name(name), self.operations(operand));
        if lacks_left {
            ExprKind::RightSection { op: Box::new(op), operand: Box::new(operand) }
        } else {
            apply(op, vec![operand])
        }
    }

    fn tuple(&mut self, con: ConId, components: &[Option<ast::Expr>], span: Span) -> ExprKind {
        let con = Expr { kind: ExprKind::Con(con), span };
        if components.iter().all(Option::is_none) {
            return con.kind;
        }
        let mut patterns = Vec::new();
        let component = |written: &Option<ast::Expr>| match written {
            Some(written) => self.expression(written),
            None => {
                let var = self.hidden_var("component", span);
                patterns.push(Pattern { kind: PatternKind::Var(var), span });
                Expr { kind: ExprKind::Var(var), span }
            }
        };
        let kind = apply(con, components.iter().map(component).collect());
        if patterns.is_empty() {
            kind
        } else {
            ExprKind::Lambda(vec![Clause { patterns, body: Expr { kind, span }.into(), span }])
        }
    }

    fn branches(&mut self, written: &[ast::Branch]) -> Vec<Branch> {
        let branch = |written: &ast::Branch| {
            self.scoped(|this| Branch {
                guards: this.statements(written.guards),
                result: this.expression(&written.result),
            })
        };
        written.iter().map(branch).collect()
    }

    /// The right-hand side of a clause.
    pub fn body(&mut self, written: &ast::Clause) -> Body {
        self.scoped(|this| Body {
            groups: this.local_bindings(written.wheres),
            branches: this.branches(written.branches),
        })
    }

    pub fn clause(&mut self, written: &ast::Clause) -> Clause {
        self.scoped(|this| {
            let mut binders = this.binders(false);
            let patterns =
                written.patterns.iter().map(|pattern| this.whole_pattern(pattern, &mut binders)).collect();
            Clause { patterns, body: this.body(written), span: written.span }
        })
    }

    fn clauses(&mut self, written: &[ast::Clause]) -> Vec<Clause> {
        written.iter().map(|clause| self.clause(clause)).collect()
    }
}
