//! The types of constructors and of their fields' selectors.
//!
//! A constructor in the syntax of GADTs is brought to the ordinary form: `Lit :: Int -> Term Int` has the
//! fields of `Lit Int` in `data Term a`, and the equality `a ~ Int`.

use std::rc::Rc;

use hoc_resolve::hir::{ConId, Extension, TypeConId, TypeVarId, VarId};
use hoc_source::Diagnostic;

use crate::Checker;
use crate::report::{Printer, needs_extension};
use crate::ty::{Fit, Matcher, Node, Predicate, Substitution, Ty};

/// In terms of the parameters of its type, and its own existential variables.
pub(crate) struct Constructor {
    pub existentials: Vec<TypeVarId>,
    /// What it says of the parameters. These need no field at run time.
    pub equalities: Vec<(TypeVarId, Ty)>,
    pub context: Vec<Predicate>,
    pub fields: Vec<Ty>,
    pub result: Ty,
    /// Its type as a function.
    pub ty: Ty,
}

impl Checker<'_> {
    /// A data type applied to its own parameters, or the head of an instance of a data family.
    pub(crate) fn generic_type(&mut self, type_con: TypeConId) -> Ty {
        let declared = &self.program.type_cons[type_con];
        let (head, params) = match &declared.annotations.instance_of {
            Some(head) => (
                self.convert(head),
                &declared.params[declared.params.len() - declared.annotations.unnamed_params..],
            ),
            None => (self.types.con(type_con), &declared.params[..]),
        };
        let params = self.types.rigid_types(params);
        self.types.apply(head, &params)
    }

    pub(crate) fn constructor(&mut self, con: ConId) -> Rc<Constructor> {
        if let Some(known) = &self.signatures.constructors[con] {
            return known.clone();
        }
        let module = self.program.type_cons[self.program.cons[con].type_con].module;
        let converted = self.declared_in(module, |checker| checker.convert_constructor(con));
        self.signatures.constructors[con].insert(Rc::new(converted)).clone()
    }

    fn convert_constructor(&mut self, con: ConId) -> Constructor {
        let declared = &self.program.cons[con];
        let params = &self.program.type_cons[declared.type_con].params;
        let fields: Vec<Ty> = declared.fields.iter().map(|field| self.convert(&field.ty)).collect();
        let (context, generic) =
            (self.convert_context(&declared.context), self.generic_type(declared.type_con));
        let mut existentials = declared.existentials.clone();
        let Some(written) = &declared.result else {
            let body = self.types.function(&fields, generic);
            let ty = self.types.forall([&params[..], &existentials].concat(), context.clone(), body);
            return Constructor {
                existentials,
                equalities: Vec::new(),
                context,
                fields,
                result: generic,
                ty,
            };
        };
        let result = self.convert(written);
        let body = self.types.function(&fields, result);
        let ty = self.types.forall(existentials.clone(), context.clone(), body);

        let mut matcher = Matcher::new(params);
        if matcher.all(&mut self.types, &[generic], &[result]) != Fit::Yes {
            let shown = Printer::new(self, &[generic]).ty(generic);
            let title = format!("the constructor `{}` must build a `{shown}`", declared.name);
            self.report(Diagnostic::error(title).at(written.span, "this is another type"));
        }
        let (mut renaming, mut equalities) = (Substitution::default(), Vec::new());
        for &param in params {
            let Some(index) = matcher.found.get(param) else { continue };
            if let Node::Rigid(var) = self.types.plain(index)
                && let Some(at) = existentials.iter().position(|&own| own == var)
            {
                renaming.insert(existentials.remove(at), self.types.rigid(param));
            } else {
                equalities.push((param, index));
            }
        }
        equalities.iter_mut().for_each(|(_, index)| *index = self.types.substitute(*index, &renaming));
        let (context, fields) = (
            self.types.substitute_context(&context, &renaming),
            self.types.substitute_all(&fields, &renaming),
        );
        Constructor {
            existentials,
            equalities,
            context,
            fields,
            result: self.types.substitute(result, &renaming),
            ty,
        }
    }

    pub(crate) fn check_constructor(&mut self, con: ConId) {
        let (declared, types) = (&self.program.cons[con], self.constructor(con));
        self.check_unambiguous(types.ty, declared.span);
        let is_plain =
            types.existentials.is_empty() && types.equalities.is_empty() && types.context.is_empty();
        if !is_plain && self.program.type_cons[declared.type_con].is_newtype() {
            let title = format!(
                "the constructor `{}` of a newtype can neither hide nor refine a type",
                declared.name
            );
            self.report(Diagnostic::error(title).at(declared.span, "").help("declare it with `data`"));
        } else if !is_plain
            && !self.allows(Extension::Gadts)
            && !self.allows(Extension::ExistentialQuantification)
        {
            self.report(
                needs_extension("a constructor that hides or refines a type", "GADTs").at(declared.span, ""),
            );
        }
        // Constructors that share a field must agree on its type.
        for (field, &ty) in declared.fields.iter().zip(&types.fields) {
            let Some(selector) = field.selector else { continue };
            let (first, position) = self.first_with_field(declared.type_con, selector);
            let earlier = self.constructor(first);
            let mut matcher = Matcher::new(&earlier.existentials);
            let fit = matcher.all(
                &mut self.types,
                &[earlier.result, earlier.fields[position]],
                &[types.result, ty],
            );
            if fit != Fit::Yes && self.types.unify(earlier.fields[position], ty).is_err() {
                let title = format!("the field `{}` has two types", self.program.vars[selector].name);
                let earlier = self.program.cons[first].fields[position].ty.span;
                self.report(
                    Diagnostic::error(title).at(field.ty.span, "this one").at(earlier, "and this one"),
                );
            }
        }
    }

    fn first_with_field(&self, type_con: TypeConId, selector: VarId) -> (ConId, usize) {
        let mut cons = self.program.type_cons[type_con].cons().iter();
        let found = cons.find_map(|&con| Some((con, self.program.cons[con].position_of(selector)?)));
        found.expect("some constructor declares each field")
    }

    pub(crate) fn selector_type(&mut self, type_con: TypeConId, selector: VarId) -> Ty {
        let (con, position) = self.first_with_field(type_con, selector);
        let constructor = self.constructor(con);
        let body = self.types.function(&[constructor.result], constructor.fields[position]);
        let shown = self.types.rigids_in(&[constructor.result]);
        let vars = self.program.type_cons[type_con].params.iter().chain(&constructor.existentials);
        self.types.forall(vars.copied().filter(|var| shown.contains(var)).collect(), Vec::new(), body)
    }

    /// Whether the type of a field mentions a variable that its constructor hides.
    pub(crate) fn is_hidden_field(&mut self, type_con: TypeConId, selector: VarId) -> bool {
        let (con, position) = self.first_with_field(type_con, selector);
        let constructor = self.constructor(con);
        let is_hidden = |&var: &TypeVarId| {
            self.types.mentions(constructor.fields[position], var)
                && !self.types.mentions(constructor.result, var)
        };
        constructor.existentials.iter().any(is_hidden)
    }

    /// The constructor of a newtype, and the type inside it, less the arguments that `ty` lacks.
    pub(crate) fn unwrap_newtype(&mut self, ty: Ty) -> Option<(ConId, Ty)> {
        let (type_con, with, dropped) = self.representation(ty)?;
        let declared = &self.program.type_cons[type_con];
        let con = *declared.cons().first().filter(|_| declared.is_newtype())?;
        let mut inner = self.constructor(con).fields[0];
        for &param in dropped.iter().rev() {
            let Node::Apply(head, last) = self.types.view(inner) else { return None };
            if self.types.plain(last) != Node::Rigid(param) || self.types.mentions(head, param) {
                return None;
            }
            inner = head;
        }
        Some((con, self.types.substitute(inner, &with)))
    }
}
