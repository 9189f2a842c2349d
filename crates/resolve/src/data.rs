//! Data types: their constructors, fields and `deriving` clauses.

use hoc_syntax::ast::{self, ConstructorForm, Name};

use crate::hir::*;
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};

impl Resolver<'_> {
    /// Brings them into scope, as yet without fields.
    pub fn declare_constructors(&mut self, id: TypeConId, data: &ast::Data) {
        self.all.program.type_cons[id].definition =
            TypeDefinition::Data { cons: Vec::new(), is_newtype: data.is_newtype, deriving: Vec::new() };
        for &ast::Constructor { name, fields, .. } in data.constructors {
            let con = self.all.program.add_con(id, name.text, name.span);
            let con = self.keep_promise(name, con, fields.len());
            self.define(name, Entity::Con(con));
        }
    }

    /// The parameters of the type are in scope.
    pub fn data(&mut self, id: TypeConId, data: &ast::Data) {
        // A context on a data type only ever refuses programs, so its names are checked and it is dropped.
        self.types(data.context);
        let cons = self.program().type_cons[id].cons().to_vec();
        for (&con, written) in cons.iter().zip(data.constructors) {
            // A signature has variables of its own.
            let outer = written.result.map(|_| std::mem::take(&mut self.type_vars));
            self.scoped(|this| this.fill_constructor(con, written));
            if let Some(outer) = outer {
                self.type_vars = outer;
            }
        }
        self.add_unnamed_params(id);
        let clauses =
            data.deriving.iter().filter_map(|it| self.scoped(|this| this.deriving(it.0, &it.1))).collect();
        if let TypeDefinition::Data { deriving, .. } = &mut self.all.program.type_cons[id].definition {
            *deriving = clauses;
        }
    }

    /// `data T :: Type -> Type` has a parameter all the same.
    fn add_unnamed_params(&mut self, id: TypeConId) {
        let program = self.program();
        let TypeCon { params, annotations, span, .. } = &program.type_cons[id];
        let Some(kind) = &annotations.result_kind else { return };
        let named = annotations.instance_of.as_ref().map_or(params.len(), |head| head.spine().1.len());
        let result = program.type_cons[id].cons().first().and_then(|&con| program.cons[con].result.as_ref());
        let count = match result.filter(|result| result.head_con() == Some(id)) {
            Some(result) => result.spine().1.len().saturating_sub(named),
            None => arrows(kind),
        };
        let span = *span;
        let added: Vec<_> = (0..count).map(|_| self.hidden_type_var("t", span)).collect();
        self.all.program.type_cons[id].params.extend(added);
        self.all.program.type_cons[id].annotations.unnamed_params = count;
    }

    fn deriving(&mut self, strategy: Strategy<&ast::Type>, written: &ast::Type) -> Option<Deriving> {
        let (mut vars, strategy) = self.strategy(strategy);
        let (own, class) = match written.kind {
            ast::TypeKind::Forall(binders, class) => (self.bind_type_vars(binders), class),
            _ => (self.bind_free_type_vars(written), written),
        };
        vars.extend(own);
        Some(Deriving { vars, class: self.constraint(class)?, strategy })
    }

    /// Gives also the variables that the type after `via` brings into scope.
    pub fn strategy(&mut self, strategy: Strategy<&ast::Type>) -> (Vec<TypeVarId>, Strategy<Type>) {
        let strategy = match strategy {
            Strategy::Unstated => Strategy::Unstated,
            Strategy::Stock => Strategy::Stock,
            Strategy::Newtype => Strategy::Newtype,
            Strategy::AnyClass => Strategy::AnyClass,
            Strategy::Via(ty) => {
                let (vars, _, ty) = self.quantify(ty);
                return (vars, Strategy::Via(self.ty(ty)));
            }
        };
        (Vec::new(), strategy)
    }

    fn fill_constructor(&mut self, id: ConId, written: &ast::Constructor) {
        let mut existentials = self.bind_type_vars(written.binders.unwrap_or_default());
        if let (None, Some(result)) = (written.binders, written.result) {
            for ty in
                written.context.iter().chain(written.fields.iter().map(|field| &field.ty)).chain([result])
            {
                existentials.extend(self.bind_free_type_vars(ty));
            }
        }
        let context = self.types(written.context);
        let mut fields: Vec<Field> = Vec::new();
        for field in written.fields {
            let selector =
                field.name.map(|name| self.selector(name, self.program().cons[id].type_con, &fields));
            fields.push(Field { selector, is_strict: field.is_strict, ty: self.ty(&field.ty) });
        }
        let result = written.result.map(|result| self.ty(result));
        let con = &mut self.all.program.cons[id];
        let infix = ConSyntax::Infix { precedence: con.fixity.map_or(9, |fixity| fixity.precedence) };
        let is_operator = con.name.as_str().starts_with(':') && con.fixity.is_some() && fields.len() == 2;
        con.syntax = match written.form {
            ConstructorForm::Prefix if result.is_some() && is_operator => infix,
            ConstructorForm::Prefix => ConSyntax::Prefix,
            ConstructorForm::Infix => infix,
            ConstructorForm::Record => ConSyntax::Record,
        };
        (con.existentials, con.context, con.fields, con.result) = (existentials, context, fields, result);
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
}

fn arrows(kind: &Type) -> usize {
    match &kind.kind {
        TypeKind::Forall(scheme) => arrows(&scheme.ty),
        TypeKind::Dependent(vars, body) => vars.len() + arrows(body),
        _ => kind.as_function().map_or(0, |[_, result]| 1 + arrows(result)),
    }
}
