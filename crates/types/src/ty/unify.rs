//! Meta variables, and making two types equal.

use ena::unify::{NoError, UnifyKey, UnifyValue};
use hoc_resolve::hir::TypeVarId;
use smallvec::{SmallVec, smallvec};

use super::{MAX_TYPE_SIZE, Node, Scheme, Ty, Types};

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

/// Which metas an equation may solve.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// Not those from outside the equalities that are assumed, since what holds here may not hold there
    /// (Vytiniotis, Peyton Jones, Schrijvers and Sulzmann, "OutsideIn(X)").
    Inner,
    All,
}

/// One attempt to make two types equal.
struct Attempt {
    fuel: usize,
    /// Metas of a lower level may not be solved.
    lowest_level: u32,
    /// The parts that may yet turn out equal, or not.
    undecided: Vec<(Ty, Ty)>,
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
        let var = self.anonymous(level);
        self.progress += 1;
        let ty = self.rigid(var);
        self.metas.union_value(meta, State::Solved(ty));
        var
    }

    /// Makes two types equal, or else changes nothing.
    pub fn unify(&mut self, expected: Ty, found: Ty) -> Result<(), Mismatch> {
        self.transaction(|types| match types.attempt(expected, found, Reach::All)?[..] {
            [] => Ok(()),
            [(first, second), ..] => Err(Mismatch::Clash(first, second)),
        })
    }

    /// Makes two types equal but for the pairs of parts that it gives back, or else changes nothing.
    pub fn unify_partly(&mut self, expected: Ty, found: Ty, reach: Reach) -> Result<Vec<(Ty, Ty)>, Mismatch> {
        self.transaction(|types| types.attempt(expected, found, reach))
    }

    /// Undoes all that `change` has solved if it fails.
    pub fn transaction<T, E>(&mut self, change: impl FnOnce(&mut Self) -> Result<T, E>) -> Result<T, E> {
        let (before, progress) = (self.metas.snapshot(), self.progress);
        let outcome = change(self);
        if outcome.is_ok() {
            self.metas.commit(before);
        } else {
            self.metas.rollback_to(before);
            if self.progress != progress {
                self.forget_reductions();
            }
            self.progress = progress;
        }
        outcome
    }

    fn attempt(&mut self, expected: Ty, found: Ty, reach: Reach) -> Result<Vec<(Ty, Ty)>, Mismatch> {
        let lowest_level = self.assumed.as_ref().filter(|_| reach == Reach::Inner).map_or(0, |it| it.level);
        let mut attempt = Attempt { fuel: MAX_TYPE_SIZE, lowest_level, undecided: Vec::new() };
        match (self.equate(expected, found, &mut attempt), &self.assumed) {
            (Ok(()), _) => Ok(attempt.undecided),
            (Err(_), Some(assumed)) if assumed.is_unsettled && reach == Reach::Inner => {
                Ok(vec![(expected, found)])
            }
            (Err(mismatch), _) => Err(mismatch),
        }
    }

    fn equate(&mut self, expected: Ty, found: Ty, attempt: &mut Attempt) -> Result<(), Mismatch> {
        attempt.fuel = attempt.fuel.checked_sub(1).ok_or(Mismatch::TooLarge)?;
        let (left, right) = (self.view(expected), self.view(found));
        let [left_is_free, right_is_free] = [left, right].map(|node| {
            matches!(node, Node::Meta(meta) if attempt.lowest_level == 0 || self.level(meta) >= attempt.lowest_level)
        });
        match (left, right) {
            _ if left == right => Ok(()),
            (Node::Meta(first), Node::Meta(second)) if left_is_free || right_is_free => {
                self.metas.union(first, second);
                self.progress += 1;
                Ok(())
            }
            (Node::Meta(meta), _) if left_is_free => self.solve_either_way(meta, found, attempt),
            (_, Node::Meta(meta)) if right_is_free => self.solve_either_way(meta, expected, attempt),
            (Node::Meta(_) | Node::Family(_), _) | (_, Node::Meta(_) | Node::Family(_)) => {
                if self.compare(&[expected], &[found]) != super::Fit::Yes {
                    attempt.undecided.push((expected, found));
                }
                Ok(())
            }
            (Node::Apply(f, x), Node::Apply(g, y)) => {
                // `Maybe a` against `[a]` is a clash of those, and not of `Maybe` and `[]`.
                self.equate(f, g, attempt).map_err(|mismatch| match mismatch {
                    Mismatch::Clash(a, b) if (a, b) == (f, g) => Mismatch::Clash(expected, found),
                    other => other,
                })?;
                self.equate(x, y, attempt)
            }
            (Node::Forall(first), Node::Forall(second)) => {
                let (first, second) = (self.schemes[first].clone(), self.schemes[second].clone());
                self.equate_schemes(&first, &second, attempt).ok_or(Mismatch::Clash(expected, found))
            }
            _ if self.is_assumed_clash(expected, found) => Ok(()),
            _ => Err(Mismatch::Clash(expected, found)),
        }
    }

    fn equate_schemes(&mut self, first: &Scheme, second: &Scheme, attempt: &mut Attempt) -> Option<()> {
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
        first.zip(second).try_for_each(|(a, b)| self.equate(a, b, attempt).ok())
    }

    /// What cannot be a solution as it is written may be one once its families are reduced, now or later.
    fn solve_either_way(&mut self, meta: Meta, ty: Ty, attempt: &mut Attempt) -> Result<(), Mismatch> {
        let Err(mismatch) = self.solve(meta, ty) else { return Ok(()) };
        if self.assumed.is_none() && self.written_families(ty).is_empty() {
            return Err(mismatch);
        }
        let normal = self.normalise(ty);
        match self.solve(meta, normal) {
            Err(Mismatch::Infinite(..) | Mismatch::Escapes(_))
                if !self.written_families(normal).is_empty() =>
            {
                attempt.undecided.push((self.meta_type(meta), normal));
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Makes `meta` stand for `ty`, whose metas then become as visible as it was.
    fn solve(&mut self, meta: Meta, ty: Ty) -> Result<(), Mismatch> {
        let state @ State::Open { level, is_hole } = self.metas.probe_value(meta) else { unreachable!() };
        let mut rest: SmallVec<[Ty; 16]> = smallvec![ty];
        for _ in 0..MAX_TYPE_SIZE {
            let Some(part) = rest.pop() else {
                let solution = self.past_solved(ty);
                self.metas.union_value(meta, State::Solved(solution));
                self.progress += 1;
                return Ok(());
            };
            match self.plain(part) {
                Node::Meta(other) if other == meta => return Err(Mismatch::Infinite(part, ty)),
                Node::Meta(other) => self.metas.union_value(other, state),
                Node::Rigid(var) if self.rigids[var].level > level => return Err(Mismatch::Escapes(var)),
                Node::Apply(head, arg) => rest.extend([head, arg]),
                Node::Family(application) => rest.push(application),
                Node::Forall(scheme) if is_hole => rest.push(self.schemes[scheme].body),
                Node::Forall(_) => return Err(Mismatch::Impredicative(part)),
                _ => {}
            }
        }
        Err(Mismatch::TooLarge)
    }
}
