//! Building and updating records, which become applications and cases.

use hoc_resolve::hir::{self, ConId, VarId, VarKind};
use hoc_resolve::known::KnownVar;
use hoc_source::{Diagnostic, Span, Symbol};

use super::{Expect, Why};
use crate::Checker;
use crate::classes::Cause;
use crate::report::names;
use crate::ty::{Substitution, Ty};
use crate::typed::{Clause, Expr, Pattern};

impl Checker<'_> {
    pub(super) fn check_construction(
        &mut self,
        con: ConId,
        given: &[(usize, hir::Expr)],
        expect: Expect,
        span: Span,
    ) -> Expr {
        let declaration = &self.program.cons[con];
        let declared = self.constructor(con).ty;
        let used = self.instantiate(declared, &[], span, Cause::Use(declaration.name));
        let (mut params, mut ty) = (Vec::new(), used.ty);
        while let Some((param, result)) = self.types.as_function(ty) {
            params.push(param);
            ty = result;
        }
        self.expect(expect, ty, span);

        let name =
            |field: &hir::Field| field.selector.map_or(Symbol::EMPTY, |var| self.program.vars[var].name);
        let names: Vec<Symbol> = declaration.fields.iter().map(name).collect();
        let mut values: Vec<Option<Expr>> = params.iter().map(|_| None).collect();
        for (position, value) in given {
            values[*position] =
                Some(self.check(value, Expect::new(params[*position], Why::Field(names[*position]))));
        }
        self.report_missing_fields(
            declaration,
            (0..values.len()).filter(|&it| values[it].is_none()),
            &names,
            span,
        );
        let absent = |name| {
            self.failure(KnownVar::RecConError, span, &format!("Missing field in record construction {name}"))
        };
        let fields =
            values.into_iter().zip(&names).map(|(value, name)| value.unwrap_or_else(|| absent(name)));
        Expr::Con(con).apply(used.dicts.into_iter().map(Expr::Dict).chain(fields).collect(), span)
    }

    fn report_missing_fields(
        &mut self,
        con: &hir::Con,
        missing: impl Iterator<Item = usize>,
        fields: &[Symbol],
        span: Span,
    ) {
        let (strict, lazy): (Vec<usize>, Vec<usize>) = missing.partition(|&it| con.fields[it].is_strict);
        let list = |positions: &[usize]| names(positions.iter().map(|&it| fields[it]));
        if !strict.is_empty() {
            let title = format!("`{}` cannot be built without its strict fields", con.name);
            let caption = if con.syntax == hir::ConSyntax::Record {
                format!("this lacks {}", list(&strict))
            } else {
                String::new()
            };
            self.report(Diagnostic::error(title).at(span, caption));
        } else if !lazy.is_empty() && con.syntax == hir::ConSyntax::Record && !self.is_library() {
            let title = format!("`{}` is built without {}", con.name, list(&lazy));
            self.report(Diagnostic::warning(title).at(span, "reading a missing field will fail"));
        }
    }

    /// An update may change the type parameters that only the updated fields mention.
    pub(super) fn check_update(
        &mut self,
        record: &hir::Expr,
        updates: &[(VarId, hir::Expr)],
        expect: Expect,
        span: Span,
    ) -> Expr {
        let Some(cons) = self.updated_constructors(updates, span) else { return Expr::Int(0) };
        let first = &self.program.cons[cons[0]];
        let [(before, old), (after, new)] = [(); 2].map(|()| self.instantiate_result(cons[0]));
        cons.iter().for_each(|&con| self.keep_parameters(con, updates, &old, &new));
        self.expect(expect, after, span);
        let record = self.check(record, Expect::plain(before));

        let mut values = Vec::new();
        for (selector, value) in updates {
            let position = first.position_of(*selector).expect("the constructor has every updated field");
            let field = self.constructor(cons[0]).fields[position];
            let expect = Expect::new(self.types.substitute(field, &new), Why::Field(self.name_of(*selector)));
            values.push((*selector, self.fresh_var(), self.check(value, expect)));
        }
        let mut clauses: Vec<Clause> = cons.iter().map(|&con| self.rebuild(con, &values, span)).collect();
        if cons.len() < self.program.type_cons[first.type_con].cons().len() {
            let failure = self.failure(KnownVar::RecUpdError, span, "No match in record update");
            clauses.push(Clause::new(vec![Pattern::Wildcard], failure));
        }
        let update = Expr::Case(Box::new(record), clauses, span);
        values.into_iter().rfold(update, |update, (_, var, value)| update.given(var, value, span))
    }

    /// What a constructor builds, at new metas, and those as a substitution.
    fn instantiate_result(&mut self, con: ConId) -> (Ty, Substitution) {
        let (constructor, mut with) = (self.constructor(con), Substitution::default());
        for var in self.types.rigids_in(&[constructor.result]) {
            with.insert(var, self.fresh());
        }
        (self.types.substitute(constructor.result, &with), with)
    }

    /// The constructors that have all the updated fields, if there are any.
    fn updated_constructors(&mut self, updates: &[(VarId, hir::Expr)], span: Span) -> Option<Vec<ConId>> {
        let program = self.program;
        let VarKind::Field(type_con) = program.vars[updates[0].0].kind else {
            unreachable!("updates name fields")
        };
        let has_all =
            |con: &ConId| updates.iter().all(|update| program.cons[*con].position_of(update.0).is_some());
        let cons: Vec<ConId> = program.type_cons[type_con].cons().iter().copied().filter(has_all).collect();
        let error = if cons.is_empty() {
            let fields = names(updates.iter().map(|update| program.vars[update.0].name));
            Diagnostic::error(format!("no constructor has all of the fields {fields}")).at(span, "")
        } else if let Some(hidden) = updates.iter().find(|update| self.is_hidden_field(type_con, update.0)) {
            Diagnostic::error(format!("the field `{}` cannot be updated", program.vars[hidden.0].name))
                .at(span, "its type mentions a variable that its constructor hides")
                .help("match on the constructor and build the record again")
        } else {
            return Some(cons);
        };
        self.report(error);
        None
    }

    /// Ties together the old and new type parameters that the untouched parts of `con` mention.
    fn keep_parameters(
        &mut self,
        con: ConId,
        updates: &[(VarId, hir::Expr)],
        old: &Substitution,
        new: &Substitution,
    ) {
        let constructor = self.constructor(con);
        let fields = self.program.cons[con].fields.iter().zip(&constructor.fields);
        let kept = fields.filter(|(field, _)| updates.iter().all(|update| field.selector != Some(update.0)));
        let context = constructor.context.iter().flat_map(|predicate| &predicate.args);
        let kept: Vec<_> = kept.map(|(_, ty)| ty).chain(context).copied().collect();
        for var in self.types.rigids_in(&kept) {
            if let (Some(old), Some(new)) = (old.get(var), new.get(var)) {
                self.types.unify(old, new).ok();
            }
        }
    }

    /// Of the readings of a selector or an update, the one that an annotation or the expected type picks.
    pub(super) fn choose_reading<'e>(
        &mut self,
        readings: &'e [(hir::TypeConId, hir::Expr)],
        argument: Option<&hir::Expr>,
        expected: Ty,
    ) -> &'e hir::Expr {
        let first = &readings[0].1;
        let (record, expected) = match &first.kind {
            hir::ExprKind::Update(record, _) => (Some(&**record), argument.is_none().then_some(expected)),
            _ => (argument, self.types.as_function(expected).filter(|_| argument.is_none()).map(|it| it.0)),
        };
        let annotated = match record.map(|record| &record.kind) {
            Some(hir::ExprKind::Typed(_, scheme)) => self.signature(scheme),
            _ => None,
        };
        for ty in expected.into_iter().chain(annotated) {
            if let Some((owner, ..)) = self.representation(ty)
                && let Some((_, reading)) = readings.iter().find(|reading| reading.0 == owner)
            {
                return reading;
            }
        }
        let owners = names(readings.iter().map(|reading| self.program.type_cons[reading.0].name));
        let error = Diagnostic::error("it is not clear whose field this is")
            .at(first.span, format!("{owners} each have one"));
        self.report(error.help("give the record a type, as in `(record :: T)`"));
        first
    }

    /// `C x _ z -> C x new z`
    fn rebuild(&mut self, con: ConId, values: &[(VarId, VarId, Expr)], span: Span) -> Clause {
        let declaration = &self.program.cons[con];
        let dicts = declaration.context.iter().map(|_| None);
        let selectors = dicts.chain(declaration.fields.iter().map(|field| field.selector));
        let copy = |selector| match values.iter().find(|value| Some(value.0) == selector) {
            Some(value) => (Pattern::Wildcard, Expr::plain(value.1)),
            None => {
                let var = self.fresh_var();
                (Pattern::Var(var), Expr::plain(var))
            }
        };
        let (patterns, fields) = selectors.map(copy).unzip();
        Clause::new(vec![Pattern::Con(con, patterns)], Expr::Con(con).apply(fields, span))
    }
}
