//! The top-level declarations of a module, and the order in which they are read.

use hoc_source::Span;
use hoc_syntax::ast::{self, Declaration, Name, TopDeclaration};

use crate::hir::*;
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};

impl Resolver<'_> {
    /// Goes over the declarations several times, since each may mention any other.
    pub fn declarations(&mut self, declarations: &[TopDeclaration]) {
        let mut entities: Vec<_> = declarations.iter().map(|it| self.declare_type(it)).collect();
        let mut data_instances = Vec::new();
        for (declaration, entity) in declarations.iter().zip(&mut entities) {
            match *declaration {
                TopDeclaration::DataInstance(left, data) => {
                    *entity = self.declare_data_instance(&left, data).map(Entity::Type)
                }
                TopDeclaration::Pattern(synonym) => {
                    *entity = Some(Entity::Con(self.declare_pattern_synonym(synonym)))
                }
                TopDeclaration::Instance(instance) => {
                    data_instances.push(self.declare_data_instances(instance))
                }
                _ => {}
            }
        }
        let values = value_declarations(declarations);
        self.early_fixities(&values);

        let (mut heads, mut synonyms) = (Vec::new(), Vec::new());
        for (declaration, entity) in declarations.iter().zip(&entities) {
            self.scoped(|this| match (*declaration, *entity) {
                (TopDeclaration::Data(head, data), Some(Entity::Type(id))) => {
                    this.type_head(id, &head, data.kind);
                    this.data(id, data);
                }
                (TopDeclaration::DataInstance(left, data), Some(Entity::Type(id))) => {
                    this.data_instance(None, id, &left, data, &[])
                }
                (TopDeclaration::Synonym(head, ty), Some(Entity::Type(id))) => this.synonym(id, &head, ty),
                (TopDeclaration::Family(family), Some(Entity::Type(id))) => this.family(id, family),
                (TopDeclaration::Class(class), Some(Entity::Class(id))) => this.class(id, class),
                (TopDeclaration::Pattern(synonym), Some(Entity::Con(con))) => synonyms.push((con, synonym)),
                (TopDeclaration::Instance(instance), _) => {
                    heads.push(this.instance_head(instance, &data_instances[heads.len()]));
                }
                (TopDeclaration::TypeInstance(equation), _) => this.type_instance(equation, None, &[]),
                (TopDeclaration::KindSignature(name, kind), _) => this.kind_signature(name, kind),
                (TopDeclaration::Roles(name, roles), _) => this.roles(name, roles),
                (TopDeclaration::Primitive { primitive, name, ty }, _) => {
                    let kind = VarKind::Primitive(primitive, this.scheme(ty));
                    this.define_var(name, kind);
                }
                (TopDeclaration::Foreign { import, name, ty }, _) => {
                    let kind = VarKind::Foreign(import, this.scheme(ty));
                    this.define_var(name, kind);
                }
                (TopDeclaration::Default(types, span), _) => this.defaults(types, span),
                _ => {}
            });
        }
        let synonyms = self.synonym_functions(&synonyms, declarations);
        self.all.program.modules[self.module].groups = self.top_bindings(&values, synonyms);

        let mut heads = heads.into_iter();
        for (declaration, entity) in declarations.iter().zip(&entities) {
            self.scoped(|this| match (*declaration, *entity) {
                (TopDeclaration::Class(class), Some(Entity::Class(id))) => this.default_methods(id, class),
                (TopDeclaration::Instance(instance), _) => {
                    if let Some(head) = heads.next().flatten() {
                        this.instance_methods(head, instance);
                    }
                }
                _ => {}
            });
        }
    }

    /// Brings a type and its constructors, or a class and its families, into scope, as yet empty.
    pub fn declare_type(&mut self, declaration: &TopDeclaration) -> Option<Entity> {
        Some(match *declaration {
            TopDeclaration::Data(head, data) => {
                let id = self.define_type(head.name);
                self.declare_constructors(id, data);
                Entity::Type(id)
            }
            TopDeclaration::Synonym(head, _) => Entity::Type(self.define_type(head.name)),
            TopDeclaration::Family(family) => Entity::Type(self.declare_family(family, None)),
            TopDeclaration::Class(class) => Entity::Class(self.declare_class(class)),
            _ => return None,
        })
    }

    pub fn define_type(&mut self, name: Name) -> TypeConId {
        let empty = TypeCon::empty(name.text, name.span, self.module);
        let id = match self.take_promise(Namespace::Type, name) {
            Some(Entity::Type(id)) => {
                self.all.program.type_cons[id] = empty;
                id
            }
            _ => self.all.program.type_cons.push(empty),
        };
        self.define(name, Entity::Type(id));
        id
    }

    pub fn define_var(&mut self, name: Name, kind: VarKind) -> VarId {
        let var = match self.take_promise(Namespace::Value, name) {
            Some(Entity::Var(var)) => {
                self.all.program.vars[var] =
                    Var { name: name.text, span: name.span, module: self.module, kind };
                var
            }
            _ => self.new_var(name, kind),
        };
        self.define(name, Entity::Var(var));
        var
    }

    /// Brings the parameters of a type into scope. Those of an associated type may be there already.
    pub fn type_head(&mut self, id: TypeConId, head: &ast::Head, kind: Option<&ast::Type>) {
        let mut kind_vars = Vec::new();
        for kind in head.params.iter().filter_map(|param| param.kind).chain(kind) {
            kind_vars.extend(self.bind_free_vars_but(kind, head.params));
        }
        let shared: Vec<_> = head.params.iter().map(|param| self.type_vars.get(param.name.text)).collect();
        if let Some(at) =
            (0..shared.len()).find(|&at| shared[at].is_some() && shared[..at].contains(&shared[at]))
        {
            self.error_at(
                head.params[at].name.span,
                format!("the parameter `{}` is there twice", head.params[at].name),
            );
        }
        let own = head.params.iter().zip(&shared).filter(|it| it.1.is_none()).map(|it| *it.0);
        let mut own = self.bind_type_vars(&own.collect::<Vec<_>>()).into_iter();
        let params = shared.into_iter().filter_map(|shared| shared.or_else(|| own.next())).collect();
        let result_kind = kind.map(|kind| self.ty(kind));
        let TypeCon { params: declared, annotations, .. } = &mut self.all.program.type_cons[id];
        (*declared, annotations.kind_vars, annotations.result_kind) = (params, kind_vars, result_kind);
    }

    fn synonym(&mut self, id: TypeConId, head: &ast::Head, meaning: &ast::Type) {
        let kind = if let ast::TypeKind::Kinded([_, kind]) = meaning.kind { Some(kind) } else { None };
        self.type_head(id, head, kind);
        self.all.program.type_cons[id].definition = TypeDefinition::Synonym(self.ty(meaning));
    }

    /// The type or class of this module that `what` is about.
    fn annotated(&mut self, name: Name, what: &str) -> Option<&mut Annotations> {
        let id = match self.own(Namespace::Type, name.text) {
            Some(Entity::Type(id)) => id,
            Some(Entity::Class(id)) => self.program().classes[id].type_con,
            _ => {
                self.error_at(name.span, format!("`{name}` has {what}, but no definition beside it"));
                return None;
            }
        };
        Some(&mut self.all.program.type_cons[id].annotations)
    }

    fn kind_signature(&mut self, name: Name, kind: &ast::Type) {
        let scheme = self.scheme(kind);
        if let Some(first) =
            self.annotated(name, "a kind signature").and_then(|it| it.signature.replace(scheme))
        {
            self.repeated(format!("`{name}` has two kind signatures"), name.span, first.ty.span);
        }
    }

    fn roles(&mut self, name: Name, roles: &[Option<Role>]) {
        if let Some(first) =
            self.annotated(name, "roles").and_then(|it| it.roles.replace((roles.to_vec(), name.span)))
        {
            self.repeated(format!("`{name}` is given roles twice"), name.span, first.1);
        }
    }

    fn defaults(&mut self, types: &[ast::Type], span: Span) {
        let types = self.types(types);
        if self.all.program.modules[self.module].defaults.replace(types).is_some() {
            self.error_at(span, "a module can have only one `default` declaration");
        }
    }

    /// Those of types and constructors come before those of variables, since types and patterns need them.
    pub fn early_fixities(&mut self, declarations: &[Declaration]) {
        for declaration in declarations {
            let Declaration::Fixity(fixity, names) = *declaration else { continue };
            for &name in names {
                let (ty, con) = (self.own(Namespace::Type, name.text), self.own(Namespace::Value, name.text));
                if ty.is_some() {
                    self.declare_fixity(name, ty, fixity);
                }
                if let Some(Entity::Con(id)) = con {
                    self.declare_fixity(name, con, fixity);
                    self.all.program.cons[id].fixity = Some(fixity);
                } else if name.is_capital && ty.is_none() {
                    self.declare_fixity(name, None, fixity);
                }
            }
        }
    }
}

/// The bindings, signatures and fixities among some declarations.
pub fn value_declarations<'a>(declarations: &[TopDeclaration<'a>]) -> Vec<Declaration<'a>> {
    let value =
        |it: &TopDeclaration<'a>| if let TopDeclaration::Value(value) = it { Some(*value) } else { None };
    declarations.iter().filter_map(value).collect()
}
