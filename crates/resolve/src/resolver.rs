//! The state of resolution, and the looking up and defining of names.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::ast::{self, Fixity, Name};
use hoc_syntax::{Extension, Extensions};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Library;
use crate::bindings::Uses;
use crate::boot::Boots;
use crate::hir::{self, ConId, ModuleId, Program, TypeVarId, Var, VarId, VarKind};
use crate::interface::Interface;
use crate::loader::Loaded;
use crate::scope::{Entity, LocalScope, Namespace, Route, TopScope};
use crate::suggest::{self, Unbound};
use crate::ty::Wildcards;

/// What the modules resolved so far have given.
#[derive(Default)]
pub struct Resolved {
    pub program: Program,
    /// In the order of loading.
    pub interfaces: Vec<Interface>,
    pub fixities: FxHashMap<Entity, Fixity>,
    /// The unboxed tuples and sums that have been used, by name.
    pub unboxed: FxHashMap<Symbol, hir::TypeConId>,
    /// The pattern synonym that each of their fields belongs to.
    pub synonym_fields: FxHashMap<VarId, ConId>,
    pub boots: Boots,
    pub errors: Vec<Diagnostic>,
    /// More errors, which may yet get advice on what to import.
    unbound: Vec<Unbound>,
}

impl Resolved {
    /// Resolves modules, each of which comes after those that it imports.
    pub fn new(modules: &[Loaded], main: Symbol, need_main: bool) -> Resolved {
        let mut resolved = Resolved::default();
        for (index, module) in modules.iter().enumerate() {
            let mut resolver = Resolver::new(&mut resolved, module);
            module.imports.iter().for_each(|(import, from)| resolver.import(import, *from));
            match module.is_boot {
                true => resolver.boot_declarations(module.syntax.declarations),
                false => resolver.declarations(module.syntax.declarations),
            }
            resolver.close_module(module.is_boot);
            let unbound = resolver.all.unbound.len();
            let interface = resolver.interface(module);
            if index == modules.len() - 1 && !module.is_library {
                // An export that stands for nothing may be a misspelt `main`.
                let is_whole = resolver.all.unbound.len() == unbound;
                resolver.find_main(&module.syntax, main, need_main);
                if is_whole && main.as_str() == "main" {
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
    pub wildcards: Wildcards,
    /// While statements are only being surveyed: the names used, with the local variable that each meant.
    pub survey: Option<Vec<(Symbol, Option<VarId>)>>,
    /// Whether a pattern is being read as the expression that builds it.
    pub is_building_pattern: bool,
    cons_name: Symbol,
}

impl<'r> Resolver<'r> {
    fn new(all: &'r mut Resolved, loaded: &Loaded) -> Resolver<'r> {
        let extensions = loaded.syntax.extensions;
        let module = all.program.modules.push(hir::Module::new(loaded.name, loaded.is_library, extensions));
        all.program.modules[module].is_dependency = loaded.is_dependency;
        Resolver {
            all,
            module,
            extensions,
            top: TopScope::default(),
            locals: LocalScope::default(),
            type_vars: LocalScope::default(),
            uses: Uses::default(),
            reported: FxHashSet::default(),
            wildcards: Wildcards::Refused,
            survey: None,
            is_building_pattern: false,
            cons_name: ":".into(),
        }
    }

    fn close_module(&mut self, is_boot: bool) {
        if !is_boot {
            self.check_against_boot();
        }
        let program = self.program();
        if program.modules[self.module].is_library {
            return;
        }
        let newtypes = program.type_cons.values().filter(|it| it.is_newtype()).flat_map(|it| it.cons());
        let opaque = newtypes.copied().filter(|&con| !self.top.has(Entity::Con(con), program)).collect();
        let module = &mut self.all.program.modules[self.module];
        (module.opaque_newtypes, module.is_in_cycle) = (opaque, self.all.boots.is_any_open());
    }

    pub fn has(&self, extension: Extension) -> bool {
        self.extensions.has(extension)
    }

    /// Runs `inside` only to learn from it: its errors are dropped.
    pub fn quietly<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let before = (self.all.errors.len(), self.all.unbound.len(), self.reported.clone());
        let result = inside(self);
        self.all.errors.truncate(before.0);
        self.all.unbound.truncate(before.1);
        self.reported = before.2;
        result
    }

    fn find_main(&mut self, syntax: &ast::Module, main: Symbol, is_needed: bool) {
        let name = Name { qualifier: Symbol::EMPTY, text: main, span: syntax.start, is_capital: false };
        if !is_needed && syntax.name.is_some_and(|header| header.text.as_str() != "Main") {
            // In a module that is only being checked, `main` may be anything.
        } else if self.candidates(Namespace::Value, name).next().is_some() {
            self.all.program.main = self.top_variable(name);
        } else if is_needed {
            let error = Diagnostic::error(format!("this program has no `{main}`")).at(syntax.start, "");
            self.error(error.help(format!("define `{main} :: IO ()`, which is where a program starts")));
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

    /// A variable that no name stands for.
    pub fn hidden_var(&mut self, name: &str, span: Span) -> VarId {
        self.new_var(plain_name(name.into(), span), VarKind::Local)
    }

    /// What this module itself has defined under a name.
    pub fn own(&self, namespace: Namespace, name: Symbol) -> Option<Entity> {
        let last = self.top.routes((namespace, name)).last()?.entity;
        (last.definition(self.program()).module == self.module).then_some(last)
    }

    /// Brings a top-level definition into scope.
    pub fn define(&mut self, name: Name, entity: Entity) {
        match self.own(entity.namespace(), name.text) {
            Some(other) if !self.may_share_name(entity, other) => {
                self.defined_twice(name, other.definition(self.program()).span)
            }
            _ => {
                let qualifier = self.program().modules[self.module].name;
                self.top.add(
                    (entity.namespace(), name.text),
                    Route { entity, qualifier, needs_qualifier: false },
                );
            }
        }
    }

    /// Whether both are fields of different types, which an extension lets have one name.
    pub fn may_share_name(&self, first: Entity, second: Entity) -> bool {
        let program = self.program();
        self.has(Extension::DuplicateRecordFields)
            && first.is_field(program)
            && second.is_field(program)
            && first.parent(program) != second.parent(program)
    }

    pub fn defined_twice(&mut self, name: Name, other: Span) {
        self.repeated(format!("`{name}` is defined twice"), name.span.max(other), name.span.min(other));
    }

    pub fn candidates(&self, namespace: Namespace, name: Name) -> impl Iterator<Item = Entity> {
        let routes = self.top.routes((namespace, name.text)).iter();
        routes.filter(move |route| route.serves(name.qualifier)).map(|route| route.entity)
    }

    pub fn local(&self, name: Name) -> Option<VarId> {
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
        let local = self.local(name);
        if let Some(survey) = self.survey.as_mut().filter(|_| name.qualifier.is_empty()) {
            survey.push((name.text, local));
        }
        let var = local.or_else(|| self.top_variable(name))?;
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

pub fn plain_name(text: Symbol, span: Span) -> Name {
    Name { qualifier: Symbol::EMPTY, text, span, is_capital: false }
}
