//! Boot files, through which modules import each other.
//!
//! A boot file only reserves the things that it names. The module itself later defines those very
//! things, so no later stage sees two of anything.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::ast::{Declaration, Name, TopDeclaration};
use rustc_hash::FxHashMap;

use crate::declarations::value_declarations;
use crate::hir::{Scheme, VarId, VarKind};
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};

#[derive(Default)]
pub struct Boots {
    /// What the boot file of each module has named, and the module has not yet defined.
    promises: FxHashMap<Symbol, FxHashMap<(Namespace, Symbol), (Entity, Span)>>,
    /// These serve for the variables that have no signature of their own.
    pub signatures: FxHashMap<VarId, Scheme>,
}

impl Boots {
    pub fn is_any_open(&self) -> bool {
        !self.promises.is_empty()
    }
}

impl Resolver<'_> {
    pub fn boot_declarations(&mut self, declarations: &[TopDeclaration]) {
        for declaration in declarations {
            self.declare_type(declaration);
        }
        let values = value_declarations(declarations);
        self.early_fixities(&values);
        for declaration in values {
            match declaration {
                Declaration::Signature(names, ty) => {
                    for &name in names {
                        let (var, scheme) = (self.define_var(name, VarKind::Top), self.scheme(ty));
                        self.all.boots.signatures.insert(var, scheme);
                    }
                }
                Declaration::Clause(_, clause) | Declaration::Pattern(clause) => {
                    self.error_at(clause.span, "a boot file can declare a variable, but not define it");
                }
                _ => {}
            }
        }
        for declaration in declarations {
            if let TopDeclaration::Data(_, data) = declaration
                && let Some(first) = data.constructors.first()
            {
                self.error_at(first.name.span, "constructors in a boot file are not supported");
            }
        }
        let own = self.top.names().filter_map(|(key, _)| Some((key, self.own(key.0, key.1)?)));
        let promises =
            own.map(|(key, entity)| (key, (entity, entity.definition(self.program()).span))).collect();
        self.all.boots.promises.insert(self.program().modules[self.module].name, promises);
    }

    /// What the boot file of this module has reserved under a name.
    pub fn take_promise(&mut self, namespace: Namespace, name: Name) -> Option<Entity> {
        let promises = self.all.boots.promises.get_mut(&self.all.program.modules[self.module].name)?;
        let (entity, _) = promises.remove(&(namespace, name.text))?;
        self.all.fixities.remove(&entity);
        Some(entity)
    }

    pub fn check_against_boot(&mut self) {
        let module = self.program().modules[self.module].name;
        for ((_, name), (_, span)) in self.all.boots.promises.remove(&module).unwrap_or_default() {
            self.error(
                Diagnostic::error(format!("`{module}` does not define `{name}`"))
                    .at(span, "its boot file declares it"),
            );
        }
    }
}
