//! Types, kept in one arena. Kinds are types too.
//!
//! A *meta* variable is an unknown that unification may fill in. A *rigid* one stands for any type
//! at all. Both have a level, the number of generalising or quantifying scopes around their birth:
//! a meta is generalised only by a scope deeper than all that can see it, and never stands for a
//! type that holds a deeper rigid variable (Rémy; Kiselyov, "How OCaml type checker works").
//!
//! [`Types::view`] sees through all that makes two types equal: solved metas, synonyms, the equations
//! of families, and the equalities that the present scope assumes. So the rest of the checker needs
//! to know of none of them.

mod assume;
mod kinds;
mod matching;
mod reduce;
mod unify;

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use ena::unify::InPlaceUnificationTable;
use hoc_resolve::hir::{self, ClassId, TypeConId, TypeLiteral, TypeVarId};
use hoc_resolve::known::{Known, KnownType};
use hoc_source::{Span, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub(crate) use assume::Assumptions;
pub(crate) use matching::{Fit, Matcher};
use reduce::Reducer;
pub(crate) use reduce::{MAX_REDUCTION_DEPTH, Rule};
use unify::State;
pub(crate) use unify::{Meta, Mismatch, Reach};

/// The most constructors and variables that a type may have, written out in full.
pub(crate) const MAX_TYPE_SIZE: usize = 200_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ty(u32);
entity_impl!(Ty, "ty");

/// The outermost form of a type, as far as later stages care.
pub enum Shape {
    Con(TypeConId),
    Apply(Ty, Ty),
    Var(TypeVarId),
    /// Polymorphic, or left open by the program.
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct SchemeId(u32);
entity_impl!(SchemeId);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct LiteralId(u32);
entity_impl!(LiteralId);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Literal(LiteralId),
    /// Marks the application of a family to just as many arguments as it has parameters.
    Family(Ty),
    Con(TypeConId),
    Apply(Ty, Ty),
    Rigid(TypeVarId),
    Meta(Meta),
    Forall(SchemeId),
    /// A synonym without parameters, kept so that messages can use the programmer's name for it.
    Alias(TypeConId, Ty),
}

/// Its body is never another scheme.
pub(crate) struct Scheme {
    pub vars: Vec<TypeVarId>,
    pub context: Vec<Predicate>,
    pub body: Ty,
}

#[derive(Clone)]
pub(crate) struct Predicate {
    pub class: ClassId,
    pub args: SmallVec<[Ty; 2]>,
}

#[derive(Clone, Copy)]
pub(crate) struct Rigid {
    /// Empty if inference made it.
    pub name: Symbol,
    pub span: Span,
    pub level: u32,
}

/// Types for some rigid variables.
#[derive(Clone, Default)]
pub(crate) struct Substitution(SmallVec<[(TypeVarId, Ty); 4]>);

impl Substitution {
    pub fn new(vars: &[TypeVarId], types: &[Ty]) -> Substitution {
        Substitution(vars.iter().copied().zip(types.iter().copied()).collect())
    }

    pub fn get(&self, var: TypeVarId) -> Option<Ty> {
        self.0.iter().rev().find(|entry| entry.0 == var).map(|entry| entry.1)
    }

    pub fn insert(&mut self, var: TypeVarId, ty: Ty) {
        self.0.push((var, ty));
    }
}

pub(crate) struct Types {
    nodes: PrimaryMap<Ty, Node>,
    schemes: PrimaryMap<SchemeId, Rc<Scheme>>,
    metas: InPlaceUnificationTable<Meta>,
    /// The program's type variables, and then those that checking adds.
    pub rigids: PrimaryMap<TypeVarId, Rigid>,
    pub literals: PrimaryMap<LiteralId, TypeLiteral>,
    literal_types: FxHashMap<TypeLiteral, Ty>,
    reducer: Reducer,
    assumed: Option<Rc<Assumptions>>,
    /// Grows whenever something is learnt that could let a family reduce.
    pub progress: u64,
    pub var_kinds: SecondaryMap<TypeVarId, Option<Ty>>,
    pub con_kinds: SecondaryMap<TypeConId, Option<Ty>>,
    /// The variables of instances and equations that match only a type of their own kind.
    pub kind_indexed: FxHashSet<TypeVarId>,
    named_kind: TypeConId,
}

impl Types {
    pub fn new(program: &hir::Program, known: &Known) -> Types {
        let rigid = |var: &hir::TypeVar| Rigid { name: var.name, span: var.span, level: 0 };
        Types {
            nodes: program.type_cons.keys().map(Node::Con).collect(),
            schemes: PrimaryMap::new(),
            metas: InPlaceUnificationTable::new(),
            rigids: program.type_vars.values().map(rigid).collect(),
            literals: PrimaryMap::new(),
            literal_types: FxHashMap::default(),
            reducer: Reducer::new(program, known),
            assumed: None,
            progress: 0,
            var_kinds: SecondaryMap::new(),
            con_kinds: SecondaryMap::new(),
            kind_indexed: FxHashSet::default(),
            named_kind: known.type_con(KnownType::Named),
        }
    }

    pub fn con(&self, con: TypeConId) -> Ty {
        Ty(con.as_u32())
    }

    pub fn rigid(&mut self, var: TypeVarId) -> Ty {
        self.nodes.push(Node::Rigid(var))
    }

    pub fn of_node(&mut self, node: Node) -> Ty {
        self.nodes.push(node)
    }

    pub fn rigid_types(&mut self, vars: &[TypeVarId]) -> Vec<Ty> {
        vars.iter().map(|&var| self.rigid(var)).collect()
    }

    /// New rigid variables with the names of `vars`.
    pub fn copy_rigids(&mut self, vars: &[TypeVarId], level: u32) -> Vec<TypeVarId> {
        let copy = |&var: &TypeVarId| {
            let copy = self.rigids.push(Rigid { level, ..self.rigids[var] });
            self.var_kinds[copy] = self.var_kinds[var];
            copy
        };
        vars.iter().map(copy).collect()
    }

    /// A new rigid variable without a name.
    pub fn anonymous(&mut self, level: u32) -> TypeVarId {
        self.rigids.push(Rigid { name: Symbol::EMPTY, span: Span::NONE, level })
    }

    pub fn literal(&mut self, literal: TypeLiteral) -> Ty {
        let Types { nodes, literals, .. } = self;
        *self
            .literal_types
            .entry(literal)
            .or_insert_with_key(|it| nodes.push(Node::Literal(literals.push(it.clone()))))
    }

    pub fn as_literal(&mut self, ty: Ty) -> Option<TypeLiteral> {
        let Node::Literal(id) = self.view(ty) else { return None };
        Some(self.literals[id].clone())
    }

    pub fn as_text(&mut self, ty: Ty) -> Option<String> {
        let TypeLiteral::Text(codes) = self.as_literal(ty)? else { return None };
        Some(codes.iter().filter_map(|&code| char::from_u32(code)).collect())
    }

    pub fn family(&mut self, family: TypeConId, args: &[Ty]) -> Ty {
        let application = self.apply(self.con(family), args);
        self.nodes.push(Node::Family(application))
    }

    /// The family and the arguments of an application that cannot be reduced.
    pub fn as_family(&mut self, ty: Ty) -> Option<(TypeConId, SmallVec<[Ty; 4]>)> {
        let Node::Family(application) = self.view(ty) else { return None };
        Some(self.family_parts(application))
    }

    pub fn family_parts(&mut self, application: Ty) -> (TypeConId, SmallVec<[Ty; 4]>) {
        let (Node::Con(family), args) = self.spine(application) else { unreachable!("a family is applied") };
        (family, args)
    }

    pub fn alias(&mut self, synonym: TypeConId, meaning: Ty) -> Ty {
        self.nodes.push(Node::Alias(synonym, meaning))
    }

    pub fn apply(&mut self, head: Ty, args: &[Ty]) -> Ty {
        args.iter().fold(head, |head, &arg| self.nodes.push(Node::Apply(head, arg)))
    }

    pub fn function(&mut self, params: &[Ty], result: Ty) -> Ty {
        let arrow = self.con(TypeConId::ARROW);
        params.iter().rfold(result, |result, &param| self.apply(arrow, &[param, result]))
    }

    pub fn list(&mut self, element: Ty) -> Ty {
        self.apply(self.con(TypeConId::LIST), &[element])
    }

    /// `forall vars. context => body`, joined with any quantifier at the top of `body`.
    pub fn forall(&mut self, mut vars: Vec<TypeVarId>, mut context: Vec<Predicate>, mut body: Ty) -> Ty {
        if vars.is_empty() && context.is_empty() {
            return body;
        }
        if let Some(inner) = self.as_scheme(body) {
            vars.extend(&inner.vars);
            context.extend_from_slice(&inner.context);
            body = inner.body;
        }
        let scheme = self.schemes.push(Rc::new(Scheme { vars, context, body }));
        self.nodes.push(Node::Forall(scheme))
    }

    /// `forall a. a`, the type of something whose fault has been reported.
    pub fn anything(&mut self) -> Ty {
        let var = self.anonymous(0);
        let body = self.rigid(var);
        self.forall(vec![var], Vec::new(), body)
    }

    /// The outermost node, seen through solved metas.
    pub fn written(&mut self, ty: Ty) -> Node {
        let ty = self.past_solved(ty);
        match self.nodes[ty] {
            Node::Meta(meta) => Node::Meta(self.metas.find(meta)),
            node => node,
        }
    }

    /// The same type, but not as a solved meta. Solutions are stored so, which keeps chains of them short.
    fn past_solved(&mut self, mut ty: Ty) -> Ty {
        while let Node::Meta(meta) = self.nodes[ty]
            && let State::Solved(solution) = self.metas.probe_value(meta)
        {
            ty = solution;
        }
        ty
    }

    /// The outermost node, seen through solved metas and aliases.
    pub fn plain(&mut self, ty: Ty) -> Node {
        match self.written(ty) {
            Node::Alias(_, meaning) => self.plain(meaning),
            node => node,
        }
    }

    /// The outermost node, seen also through families and the equalities that are assumed.
    pub fn view(&mut self, ty: Ty) -> Node {
        let ty = self.head_normal(ty);
        self.written(ty)
    }

    fn head_normal(&mut self, ty: Ty) -> Ty {
        let ty = self.past_solved(ty);
        match self.nodes[ty] {
            Node::Alias(_, meaning) => self.head_normal(meaning),
            Node::Rigid(var) if let Some(meaning) = self.assumed_for(var) => self.head_normal(meaning),
            Node::Family(application) => self.reduce(ty, application),
            _ => ty,
        }
    }

    /// The type as `view` sees each part of it, for use where that sees less.
    pub fn normalise(&mut self, ty: Ty) -> Ty {
        if self.try_atoms(&[ty]).is_none() { ty } else { self.normal_form(ty) }
    }

    fn normal_form(&mut self, ty: Ty) -> Ty {
        let normal = self.head_normal(ty);
        let node = match self.nodes[normal] {
            Node::Apply(head, arg) => Node::Apply(self.normal_form(head), self.normal_form(arg)),
            Node::Family(application) => Node::Family(self.normal_form(application)),
            _ => return normal,
        };
        self.nodes.push(node)
    }

    /// The applications of families that are written in a type, the outer ones first.
    pub fn written_families(&mut self, ty: Ty) -> Vec<Ty> {
        let (mut found, mut rest) = (Vec::new(), vec![ty]);
        for _ in 0..MAX_TYPE_SIZE {
            let Some(part) = rest.pop() else { break };
            match self.plain(part) {
                Node::Apply(head, arg) => rest.extend([arg, head]),
                Node::Forall(scheme) => rest.push(self.schemes[scheme].body),
                Node::Family(application) => {
                    found.push(application);
                    rest.push(application);
                }
                _ => {}
            }
        }
        found
    }

    /// The rigid variables that any type equal to one of these must have: not those under a family.
    pub fn determined_by(&mut self, types: &[Ty]) -> Vec<TypeVarId> {
        let (mut found, mut rest) = (Vec::new(), types.to_vec());
        for _ in 0..MAX_TYPE_SIZE {
            let Some(part) = rest.pop() else { break };
            match self.view(part) {
                Node::Rigid(var) => found.push(var),
                Node::Apply(head, arg) => rest.extend([arg, head]),
                Node::Forall(scheme) => {
                    let scheme = &self.schemes[scheme];
                    rest.extend(scheme.context.iter().flat_map(|it| it.args.clone()).chain([scheme.body]));
                }
                Node::Family(application) => {
                    let (family, args) = self.family_parts(application);
                    rest.extend(self.injective_positions(family).iter().map(|&at| args[at]));
                }
                _ => {}
            }
        }
        found
    }

    pub fn as_scheme(&mut self, ty: Ty) -> Option<Rc<Scheme>> {
        let Node::Forall(scheme) = self.view(ty) else { return None };
        Some(self.schemes[scheme].clone())
    }

    /// Any type as a scheme, perhaps of no variables.
    pub fn scheme(&mut self, ty: Ty) -> Rc<Scheme> {
        self.as_scheme(ty).unwrap_or_else(|| Rc::new(Scheme { vars: vec![], context: vec![], body: ty }))
    }

    pub fn as_function(&mut self, ty: Ty) -> Option<(Ty, Ty)> {
        let Node::Apply(head, result) = self.view(ty) else { return None };
        let Node::Apply(arrow, param) = self.view(head) else { return None };
        (self.view(arrow) == Node::Con(TypeConId::ARROW)).then_some((param, result))
    }

    /// The number of arrows along the right edge.
    pub fn arity(&mut self, ty: Ty) -> usize {
        std::iter::successors(Some(ty), |&ty| Some(self.as_function(ty)?.1)).count() - 1
    }

    /// What is applied, and its arguments.
    pub fn spine(&mut self, mut ty: Ty) -> (Node, SmallVec<[Ty; 4]>) {
        let mut args = SmallVec::new();
        while let Node::Apply(head, arg) = self.view(ty) {
            args.push(arg);
            ty = head;
        }
        args.reverse();
        (self.view(ty), args)
    }

    pub fn head_con(&mut self, ty: Ty) -> Option<TypeConId> {
        match self.view(ty) {
            Node::Apply(head, _) => self.head_con(head),
            Node::Con(con) => Some(con),
            _ => None,
        }
    }

    /// The nodes of some types in prefix order, or nothing if there are too many. Two monomorphic
    /// types are equal just when their `atoms` are.
    pub fn try_atoms(&mut self, types: &[Ty]) -> Option<Vec<Node>> {
        let mut atoms = Vec::new();
        let mut rest: SmallVec<[Ty; 16]> = types.iter().rev().copied().collect();
        while let Some(ty) = rest.pop() {
            let mut node = self.view(ty);
            match node {
                Node::Apply(head, arg) => {
                    rest.extend([arg, head]);
                    node = Node::Apply(Ty(0), Ty(0));
                }
                Node::Family(application) => {
                    rest.push(application);
                    node = Node::Family(Ty(0));
                }
                Node::Forall(scheme) => {
                    let scheme = &self.schemes[scheme];
                    rest.extend(scheme.context.iter().flat_map(|it| it.args.clone()).chain([scheme.body]));
                }
                _ => {}
            }
            atoms.push(node);
            if atoms.len() > MAX_TYPE_SIZE {
                return None;
            }
        }
        Some(atoms)
    }

    /// For types whose size is checked elsewhere.
    pub fn atoms(&mut self, types: &[Ty]) -> Vec<Node> {
        self.try_atoms(types).unwrap_or_default()
    }

    /// How many constructors and variables some types have. GHC counts an arrow's multiplicity too.
    pub fn size(&mut self, types: &[Ty]) -> usize {
        let weight = |atom: &Node| match *atom {
            Node::Apply(..) | Node::Family(_) => 0,
            Node::Con(TypeConId::ARROW) => 2,
            _ => 1,
        };
        self.atoms(types).iter().map(weight).sum()
    }

    /// The open metas in some types, from left to right, with repeats.
    pub fn metas_in(&mut self, types: &[Ty]) -> Vec<Meta> {
        let as_meta = |node| if let Node::Meta(meta) = node { Some(meta) } else { None };
        self.atoms(types).into_iter().filter_map(as_meta).collect()
    }

    pub fn rigids_in(&mut self, types: &[Ty]) -> Vec<TypeVarId> {
        let as_rigid = |node| if let Node::Rigid(var) = node { Some(var) } else { None };
        self.atoms(types).into_iter().filter_map(as_rigid).collect()
    }

    pub fn mentions(&mut self, ty: Ty, var: TypeVarId) -> bool {
        self.atoms(&[ty]).contains(&Node::Rigid(var))
    }

    /// Quantifiers inside get new variables, so that nothing is captured.
    pub fn substitute(&mut self, ty: Ty, with: &Substitution) -> Ty {
        match self.written(ty) {
            Node::Con(_) | Node::Literal(_) | Node::Meta(_) | Node::Alias(..) => ty,
            Node::Family(application) => {
                let changed = self.substitute(application, with);
                if changed == application { ty } else { self.nodes.push(Node::Family(changed)) }
            }
            Node::Rigid(var) => with.get(var).unwrap_or(ty),
            Node::Apply(head, arg) => {
                let parts = (self.substitute(head, with), self.substitute(arg, with));
                if parts == (head, arg) { ty } else { self.apply(parts.0, &[parts.1]) }
            }
            Node::Forall(scheme) => {
                let scheme = self.schemes[scheme].clone();
                let vars = self.copy_rigids(&scheme.vars, 0);
                let mut with = with.clone();
                for (&old, &new) in scheme.vars.iter().zip(&vars) {
                    with.insert(old, self.rigid(new));
                }
                self.substitute_kinds(&vars, &with);
                let context = self.substitute_context(&scheme.context, &with);
                let body = self.substitute(scheme.body, &with);
                self.forall(vars, context, body)
            }
        }
    }

    pub fn substitute_all(&mut self, types: &[Ty], with: &Substitution) -> Vec<Ty> {
        types.iter().map(|&ty| self.substitute(ty, with)).collect()
    }

    pub fn substitute_context(&mut self, context: &[Predicate], with: &Substitution) -> Vec<Predicate> {
        let substitute = |Predicate { class, args }: &Predicate| Predicate {
            class: *class,
            args: args.iter().map(|&arg| self.substitute(arg, with)).collect(),
        };
        context.iter().map(substitute).collect()
    }

    /// The context and body of a scheme at these types.
    pub fn specialise(&mut self, scheme: &Scheme, types: &[Ty]) -> (Vec<Predicate>, Ty) {
        let with = Substitution::new(&scheme.vars, types);
        (self.substitute_context(&scheme.context, &with), self.substitute(scheme.body, &with))
    }
}

impl Predicate {
    pub fn on(class: ClassId, ty: Ty) -> Predicate {
        Predicate { class, args: smallvec::smallvec![ty] }
    }

    pub fn between(class: ClassId, first: Ty, second: Ty) -> Predicate {
        Predicate { class, args: smallvec::smallvec![first, second] }
    }
}
