//! Record syntax: construction, update and patterns.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::ast::{self, Name};

use crate::hir::{ConId, Expr, ExprKind, Pattern, PatternKind, VarId};
use crate::pattern::Binders;
use crate::resolver::Resolver;
use crate::scope::Entity;
use crate::suggest::with_guess;

impl Resolver<'_> {
    /// The positions and names of those fields of a constructor that are in scope.
    fn visible_fields(&self, con: ConId) -> Vec<(usize, Symbol)> {
        let program = self.program();
        let selectors =
            program.cons[con].fields.iter().enumerate().filter_map(|(at, field)| Some((at, field.selector?)));
        let visible = selectors.filter(|&(_, var)| self.top.has(Entity::Var(var), program));
        visible.map(|(position, var)| (position, program.vars[var].name)).collect()
    }

    fn check_distinct(&mut self, record: &ast::Record) {
        for (index, (name, _)) in record.fields.iter().enumerate() {
            if let Some((first, _)) = record.fields[..index].iter().find(|other| other.0.text == name.text) {
                self.repeated(format!("the field `{name}` is given twice"), name.span, first.span);
            }
        }
    }

    /// Each field that is written, and then those that `..` stands for and `implied` fills.
    fn fields<T>(
        &mut self,
        con: Option<ConId>,
        record: &ast::Record,
        mut resolve: impl FnMut(&mut Self, &ast::Expr) -> T,
        is_implied: impl Fn(&Self, Symbol) -> bool,
    ) -> Vec<(usize, T)> {
        self.check_distinct(record);
        let visible = con.map(|con| self.visible_fields(con)).unwrap_or_default();
        let mut fields = Vec::new();
        for (name, value) in record.fields {
            let value = resolve(self, value);
            match (visible.iter().find(|field| field.1 == name.text), con) {
                (Some(&(position, _)), _) => fields.push((position, value)),
                (None, Some(con)) => {
                    let title =
                        format!("the constructor `{}` has no field `{name}`", self.program().cons[con].name);
                    self.error(with_guess(
                        Diagnostic::error(title).at(name.span, ""),
                        name.text,
                        visible.iter().map(|it| it.1),
                    ));
                }
                (None, None) => {}
            }
        }
        let Some(span) = record.wildcard else { return fields };
        for (position, text) in visible {
            if fields.iter().all(|field| field.0 != position) && is_implied(self, text) {
                let name = Name { qualifier: Symbol::EMPTY, text, span, is_capital: false };
                fields.push((position, resolve(self, &ast::Expr { kind: ast::ExprKind::Name(name), span })));
            }
        }
        fields
    }

    pub fn record_pattern(&mut self, name: Name, record: &ast::Record, binders: &mut Binders) -> PatternKind {
        let con = self.constructor(name);
        let fields: Vec<(usize, Pattern)> =
            self.fields(con, record, |this, it| this.pattern(it, binders), |_, _| true);
        con.map_or(PatternKind::Wildcard, |con| PatternKind::Record(con, fields))
    }

    pub fn record(&mut self, record: &ast::Record, span: Span) -> Option<ExprKind> {
        match record.head.kind {
            ast::ExprKind::Name(name) if name.is_capital => self.construction(name, record, span),
            _ => self.update(record, span),
        }
    }

    fn construction(&mut self, name: Name, record: &ast::Record, span: Span) -> Option<ExprKind> {
        let con = self.constructor(name);
        let fields = self.fields(con, record, Self::expression, |this, text| this.locals.get(text).is_some());
        let mut declared = self.program().cons[con?].fields.iter().enumerate();
        if let Some((_, field)) =
            declared.find(|(at, field)| field.is_strict && fields.iter().all(|it| it.0 != *at))
        {
            let field =
                field.selector.map_or("".into(), |var| format!(" `{}`", self.program().vars[var].name));
            self.error_at(span, format!("this `{name}` lacks its strict field{field}"));
        }
        Some(ExprKind::Record(con?, fields))
    }

    fn update(&mut self, record: &ast::Record, span: Span) -> Option<ExprKind> {
        self.check_distinct(record);
        let head = Box::new(self.expression(&record.head));
        let field =
            |(name, value): &(Name, ast::Expr)| self.updated_field(*name).zip(Some(self.expression(value)));
        let fields: Vec<Option<(VarId, Expr)>> = record.fields.iter().map(field).collect();
        let fields: Vec<_> = fields.into_iter().collect::<Option<_>>()?;
        let Some(&(first, _)) = fields.first().filter(|_| record.wildcard.is_none()) else {
            self.error_at(span, "an update must name each field that it changes");
            return None;
        };
        let program = self.program();
        let Entity::Type(type_con) = Entity::Var(first).parent(program)? else { return None };
        let has_all =
            |&con: &ConId| fields.iter().all(|field| program.cons[con].position_of(field.0).is_some());
        if !program.type_cons[type_con].cons().iter().any(has_all) {
            self.error_at(span, "no constructor has all the fields of this update");
        }
        Some(ExprKind::Update(head, fields))
    }

    /// Local variables do not hide a field here.
    fn updated_field(&mut self, name: Name) -> Option<VarId> {
        let var = self.top_variable(name)?;
        let is_field = matches!(Entity::Var(var).parent(self.program()), Some(Entity::Type(_)));
        if !is_field {
            self.error_at(name.span, format!("`{name}` is not the field of a record"));
        }
        is_field.then_some(var)
    }
}
