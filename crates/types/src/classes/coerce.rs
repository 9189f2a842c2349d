//! Whether two types have the same representation (Breitner, Eisenberg, Peyton Jones and Weirich, "Safe
//! zero-cost coercions for Haskell").
//!
//! The search unwraps newtypes, uses givens, and compares arguments by their roles, in that order. It
//! solves no meta itself, so it can go back: what it needs of them it leaves as further constraints.

use hoc_resolve::hir::Role;
use hoc_resolve::known::KnownClass;

use super::Wanted;
use super::solve::Outcome;
use crate::Checker;
use crate::ty::{Fit, Node, Predicate, Ty};
use crate::typed::Evidence;

/// How many newtypes may be unwrapped inside each other: a recursive one never ends.
const MAX_DEPTH: usize = 100;
const MAX_STEPS: usize = 20_000;

/// Which newtypes can be unwrapped.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sight {
    /// Those whose constructors are in scope.
    InScope,
    /// All but those to which the library gives roles of their own.
    Wide,
}

struct Search<'w> {
    wanted: &'w Wanted,
    sight: Sight,
    /// The givens that the present path has not used, each both ways round.
    givens: Vec<(Ty, Ty)>,
    left_over: Vec<Predicate>,
    depth: usize,
    steps: usize,
}

/// The parts that differ, if some do.
type Verdict = Result<(), (Ty, Ty)>;

