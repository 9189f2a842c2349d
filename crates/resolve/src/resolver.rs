//! The state of resolution, and the looking up and defining of names.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::ast::{self, Fixity, Name};
use hoc_syntax::{Extension, Extensions};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Library;
use crate::bindings::Uses;
use crate::hir::{self, ConId, ModuleId, Program, TypeVarId, Var, VarId, VarKind};
use crate::interface::Interface;
use crate::loader::Loaded;
use crate::scope::{Entity, LocalScope, Namespace, Route, TopScope};
use crate::suggest::{self, Unbound};

/// What the modules resolved so far have given.
#[derive(Default)]
pub struct Resolved {
    pub program: Program,
    /// In the order of loading.
    pub interfaces: Vec<Interface>,
    pub fixities: FxHashMap<Entity, Fixity>,
    pub errors: Vec<Diagnostic>,
    /// More errors, which may yet get advice on what to import.
    unbound: Vec<Unbound>,
}

impl Resolved {
    /// Resolves modules, each of which comes after those that it imports.
    pub fn new(modules: &[Loaded], need_main: bool) -> Resolved {
        let mut resolved = Resolved::default();
        for (index, module) in modules.iter().enumerate() {
            let mut resolver = Resolver::new(&mut resolved, module);
            module.imports.iter().for_each(|(import, from)| resolver.import(import, *from));
            resolver.declarations(module.syntax.declarations);
            let unbound = resolver.all.unbound.len();
            let interface = resolver.interface(module);
            if index == modules.len() - 1 && !module.is_library {
                // An export that stands for nothing may be a misspelt `main`.
                let is_whole = resolver.all.unbound.len() == unbound;
                resolver.find_main(&module.syntax, need_main);
                if is_whole {
                    resolver.check_main_is_exported(&module.syntax, &interface);
                }
            }
            resolved.interfaces.push(interface);
        }
        resolved
    }

    /// Whether there are more errors than anyone reads, so that a search for advice is wasted.
    pub fn has_many_errors(&self) -> bool {
        self.errors.len() + self.unbound.len() >= 100
    }

    /// `library` is searched for the names that were not found.
    pub fn into_program(mut self, library: Library) -> Result<Program, Vec<Diagnostic>> {
        self.errors.extend(suggest::add_import_advice(self.unbound, &self.interfaces, library));
        self.errors.sort_by_key(Diagnostic::span);
        self.errors.dedup();
        if self.errors.is_empty() { Ok(self.program) } else { Err(self.errors) }
    }
}

/// Resolves one module. After an error it goes on with a stand-in, so as to find the others.
pub struct Resolver<'r> {
    pub all: &'r mut Resolved,
    pub module: ModuleId,
    pub extensions: Extensions,
    pub top: TopScope,
    pub locals: LocalScope<VarId>,
    pub type_vars: LocalScope<TypeVarId>,
    pub uses: Uses,
    /// Names whose absence has been reported once already, with their qualifiers.
    pub reported: FxHashSet<(Symbol, Symbol)>,
    cons_name: Symbol,
}

impl<'r> Resolver<'r> {
    fn new(all: &'r mut Resolved, loaded: &Loaded) -> Resolver<'r> {
        let extensions = loaded.syntax.extensions;
        let module = all.program.modules.push(hir::Module {
            name: loaded.name,
            is_library: loaded.is_library,
            extensions: typing_extensions(extensions),
            defaults: None,
            groups: Vec::new(),
        });
        Resolver {
            all,
            module,
            extensions,
            top: TopScope::default(),
            locals: LocalScope::default(),
            type_vars: LocalScope::default(),
            uses: Uses::default(),
            reported: FxHashSet::default(),
            cons_name: ":".into(),
        }
    }

    fn find_main(&mut self, syntax: &ast::Module, is_needed: bool) {
        let name =
            Name { qualifier: Symbol::EMPTY, text: "main".into(), span: syntax.start, is_capital: false };
        if self.candidates(Namespace::Value, name).next().is_some() {
            self.all.program.main = self.top_variable(name);
        } else if is_needed {
            let error = Diagnostic::error("this program has no `main`").at(syntax.start, "");
            self.error(error.help("define `main :: IO ()`, which is where a program starts"));
        }
    }

    fn check_main_is_exported(&mut self, syntax: &ast::Module, interface: &Interface) {
        if let Some(header) = syntax.name.filter(|it| it.text.as_str() == "Main")
            && syntax.exports.is_some()
            && self.program().main.is_some()
            && interface.get((Namespace::Value, "main".into())).is_none()
        {
            let error = Diagnostic::error("the module `Main` does not export `main`").at(header.span, "");
            self.error(error.help("add `main` to its export list"));
        }
    }

    pub fn program(&self) -> &Program {
        &self.all.program
    }

    pub fn error(&mut self, error: Diagnostic) {
        self.all.errors.push(error);
    }

    pub fn error_at(&mut self, span: Span, title: impl Into<String>) {
        self.error(Diagnostic::error(title).at(span, ""));
    }

    /// Reports that something, as `title` says, is there a second time.
    pub fn repeated(&mut self, title: String, span: Span, first: Span) {
        self.error(Diagnostic::error(title).at(span, "again here").at(first, "first here"));
    }

    pub fn require(&mut self, extension: Extension, what: &str, span: Span) {
        if !self.extensions.has(extension) {
            self.error(extension.missing(what, span));
        }
    }

    /// Whatever `inside` binds is in scope only until it returns.
    pub fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let depths = (self.locals.depth(), self.type_vars.depth());
        let result = inside(self);
        self.locals.unbind_to(depths.0);
        self.type_vars.unbind_to(depths.1);
        result
    }

