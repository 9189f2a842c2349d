//! Pattern synonyms. Each becomes ordinary functions, which are sorted and checked with the others:
//!
//! ```text
//! pattern P x y = pat     ==>    matcher pat found _      = found x y ()
//!                                matcher _   _     failed = failed
//!                                builder x y              = pat
//! ```

use hoc_source::{Diagnostic, Span};
use hoc_syntax::ast::{self, Builder, ConstructorForm, Name, TopDeclaration};

use crate::hir::*;
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};

/// One of the functions that a synonym becomes.
#[derive(Clone, Copy)]
pub struct SynonymFunction<'a> {
    pub var: VarId,
    job: Job,
    con: ConId,
    written: &'a ast::PatternSynonym<'a>,
    pub signature: Option<&'a ast::Type<'a>>,
}

#[derive(Clone, Copy)]
enum Job {
    Match,
    Build,
    Select(usize),
}

/// `forall universal. required => forall hidden. provided => fields -> result`
struct SynonymType {
    universal: Vec<TypeVarId>,
    required: Vec<Type>,
    hidden: Vec<TypeVarId>,
    provided: Vec<Type>,
    fields: Vec<Type>,
    result: Type,
}

fn clause(patterns: Vec<PatternKind>, result: Expr) -> Clause {
    let span = result.span;
    Clause {
        patterns: patterns.into_iter().map(|kind| Pattern { kind, span }).collect(),
        body: result.into(),
        span,
    }
}