impl Checker<'_> {
    pub(super) fn reduce_coercible(&mut self, wanted: Wanted, stuck: &mut Vec<Wanted>) -> Outcome {
        self.evidence[wanted.dict] = Evidence::Trivial;
        let Ok(left_over) = self.coerce(&wanted, Sight::InScope) else {
            stuck.push(wanted);
            return Ok(());
        };
        for predicate in left_over {
            let next = Wanted { dict: self.evidence.push(Evidence::Trivial), predicate, ..wanted.clone() };
            if next.predicate.class == wanted.predicate.class {
                stuck.push(next)
            } else {
                self.reduce(next, stuck)?
            }
        }
        Ok(())
    }

    /// Gives what is left to solve, or else the parts of the two types that differ.
    pub(crate) fn coerce(&mut self, wanted: &Wanted, sight: Sight) -> Result<Vec<Predicate>, (Ty, Ty)> {
        let givens = self.givens_of(wanted, wanted.predicate.class).into_iter();
        let givens = givens
            .flat_map(|(given, _)| [(given.args[0], given.args[1]), (given.args[1], given.args[0])])
            .collect();
        let mut search = Search { wanted, sight, givens, left_over: Vec::new(), depth: 0, steps: 0 };
        self.same_representation(wanted.predicate.args[0], wanted.predicate.args[1], &mut search)?;
        Ok(search.left_over)
    }

    fn same_representation(&mut self, first: Ty, second: Ty, search: &mut Search) -> Verdict {
        if self.types.compare(&[first], &[second]) == Fit::Yes {
            return Ok(());
        }
        search.steps += 1;
        if search.depth >= MAX_DEPTH || search.steps >= MAX_STEPS {
            return Err((first, second));
        }
        let ways = [Self::by_unwrapping, Self::by_waiting, Self::by_givens, Self::by_parts];
        let (before, mut failure) = (search.left_over.len(), None);
        search.depth += 1;
        for way in ways {
            match way(self, first, second, search) {
                Some(Ok(())) => {
                    search.depth -= 1;
                    return Ok(());
                }
                Some(Err(parts)) => failure = failure.or(Some(parts)),
                None => {}
            }
            search.left_over.truncate(before);
        }
        search.depth -= 1;
        Err(failure.unwrap_or((first, second)))
    }

    fn unwrapped(&mut self, ty: Ty, sight: Sight) -> Option<Ty> {
        let (con, inside) = self.unwrap_newtype(ty)?;
        let is_opaque = self.program.modules[self.module].opaque_newtypes.contains(&con);
        (!is_opaque || sight == Sight::Wide && self.declared_roles(self.program.cons[con].type_con).is_none())
            .then_some(inside)
    }

    fn by_unwrapping(&mut self, first: Ty, second: Ty, search: &mut Search) -> Option<Verdict> {
        let (left, right) = (self.unwrapped(first, search.sight), self.unwrapped(second, search.sight));
        // One side may be the very type inside the other, even if both are recursive.
        for (inside, other) in [(left, second), (right, first)] {
            if inside.is_some_and(|inside| self.types.compare(&[inside], &[other]) == Fit::Yes) {
                return Some(Ok(()));
            }
        }
        left.or(right)?;
        Some(self.same_representation(left.unwrap_or(first), right.unwrap_or(second), search))
    }

    fn by_waiting(&mut self, first: Ty, second: Ty, search: &mut Search) -> Option<Verdict> {
        let is_unknown = |ty: Ty| match self.types.spine(ty).0 {
            Node::Family(application) => !self.types.metas_in(&[application]).is_empty(),
            head => matches!(head, Node::Meta(_)),
        };
        [first, second].into_iter().any(is_unknown).then(|| {
            search.left_over.push(Predicate::between(search.wanted.predicate.class, first, second));
            Ok(())
        })
    }

    fn by_givens(&mut self, first: Ty, second: Ty, search: &mut Search) -> Option<Verdict> {
        let before = search.left_over.len();
        for at in 0..search.givens.len() {
            let (from, to) = search.givens[at];
            for (near, far) in [(first, second), (second, first)] {
                if self.types.compare(&[near], &[from]) == Fit::Yes {
                    search.givens.remove(at);
                    let verdict = self.same_representation(to, far, search);
                    search.givens.insert(at, (from, to));
                    if verdict.is_ok() {
                        return Some(verdict);
                    }
                    search.left_over.truncate(before);
                }
            }
        }
        let predicate = Predicate::between(search.wanted.predicate.class, first, second);
        for needed in self.find_quantified(&Wanted { predicate, ..search.wanted.clone() }).ok()?.context {
            match self.is_class(&needed, KnownClass::Coercible) {
                true => self.same_representation(needed.args[0], needed.args[1], search).ok()?,
                false => search.left_over.push(needed),
            }
        }
        Some(Ok(()))
    }

    fn by_parts(&mut self, first: Ty, second: Ty, search: &mut Search) -> Option<Verdict> {
        if let (Some(left), Some(right)) = (self.types.as_scheme(first), self.types.as_scheme(second)) {
            (left.vars.len() == right.vars.len() && left.context.len() == right.context.len())
                .then_some(())?;
            let vars = self.types.rigid_types(&left.vars);
            let (_, body) = self.types.specialise(&right, &vars);
            return Some(self.same_representation(left.body, body, search));
        }
        let ((head, left), (other_head, right)) = (self.types.spine(first), self.types.spine(second));
        if let (Node::Con(con), true) = (head, head == other_head && left.len() == right.len()) {
            let roles = self.roles_of(con).into_iter().chain(std::iter::repeat(Role::Nominal));
            return Some(left.into_iter().zip(right).zip(roles).try_for_each(
                |((left, right), role)| match role {
                    Role::Representational => self.same_representation(left, right, search),
                    Role::Nominal => self.same_type(left, right, search).ok_or((first, second)),
                    Role::Phantom => Ok(()),
                },
            ));
        }
        let (Node::Apply(f, x), Node::Apply(g, y)) = (self.types.view(first), self.types.view(second)) else {
            return None;
        };
        self.same_type(x, y, search)?;
        self.same_representation(f, g, search).is_ok().then_some(Ok(()))
    }

    fn same_type(&mut self, first: Ty, second: Ty, search: &mut Search) -> Option<()> {
        match self.types.compare(&[first], &[second]) {
            Fit::No => return None,
            Fit::Maybe => search.left_over.push(self.equality(first, second)),
            Fit::Yes => {}
        }
        Some(())
    }
}
