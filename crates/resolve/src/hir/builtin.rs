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
            main: None,
        };
        program.modules.push(Module {
            name: "Hoc.Builtin".into(),
            is_library: true,
            extensions: Extensions::default(),
            defaults: None,
            groups: Vec::new(),
        });
        program.add_builtin_type("->", 2);

        let element = program.add_builtin_type("[]", 1);
        let rest = Type::applied(TypeConId::LIST, element.clone(), Span::NONE);
        program.add_builtin_con("[]", Vec::new(), ConSyntax::Prefix);
        program.add_builtin_con(":", [element, vec![rest]].concat(), ConSyntax::Infix { precedence: 5 });

        for size in std::iter::once(0).chain(2..=MAX_TUPLE) {
            let name = format!("({})", ",".repeat(size.saturating_sub(1)));
            let components = program.add_builtin_type(&name, size);
            program.add_builtin_con(&name, components, ConSyntax::Prefix);
        }
        program
    }
}

impl Program {
    /// Adds a type without constructors, and gives its parameters.
    fn add_builtin_type(&mut self, name: &str, arity: usize) -> Vec<Type> {
        let span = Span::NONE;
        let param = |_| self.type_vars.push(TypeVar { name: Symbol::EMPTY, span, kind: Some(Kind::Type) });
        let params: Vec<_> = (0..arity).map(param).collect();
        let types = params.iter().map(|&param| Type { kind: TypeKind::Var(param), span }).collect();
        let definition = TypeDefinition::Data { cons: Vec::new(), is_newtype: false, deriving: Vec::new() };
        self.type_cons.push(TypeCon {
            name: name.into(),
            span,
            module: ModuleId::BUILTIN,
            params,
            definition,
        });
        types
    }

    /// Adds a constructor to the last type.
    fn add_builtin_con(&mut self, name: &str, fields: Vec<Type>, syntax: ConSyntax) {
        let Some((type_con, TypeCon { definition: TypeDefinition::Data { cons, .. }, .. })) =
            self.type_cons.last_mut()
        else {
            unreachable!("a constructor follows its data type")
        };
        cons.push(self.cons.push(Con {
            name: name.into(),
            span: Span::NONE,
            type_con,
            tag: cons.len(),
            existentials: Vec::new(),
            context: Vec::new(),
            fields: fields.into_iter().map(|ty| Field { selector: None, is_strict: false, ty }).collect(),
            syntax,
        }));
    }
}
