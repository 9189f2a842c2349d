//! Decides how an instance is derived, or reports why there is no way.

use hoc_resolve::hir::{self, ClassId, Extension, Strategy, TypeConId};
use hoc_resolve::known::KnownClass;
use hoc_source::{Diagnostic, Span};

use super::{mapping, maps_over_a_parameter};
use crate::Checker;
use crate::classes::{Sight, Source};
use crate::report::needs_extension;
use crate::ty::{Node, Predicate, Ty};

/// Whether the compiler can write its methods from the constructors of a type.
fn is_stock(class: KnownClass) -> bool {
    use KnownClass::*;
    matches!(
        class,
        Eq | Ord
            | Enum
            | Bounded
            | Ix
            | Show
            | Read
            | Functor
            | Foldable
            | Traversable
            | Generic
            | Generic1
            | Data
            | Lift
    )
}

impl<'p> Checker<'p> {
    pub(crate) fn deriving_source(
        &mut self,
        head: &Predicate,
        strategy: &Strategy<hir::Type>,
        span: Span,
    ) -> Option<Source<'p>> {
        let class = self.known.as_class(head.class);
        let last = head.args.last().copied();
        let data = last.and_then(|ty| self.representation(ty)).map(|it| it.0);
        let wants_any_class = !class.is_some_and(is_stock) && self.has(Extension::DeriveAnyClass);
        let inner = last.and_then(|ty| self.unwrap_newtype(ty)).map(|it| it.1);
        match (strategy, data) {
            _ if class == Some(KnownClass::Typeable) => return None,
            (Strategy::Via(via), _) => return self.via_source(via, last?),
            (Strategy::AnyClass, _) if !self.allows(Extension::DeriveAnyClass) => {
                self.report(needs_extension("deriving with `anyclass`", "DeriveAnyClass").at(span, ""));
            }
            (Strategy::AnyClass, _) => return Some(Source::Written(&[])),
            (Strategy::Unstated, _) if wants_any_class && !(self.is_library() && inner.is_some()) => {
                return Some(Source::Written(&[]));
            }
            (_, None) => {
                self.report(Diagnostic::error("only a data type can have a derived instance").at(span, ""))
            }
            (Strategy::Newtype, Some(_)) if !self.allows(Extension::GeneralizedNewtypeDeriving) => {
                self.report(
                    needs_extension("deriving with `newtype`", "GeneralizedNewtypeDeriving").at(span, ""),
                );
            }
            (Strategy::Newtype, Some(data)) if inner.is_none() => {
                let reason = "it is not a newtype, or the type inside it does not end in the parameters that are left off";
                self.report(self.cannot_derive(head.class, data, span, reason));
            }
            (Strategy::Newtype, _) => return Some(Source::Borrowed(inner?, Sight::Wide)),
            (Strategy::Stock, Some(data)) => return self.usual_source(head.class, data, None, span),
            (Strategy::Unstated, Some(data)) => return self.usual_source(head.class, data, inner, span),
        }
        None
    }

    fn via_source(&mut self, via: &hir::Type, own: Ty) -> Option<Source<'p>> {
        let kind = self.types.kind_of(own).unwrap_or_else(|| self.types.fresh_kind());
        let kind = self.types.loosen(kind);
        self.succeeds(|checker| checker.check_kind(via, kind))
            .then(|| Source::Borrowed(self.convert_monomorphic(via), Sight::InScope))
    }

    /// `inner` is the type inside a newtype, if its instance may be used.
    fn usual_source(
        &mut self,
        id: ClassId,
        data: TypeConId,
        inner: Option<Ty>,
        span: Span,
    ) -> Option<Source<'p>> {
        use KnownClass::*;
        let class = self.known.as_class(id);
        let inner = inner
            .filter(|_| !matches!(class, Some(Show | Read | Traversable | Generic | Generic1 | Data | Lift)));
        let may_borrow = match class {
            Some(Eq | Ord | Ix | Bounded) => true,
            // A recursive newtype would borrow from itself.
            Some(Functor | Foldable) if self.refusal(id, data, span).is_none() => false,
            _ => self.allows(Extension::GeneralizedNewtypeDeriving),
        };
        if let Some(inner) = inner.filter(|_| may_borrow) {
            return Some(Source::Borrowed(inner, Sight::Wide));
        }
        let Some(error) = self.refusal(id, data, span) else { return Some(Source::Derived(class?, data)) };
        let hint = "with `{-# LANGUAGE GeneralizedNewtypeDeriving #-}`, it can use the instance of the type inside it";
        self.report(if inner.is_some() { error.help(hint) } else { error });
        None
    }

    /// Why the methods of a class cannot be written from the constructors of a type.
    fn refusal(&mut self, class: ClassId, data: TypeConId, span: Span) -> Option<Diagnostic> {
        use KnownClass::*;
        let (known, cons) =
            (self.known.as_class(class).filter(|&it| is_stock(it)), self.program.type_cons[data].cons());
        let is_enumeration =
            !cons.is_empty() && cons.iter().all(|&con| self.program.cons[con].fields.is_empty());
        let extension = match known {
            Some(Functor) => Some(Extension::DeriveFunctor),
            Some(Foldable) => Some(Extension::DeriveFoldable),
            Some(Traversable) => Some(Extension::DeriveTraversable),
            Some(Generic | Generic1) => Some(Extension::DeriveGeneric),
            Some(Data) => Some(Extension::DeriveDataTypeable),
            Some(Lift) => Some(Extension::DeriveLift),
            _ => None,
        };
        if let Some(extension) = extension.filter(|&it| !self.allows(it)) {
            let what = format!("deriving `{}`", self.program.classes[class].name);
            return Some(needs_extension(&what, extension.name()).at(span, ""));
        }
        let opaque = &self.program.modules[self.module].opaque_newtypes;
        let reason = match known {
            None => "this is not a class that the compiler can write instances of",
            _ if cons.iter().any(|con| opaque.contains(con)) => "its constructor is not in scope",
            Some(Enum) if !is_enumeration => "it needs constructors, none of which has fields",
            Some(Bounded | Ix) if !is_enumeration && cons.len() != 1 => {
                "it needs one constructor, or several without fields"
            }
            Some(Generic | Generic1) if !cons.iter().all(|&con| self.is_ordinary(con)) => {
                "a constructor hides or refines a type, or has a polymorphic field"
            }
            Some(Generic1) => self.generic_obstacle(data)?,
            Some(class) if maps_over_a_parameter(class) => mapping::obstacle(self, class, data)?,
            _ => return None,
        };
        Some(self.cannot_derive(class, data, span, reason))
    }

    fn is_ordinary(&mut self, con: hir::ConId) -> bool {
        let constructor = self.constructor(con);
        constructor.existentials.is_empty()
            && constructor.equalities.is_empty()
            && constructor.context.is_empty()
            && !self.types.atoms(&constructor.fields).iter().any(|atom| matches!(atom, Node::Forall(_)))
    }

    /// The variable that a data type, or an instance of a data family, has as its last argument.
    pub(super) fn last_param(&mut self, data: TypeConId) -> Option<hir::TypeVarId> {
        let generic = self.generic_type(data);
        let last = self.types.spine(generic).1.pop()?;
        if let Node::Rigid(var) = self.types.plain(last) { Some(var) } else { None }
    }
}
