//! Type and data families, and their instances.

use hoc_syntax::ast::{self, FamilyPattern, TopDeclaration};

use crate::hir::*;
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};
use crate::ty::Wildcards;

impl Resolver<'_> {
    pub fn declare_family(&mut self, written: &ast::Family, class: Option<ClassId>) -> TypeConId {
        let id = self.define_type(written.head.name);
        self.all.program.type_cons[id].definition = match written.is_data {
            true => TypeDefinition::DataFamily { class },
            false => {
                let equations = written.equations.map(|_| Vec::new());
                TypeDefinition::Family(Family { class, equations, ..Family::default() })
            }
        };
        id
    }

    pub fn family(&mut self, id: TypeConId, written: &ast::Family) {
        let injective: Vec<TypeVarId> = self.scoped(|this| {
            this.type_head(id, &written.head, written.kind);
            written.injective.iter().filter_map(|&name| this.type_variable(name)).collect()
        });
        let params = &self.program().type_cons[id].params;
        let injective = (0..params.len()).filter(|&at| injective.contains(&params[at])).collect();
        let mut equations = Vec::new();
        for written in written.equations.unwrap_or_default() {
            match self.equation(written, None, &[]) {
                Some(equation) if equation.family != id => {
                    let name = self.program().type_cons[id].name;
                    self.error_at(equation.left.span, format!("this equation must be one of `{name}`"));
                }
                equation => equations.extend(equation),
            }
        }
        if let TypeDefinition::Family(family) = &mut self.all.program.type_cons[id].definition {
            family.injective = injective;
            family.equations = written.equations.map(|_| equations);
        }
    }

    /// The variables and the type of the left-hand side of an instance. Of the variables `outer`, which
    /// are in scope, it keeps those that it mentions. In a class or an instance a family needs no qualifier.
    fn family_pattern(
        &mut self,
        left: &FamilyPattern,
        class: Option<ClassId>,
        outer: &[TypeVarId],
    ) -> (Vec<TypeVarId>, Type) {
        let own = match left.binders {
            Some(binders) => self.bind_type_vars(binders),
            None => self.bind_free_type_vars(left.ty),
        };
        let (ty, wildcards) = self.with_wildcards(Wildcards::Variables(Vec::new()), |this| {
            match (this.associated_family(left.ty, class), left.ty.kind) {
                (Some(family), ast::TypeKind::Apply(_, args)) if left.ty.spine().1.len() == args.len() => {
                    Type::applied(family, this.types(args), left.ty.span)
                }
                _ => this.ty(left.ty),
            }
        });
        let mentioned = outer.iter().copied().filter(|&var| ty.mentions(var));
        (mentioned.chain(own).chain(wildcards).collect(), ty)
    }

    fn associated_family(&self, left: &ast::Type, class: Option<ClassId>) -> Option<TypeConId> {
        let ast::TypeKind::Name(name) = left.spine().0.kind else { return None };
        let program = self.program();
        program.classes[class?].families.iter().copied().find(|&id| program.type_cons[id].name == name.text)
    }

    pub fn equation(
        &mut self,
        written: &ast::Equation,
        class: Option<ClassId>,
        outer: &[TypeVarId],
    ) -> Option<Equation> {
        let (vars, left, right) = self.scoped(|this| {
            let (mut vars, left) = this.family_pattern(&written.left, class, outer);
            if let ast::TypeKind::Kinded([_, kind]) = written.right.kind {
                vars.extend(this.bind_free_type_vars(kind));
            }
            (vars, left, this.ty(&written.right))
        });
        let is_unbound = |&&var: &&TypeVarId| right.mentions(var) && !left.mentions(var);
        if let Some(&var) = outer.iter().find(is_unbound) {
            let name = self.program().type_vars[var].name;
            self.error_at(
                right.span,
                format!("`{name}` is used here, but the left-hand side does not mention it"),
            );
        }
        match left.head_con() {
            Some(family)
                if matches!(self.program().type_cons[family].definition, TypeDefinition::Family(_)) =>
            {
                return Some(Equation { module: self.module, family, vars, left, right });
            }
            _ if matches!(left.spine().0.kind, TypeKind::Wildcard) => {}
            _ => self.error_at(left.span, "only a type family can have an equation"),
        }
        None
    }

    /// `class` is that of the instance in which the equation stands.
    pub fn type_instance(&mut self, written: &ast::Equation, class: Option<ClassId>, outer: &[TypeVarId]) {
        if let Some(equation) = self.equation(written, class, outer) {
            self.check_instance_place(equation.family, class, &equation.left);
            self.all.program.equations.push(equation);
        }
    }

    fn check_instance_place(&mut self, family: TypeConId, class: Option<ClassId>, left: &Type) {
        let program = self.program();
        let declared @ TypeCon { name, .. } = &program.type_cons[family];
        let title = match (declared.class(), class) {
            _ if matches!(declared.definition, TypeDefinition::Family(Family { equations: Some(_), .. })) => {
                format!("the family `{name}` is closed, and can have no more equations")
            }
            (owner, place) if owner == place => return,
            (_, Some(class)) => {
                format!("`{name}` is not a type of the class `{}`", program.classes[class].name)
            }
            (owner, None) => {
                let class = owner.map(|class| program.classes[class].name).unwrap_or_default();
                format!("an instance of `{name}` must stand in an instance of the class `{class}`")
            }
        };
        self.error_at(left.span, title);
    }

    /// Brings the constructors of the data instances in a class instance into scope.
    pub fn declare_data_instances(&mut self, instance: &ast::Instance) -> Vec<Option<TypeConId>> {
        let mut declared = Vec::new();
        for member in instance.body {
            if let TopDeclaration::DataInstance(left, data) = member {
                declared.push(self.declare_data_instance(left, data));
            }
        }
        declared
    }

    pub fn declare_data_instance(&mut self, left: &FamilyPattern, data: &ast::Data) -> Option<TypeConId> {
        let ast::TypeKind::Name(name) = left.ty.spine().0.kind else { return None };
        let id = self.all.program.type_cons.push(TypeCon::empty(name.text, left.ty.span, self.module));
        self.declare_constructors(id, data);
        if let Some(Entity::Type(family)) =
            self.top.routes((Namespace::Type, name.text)).last().map(|it| it.entity)
        {
            let cons = self.program().type_cons[id].cons().to_vec();
            self.all.program.type_cons[family].annotations.bundled.extend(cons);
        }
        Some(id)
    }

    pub fn data_instance(
        &mut self,
        class: Option<ClassId>,
        id: TypeConId,
        left: &FamilyPattern,
        data: &ast::Data,
        outer: &[TypeVarId],
    ) {
        let (params, head) = self.family_pattern(left, class, outer);
        match head.head_con() {
            Some(family)
                if matches!(
                    self.program().type_cons[family].definition,
                    TypeDefinition::DataFamily { .. }
                ) =>
            {
                self.check_instance_place(family, class, &head);
            }
            _ if matches!(head.spine().0.kind, TypeKind::Wildcard) => {}
            _ => self.error_at(head.span, "only a data family can have a data instance"),
        }
        let result_kind = data.kind.map(|kind| {
            self.bind_free_type_vars(kind);
            self.ty(kind)
        });
        let declared = &mut self.all.program.type_cons[id];
        (declared.params, declared.annotations.instance_of) = (params, Some(head));
        declared.annotations.result_kind = result_kind;
        self.data(id, data);
    }
}
