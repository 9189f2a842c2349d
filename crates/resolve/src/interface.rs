//! Imports and exports.

use hoc_source::{Diagnostic, Span, Symbol};
use hoc_syntax::ast::{Export, Import, Item, ModuleName, Name};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::hir::{ModuleId, Program, TypeConId, VarKind};
use crate::loader::Loaded;
use crate::resolver::{Resolved, Resolver};
use crate::scope::{Entity, Namespace, Route};
use crate::suggest::with_guess;

/// What a module exports.
pub struct Interface {
    pub module: Symbol,
    entities: FxHashMap<(Namespace, Symbol), Entity>,
    /// Fields that have the name of one in `entities`.
    namesakes: Vec<Entity>,
}

impl Interface {
    pub fn get(&self, key: (Namespace, Symbol)) -> Option<Entity> {
        self.entities.get(&key).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = Symbol> {
        self.entities.keys().map(|key| key.1)
    }

    /// Whether a user's module has a top-level function or a type of this name.
    fn defines(&self, name: Symbol, program: &Program) -> bool {
        let is_here = |module: ModuleId| {
            program.modules[module].name == self.module && !program.modules[module].is_library
        };
        let mut vars = program.vars.values().filter(|var| !matches!(var.kind, VarKind::Local));
        vars.any(|var| var.name == name && is_here(var.module))
            || program.type_cons.values().any(|ty| ty.name == name && is_here(ty.module))
    }

    /// What one item of an import list names.
    fn select(&self, item: &Item, is_hiding: bool, program: &Program) -> Result<Vec<Entity>, Diagnostic> {
        let namespace = item_namespace(item);
        let found = self.get((namespace, item.name.text));
        let constructor = self.get((Namespace::Value, item.name.text));
        if is_hiding && (found.is_none() || item.members.is_none()) {
            // A bare name hides a constructor too, and hiding what is not there is harmless.
            return Ok(found.into_iter().chain(constructor).collect());
        }
        let Some(entity) = found else {
            let error = Diagnostic::error(format!("`{}` does not export `{}`", self.module, item.name));
            let error = error.at(item.name.span, "");
            return Err(match constructor.and_then(|it| it.parent(program)) {
                Some(parent) => {
                    let parent = parent.definition(program).name;
                    error.help(format!(
                        "it is a constructor of `{parent}`, so import `{parent}({})`",
                        item.name
                    ))
                }
                None if self.defines(item.name.text, program) => error
                    .help(format!("it is defined there, so add it to the export list of `{}`", self.module)),
                None => {
                    let names = self.entities.keys().filter(|key| key.0 == namespace);
                    with_guess(error, item.name.text, names.map(|key| key.1))
                }
            });
        };
        let selected = with_members(entity, item, program, |member| {
            self.get(member.key(program)) == Some(member) || self.namesakes.contains(&member)
        });
        // GHC drops the whole item if it hides a member that is not there.
        if is_hiding { Ok(selected.unwrap_or_default()) } else { selected }
    }
}

fn item_namespace(item: &Item) -> Namespace {
    if item.is_type { Namespace::Type } else { Namespace::Value }
}

/// An entity, and those of its available members that `item` lists.
fn with_members(
    entity: Entity,
    item: &Item,
    program: &Program,
    is_available: impl Fn(Entity) -> bool,
) -> Result<Vec<Entity>, Diagnostic> {
    let available = || entity.members(program).into_iter().filter(|&member| is_available(member));
    let find = |name: &Name| {
        available().find(|member| member.definition(program).name == name.text).ok_or_else(|| {
            let error = Diagnostic::error(format!("`{}` has no visible member `{name}`", item.name));
            with_guess(error.at(name.span, ""), name.text, available().map(|it| it.definition(program).name))
        })
    };
    let mut entities: Vec<Entity> =
        item.members.unwrap_or_default().iter().map(find).collect::<Result<_, _>>()?;
    if item.has_all_members {
        entities.extend(available());
    }
    entities.push(entity);
    Ok(entities)
}

impl Resolver<'_> {
    pub fn import(&mut self, import: &Import, from: usize) {
        let Resolved { program, interfaces, errors, .. } = &mut *self.all;
        let interface = &interfaces[from];
        let qualifier = import.alias.unwrap_or(import.module.text);
        let mut listed = FxHashSet::default();
        for item in import.items.unwrap_or_default() {
            match interface.select(item, import.is_hiding, program) {
                Ok(entities) => listed.extend(entities),
                Err(error) => {
                    errors.push(error);
                    self.reported.extend([(Symbol::EMPTY, item.name.text), (qualifier, item.name.text)]);
                }
            }
        }
        let route = |entity| Route { entity, qualifier, needs_qualifier: import.is_qualified };
        if import.items.is_some() && !import.is_hiding {
            listed.into_iter().for_each(|entity| self.top.add(entity.key(program), route(entity)));
        } else {
            let shown = interface.entities.iter().filter(|(_, entity)| !listed.contains(entity));
            shown.for_each(|(&key, &entity)| self.top.add(key, route(entity)));
            for &entity in interface.namesakes.iter().filter(|entity| !listed.contains(entity)) {
                self.top.add(entity.key(program), route(entity));
            }
        }
    }

