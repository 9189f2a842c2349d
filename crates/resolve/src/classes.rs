//! Classes and their instances.

use hoc_source::Diagnostic;
use hoc_syntax::ast::{self, Declaration, Name, TopDeclaration};
use rustc_hash::FxHashMap;

use crate::bindings::{Definition, definitions};
use crate::declarations::value_declarations;
use crate::hir::*;
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};
use crate::suggest::with_guess;

impl Resolver<'_> {
    /// Brings a class and its families into scope, as yet empty.
    pub fn declare_class(&mut self, written: &ast::Class) -> ClassId {
        let (Name { text: name, span, .. }, module) = (written.head.name, self.module);
        let promised = self.take_promise(Namespace::Type, written.head.name);
        let program = &mut self.all.program;
        let id = match promised {
            Some(Entity::Class(id)) => id,
            _ => program.classes.push(Class {
                name,
                span,
                module,
                type_con: program.type_cons.push(TypeCon::empty(name, span, module)),
                params: Vec::new(),
                families: Vec::new(),
                superclasses: Vec::new(),
                dependencies: Vec::new(),
                methods: Vec::new(),
            }),
        };
        (program.classes[id].module, program.classes[id].span) = (module, span);
        program.type_cons[program.classes[id].type_con] =
            TypeCon { definition: TypeDefinition::Class(id), ..TypeCon::empty(name, span, module) };
        self.define(written.head.name, Entity::Class(id));
        self.all.program.classes[id].families =
            families(written).map(|it| self.declare_family(it, Some(id))).collect();
        id
    }

    pub fn class(&mut self, id: ClassId, written: &ast::Class) {
        let Class { type_con, families: ref declared, .. } = self.program().classes[id];
        let declared = declared.clone();
        self.type_head(type_con, &written.head, None);
        let params = self.program().type_cons[type_con].params.clone();
        let superclasses = self.types(written.context);
        let mut positions = |names: &[Name]| {
            let vars = names.iter().filter_map(|&name| self.type_variable(name));
            vars.filter_map(|var| params.iter().position(|&param| param == var)).collect()
        };
        let dependencies = written.dependencies.iter();
        let dependencies =
            dependencies.map(|(from, to)| Dependency { from: positions(from), to: positions(to) }).collect();
        let body = value_declarations(written.body);
        let mut methods = Vec::new();
        for declaration in &body {
            let Declaration::Signature(names, ty) = *declaration else { continue };
            for &name in names {
                let var = self.define_var(name, VarKind::Method(id, methods.len()));
                methods.push(Method { var, scheme: self.scheme(ty), default: None, signed_default: None });
            }
        }
        let class = &mut self.all.program.classes[id];
        (class.params, class.superclasses, class.dependencies, class.methods) =
            (params, superclasses, dependencies, methods);
        for declaration in &body {
            let Declaration::Fixity(fixity, names) = *declaration else { continue };
            for &name in names {
                let entity = self.own(Namespace::Value, name.text).or(self.own(Namespace::Type, name.text));
                self.declare_fixity(name, entity, fixity);
            }
        }
        for (family, written) in declared.into_iter().zip(families(written)) {
            self.family(family, written);
        }
        self.default_equations(id, written);
    }

    fn default_equations(&mut self, id: ClassId, written: &ast::Class) {
        let outer = std::mem::take(&mut self.type_vars);
        for member in written.body {
            let TopDeclaration::TypeInstance(written) = member else { continue };
            let Some(equation) = self.equation(written, Some(id), &[]) else { continue };
            let span = equation.left.span;
            let mut seen = Vec::new();
            let is_general = equation.left.spine().1.iter().all(|arg| match arg.spine() {
                (&Type { kind: TypeKind::Var(var), .. }, args) if args.is_empty() && !seen.contains(&var) => {
                    seen.push(var);
                    true
                }
                _ => false,
            });
            match &mut self.all.program.type_cons[equation.family].definition {
                _ if !is_general => {
                    self.error_at(span, "the arguments of a default equation must be distinct variables")
                }
                TypeDefinition::Family(family) if family.class == Some(id) && family.default.is_none() => {
                    family.default = Some(equation);
                }
                _ => {
                    self.error_at(span, "a class can give one default equation, to each of its own families")
                }
            }
        }
        self.type_vars = outer;
    }

    pub fn default_methods(&mut self, id: ClassId, written: &ast::Class) {
        let Class { type_con, ref params, .. } = self.program().classes[id];
        let params = params.clone();
        let vars = [&self.program().type_cons[type_con].annotations.kind_vars[..], &params].concat();
        self.rebind_type_vars(&vars);
        let (body, mut signatures) = (value_declarations(written.body), Vec::new());
        for member in written.body {
            if let TopDeclaration::DefaultSignature(names, ty) = *member {
                self.reveal_type_vars(&vars);
                signatures.extend(names.iter().map(|&name| (name, ty)));
            }
        }
        self.check_signatures_are_used(&signatures, &body);
        for mut function in self.methods(id, &body, &signatures) {
            let Var { name, span, kind: VarKind::Method(_, position), .. } =
                self.program().vars[function.var]
            else {
                unreachable!("`methods` defines only methods")
            };
            let Some(own) = function.signature.take() else {
                self.all.program.classes[id].methods[position].default = Some(function);
                continue;
            };
            let class = Type::applied(type_con, params.iter().map(|&it| Type::var(it, span)).collect(), span);
            let signature =
                Scheme::new([&params[..], &own.vars].concat(), [vec![class], own.context].concat(), own.ty);
            let var = self.new_var(crate::resolver::plain_name(name, function.span), VarKind::Top);
            let parts =
                vec![vec![Binding::Function(Function { var, signature: Some(signature), ..function })]];
            self.all.program.classes[id].methods[position].signed_default = Some(var);
            self.all.program.modules[self.module].groups.push(Group { is_recursive: false, parts });
        }
    }

    /// Reads all of an instance but its methods. `data` are the types of its data instances.
    pub fn instance_head(
        &mut self,
        written: &ast::Instance,
        data: &[Option<TypeConId>],
    ) -> Option<InstanceId> {
        let (mut vars, body) = match written.strategy.map(|it| self.strategy(it)) {
            Some((vars, strategy)) => (vars, InstanceBody::Derived(strategy)),
            None => (Vec::new(), InstanceBody::Written(Vec::new())),
        };
        let (own, context, head) = self.quantify(&written.ty);
        vars.extend(own);
        let head = self.constraint(head)?;
        let (first, mut data) = (self.program().equations.len(), data.iter());
        for member in written.body {
            match member {
                TopDeclaration::TypeInstance(equation) => {
                    self.type_instance(equation, Some(head.class), &vars);
                }
                TopDeclaration::DataInstance(left, body) if let Some(&Some(id)) = data.next() => {
                    self.scoped(|this| this.data_instance(Some(head.class), id, left, body, &vars));
                }
                _ => {}
            }
        }
        let equations = (first..self.program().equations.len()).collect();
        let instance =
            Instance { module: self.module, vars, context, head, overlap: written.overlap, equations, body };
        Some(self.all.program.instances.push(instance))
    }

    pub fn instance_methods(&mut self, id: InstanceId, written: &ast::Instance) {
        let Instance { ref vars, ref head, body: InstanceBody::Written(_), .. } =
            self.program().instances[id]
        else {
            return;
        };
        let (class, body) = (head.class, value_declarations(written.body));
        self.rebind_type_vars(&vars.clone());
        let signatures = self.instance_signatures(&body);
        self.all.program.instances[id].body = InstanceBody::Written(self.methods(class, &body, &signatures));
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
        self.check_signatures_are_used(&signatures, body);
        signatures
    }

    fn check_signatures_are_used(&mut self, signatures: &[(Name, &ast::Type)], body: &[Declaration]) {
        for &(name, _) in signatures {
            if !body
                .iter()
                .any(|it| matches!(it, Declaration::Clause(defined, _) if defined.text == name.text))
            {
                self.lonely_signature(name, &[]);
            }
        }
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

fn families<'a>(class: &ast::Class<'a>) -> impl Iterator<Item = &'a ast::Family<'a>> {
    class
        .body
        .iter()
        .filter_map(|member| if let TopDeclaration::Family(it) = member { Some(*it) } else { None })
}
