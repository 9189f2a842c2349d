//! Comparing types without solving any meta, as the choice of an instance must.

use hoc_resolve::hir::TypeVarId;

use super::{Node, Predicate, Substitution, Ty, Types};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    No,
    /// It depends on metas that are still open.
    Maybe,
    Yes,
}

/// Finds types for some variables that make patterns equal to given types.
pub(crate) struct Matcher<'a> {
    vars: &'a [TypeVarId],
    pub found: Substitution,
}

impl<'a> Matcher<'a> {
    pub fn new(vars: &'a [TypeVarId]) -> Matcher<'a> {
        Matcher { vars, found: Substitution::default() }
    }

    pub fn all(&mut self, types: &mut Types, patterns: &[Ty], targets: &[Ty]) -> Fit {
        let fits = patterns.iter().zip(targets).map(|(&pattern, &ty)| self.one(types, pattern, ty));
        fits.min().unwrap_or(Fit::Yes)
    }

    fn one(&mut self, types: &mut Types, pattern: Ty, ty: Ty) -> Fit {
        match (types.view(pattern), types.view(ty)) {
            (Node::Rigid(var), _) if self.vars.contains(&var) => match self.found.get(var) {
                Some(earlier) => types.compare(&[earlier], &[ty]),
                None => {
                    self.found.insert(var, ty);
                    Fit::Yes
                }
            },
            (first @ Node::Apply(f, x), second @ Node::Apply(g, y)) => {
                if self.vars.is_empty() && first == second {
                    return Fit::Yes;
                }
                match self.one(types, f, g) {
                    Fit::No => Fit::No,
                    head => head.min(self.one(types, x, y)),
                }
            }
            (first, second) if first == second => Fit::Yes,
            (Node::Meta(_), _) | (_, Node::Meta(_)) => Fit::Maybe,
            _ => Fit::No,
        }
    }

    /// The type of each variable: a new meta for one that no pattern mentioned.
    pub fn finish(&mut self, types: &mut Types, level: u32) -> Vec<Ty> {
        self.vars.iter().map(|&var| self.found.get(var).unwrap_or_else(|| types.meta(level, false))).collect()
    }
}

impl Types {
    pub fn compare(&mut self, first: &[Ty], second: &[Ty]) -> Fit {
        Matcher::new(&[]).all(self, first, second)
    }

    pub fn compare_predicates(&mut self, first: &Predicate, second: &Predicate) -> Fit {
        if first.class == second.class { self.compare(&first.args, &second.args) } else { Fit::No }
    }
}