    pub fn interface(&mut self, module: &Loaded) -> Interface {
        let mut interface =
            Interface { module: module.name, entities: FxHashMap::default(), namesakes: Vec::new() };
        let Some(exports) = module.syntax.exports else {
            for (key, routes) in self.top.names().filter(|(key, _)| self.own(key.0, key.1).is_some()) {
                for route in
                    routes.iter().filter(|it| it.entity.definition(self.program()).module == self.module)
                {
                    interface.namesakes.extend(interface.entities.insert(key, route.entity));
                }
            }
            return interface;
        };
        for export in exports {
            let (entities, span) = match export {
                Export::Item(item) => (self.exported_item(item), item.name.span),
                Export::Module(name) => (self.exported_module(*name, module), name.span),
            };
            entities.into_iter().for_each(|entity| self.export(entity, span, &mut interface));
        }
        interface
    }

    fn export(&mut self, entity: Entity, span: Span, interface: &mut Interface) {
        let key = entity.key(self.program());
        match interface.entities.insert(key, entity).filter(|&other| other != entity) {
            Some(other) if self.may_share_name(entity, other) => interface.namesakes.push(other),
            Some(_) => self.error_at(span, format!("this exports a second, different `{}`", key.1)),
            None => {}
        }
    }

    fn exported_item(&mut self, item: &Item) -> Vec<Entity> {
        let Some(entity) = self.look_up(item_namespace(item), item.name) else { return Vec::new() };
        if let Entity::Type(id) = entity {
            self.bundle(id, item.members.unwrap_or_default());
        }
        let entities =
            with_members(entity, item, self.program(), |member| self.top.has(member, self.program()));
        entities.map_err(|error| self.error(error)).unwrap_or_default()
    }

    /// Makes the pattern synonyms among `names` members of a type.
    fn bundle(&mut self, id: TypeConId, names: &[Name]) {
        for name in names {
            let con = match self.top.routes((Namespace::Value, name.text)).last().map(|route| route.entity) {
                Some(Entity::Con(con)) => Some(con).filter(|&con| self.program().cons[con].synonym.is_some()),
                Some(Entity::Var(var)) => self.all.synonym_fields.get(&var).copied(),
                _ => None,
            };
            self.all.program.type_cons[id].annotations.bundled.extend(con);
        }
    }

    /// All that is in scope both without a qualifier and with this one.
    fn exported_module(&mut self, name: ModuleName, module: &Loaded) -> Vec<Entity> {
        let mut aliases = module.imports.iter().map(|(import, _)| import.alias.unwrap_or(import.module.text));
        if name.text != module.name && !aliases.any(|alias| alias == name.text) {
            self.error_at(name.span, format!("`module {}` is exported but not imported", name.text));
        }
        let mut entities = Vec::new();
        for (_, routes) in self.top.names() {
            let is_plain =
                |entity: &Entity| routes.iter().any(|it| it.entity == *entity && !it.needs_qualifier);
            entities.extend(
                routes.iter().filter(|it| it.qualifier == name.text).map(|it| it.entity).filter(is_plain),
            );
        }
        entities.sort_unstable();
        entities
    }
}