impl Resolver<'_> {
    pub fn declare_pattern_synonym(&mut self, written: &ast::PatternSynonym) -> ConId {
        let Name { text, span, .. } = written.name;
        let owner = self.all.program.type_cons.push(TypeCon::empty(text, span, self.module));
        let con = self.all.program.add_con(owner, text, span);
        self.all.program.type_cons[owner] = TypeCon::empty(text, span, self.module);
        self.define(written.name, Entity::Con(con));
        for &param in written.params {
            let selector =
                (written.form == ConstructorForm::Record).then(|| self.define_var(param, VarKind::Top));
            self.all.synonym_fields.extend(selector.map(|var| (var, con)));
            let ty = Type { kind: TypeKind::Wildcard, span };
            self.all.program.cons[con].fields.push(Field { selector, ..Field::plain(ty) });
        }
        let matcher = self.new_var(written.name, VarKind::Top);
        let builder =
            (!matches!(written.builder, Builder::None)).then(|| self.new_var(written.name, VarKind::Top));
        self.all.program.cons[con].synonym = Some(PatternSynonym { matcher, builder });
        con
    }

    pub fn synonym_functions<'a>(
        &mut self,
        synonyms: &[(ConId, &'a ast::PatternSynonym<'a>)],
        declarations: &[TopDeclaration<'a>],
    ) -> Vec<SynonymFunction<'a>> {
        let mut signatures = Vec::new();
        for declaration in declarations {
            let TopDeclaration::PatternSignature(names, ty) = *declaration else { continue };
            for &name in names {
                match self.own(Namespace::Value, name.text) {
                    Some(Entity::Con(con)) if self.program().cons[con].synonym.is_some() => {
                        signatures.push((con, ty))
                    }
                    _ => self.lonely_signature(name, &[]),
                }
            }
        }
        let mut functions = Vec::new();
        for &(con, written) in synonyms {
            let signature = signatures.iter().find(|it| it.0 == con).map(|it| it.1);
            let function = |var, job| SynonymFunction { var, job, con, written, signature };
            let Con { synonym: Some(synonym), fields, .. } = &self.program().cons[con] else { continue };
            functions.push(function(synonym.matcher, Job::Match));
            functions.extend(synonym.builder.map(|var| function(var, Job::Build)));
            for (at, field) in fields.iter().enumerate() {
                functions.extend(
                    field
                        .selector
                        .map(|var| SynonymFunction { signature: None, ..function(var, Job::Select(at)) }),
                );
            }
        }
        functions
    }

    pub fn synonym_function(&mut self, function: SynonymFunction) -> Function {
        let SynonymFunction { var, job, con, written, signature } = function;
        let span = written.name.span.to(written.pattern.span);
        self.scoped(|this| {
            let ty = signature.and_then(|ty| this.synonym_type(ty, written));
            let (signature, clauses) = match (job, written.builder) {
                (Job::Match, _) => {
                    (ty.map(|ty| this.matcher_type(ty, span)), this.matcher(var, written, span))
                }
                (Job::Build, Builder::Clauses(clauses)) => {
                    let clauses: Vec<_> = clauses.iter().collect();
                    (ty.map(builder_type), this.function(var, written.name, None, &clauses).clauses)
                }
                (Job::Build, _) => (ty.map(builder_type), vec![this.builder(written)]),
                (Job::Select(at), _) => {
                    let field = this.hidden_var("field", span);
                    let given = vec![(at, Pattern { kind: PatternKind::Var(field), span })];
                    (None, vec![clause(vec![this.record_of(con, given)], Expr::var(field, span))])
                }
            };
            Function { var, signature, clauses, span }
        })
    }

    fn matcher(&mut self, var: VarId, written: &ast::PatternSynonym, span: Span) -> Vec<Clause> {
        let mut binders = self.binders(false);
        let pattern = self.pattern(&written.pattern, &mut binders);
        if self.uses.has_mentioned(var) {
            self.error_at(
                written.name.span,
                format!("the pattern `{}` is defined in terms of itself", written.name),
            );
        }
        let mut args = Vec::new();
        for &param in written.params {
            match self.local(param) {
                Some(var) => args.push(Expr::var(var, param.span)),
                None => self.error_at(
                    param.span,
                    format!("the pattern of `{}` does not bind `{param}`", written.name),
                ),
            }
        }
        args.push(Expr { kind: ExprKind::Con(ConId::UNIT), span });
        let [found, failed] = ["found", "failed"].map(|name| self.hidden_var(name, span));
        let any = || PatternKind::Wildcard;
        let mut first =
            clause(vec![PatternKind::Var(found), any()], Expr::var(found, span).with_args(args, span));
        first.patterns.insert(0, pattern);
        vec![first, clause(vec![any(), any(), PatternKind::Var(failed)], Expr::var(failed, span))]
    }

    fn builder(&mut self, written: &ast::PatternSynonym) -> Clause {
        let mut binders = self.binders(false);
        let params =
            written.params.iter().map(|&name| PatternKind::Var(self.bind(name, &mut binders))).collect();
        self.is_building_pattern = true;
        let result = self.expression(&written.pattern);
        self.is_building_pattern = false;
        clause(params, result)
    }

    /// Leaves its variables in scope.
    fn synonym_type(&mut self, written: &ast::Type, synonym: &ast::PatternSynonym) -> Option<SynonymType> {
        let (mut universal, mut rest) = match written.kind {
            ast::TypeKind::Forall(binders, body) => (self.bind_type_vars(binders), body),
            _ => (self.bind_free_type_vars(written), written),
        };
        let (mut required, mut hidden, mut provided) = (Vec::new(), Vec::new(), Vec::new());
        if let ast::TypeKind::Qualified(context, body) = rest.kind {
            (required, rest) = (self.types(context), body);
        }
        if let ast::TypeKind::Forall(binders, body) = rest.kind {
            (hidden, rest) = (self.bind_type_vars(binders), body);
        }
        if let ast::TypeKind::Qualified(context, body) = rest.kind {
            (provided, rest) = (self.types(context), body);
        }
        let (mut fields, mut result) = (Vec::new(), self.ty(rest));
        for _ in synonym.params {
            let Some([field, later]) = result.as_function().map(|parts| parts.map(Type::clone)) else {
                let title = format!("`{}` has more parameters than its signature has arrows", synonym.name);
                self.error(Diagnostic::error(title).at(written.span, ""));
                return None;
            };
            fields.push(field);
            result = later;
        }
        if !matches!(written.kind, ast::TypeKind::Forall(..)) {
            let is_hidden =
                |var: &mut TypeVarId| !required.iter().chain([&result]).any(|ty| ty.mentions(*var));
            hidden.extend(universal.extract_if(.., is_hidden));
        }
        Some(SynonymType { universal, required, hidden, provided, fields, result })
    }

    fn matcher_type(&mut self, mut ty: SynonymType, span: Span) -> Scheme {
        let answer = self.hidden_type_var("r", span);
        ty.universal.push(answer);
        let answer = Type::var(answer, span);
        ty.fields.push(Type::applied(TypeConId::UNIT, Vec::new(), span));
        let found = Scheme::new(ty.hidden, ty.provided, Type::function(ty.fields, answer.clone()));
        // With no place, it needs no `RankNTypes`.
        let found = Type { kind: TypeKind::Forall(Box::new(found)), span: Span::NONE };
        Scheme::new(ty.universal, ty.required, Type::function(vec![ty.result, found, answer.clone()], answer))
    }

    /// A pattern of a constructor or a synonym, with some of its fields.
    pub fn record_of(&mut self, con: ConId, fields: Vec<(usize, Pattern)>) -> PatternKind {
        let Some(synonym) = self.program().cons[con].synonym else { return PatternKind::Record(con, fields) };
        self.uses.note(synonym.matcher);
        PatternKind::Synonym(con, fields)
    }

    /// A constructor or a synonym in an expression.
    pub fn builder_of(&mut self, con: ConId, span: Span) -> Option<ExprKind> {
        let Con { synonym: Some(synonym), name, .. } = self.program().cons[con] else {
            return Some(ExprKind::Con(con));
        };
        let Some(builder) = synonym.builder else {
            let error = Diagnostic::error(format!("the pattern `{name}` cannot build a value")).at(span, "");
            self.error(error.help("define it with `=`, or give it a `where` clause that builds one"));
            return None;
        };
        self.uses.note(builder);
        Some(ExprKind::Var(builder))
    }
}

fn builder_type(ty: SynonymType) -> Scheme {
    Scheme::new(
        [ty.universal, ty.hidden].concat(),
        [ty.required, ty.provided].concat(),
        Type::function(ty.fields, ty.result),
    )
}
