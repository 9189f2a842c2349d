//! The types that have their own syntax, and so no declaration: functions, lists and tuples.

use hoc_source::{Span, Symbol};

use super::*;

/// The most components that a tuple may have.
pub const MAX_TUPLE: usize = 62;

impl ModuleId {
    /// Holds the built-in types and nothing else.
    pub const BUILTIN: ModuleId = ModuleId(0);
}

impl TypeConId {
    pub const ARROW: TypeConId = TypeConId(0);
    pub const LIST: TypeConId = TypeConId(1);
    pub const UNIT: TypeConId = TypeConId(2);

    /// The type of tuples with 0, or from 2 to [`MAX_TUPLE`], components.
    pub fn tuple(size: usize) -> TypeConId {
        TypeConId(TypeConId::UNIT.0 + size.saturating_sub(1) as u32)
    }

    pub fn is_tuple(self) -> bool {
        (TypeConId::UNIT..=TypeConId::tuple(MAX_TUPLE)).contains(&self)
    }
}

impl ConId {
    pub const NIL: ConId = ConId(0);
    pub const CONS: ConId = ConId(1);
    pub const UNIT: ConId = ConId(2);

    /// The constructor of tuples with 0, or from 2 to [`MAX_TUPLE`], components.
    pub fn tuple(size: usize) -> ConId {
        ConId(ConId::UNIT.0 + size.saturating_sub(1) as u32)
    }
}

impl Default for Program {
    fn default() -> Program {
        let mut program = Program {
            modules: PrimaryMap::new(),
            vars: PrimaryMap::new(),
            cons: PrimaryMap::new(),
            type_cons: PrimaryMap::new(),
            type_vars: PrimaryMap::new(),
            classes: PrimaryMap::new(),
            instances: PrimaryMap::new(),
            equations: Vec::new(),
            main: None,
        };
        program.modules.push(Module::new("Hoc.Builtin".into(), true, Extensions::of_library()));
        program.add_builtin_type("->", 2);

        let element = program.add_builtin_type("[]", 1);
        let rest = Type::applied(TypeConId::LIST, element.clone(), Span::NONE);
        let mut cons = vec![
            (TypeConId::LIST, "[]".to_string(), Vec::new()),
            (TypeConId::LIST, ":".to_string(), [element, vec![rest]].concat()),
        ];

        for size in std::iter::once(0).chain(2..=MAX_TUPLE) {
            let name = format!("({})", ",".repeat(size.saturating_sub(1)));
            let components = program.add_builtin_type(&name, size);
            cons.push((TypeConId::tuple(size), name, components));
        }
        for (type_con, name, fields) in cons {
            program.add_builtin_con(type_con, &name, fields);
        }
        program.cons[ConId::CONS].syntax = ConSyntax::Infix { precedence: 5 };
        program.cons[ConId::CONS].fixity =
            Some(Fixity { associativity: Associativity::Right, precedence: 5 });
        program
    }
}

impl Module {
    pub(crate) fn new(name: Symbol, is_library: bool, extensions: Extensions) -> Module {
        let opaque_newtypes = FxHashSet::default();
        Module {
            name,
            is_library,
            is_dependency: false,
            extensions,
            defaults: None,
            groups: Vec::new(),
            opaque_newtypes,
            is_in_cycle: false,
        }
    }
}

impl Program {
    /// Adds a type without constructors, and gives its parameters.
    pub(crate) fn add_builtin_type(&mut self, name: &str, arity: usize) -> Vec<Type> {
        let span = Span::NONE;
        let kind = Some(Type { kind: TypeKind::Known(crate::known::KnownType::Type), span });
        let param = |_| {
            self.type_vars.push(TypeVar { name: Symbol::EMPTY, span, kind: kind.clone(), is_inferred: false })
        };
        let params: Vec<_> = (0..arity).map(param).collect();
        let types = params.iter().map(|&param| Type::var(param, span)).collect();
        self.type_cons.push(TypeCon { params, ..TypeCon::empty(name.into(), span, ModuleId::BUILTIN) });
        types
    }

    pub(crate) fn add_builtin_con(&mut self, type_con: TypeConId, name: &str, fields: Vec<Type>) {
        let con = self.add_con(type_con, name.into(), Span::NONE);
        self.cons[con].fields = fields.into_iter().map(Field::plain).collect();
    }

    /// Adds a constructor without fields to a data type.
    pub(crate) fn add_con(&mut self, type_con: TypeConId, name: Symbol, span: Span) -> ConId {
        let (id, owner) = (self.cons.next_key(), &mut self.type_cons[type_con]);
        let (tag, module) = (owner.cons().len(), owner.module);
        if let TypeDefinition::Data { cons, .. } = &mut owner.definition {
            cons.push(id);
        }
        let definition = TypeDefinition::Promoted(id);
        self.cons.push(Con {
            name,
            span,
            type_con,
            tag,
            existentials: Vec::new(),
            context: Vec::new(),
            fields: Vec::new(),
            syntax: ConSyntax::Prefix,
            result: None,
            fixity: None,
            promoted: self.type_cons.push(TypeCon { definition, ..TypeCon::empty(name, span, module) }),
            synonym: None,
        })
    }
}

impl Field {
    pub(crate) fn plain(ty: Type) -> Field {
        Field { selector: None, is_strict: false, ty }
    }
}
