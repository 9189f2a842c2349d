//! Chooses types for the numeric variables that a module leaves open.

use hoc_resolve::hir::{ClassId, Extension, TypeConId};
use hoc_resolve::known::{KnownClass, KnownType};
use hoc_source::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Choice, Wanted};
use crate::Checker;
use crate::ty::{Meta, Node, Predicate, Ty};

impl Checker<'_> {
    pub(crate) fn check_default_declaration(&mut self) {
        for written in self.program.modules[self.module].defaults.iter().flatten() {
            self.check_kind(written, self.star());
            let ty = self.convert(written);
            let is_relaxed =
                self.has(Extension::OverloadedStrings) || self.has(Extension::ExtendedDefaultRules);
            if !is_relaxed && !self.has_instance(self.known.class(KnownClass::Num), ty) {
                let error = Diagnostic::error("a default type must be a number");
                self.report(error.at(written.span, "this has no `Num` instance"));
            }
        }
    }

    /// Gives back what neither solving nor defaults can settle.
    pub(crate) fn solve_with_defaults(&mut self, mut wanted: Vec<Wanted>) -> Vec<Wanted> {
        loop {
            wanted = self.solve_by_force(wanted, |_, _| true);
            let mut defaulted = false;
            for (meta, classes) in self.defaultable(&wanted) {
                let mut choices = self.default_types().into_iter();
                if let Some(ty) =
                    choices.find(|&ty| classes.iter().all(|&class| self.has_instance(class, ty)))
                {
                    let open = self.types.meta_type(meta);
                    defaulted |= self.types.unify(open, ty).is_ok();
                }
            }
            if !defaulted {
                return wanted;
            }
        }
    }

    fn default_types(&mut self) -> Vec<Ty> {
        match &self.program.modules[self.module].defaults {
            Some(written) => written.iter().map(|ty| self.convert(ty)).collect(),
            None if self.has(Extension::ExtendedDefaultRules) => {
                let numbers = [KnownType::Integer, KnownType::Double].map(|name| self.known_type(name));
                let text = self.has(Extension::OverloadedStrings).then(|| self.string_type());
                [TypeConId::UNIT, TypeConId::LIST]
                    .map(|con| self.types.con(con))
                    .into_iter()
                    .chain(numbers)
                    .chain(text)
                    .collect()
            }
            None => vec![self.known_type(KnownType::Integer), self.known_type(KnownType::Double)],
        }
    }

    fn has_instance(&mut self, class: ClassId, ty: Ty) -> bool {
        matches!(self.choose_instance(&Predicate::on(class, ty)), Choice::One(..))
    }

    /// The metas whose constraints are all `C a`, for the library's classes, and one of them numeric.
    fn defaultable(&mut self, wanted: &[Wanted]) -> FxHashMap<Meta, Vec<ClassId>> {
        let mut classes: FxHashMap<Meta, Vec<ClassId>> = FxHashMap::default();
        let mut barred = FxHashSet::default();
        let is_extended = self.has(Extension::ExtendedDefaultRules);
        for Wanted { predicate, .. } in wanted {
            let is_standard =
                is_extended || self.program.modules[self.program.classes[predicate.class].module].is_library;
            match predicate.args[..] {
                [arg] if is_standard && let Node::Meta(meta) = self.types.view(arg) => {
                    let classes = classes.entry(meta).or_default();
                    classes.extend((!classes.contains(&predicate.class)).then_some(predicate.class));
                }
                _ if is_extended => {}
                _ => barred.extend(self.types.metas_in(&predicate.args)),
            }
        }
        let has_strings = self.has(Extension::OverloadedStrings);
        let invites_default = |checker: &mut Self, class: ClassId| match checker.known.as_class(class) {
            Some(KnownClass::IsString) => has_strings,
            Some(
                KnownClass::Show
                | KnownClass::Eq
                | KnownClass::Ord
                | KnownClass::Foldable
                | KnownClass::Traversable,
            ) => is_extended,
            _ => checker.is_numeric(class),
        };
        classes.retain(|meta, classes| {
            !barred.contains(meta) && classes.iter().any(|&it| invites_default(self, it))
        });
        classes
    }

    pub(crate) fn is_numeric(&mut self, class: ClassId) -> bool {
        let number = self.known.class(KnownClass::Num);
        let args = self.types.rigid_types(&self.program.classes[class].params).into();
        class == number || self.implied_by(&Predicate { class, args }).iter().any(|it| it.class == number)
    }
}
