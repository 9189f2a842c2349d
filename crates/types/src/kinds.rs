//! Kind inference, and the other checks that declarations of types and classes must pass.
//!
//! A kind is held as a type, with `()` for `*`, so that it needs no unifier of its own. The
//! declarations of a module are inferred together, and what they leave open becomes `*`.

use cranelift_entity::SecondaryMap;
use hoc_resolve::hir::{self, ClassId, TypeConId, TypeDefinition, TypeKind, TypeVarId};
use hoc_source::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use crate::Checker;
use crate::checker::Declarations;
use crate::report::count;
use crate::ty::{Node, Ty};

/// The library's types to which GHC gives more than one kind.
const MANY_KINDED: &[&str] = &["Const", "Alt", "Ap", "ContT"];

#[derive(Default)]
pub(crate) struct Kinds {
    of_vars: SecondaryMap<TypeVarId, Option<Ty>>,
    of_cons: SecondaryMap<TypeConId, Option<Ty>>,
    /// What each use in the current module has put for a variable that takes arguments.
    choices: Vec<(TypeVarId, Ty, Span)>,
}

impl Checker<'_> {
    pub(crate) fn check_declarations(&mut self, declarations: &Declarations) {
        let program = self.program;
        declarations.type_cons.iter().for_each(|&id| self.check_type_declaration(id));
        for class in declarations.classes.iter().map(|&id| &program.classes[id]) {
            class.superclasses.iter().for_each(|it| self.check_constraint_kinds(it));
            class.methods.iter().for_each(|method| self.check_scheme_kinds(&method.scheme));
        }
        let mut kinds: Vec<Ty> = declarations.type_cons.iter().map(|&id| self.kind_of_con(id)).collect();
        let params = declarations.classes.iter().flat_map(|&id| &program.classes[id].params);
        kinds.extend(params.map(|&param| self.kind_of_var(param)));
        for kind in kinds {
            for meta in self.types.metas_in(&[kind]) {
                let open = self.types.meta_type(meta);
                self.types.unify(open, self.star()).ok();
            }
        }
        if !self.is_library() {
            declarations.classes.iter().for_each(|&class| self.check_superclass_cycle(class));
            self.convert_declarations(declarations);
        }
    }

    fn check_type_declaration(&mut self, id: TypeConId) {
        let declaration = &self.program.type_cons[id];
        if let TypeDefinition::Synonym(meaning) = &declaration.definition {
            let mut kind = self.kind_of_con(id);
            for _ in &declaration.params {
                kind = self.types.as_function(kind).expect("a kind has an arrow for each parameter").1;
            }
            self.check_kind(meaning, kind);
        }
        for con in declaration.cons().iter().map(|&con| &self.program.cons[con]) {
            con.context.iter().for_each(|it| self.check_constraint_kinds(it));
            con.fields.iter().for_each(|field| self.check_kind(&field.ty, self.star()));
        }
    }

    fn check_superclass_cycle(&mut self, start: ClassId) {
        let classes = &self.program.classes;
        let (mut seen, mut rest) = (FxHashSet::default(), vec![start]);
        while let Some(class) = rest.pop() {
            for superclass in &classes[class].superclasses {
                if superclass.class == start {
                    let title = format!("the class `{}` is its own superclass", classes[start].name);
                    return self
                        .report(Diagnostic::error(title).at(superclass.span, "this closes the circle"));
                }
                if seen.insert(superclass.class) {
                    rest.push(superclass.class);
                }
            }
        }
    }

    pub(crate) fn star(&self) -> Ty {
        self.types.con(TypeConId::UNIT)
    }

    fn written_kind(&mut self, kind: &hir::Kind) -> Ty {
        let hir::Kind::Arrow(param, result) = kind else { return self.star() };
        let (param, result) = (self.written_kind(param), self.written_kind(result));
        self.types.function(&[param], result)
    }

    pub(crate) fn kind_of_var(&mut self, var: TypeVarId) -> Ty {
        let kind = match (self.kinds.of_vars[var], &self.program.type_vars[var].kind) {
            (Some(kind), _) => kind,
            (None, Some(written)) => self.written_kind(written),
            (None, None) => self.fresh(),
        };
        *self.kinds.of_vars[var].insert(kind)
    }

    fn kind_of_con(&mut self, con: TypeConId) -> Ty {
        if let Some(kind) = self.kinds.of_cons[con] {
            return kind;
        }
        let declaration = &self.program.type_cons[con];
        let params: Vec<Ty> = declaration.params.iter().map(|&param| self.kind_of_var(param)).collect();
        let is_synonym = matches!(declaration.definition, TypeDefinition::Synonym(_));
        let result = if is_synonym { self.fresh() } else { self.star() };
        *self.kinds.of_cons[con].insert(self.types.function(&params, result))
    }

    /// Unification knows no kinds, so `t a` fits `Fix Maybe`. The choice of `t` is checked afterwards.
    pub(crate) fn note_choices(&mut self, vars: &[TypeVarId], types: &[Ty], span: Span) {
        for (&var, &ty) in vars.iter().zip(types) {
            if !self.is_library() && self.kinds.of_vars[var].is_some_and(|kind| self.types.arity(kind) > 0) {
                self.kinds.choices.push((var, ty, span));
            }
        }
    }

    pub(crate) fn check_choices(&mut self) {
        for (var, ty, span) in std::mem::take(&mut self.kinds.choices) {
            let expected = self.kind_of_var(var);
            if let Some(found) = self.kind_of(ty)
                && !self.is_same_kind(expected, found)
            {
                self.report_wrong_choice(var, ty, [expected, found], span);
            }
        }
    }

    /// The kind of a type, if its head was written somewhere and has only one.
    fn kind_of(&mut self, ty: Ty) -> Option<Ty> {
        match self.types.view(ty) {
            Node::Con(con) => {
                let hir::TypeCon { name, module, .. } = self.program.type_cons[con];
                let has_many =
                    self.program.modules[module].is_library && MANY_KINDED.contains(&name.as_str());
                (!has_many).then(|| self.kind_of_con(con))
            }
            Node::Rigid(var) => self.kinds.of_vars[var],
            Node::Apply(head, _) => {
                let kind = self.kind_of(head)?;
                Some(self.types.as_function(kind)?.1)
            }
            _ => None,
        }
    }

    /// What is still open counts as `*`.
    fn is_same_kind(&mut self, first: Ty, second: Ty) -> bool {
        match (self.types.as_function(first), self.types.as_function(second)) {
            (Some(left), Some(right)) => {
                self.is_same_kind(left.0, right.0) && self.is_same_kind(left.1, right.1)
            }
            (left, right) => left.is_none() && right.is_none(),
        }
    }

    pub(crate) fn check_scheme_kinds(&mut self, scheme: &hir::Scheme) {
        scheme.context.iter().for_each(|it| self.check_constraint_kinds(it));
        self.check_kind(&scheme.ty, self.star());
    }

    pub(crate) fn check_constraint_kinds(&mut self, constraint: &hir::Constraint) {
        self.check_class_arguments(constraint, 0);
    }

    /// Checks a class that is applied to all but its last `absent` arguments.
    pub(crate) fn check_class_arguments(&mut self, constraint: &hir::Constraint, absent: usize) {
        let class = &self.program.classes[constraint.class];
        let (takes, given) = (class.params.len(), constraint.args.len() + absent);
        if takes != given {
            let title = format!("the class `{}` takes {}", class.name, count(takes, "type"));
            return self
                .report(Diagnostic::error(title).at(constraint.span, format!("this gives it {given}")));
        }
        for (arg, &param) in constraint.args.iter().zip(&class.params) {
            let kind = self.kind_of_var(param);
            self.check_kind(arg, kind);
        }
    }

    pub(crate) fn check_kind(&mut self, ty: &hir::Type, expected: Ty) {
        let found = self.infer_kind(ty);
        if self.types.unify(expected, found).is_err() {
            self.report_wrong_kind(ty, expected, found);
        }
    }

    pub(crate) fn infer_kind(&mut self, ty: &hir::Type) -> Ty {
        match &ty.kind {
            TypeKind::Var(var) => self.kind_of_var(*var),
            TypeKind::Con(con) => self.kind_of_con(*con),
            TypeKind::Wildcard => self.fresh(),
            TypeKind::Forall(scheme) => {
                self.check_scheme_kinds(scheme);
                self.star()
            }
            TypeKind::Kinded(inner, kind) => {
                let kind = self.written_kind(kind);
                self.check_kind(inner, kind);
                kind
            }
            TypeKind::Apply(head, args) => {
                let mut kind = self.infer_kind(head);
                for (taken, arg) in args.iter().enumerate() {
                    let Some((param, result)) = self.split_function(kind) else {
                        self.report_extra_type_arguments(head, taken, args);
                        return self.fresh();
                    };
                    self.check_kind(arg, param);
                    kind = result;
                }
                kind
            }
        }
    }
}
