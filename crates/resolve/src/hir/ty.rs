//! Types. Kinds and constraints are types too.

use hoc_source::Span;

use super::{ClassId, IBig, TypeConId, TypeVarId};
use crate::known::KnownType;

/// `forall vars. context => ty`, with implicit variables in the order of their first appearance.
#[derive(Clone, Debug)]
pub struct Scheme {
    pub vars: Vec<TypeVarId>,
    pub context: Vec<Type>,
    pub ty: Type,
    /// Whether it has wildcards, which inference fills in.
    pub is_partial: bool,
}

/// A class and its arguments.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub class: ClassId,
    pub args: Vec<Type>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Var(TypeVarId),
    Con(TypeConId),
    /// One of the library's that has its own syntax, such as `*` and `~`.
    Known(KnownType),
    Literal(TypeLiteral),
    /// Also `a -> b`, `[a]` and `(a, b)`: see [`Type::applied`].
    Apply(Box<Type>, Vec<Type>),
    /// `t @k`
    KindApply(Box<[Type; 2]>),
    /// A `forall` or a context anywhere but at the top of a signature.
    Forall(Box<Scheme>),
    /// `forall k -> kind`
    Dependent(Vec<TypeVarId>, Box<Type>),
    /// `(t :: k)`
    Kinded(Box<[Type; 2]>),
    /// `_`, in a type application or a partial signature.
    Wildcard,
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum TypeLiteral {
    Number(IBig),
    Text(Box<[u32]>),
}

impl TypeLiteral {
    pub fn text(text: &str) -> TypeLiteral {
        TypeLiteral::Text(text.chars().map(u32::from).collect())
    }
}

impl Scheme {
    pub fn new(vars: Vec<TypeVarId>, context: Vec<Type>, ty: Type) -> Scheme {
        Scheme { vars, context, ty, is_partial: false }
    }
}

impl Type {
    /// A type constructor with some arguments, such as `TypeConId::ARROW` with two.
    pub fn applied(con: TypeConId, args: Vec<Type>, span: Span) -> Type {
        Type { kind: TypeKind::Con(con), span }.with_args(args, span)
    }

    pub fn var(var: TypeVarId, span: Span) -> Type {
        Type { kind: TypeKind::Var(var), span }
    }

    pub fn with_args(self, args: Vec<Type>, span: Span) -> Type {
        if args.is_empty() { self } else { Type { kind: TypeKind::Apply(Box::new(self), args), span } }
    }

    pub fn function(params: Vec<Type>, result: Type) -> Type {
        let span = result.span;
        params
            .into_iter()
            .rfold(result, |result, param| Type::applied(TypeConId::ARROW, vec![param, result], span))
    }

    /// What is applied, and its arguments, with the annotations on the way left out.
    pub fn spine(&self) -> (&Type, Vec<&Type>) {
        match &self.kind {
            TypeKind::Apply(head, args) => {
                let (head, mut all) = head.spine();
                all.extend(args);
                (head, all)
            }
            TypeKind::KindApply(parts) | TypeKind::Kinded(parts) => parts[0].spine(),
            _ => (self, Vec::new()),
        }
    }

    pub fn head_con(&self) -> Option<TypeConId> {
        if let TypeKind::Con(con) = self.spine().0.kind { Some(con) } else { None }
    }

    pub fn as_function(&self) -> Option<[&Type; 2]> {
        self.spine().1.try_into().ok().filter(|_| self.head_con() == Some(TypeConId::ARROW))
    }

    /// Calls `visit` on this type and all that it is made of.
    pub fn walk(&self, visit: &mut dyn FnMut(&Type)) {
        visit(self);
        let (first, others): (&Type, &[Type]) = match &self.kind {
            TypeKind::Apply(head, args) => (head, args),
            TypeKind::KindApply(parts) | TypeKind::Kinded(parts) => (&parts[0], &parts[1..]),
            TypeKind::Forall(scheme) => (&scheme.ty, &scheme.context),
            TypeKind::Dependent(_, body) => (body, &[]),
            _ => return,
        };
        first.walk(visit);
        for other in others {
            other.walk(visit);
        }
    }

    pub fn mentions(&self, var: TypeVarId) -> bool {
        let mut is_found = false;
        self.walk(&mut |part| is_found |= matches!(part.kind, TypeKind::Var(it) if it == var));
        is_found
    }
}
