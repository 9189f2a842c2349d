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
    /// Whether rigid variables and families count as types that might yet be anything.
    is_wary: bool,
}

impl<'a> Matcher<'a> {
    pub fn new(vars: &'a [TypeVarId]) -> Matcher<'a> {
        Matcher { vars, found: Substitution::default(), is_wary: false }
    }

    /// One that says `No` only if no choice for the variables of the targets could make them match.
    pub fn wary(vars: &'a [TypeVarId]) -> Matcher<'a> {
        Matcher { is_wary: true, ..Matcher::new(vars) }
    }

    pub fn all(&mut self, types: &mut Types, patterns: &[Ty], targets: &[Ty]) -> Fit {
        let mut fit = Fit::Yes;
        for (&pattern, &ty) in patterns.iter().zip(targets) {
            if fit != Fit::No {
                fit = fit.min(self.one(types, pattern, ty));
            }
        }
        fit
    }

    fn one(&mut self, types: &mut Types, pattern: Ty, ty: Ty) -> Fit {
        if let Node::Rigid(var) = types.plain(pattern)
            && self.vars.contains(&var)
        {
            return self.bind(types, var, ty);
        }
        match (types.view(pattern), types.view(ty)) {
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
            (Node::Family(first), Node::Family(second)) if self.one(types, first, second) == Fit::Yes => {
                Fit::Yes
            }
            (Node::Family(_) | Node::Rigid(_), _) | (_, Node::Family(_) | Node::Rigid(_)) if self.is_wary => {
                Fit::Maybe
            }
            (Node::Family(_), _) | (_, Node::Family(_)) if !types.metas_in(&[pattern, ty]).is_empty() => {
                Fit::Maybe
            }
            _ => Fit::No,
        }
    }

    fn bind(&mut self, types: &mut Types, var: TypeVarId, ty: Ty) -> Fit {
        if let Some(earlier) = self.found.get(var) {
            return Matcher { is_wary: self.is_wary, ..Matcher::new(&[]) }.one(types, earlier, ty);
        }
        self.found.insert(var, ty);
        if !types.kind_indexed.contains(&var) {
            return Fit::Yes;
        }
        let (Some(wanted), Some(kind)) = (types.var_kinds[var], types.kind_of(ty)) else { return Fit::Yes };
        if self.one(types, wanted, kind) == Fit::No && !types.could_be_same_kind(wanted, kind) {
            Fit::No
        } else {
            Fit::Yes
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
