//! Boot files, through which modules import each other.
//!
//! A boot file only reserves the things that it names. The module itself later defines those very
//! things, so no later stage sees two of anything.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::ast::{Declaration, Name, TopDeclaration};
use rustc_hash::FxHashMap;

use crate::declarations::value_declarations;
use crate::hir::{Con, ConId, Program, Scheme, TypeDefinition, VarId, VarKind};
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};

/// Things by name, each with its place in the boot file.
type Promises = FxHashMap<(Namespace, Symbol), (Entity, Span)>;

#[derive(Default)]
pub struct Boots {
    /// What the boot file of each module has named, and the module has not yet defined.
    promises: FxHashMap<Symbol, Promises>,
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
        let entities: Vec<_> =
            declarations.iter().map(|declaration| self.declare_type(declaration)).collect();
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
        for (declaration, entity) in declarations.iter().zip(entities) {
            self.scoped(|this| match (*declaration, entity) {
                (TopDeclaration::Data(head, data), Some(Entity::Type(id))) => {
                    this.type_head(id, &head, data.kind);
                    this.data(id, data);
                }
                (TopDeclaration::Class(class), Some(Entity::Class(id))) => this.class(id, class),
                _ => {}
            });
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

    /// Moves a constructor that has just been added to the place which the boot file has reserved for it.
    pub fn keep_promise(&mut self, name: Name, added: ConId, arity: usize) -> ConId {
        let Some(Entity::Con(promised)) = self.take_promise(Namespace::Value, name) else { return added };
        let Program { cons, type_cons, .. } = &mut self.all.program;
        let Con { type_con, tag, .. } = cons[added];
        let boot = &mut cons[promised];
        if let TypeDefinition::Data { cons, .. } = &mut type_cons[type_con].definition {
            cons[tag] = promised;
        }
        let (agrees, place) = (boot.type_con == type_con && boot.fields.len() == arity, boot.span);
        (boot.tag, boot.span) = (tag, name.span);
        if !agrees {
            let error =
                Diagnostic::error(format!("the constructor `{name}` is not as the boot file declares it"));
            self.error(error.at(name.span, "here").at(place, "and there"));
        }
        promised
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
