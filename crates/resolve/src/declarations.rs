//! The top-level declarations of a module: types, classes and instances.

use hoc_source::{Diagnostic, Span};
use hoc_syntax::Extension;
use hoc_syntax::ast::{self, ConstructorForm, Declaration, Name, TopDeclaration};
use rustc_hash::FxHashMap;

use crate::bindings::{Definition, definitions};
use crate::hir::*;
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};
use crate::suggest::with_guess;

impl Resolver<'_> {
    /// Goes over the declarations three times, since each may mention any other.
    pub fn declarations(&mut self, declarations: &[TopDeclaration]) {
        let entities: Vec<_> =
            declarations.iter().map(|declaration| self.declare_type(declaration)).collect();
        let mut values = Vec::new();
        for (declaration, entity) in declarations.iter().zip(&entities) {
            self.scoped(|this| match (*declaration, *entity) {
                (TopDeclaration::Data(data), Some(Entity::Type(id))) => this.data(id, data),
                (TopDeclaration::Synonym(head, ty), Some(Entity::Type(id))) => {
                    this.all.program.type_cons[id].params = this.bind_type_vars(head.params);
                    this.all.program.type_cons[id].definition = TypeDefinition::Synonym(this.ty(ty));
                }
                (TopDeclaration::Class(class), Some(Entity::Class(id))) => this.class(id, class),
                (TopDeclaration::Primitive { primitive, name, ty }, _) => {
                    let kind = VarKind::Primitive(primitive, this.scheme(ty));
                    this.define_var(name, kind);
                }
                (TopDeclaration::Default(types, span), _) => this.defaults(types, span),
                (TopDeclaration::Value(value), _) => values.push(value),
                _ => {}
            });
        }
        self.constructor_fixities(&values);
        self.all.program.modules[self.module].groups = self.top_bindings(&values);
        for (declaration, entity) in declarations.iter().zip(&entities) {
            self.scoped(|this| match (*declaration, *entity) {
                (TopDeclaration::Class(class), Some(Entity::Class(id))) => this.default_methods(id, class),
                (TopDeclaration::Instance(instance), _) => this.instance(instance),
                _ => {}
            });
        }
    }

    /// Brings a type or class into scope, as yet empty.
    fn declare_type(&mut self, declaration: &TopDeclaration) -> Option<Entity> {
        let (program, module) = (&mut self.all.program, self.module);
        let (name, entity) = match *declaration {
            TopDeclaration::Data(&ast::Data { head, .. }) | TopDeclaration::Synonym(head, _) => {
                let definition =
                    TypeDefinition::Data { cons: Vec::new(), is_newtype: false, deriving: Vec::new() };
                let Name { text: name, span, .. } = head.name;
                (
                    head.name,
                    Entity::Type(program.type_cons.push(TypeCon {
                        name,
                        span,
                        module,
                        params: Vec::new(),
                        definition,
                    })),
                )
            }
            TopDeclaration::Class(&ast::Class { head, .. }) => {
                let class = Class {
                    name: head.name.text,
                    span: head.name.span,
                    module,
                    params: Vec::new(),
                    superclasses: Vec::new(),
                    dependencies: Vec::new(),
                    methods: Vec::new(),
                };
                (head.name, Entity::Class(program.classes.push(class)))
            }
            _ => return None,
        };
        self.define(name, entity);
        Some(entity)
    }

    pub fn define_var(&mut self, name: Name, kind: VarKind) -> VarId {
        let var = self.new_var(name, kind);
        self.define(name, Entity::Var(var));
        var
    }

    fn defaults(&mut self, types: &[ast::Type], span: Span) {
        let types = types.iter().map(|ty| self.ty(ty)).collect();
        if self.all.program.modules[self.module].defaults.replace(types).is_some() {
            self.error_at(span, "a module can have only one `default` declaration");
        }
    }

    fn data(&mut self, id: TypeConId, data: &ast::Data) {
        self.all.program.type_cons[id].params = self.bind_type_vars(data.head.params);
        // A context on a data type only ever refuses programs, so its names are checked and it is dropped.
        self.context(data.context);
        let constructors = data.constructors.iter().enumerate();
        let cons =
            constructors.map(|(tag, it)| self.scoped(|this| this.declare_constructor(id, tag, it))).collect();
        let deriving = data.deriving.iter().filter_map(|it| self.scoped(|this| this.deriving(it))).collect();
        self.all.program.type_cons[id].definition =
            TypeDefinition::Data { cons, is_newtype: data.is_newtype, deriving };
    }

    fn deriving(&mut self, written: &ast::Type) -> Option<Deriving> {
        let (vars, class) = match written.kind {
            ast::TypeKind::Forall(binders, class) => (self.bind_type_vars(binders), class),
            _ => (self.bind_free_type_vars(written), written),
        };
        Some(Deriving { vars, class: self.constraint(class)? })
    }

    fn declare_constructor(&mut self, type_con: TypeConId, tag: usize, written: &ast::Constructor) -> ConId {
        let existentials = self.bind_type_vars(written.existentials);
        let context = self.context(written.context);
        let mut fields: Vec<Field> = Vec::new();
        for field in written.fields {
            let selector = field.name.map(|name| self.selector(name, type_con, &fields));
            fields.push(Field { selector, is_strict: field.is_strict, ty: self.ty(&field.ty) });
        }
        let syntax = match written.form {
            ConstructorForm::Prefix => ConSyntax::Prefix,
            ConstructorForm::Infix => ConSyntax::Infix { precedence: 9 },
            ConstructorForm::Record => ConSyntax::Record,
        };
        let Name { text: name, span, .. } = written.name;
        let con = self.all.program.cons.push(Con {
            name,
            span,
            type_con,
            tag,
            existentials,
            context,
            fields,
            syntax,
        });
        self.define(written.name, Entity::Con(con));
        con
    }

    /// The selector that an earlier constructor of the type has under this name, or else a new one.
    fn selector(&mut self, name: Name, type_con: TypeConId, siblings: &[Field]) -> VarId {
        match self.own(Namespace::Value, name.text) {
            Some(entity @ Entity::Var(var))
                if entity.parent(self.program()) == Some(Entity::Type(type_con))
                    && siblings.iter().all(|field| field.selector != Some(var)) =>
            {
                var
            }
            _ => self.define_var(name, VarKind::Field(type_con)),
        }
    }

    /// These come before the fixities of variables, since patterns need them and bind variables.
    fn constructor_fixities(&mut self, declarations: &[Declaration]) {
        for declaration in declarations {
            let Declaration::Fixity(fixity, names) = *declaration else { continue };
            for &name in names.iter().filter(|name| name.is_capital) {
                let entity = self.own(Namespace::Value, name.text);
                self.declare_fixity(name, entity.or(self.own(Namespace::Type, name.text)), fixity);
                if let Some(Entity::Con(con)) = entity
                    && let ConSyntax::Infix { precedence } = &mut self.all.program.cons[con].syntax
                {
                    *precedence = fixity.precedence;
                }
            }
        }
    }

    fn class(&mut self, id: ClassId, written: &ast::Class) {
        let params = self.bind_type_vars(written.head.params);
        let superclasses = self.context(written.context);
        let mut positions = |names: &[Name]| {
            let vars = names.iter().filter_map(|&name| self.type_variable(name));
            vars.filter_map(|var| params.iter().position(|&param| param == var)).collect()
        };
        let dependencies = written.dependencies.iter();
        let dependencies =
            dependencies.map(|(from, to)| Dependency { from: positions(from), to: positions(to) }).collect();
        let mut methods = Vec::new();
        for declaration in written.body {
            let Declaration::Signature(names, ty) = *declaration else { continue };
            for &name in names {
                let var = self.define_var(name, VarKind::Method(id, methods.len()));
                methods.push(Method { var, scheme: self.scheme(ty), default: None });
            }
        }
        let class = &mut self.all.program.classes[id];
        (class.params, class.superclasses, class.dependencies, class.methods) =
            (params, superclasses, dependencies, methods);
        for declaration in written.body {
            let Declaration::Fixity(fixity, names) = *declaration else { continue };
            names
                .iter()
                .for_each(|&name| self.declare_fixity(name, self.own(Namespace::Value, name.text), fixity));
        }
    }

    fn default_methods(&mut self, id: ClassId, written: &ast::Class) {
        self.rebind_type_vars(&self.program().classes[id].params.clone());
        for function in self.methods(id, written.body, &[]) {
            let method = self.all.program.classes[id].methods.iter_mut().find(|it| it.var == function.var);
            method.expect("`methods` defines only methods").default = Some(function);
        }
    }

    fn instance(&mut self, written: &ast::Instance) {
        let (vars, context, head) = self.scoped(|this| {
            let (vars, context, head) = this.quantify(&written.ty);
            (vars, context, this.constraint(head))
        });
        let Some(head) = head else { return };
        self.rebind_type_vars(&vars);
        let methods = written.body.map(|body| {
            let signatures = self.instance_signatures(body);
            self.methods(head.class, body, &signatures)
        });
        self.all.program.instances.push(Instance { module: self.module, vars, context, head, methods });
    }

    fn instance_signatures<'a>(&mut self, body: &[Declaration<'a>]) -> Vec<(Name, &'a ast::Type<'a>)> {
        let mut signatures = Vec::new();
        for declaration in body {
            match *declaration {
                Declaration::Signature(names, ty) => {
                    self.require(Extension::InstanceSigs, "a signature in an instance", names[0].span);
                    signatures.extend(names.iter().map(|&name| (name, ty)));
                }
                Declaration::Fixity(_, names) => {
                    self.error_at(names[0].span, "an instance cannot declare a fixity")
                }
                _ => {}
            }
        }
        for &(name, _) in &signatures {
            if !body
                .iter()
                .any(|it| matches!(it, Declaration::Clause(defined, _) if defined.text == name.text))
            {
                self.lonely_signature(name, &[]);
            }
        }
        signatures
    }

    /// The definitions in the body of a class or an instance.
    fn methods(
        &mut self,
        class: ClassId,
        body: &[Declaration],
        signatures: &[(Name, &ast::Type)],
    ) -> Vec<Function> {
        let mut functions = Vec::new();
        let mut places = FxHashMap::default();
        for definition in definitions(body) {
            match definition {
                Definition::Pattern(clause) => {
                    self.error_at(clause.patterns[0].span, "a method cannot be defined by a pattern")
                }
                Definition::Function(name, clauses) => {
                    let Some(var) = self.method(class, name) else { continue };
                    if let Some(other) = places.insert(var, name.span) {
                        self.defined_twice(name, other);
                    }
                    let signature = signatures.iter().find(|it| it.0.text == name.text).map(|it| it.1);
                    functions.push(self.function(var, name, signature, &clauses));
                }
            }
        }
        functions
    }

    fn method(&mut self, class: ClassId, name: Name) -> Option<VarId> {
        let program @ Program { classes, vars, .. } = self.program();
        let methods = classes[class].methods.iter().map(|method| method.var);
        let is_visible = |&var: &VarId| self.top.has(Entity::Var(var), program);
        let class = classes[class].name;
        let error = match methods.clone().find(|&var| vars[var].name == name.text) {
            Some(var) if is_visible(&var) => return Some(var),
            Some(_) => Diagnostic::error(format!("the method `{name}` is not in scope"))
                .help(format!("import the class with its methods, as `{class}(..)`")),
            None => {
                let error = Diagnostic::error(format!("`{name}` is not a method of the class `{class}`"));
                with_guess(error, name.text, methods.filter(is_visible).map(|var| vars[var].name))
            }
        };
        self.error(error.at(name.span, ""));
        None
    }
}
