//! The role of each parameter of a data type: how far its values depend on the type that stands there
//! (Breitner, Eisenberg, Peyton Jones and Weirich, "Safe zero-cost coercions for Haskell").
//!
//! Every parameter starts as a phantom, and rises with the uses that the fields make of it.

use hoc_resolve::hir::{Role, TypeConId, TypeDefinition, TypeVarId};
use hoc_source::Diagnostic;
use rustc_hash::FxHashMap;

use crate::Checker;
use crate::ty::{Node, Ty};

/// The library's types whose fields do not tell: they are primitive, or rely on an instance.
const DECLARED: &[(&str, &[Role])] = {
    use Role::{Nominal as N, Representational as R};
    &[
        ("IO", &[R]),
        ("IORef", &[R]),
        ("ST", &[N, R]),
        ("STRef", &[N, R]),
        ("Set", &[N]),
        ("Map", &[N, R]),
        ("Array", &[N, R]),
        ("UArray", &[N, N]),
        ("IOArray", &[N, R]),
        ("IOUArray", &[N, N]),
        ("STArray", &[N, N, R]),
        ("STUArray", &[N, N, N]),
    ]
};

pub(crate) type Roles = FxHashMap<TypeConId, Vec<Role>>;

/// The types whose roles are being inferred together, and the role so far of each of their parameters.
#[derive(Default)]
struct Inference {
    types: Vec<TypeConId>,
    params: FxHashMap<TypeVarId, Role>,
    has_changed: bool,
}

impl Checker<'_> {
    pub(crate) fn roles_of(&mut self, type_con: TypeConId) -> Vec<Role> {
        let mut inference = Inference::default();
        self.roles_so_far(type_con, &mut inference);
        while std::mem::take(&mut inference.has_changed) {
            let mut next = 0;
            while let Some(&owner) = inference.types.get(next) {
                next += 1;
                for &con in self.program.type_cons[owner].cons() {
                    let constructor = self.constructor(con);
                    for &field in &constructor.fields {
                        self.note_uses(field, Role::Representational, &mut inference);
                    }
                    for &(param, index) in &constructor.equalities {
                        let param = self.types.rigid(param);
                        [param, index]
                            .into_iter()
                            .for_each(|ty| self.note_uses(ty, Role::Nominal, &mut inference));
                    }
                    for &arg in constructor.context.iter().flat_map(|it| &it.args) {
                        self.note_uses(arg, Role::Nominal, &mut inference);
                    }
                }
            }
        }
        for &inferred in &inference.types {
            let params = &self.program.type_cons[inferred].params;
            self.roles.insert(inferred, params.iter().map(|it| inference.params[it]).collect());
        }
        self.roles_so_far(type_con, &mut inference)
    }

    pub(crate) fn check_role_annotation(&mut self, id: TypeConId) {
        let declared = &self.program.type_cons[id];
        let Some((written, span)) = &declared.annotations.roles else { return };
        let title = if !matches!(declared.definition, TypeDefinition::Data { .. } | TypeDefinition::Class(_))
        {
            format!("`{}` is not a data type or a class, and so can have no roles", declared.name)
        } else if written.len() != declared.params.len() {
            format!("`{}` needs {}", declared.name, crate::report::count(declared.params.len(), "role"))
        } else {
            let mut roles = declared.params.iter().zip(written).zip(self.roles_of(id));
            let Some(((&param, Some(written)), needed)) =
                roles.find(|((_, written), needed)| written.is_some_and(|it| it < *needed))
            else {
                return;
            };
            let [written, needed] = [*written, needed].map(|role| format!("{role:?}").to_lowercase());
            format!(
                "`{}` cannot be {written}: the way that `{}` uses it is {needed}",
                self.types.rigids[param].name, declared.name
            )
        };
        self.report(Diagnostic::error(title).at(*span, ""));
    }

    pub(crate) fn declared_roles(&self, type_con: TypeConId) -> Option<&'static [Role]> {
        let declaration = &self.program.type_cons[type_con];
        let (_, roles) = DECLARED.iter().find(|entry| entry.0 == declaration.name.as_str())?;
        self.program.modules[declaration.module].is_library.then_some(*roles)
    }

    fn roles_so_far(&mut self, type_con: TypeConId, inference: &mut Inference) -> Vec<Role> {
        let declaration = &self.program.type_cons[type_con];
        if let Some(known) = self.roles.get(&type_con) {
            return known.clone();
        } else if type_con == TypeConId::ARROW {
            return vec![Role::Representational; 2];
        } else if let Some(roles) = self.declared_roles(type_con) {
            return roles.to_vec();
        } else if !matches!(declaration.definition, TypeDefinition::Data { .. }) {
            return vec![Role::Nominal; declaration.params.len()];
        }
        if declaration.params.first().is_some_and(|first| !inference.params.contains_key(first)) {
            inference.types.push(type_con);
            // A type of the library's without constructors is a primitive one.
            let is_abstract = declaration.cons().is_empty() && !declaration.span.is_users();
            let least = if is_abstract { Role::Representational } else { Role::Phantom };
            for (at, &param) in declaration.params.iter().enumerate() {
                let written = declaration.annotations.roles.as_ref().and_then(|it| *it.0.get(at)?);
                inference.params.insert(param, written.unwrap_or(least));
            }
            inference.has_changed = true;
        }
        declaration.params.iter().map(|param| inference.params[param]).collect()
    }

    /// Raises the parameters that occur in `ty`, which itself stands at `role`.
    fn note_uses(&mut self, ty: Ty, role: Role, inference: &mut Inference) {
        if let Some(scheme) = self.types.as_scheme(ty) {
            for &arg in scheme.context.iter().flat_map(|it| &it.args) {
                self.note_uses(arg, Role::Nominal, inference);
            }
            return self.note_uses(scheme.body, role, inference);
        }
        let (head, args) = self.types.spine(ty);
        let mut roles = vec![Role::Nominal; args.len()];
        match head {
            Node::Con(con) if role != Role::Nominal => {
                roles = self.roles_so_far(con, inference);
                roles.resize(args.len(), Role::Nominal);
            }
            Node::Family(application) => self.note_uses(application, Role::Nominal, inference),
            Node::Rigid(var) => {
                if let Some(known) = inference.params.get_mut(&var).filter(|known| **known < role) {
                    *known = role;
                    inference.has_changed = true;
                }
            }
            _ => {}
        }
        for (arg, role) in args.into_iter().zip(roles) {
            if role != Role::Phantom {
                self.note_uses(arg, role, inference);
            }
        }
    }
}