    pub fn new_var(&mut self, name: Name, kind: VarKind) -> VarId {
        self.all.program.vars.push(Var { name: name.text, span: name.span, module: self.module, kind })
    }

    /// What this module itself has defined under a name.
    pub fn own(&self, namespace: Namespace, name: Symbol) -> Option<Entity> {
        let last = self.top.routes((namespace, name)).last()?.entity;
        (last.definition(self.program()).module == self.module).then_some(last)
    }

    /// Brings a top-level definition into scope.
    pub fn define(&mut self, name: Name, entity: Entity) {
        match self.own(entity.namespace(), name.text) {
            Some(other) => self.defined_twice(name, other.definition(self.program()).span),
            None => {
                let qualifier = self.program().modules[self.module].name;
                self.top.add(
                    (entity.namespace(), name.text),
                    Route { entity, qualifier, needs_qualifier: false },
                );
            }
        }
    }

    pub fn defined_twice(&mut self, name: Name, other: Span) {
        self.repeated(format!("`{name}` is defined twice"), name.span.max(other), name.span.min(other));
    }

    fn candidates(&self, namespace: Namespace, name: Name) -> impl Iterator<Item = Entity> {
        let routes = self.top.routes((namespace, name.text)).iter();
        routes.filter(move |route| route.serves(name.qualifier)).map(|route| route.entity)
    }

    fn local(&self, name: Name) -> Option<VarId> {
        self.locals.get(name.text).filter(|_| name.qualifier.is_empty())
    }

    /// What a variable or constructor stands for, with no complaint if that is unclear.
    pub fn peek(&self, name: Name) -> Option<Entity> {
        if name.text == self.cons_name {
            return Some(Entity::Con(ConId::CONS));
        }
        self.local(name).map(Entity::Var).or_else(|| self.candidates(Namespace::Value, name).next())
    }

    /// Looks among the imported and top-level names.
    pub fn look_up(&mut self, namespace: Namespace, name: Name) -> Option<Entity> {
        let first = self.candidates(namespace, name).next();
        if first.is_none() {
            if self.reported.insert((name.qualifier, name.text)) {
                let unbound = self.unbound(namespace, name);
                self.all.unbound.push(unbound);
            }
        } else if self.candidates(namespace, name).any(|other| Some(other) != first) {
            self.error(self.ambiguous(namespace, name));
        }
        first
    }

    pub fn top_variable(&mut self, name: Name) -> Option<VarId> {
        let Entity::Var(var) = self.look_up(Namespace::Value, name)? else { return None };
        Some(var)
    }

    pub fn variable(&mut self, name: Name) -> Option<VarId> {
        let var = self.local(name).or_else(|| self.top_variable(name))?;
        self.uses.note(var);
        Some(var)
    }

    pub fn constructor(&mut self, name: Name) -> Option<ConId> {
        if name.text == self.cons_name {
            return Some(ConId::CONS);
        }
        let Entity::Con(con) = self.look_up(Namespace::Value, name)? else { return None };
        Some(con)
    }

    /// The size of a tuple, or a smaller one if it is too large.
    pub fn tuple_size(&mut self, size: usize, span: Span) -> usize {
        if size > hir::MAX_TUPLE {
            self.error_at(span, format!("a tuple can have at most {} components", hir::MAX_TUPLE));
        }
        size.min(hir::MAX_TUPLE)
    }
}

fn typing_extensions(extensions: Extensions) -> hir::Extensions {
    hir::Extensions {
        derive_foldable: extensions.has(Extension::DeriveFoldable),
        derive_functor: extensions.has(Extension::DeriveFunctor),
        derive_traversable: extensions.has(Extension::DeriveTraversable),
        flexible_contexts: extensions.has(Extension::FlexibleContexts),
        flexible_instances: extensions.has(Extension::FlexibleInstances),
        generalized_newtype_deriving: extensions.has(Extension::GeneralizedNewtypeDeriving),
        no_monomorphism_restriction: extensions.has(Extension::NoMonomorphismRestriction),
        rank_n_types: extensions.has(Extension::RankNTypes),
        type_synonym_instances: extensions.has(Extension::TypeSynonymInstances),
        undecidable_instances: extensions.has(Extension::UndecidableInstances),
    }
}
