//! Record syntax: construction, update and patterns.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::ast::{self, Name};

use crate::hir::*;
use crate::known::KnownVar;
use crate::pattern::Binders;
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};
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
        con.map_or(PatternKind::Wildcard, |con| self.record_of(con, fields))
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
        if self.program().cons[con?].synonym.is_some() {
            let mut fields = fields;
            return self.build_synonym(con?, span, |at| {
                Some(fields.swap_remove(fields.iter().position(|it| it.0 == at)?).1)
            });
        }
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

    /// Applies the builder of a record synonym to the value that `field` gives for each position.
    fn build_synonym(
        &mut self,
        con: ConId,
        span: Span,
        mut field: impl FnMut(usize) -> Option<Expr>,
    ) -> Option<ExprKind> {
        let message = format!("Missing field in record construction {}", self.program().cons[con].name);
        let message =
            Expr { kind: ExprKind::Literal(Literal::String(message.chars().map(u32::from).collect())), span };
        let missing = || Expr::call(KnownVar::RecConError, vec![message.clone()], span);
        let args =
            (0..self.program().cons[con].fields.len()).map(|at| field(at).unwrap_or_else(missing)).collect();
        Some(Expr { kind: self.builder_of(con, span)?, span }.with_args(args, span).kind)
    }

    fn update(&mut self, record: &ast::Record, span: Span) -> Option<ExprKind> {
        self.check_distinct(record);
        let head = Box::new(self.expression(&record.head));
        let values: Vec<Expr> = record.fields.iter().map(|field| self.expression(&field.1)).collect();
        let choices: Vec<_> = record.fields.iter().map(|field| self.updated_field(field.0)).collect();
        let choices: Vec<Vec<VarId>> = choices.into_iter().collect::<Option<_>>()?;
        let Some(first) = choices.first().filter(|_| record.wildcard.is_none()) else {
            self.error_at(span, "an update must name each field that it changes");
            return None;
        };
        let program = self.program();
        let selectors_in = |con: ConId| -> Option<Vec<VarId>> {
            choices
                .iter()
                .map(|vars| vars.iter().copied().find(|&var| program.cons[con].position_of(var).is_some()))
                .collect()
        };
        if let Some(&con) = self.all.synonym_fields.get(&first[0])
            && let Some(selectors) = selectors_in(con)
        {
            return self.update_synonym(con, head, selectors.into_iter().zip(values).collect(), span);
        }
        let mut readings = Vec::new();
        for &var in first {
            if let VarKind::Field(owner) = program.vars[var].kind
                && let Some(selectors) =
                    program.type_cons[owner].cons().iter().find_map(|&con| selectors_in(con))
            {
                readings.push((owner, selectors));
            }
        }
        match &readings[..] {
            [] => {
                self.error_at(span, "no constructor has all the fields of this update");
                None
            }
            [(_, selectors)] => Some(ExprKind::Update(head, selectors.iter().copied().zip(values).collect())),
            _ => {
                let update = |(owner, selectors): (TypeConId, Vec<VarId>)| {
                    let kind =
                        ExprKind::Update(head.clone(), selectors.into_iter().zip(values.clone()).collect());
                    (owner, Expr { kind, span })
                };
                Some(ExprKind::Ambiguous(readings.into_iter().map(update).collect()))
            }
        }
    }

    /// `case record of P x _ -> P x new`
    fn update_synonym(
        &mut self,
        con: ConId,
        record: Box<Expr>,
        updates: Vec<(VarId, Expr)>,
        span: Span,
    ) -> Option<ExprKind> {
        let declared = &self.program().cons[con];
        let mut values: Vec<Option<Expr>> = vec![None; declared.fields.len()];
        for (selector, value) in updates {
            values[declared.position_of(selector)?] = Some(value);
        }
        let mut kept = Vec::new();
        for (at, value) in values.iter_mut().enumerate().filter(|it| it.1.is_none()) {
            let var = self.hidden_var("field", span);
            kept.push((at, Pattern { kind: PatternKind::Var(var), span }));
            *value = Some(Expr::var(var, span));
        }
        let patterns = vec![Pattern { kind: self.record_of(con, kept), span }];
        let built = Expr { kind: self.build_synonym(con, span, |at| values[at].take())?, span };
        Some(ExprKind::Case(record, vec![Clause { patterns, body: built.into(), span }]))
    }

    /// The fields that a name may mean in an update, where local variables do not hide them.
    fn updated_field(&mut self, name: Name) -> Option<Vec<VarId>> {
        let fields = self.fields_named(name);
        if fields.len() == 1 || fields.len() > 1 && self.has(Extension::DuplicateRecordFields) {
            return Some(fields);
        }
        let var = self.top_variable(name)?;
        if self.all.synonym_fields.contains_key(&var) {
            return Some(vec![var]);
        } else if fields.is_empty() {
            self.error_at(name.span, format!("`{name}` is not the field of a record"));
        }
        None
    }

    fn fields_named(&self, name: Name) -> Vec<VarId> {
        let mut fields = Vec::new();
        for entity in self.candidates(Namespace::Value, name) {
            if let Entity::Var(var) = entity
                && entity.is_field(self.program())
                && !fields.contains(&var)
            {
                fields.push(var);
            }
        }
        fields
    }

    /// What a name stands for if it is a field of several types, so that a type must choose.
    pub fn shared_selector(&self, name: Name) -> Option<ExprKind> {
        if !self.has(Extension::DuplicateRecordFields) || self.local(name).is_some() {
            return None;
        }
        let reading = |var: VarId| match self.program().vars[var].kind {
            VarKind::Field(owner) => Some((owner, Expr::var(var, name.span))),
            _ => None,
        };
        let readings: Vec<_> = self.fields_named(name).into_iter().filter_map(reading).collect();
        (readings.len() > 1).then_some(ExprKind::Ambiguous(readings))
    }
}
