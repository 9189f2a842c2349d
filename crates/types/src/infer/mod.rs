//! Inference for bindings, expressions and patterns.
//!
//! Everything is checked against an expected type, which is a new meta when nothing is expected.
//! That carries signatures inwards, as higher-rank types need (Peyton Jones, Vytiniotis, Weirich and
//! Shields, "Practical type inference for arbitrary-rank types"), and puts each error at the
//! smallest expression that is wrong. As in GHC 9, only outermost quantifiers are instantiated.

mod apply;
mod bindings;
mod clauses;
mod expr;
mod generalise;
mod patterns;
mod records;
mod statements;
mod synonyms;

use hoc_resolve::hir::{self, TypeVarId, VarId, VarKind};
use hoc_resolve::known::KnownVar;
use hoc_source::{Span, Symbol};

use crate::Checker;
use crate::classes::Cause;
use crate::ty::{Predicate, Scheme, Substitution, Ty};
use crate::typed::{DictId, Expr, Use};

#[derive(Clone, Copy)]
pub(crate) struct Expect {
    pub ty: Ty,
    pub why: Why,
}

/// What makes a type expected, for the message if another is found.
#[derive(Clone, Copy)]
pub(crate) enum Why {
    Context,
    Signature(Span),
    /// The position counts from 0. The function has no name if it is not a variable or constructor.
    Argument {
        function: Symbol,
        position: usize,
    },
    Field(Symbol),
    Condition,
    Element,
    Generator,
    Statement,
    Pattern,
    Main,
}

impl Expect {
    pub fn new(ty: Ty, why: Why) -> Expect {
        Expect { ty, why }
    }

    pub fn plain(ty: Ty) -> Expect {
        Expect { ty, why: Why::Context }
    }
}

/// A type at particular types and dictionaries for its outermost quantifier.
pub(crate) struct Instantiation {
    pub types: Vec<Ty>,
    pub dicts: Vec<DictId>,
    pub ty: Ty,
}

/// The inside of a scheme, where its variables are rigid and its context is given.
pub(crate) struct Opened {
    pub vars: Vec<TypeVarId>,
    pub dicts: Vec<DictId>,
    pub ty: Ty,
}

impl Checker<'_> {
    /// Makes `found` the expected type, or reports that it is not.
    pub(crate) fn expect(&mut self, expect: Expect, found: Ty, span: Span) {
        self.types.take_runaway();
        let outcome = self.try_expect(expect, found, span);
        if let (false, Err(mismatch)) = (self.report_runaway(span), outcome) {
            self.report_mismatch(expect, found, mismatch, span);
        }
    }

    /// The parameter and result of a type that is, or can be made, a function.
    pub(crate) fn split_function(&mut self, ty: Ty, span: Span) -> Option<(Ty, Ty)> {
        self.types.as_function(ty).or_else(|| {
            let is_hole = self.types.is_hole(ty);
            let [param, result] = [(); 2].map(|()| self.types.meta(self.place.level, is_hole));
            let function = self.types.function(&[param], result);
            self.try_expect(Expect::plain(ty), function, span).ok().map(|()| (param, result))
        })
    }

    /// Instantiates with the `chosen` types, and metas for the rest.
    pub(crate) fn instantiate(&mut self, ty: Ty, chosen: &[Ty], span: Span, cause: Cause) -> Instantiation {
        let Some(scheme) = self.types.as_scheme(ty) else {
            return Instantiation { types: Vec::new(), dicts: Vec::new(), ty };
        };
        let choose = |position| chosen.get(position).copied().unwrap_or_else(|| self.fresh());
        let types: Vec<Ty> = (0..scheme.vars.len()).map(choose).collect();
        self.note_choices(&scheme.vars, &types, span);
        self.note_lifted_choices(&scheme.vars, &types, scheme.body, span);
        let (context, ty) = self.types.specialise(&scheme, &types);
        let dicts = context.into_iter().map(|predicate| self.want(predicate, span, cause)).collect();
        Instantiation { types, dicts, ty }
    }

    /// Enters a signature. Its own variables become the rigid ones, so scoped uses of them agree.
    pub(crate) fn open_signature(&mut self, scheme: &Scheme) -> Opened {
        self.place.level += 1;
        scheme.vars.iter().for_each(|&var| self.types.rigids[var].level = self.place.level);
        Opened { vars: scheme.vars.clone(), dicts: self.give(&scheme.context), ty: scheme.body }
    }

    /// Enters the outermost quantifier of an expected type, if it has one.
    pub(crate) fn open(&mut self, ty: Ty) -> Opened {
        let Some(scheme) = self.types.as_scheme(ty) else {
            return Opened { vars: Vec::new(), dicts: Vec::new(), ty };
        };
        let vars = self.types.copy_rigids(&scheme.vars, 0);
        let types = self.types.rigid_types(&vars);
        self.types.substitute_kinds(&vars, &Substitution::new(&scheme.vars, &types));
        let (context, body) = self.types.specialise(&scheme, &types);
        self.open_signature(&Scheme { vars, context, body })
    }

    pub(crate) fn use_var(&mut self, var: VarId, chosen: &[Ty], span: Span, cause: Cause) -> (Expr, Ty) {
        let declared = self.type_of(var);
        self.outermost_use = self.outermost_use.min(self.open_vars[var].unwrap_or(u32::MAX));
        if self.siblings.contains(&var) {
            return (Expr::Sibling(var), declared);
        }
        let Instantiation { types, dicts, ty } = self.instantiate(declared, chosen, span, cause);
        (Expr::Var(Use { var, types, dicts }), ty)
    }

    pub(crate) fn use_known(&mut self, name: KnownVar, span: Span) -> (Expr, Ty) {
        self.use_var(self.known.var(name), &[], span, Cause::Syntax(name))
    }

    /// A known method, which has no variables of its own, at one type of its class.
    fn method_at(&mut self, name: KnownVar, ty: Ty, span: Span) -> Use {
        let var = self.known.var(name);
        let VarKind::Method(class, _) = self.program.vars[var].kind else {
            unreachable!("{name:?} is a method")
        };
        Use {
            var,
            types: vec![ty],
            dicts: vec![self.want(Predicate::on(class, ty), span, Cause::Syntax(name))],
        }
    }

    /// A call of one of the known functions that throw, with a message that begins with the place.
    fn failure(&self, thrower: KnownVar, span: Span, message: &str) -> Expr {
        let message = Expr::text(&format!("{}: {message}", self.run_time_place(span)));
        Expr::plain(self.known.var(thrower)).apply(vec![message], span)
    }

    /// Empty for a variable that the checker made.
    pub(crate) fn name_of(&self, var: VarId) -> Symbol {
        self.program.vars.get(var).map_or(Symbol::EMPTY, |var: &hir::Var| var.name)
    }
}
