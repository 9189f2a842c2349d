//! Expressions, statements and clauses.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::ast::{self, InfixItem, Name};

use crate::hir::*;
use crate::resolver::Resolver;

pub fn literal(written: &ast::Literal) -> Literal {
    let number = |digits, radix| IBig::from_str_radix(digits, radix).expect("the lexer takes only digits");
    match *written {
        ast::Literal::Integer { digits, radix } => Literal::Integer(number(digits, radix)),
        ast::Literal::Decimal { digits, exponent } => {
            Literal::Decimal { mantissa: number(digits, 10), exponent }
        }
        ast::Literal::Char(code) => Literal::Char(code),
        ast::Literal::String(codes) => Literal::String(codes.into()),
    }
}

/// What an expression with an error in it becomes.
fn stand_in() -> ExprKind {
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
            Written::Literal(written) => ExprKind::Literal(literal(written)),
            Written::Apply(function, args) => apply(self.expression(function), self.expressions(args)),
            Written::TypeApply(function, ty) => {
                ExprKind::TypeApply(self.boxed(function), Box::new(self.type_argument(ty)))
            }
            Written::Infix(items) => {
                let postfix = self.postfix(items);
                self.operations(&postfix).kind
            }
            Written::Section(items) => self.section(items, span),
            Written::Tuple(components) => self.tuple(components, span),
            Written::List([]) => ExprKind::Con(ConId::NIL),
            Written::List(elements) => ExprKind::List(self.expressions(elements)),
            Written::Range { from, then, to } => ExprKind::Range {
                from: self.boxed(from),
                then: then.map(|it| self.boxed(it)),
                to: to.map(|it| self.boxed(it)),
            },
            Written::Comprehension(result, qualifiers) => self.scoped(|this| {
                let qualifiers = this.statements(qualifiers);
                ExprKind::Comprehension(this.boxed(result), qualifiers)
            }),
            Written::Lambda(clauses) => ExprKind::Lambda(self.clauses(clauses)),
            Written::Let(declarations, body) => {
                self.scoped(|this| ExprKind::Let(this.local_bindings(declarations), this.boxed(body)))
            }
            Written::If(parts) => ExprKind::If(Box::new(parts.each_ref().map(|part| self.expression(part)))),
            Written::MultiIf(branches) => ExprKind::MultiIf(self.branches(branches)),
            Written::Case(scrutinee, clauses) => ExprKind::Case(self.boxed(scrutinee), self.clauses(clauses)),
            Written::Do(statements) => self.scoped(|this| this.do_block(statements, span)),
            Written::Record(record) => self.record(record, span).unwrap_or_else(stand_in),
            Written::Typed(inner, ty) => self.scoped(|this| {
                let scheme = this.scheme(ty);
                this.enter_signature(ty, &scheme);
                ExprKind::Typed(this.boxed(inner), Box::new(scheme))
            }),
            Written::Wildcard | Written::As(..) | Written::Lazy(_) | Written::Bang(_) => {
                self.not_an_expression(written)
            }
        };
        Expr { kind, span }
    }

    fn not_an_expression(&mut self, written: &ast::Expr) -> ExprKind {
        let error = Diagnostic::error("expected an expression, but found a pattern").at(written.span, "");
        self.error(match written.kind {
            ast::ExprKind::Bang(_) => error.help("if you mean the operator `!`, put a space after it"),
            _ => error,
        });
        stand_in()
    }

    fn name(&mut self, name: Name) -> Expr {
        let kind = if name.is_capital {
            self.constructor(name).map(ExprKind::Con)
        } else {
            self.variable(name).map(ExprKind::Var)
        };
        Expr { kind: kind.unwrap_or_else(stand_in), span: name.span }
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
                    (ExprKind::Negate(Box::new(operand)), minus.to(span))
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

    fn tuple(&mut self, components: &[Option<ast::Expr>], span: Span) -> ExprKind {
        let con = Expr { kind: ExprKind::Con(ConId::tuple(self.tuple_size(components.len(), span))), span };
        if components.iter().all(Option::is_none) {
            return con.kind;
        }
        let mut patterns = Vec::new();
        let component = |written: &Option<ast::Expr>| match written {
            Some(written) => self.expression(written),
            None => {
                let name =
                    Name { qualifier: Symbol::EMPTY, text: "component".into(), span, is_capital: false };
                let var = self.new_var(name, VarKind::Local);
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

    fn do_block(&mut self, written: &[ast::Statement], span: Span) -> ExprKind {
        let mut statements = self.statements(written);
        if let Some(Statement::Expr(last)) = statements.pop() {
            return ExprKind::Do(statements, Box::new(last));
        }
        let error = Diagnostic::error("a `do` block must end with an expression");
        self.error(match written.last() {
            Some(ast::Statement::Bind(pattern, action)) => error
                .at(pattern.span.to(action.span), "nothing follows to use this")
                .help("end it with `return ()`"),
            Some(&ast::Statement::Let(_, span)) => {
                error.at(span, "nothing follows to use this").help("end it with `return ()`")
            }
            _ => error.at(span, "this one is empty"),
        });
        stand_in()
    }

    /// Their variables stay in scope.
    fn statements(&mut self, written: &[ast::Statement]) -> Vec<Statement> {
        let statement = |written: &ast::Statement| match written {
            ast::Statement::Expr(expr) => Statement::Expr(self.expression(expr)),
            ast::Statement::Let(declarations, _) => Statement::Let(self.local_bindings(declarations)),
            ast::Statement::Bind(pattern, source) => {
                let source = self.expression(source);
                Statement::Bind(self.whole_pattern(pattern, &mut self.binders(false)), source)
            }
        };
        written.iter().map(statement).collect()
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
