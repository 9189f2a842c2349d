//! Meta variables, and making two types equal.

use ena::unify::{NoError, UnifyKey, UnifyValue};
use hoc_resolve::hir::TypeVarId;
use hoc_source::{Span, Symbol};
use smallvec::{SmallVec, smallvec};

use super::{MAX_TYPE_SIZE, Node, Rigid, Scheme, Ty, Types};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) struct Meta(u32);

#[derive(Clone, Copy, Debug)]
pub(crate) enum State {
    /// A *hole* waits for the type of one expression, which may have quantifiers inside it. Any
    /// other meta instantiates a type variable, and stands only for a monomorphic type.
    Open {
        level: u32,
        is_hole: bool,
    },
    Solved(Ty),
}

/// Why two types cannot be made equal.
#[derive(Clone, Copy)]
pub(crate) enum Mismatch {
    /// These parts of them differ.
    Clash(Ty, Ty),
    /// The variable would have to contain itself.
    Infinite(Ty, Ty),
    Escapes(TypeVarId),
    /// A type variable would stand for this polymorphic type.
    Impredicative(Ty),
    TooLarge,
}

impl UnifyKey for Meta {
    type Value = State;

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Meta {
        Meta(index)
    }

    fn tag() -> &'static str {
        "meta"
    }
}

impl UnifyValue for State {
    type Error = NoError;

    fn unify_values(first: &State, second: &State) -> Result<State, NoError> {
        Ok(match (*first, *second) {
            (State::Open { level: a, is_hole: x }, State::Open { level: b, is_hole: y }) => {
                State::Open { level: a.min(b), is_hole: x && y }
            }
            (State::Open { .. }, solved) | (solved, _) => solved,
        })
    }
}

impl Types {
    pub fn meta(&mut self, level: u32, is_hole: bool) -> Ty {
        let meta = self.metas.new_key(State::Open { level, is_hole });
        self.meta_type(meta)
    }

    pub fn meta_type(&mut self, meta: Meta) -> Ty {
        self.nodes.push(Node::Meta(meta))
    }

    /// The level of an open meta.
    pub fn level(&mut self, meta: Meta) -> u32 {
        self.open_state(meta).0
    }

    pub fn is_hole(&mut self, ty: Ty) -> bool {
        matches!(self.view(ty), Node::Meta(meta) if self.open_state(meta).1)
    }

    fn open_state(&mut self, meta: Meta) -> (u32, bool) {
        match self.metas.probe_value(meta) {
            State::Open { level, is_hole } => (level, is_hole),
            State::Solved(_) => unreachable!("`view` sees through solved metas"),
        }
    }

    /// Keeps a meta from being generalised inside `level`, and from being polymorphic.
    pub fn restrict(&mut self, meta: Meta, level: u32) {
        self.metas.union_value(meta, State::Open { level, is_hole: false });
    }

    /// Turns an open meta into a new rigid variable.
    pub fn quantify(&mut self, meta: Meta) -> TypeVarId {
        let level = self.level(meta);
        let var = self.rigids.push(Rigid { name: Symbol::EMPTY, span: Span::NONE, level });
        let ty = self.rigid(var);
        self.metas.union_value(meta, State::Solved(ty));
        var
    }

    /// Makes two types equal, or else changes nothing.
    pub fn unify(&mut self, expected: Ty, found: Ty) -> Result<(), Mismatch> {
        let before = self.metas.snapshot();
        let outcome = self.equate(expected, found, &mut { MAX_TYPE_SIZE });
        match outcome {
            Ok(()) => self.metas.commit(before),
            Err(_) => self.metas.rollback_to(before),
        }
        outcome
    }

    fn equate(&mut self, expected: Ty, found: Ty, fuel: &mut usize) -> Result<(), Mismatch> {
        *fuel = fuel.checked_sub(1).ok_or(Mismatch::TooLarge)?;
        match (self.view(expected), self.view(found)) {
            (first, second) if first == second => Ok(()),
            (Node::Meta(first), Node::Meta(second)) => {
                self.metas.union(first, second);
                Ok(())
            }
            (Node::Meta(meta), _) => self.solve(meta, found),
            (_, Node::Meta(meta)) => self.solve(meta, expected),
            (Node::Apply(f, x), Node::Apply(g, y)) => {
                // `Maybe a` against `[a]` is a clash of those, and not of `Maybe` and `[]`.
                self.equate(f, g, fuel).map_err(|mismatch| match mismatch {
                    Mismatch::Clash(a, b) if (a, b) == (f, g) => Mismatch::Clash(expected, found),
                    other => other,
                })?;
                self.equate(x, y, fuel)
            }
            (Node::Forall(first), Node::Forall(second)) => {
                let (first, second) = (self.schemes[first].clone(), self.schemes[second].clone());
                self.equate_schemes(&first, &second, fuel).ok_or(Mismatch::Clash(expected, found))
            }
            _ => Err(Mismatch::Clash(expected, found)),
        }
    }

    fn equate_schemes(&mut self, first: &Scheme, second: &Scheme, fuel: &mut usize) -> Option<()> {
        let classes = |scheme: &Scheme| scheme.context.iter().map(|it| it.class).collect::<Vec<_>>();
        if first.vars.len() != second.vars.len() || classes(first) != classes(second) {
            return None;
        }
        let vars = self.copy_rigids(&first.vars, u32::MAX);
        let vars = self.rigid_types(&vars);
        let [first, second] = [first, second].map(|scheme| {
            let (context, body) = self.specialise(scheme, &vars);
            context.into_iter().flat_map(|it| it.args).chain([body])
        });
        first.zip(second).try_for_each(|(a, b)| self.equate(a, b, fuel).ok())
    }

    /// Makes `meta` stand for `ty`, whose metas then become as visible as it was.
    fn solve(&mut self, meta: Meta, ty: Ty) -> Result<(), Mismatch> {
        let state @ State::Open { level, is_hole } = self.metas.probe_value(meta) else { unreachable!() };
        let mut rest: SmallVec<[Ty; 16]> = smallvec![ty];
        for _ in 0..MAX_TYPE_SIZE {
            let Some(part) = rest.pop() else {
                let solution = self.past_solved(ty);
                self.metas.union_value(meta, State::Solved(solution));
                return Ok(());
            };
            match self.view(part) {
                Node::Meta(other) if other == meta => return Err(Mismatch::Infinite(part, ty)),
                Node::Meta(other) => self.metas.union_value(other, state),
                Node::Rigid(var) if self.rigids[var].level > level => return Err(Mismatch::Escapes(var)),
                Node::Apply(head, arg) => rest.extend([head, arg]),
                Node::Forall(scheme) if is_hole => rest.push(self.schemes[scheme].body),
                Node::Forall(_) => return Err(Mismatch::Impredicative(part)),
                _ => {}
            }
        }
        Err(Mismatch::TooLarge)
    }
}
