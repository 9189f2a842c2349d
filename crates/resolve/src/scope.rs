//! What names stand for: at the top of a module, and inside its expressions.

use hoc_source::{Span, Symbol};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::hir::{ClassId, ConId, ModuleId, Program, TypeConId, VarId, VarKind};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Namespace {
    /// Variables and constructors.
    Value,
    /// Types and classes.
    Type,
}

/// A thing that a name can stand for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Entity {
    Var(VarId),
    Con(ConId),
    Type(TypeConId),
    Class(ClassId),
}

pub struct Definition {
    pub name: Symbol,
    pub span: Span,
    pub module: ModuleId,
}

impl Entity {
    pub fn namespace(self) -> Namespace {
        match self {
            Entity::Var(_) | Entity::Con(_) => Namespace::Value,
            Entity::Type(_) | Entity::Class(_) => Namespace::Type,
        }
    }

    pub fn definition(self, program: &Program) -> Definition {
        let Program { vars, cons, type_cons, classes, .. } = program;
        let (name, span, module) = match self {
            Entity::Var(id) => (vars[id].name, vars[id].span, vars[id].module),
            Entity::Con(id) => (cons[id].name, cons[id].span, type_cons[cons[id].type_con].module),
            Entity::Type(id) => (type_cons[id].name, type_cons[id].span, type_cons[id].module),
            Entity::Class(id) => (classes[id].name, classes[id].span, classes[id].module),
        };
        Definition { name, span, module }
    }

    pub fn key(self, program: &Program) -> (Namespace, Symbol) {
        (self.namespace(), self.definition(program).name)
    }

    pub fn is_field(self, program: &Program) -> bool {
        matches!(self, Entity::Var(var) if matches!(program.vars[var].kind, VarKind::Field(_)))
    }

    /// The type of a constructor or field, or the class of a method.
    pub fn parent(self, program: &Program) -> Option<Entity> {
        match self {
            Entity::Con(id) if program.cons[id].synonym.is_some() => None,
            Entity::Con(id) => Some(Entity::Type(program.cons[id].type_con)),
            Entity::Type(id) => program.type_cons[id].class().map(Entity::Class),
            Entity::Var(id) => match program.vars[id].kind {
                VarKind::Method(class, _) => Some(Entity::Class(class)),
                VarKind::Field(type_con) => Some(Entity::Type(type_con)),
                _ => None,
            },
            _ => None,
        }
    }

    /// The constructors and fields of a type, some perhaps twice, or the methods of a class.
    pub fn members(self, program: &Program) -> Vec<Entity> {
        match self {
            Entity::Type(id) => {
                let cons =
                    program.type_cons[id].cons().iter().chain(&program.type_cons[id].annotations.bundled);
                let fields =
                    cons.clone().flat_map(|&con| &program.cons[con].fields).filter_map(|it| it.selector);
                cons.map(|&con| Entity::Con(con)).chain(fields.map(Entity::Var)).collect()
            }
            Entity::Class(id) => {
                let methods = program.classes[id].methods.iter().map(|it| Entity::Var(it.var));
                methods.chain(program.classes[id].families.iter().map(|&it| Entity::Type(it))).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// One way in which an entity has come into scope.
#[derive(Clone, Copy)]
pub struct Route {
    pub entity: Entity,
    pub qualifier: Symbol,
    pub needs_qualifier: bool,
}

impl Route {
    /// Whether it serves a name with this qualifier, which may be empty.
    pub fn serves(&self, qualifier: Symbol) -> bool {
        if qualifier.is_empty() { !self.needs_qualifier } else { self.qualifier == qualifier }
    }
}

/// The imported and top-level names of one module.
#[derive(Default)]
pub struct TopScope {
    routes: FxHashMap<(Namespace, Symbol), SmallVec<[Route; 2]>>,
}

impl TopScope {
    pub fn add(&mut self, key: (Namespace, Symbol), route: Route) {
        self.routes.entry(key).or_default().push(route);
    }

    pub fn routes(&self, key: (Namespace, Symbol)) -> &[Route] {
        self.routes.get(&key).map_or(&[], |routes| routes)
    }

    /// Every name, in no particular order.
    pub fn names(&self) -> impl Iterator<Item = ((Namespace, Symbol), &[Route])> {
        self.routes.iter().map(|(&key, routes)| (key, &routes[..]))
    }

    /// Whether an entity can be named at all.
    pub fn has(&self, entity: Entity, program: &Program) -> bool {
        self.routes(entity.key(program)).iter().any(|route| route.entity == entity)
    }
}

/// Names that shadow one another, and are unbound in the opposite order.
pub struct LocalScope<T> {
    bound: FxHashMap<Symbol, T>,
    shadowed: Vec<(Symbol, Option<T>)>,
}

impl<T> Default for LocalScope<T> {
    fn default() -> Self {
        LocalScope { bound: FxHashMap::default(), shadowed: Vec::new() }
    }
}

impl<T: Copy> LocalScope<T> {
    pub fn get(&self, name: Symbol) -> Option<T> {
        self.bound.get(&name).copied()
    }

    /// Gives what the name stood for before.
    pub fn bind(&mut self, name: Symbol, value: T) -> Option<T> {
        let previous = self.bound.insert(name, value);
        self.shadowed.push((name, previous));
        previous
    }

    pub fn names(&self) -> impl Iterator<Item = Symbol> {
        self.shadowed.iter().map(|entry| entry.0)
    }

    /// The names that have been bound since `depth` was asked, each once.
    pub fn names_since(&self, depth: usize) -> Vec<Symbol> {
        let mut seen = rustc_hash::FxHashSet::default();
        self.names().skip(depth).filter(|&name| seen.insert(name)).collect()
    }

    pub fn depth(&self) -> usize {
        self.shadowed.len()
    }

    pub fn unbind_to(&mut self, depth: usize) {
        for (name, previous) in self.shadowed.drain(depth..).rev() {
            match previous {
                Some(value) => self.bound.insert(name, value),
                None => self.bound.remove(&name),
            };
        }
    }
}
