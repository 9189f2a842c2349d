//! The kinds of types that are already built.
//!
//! A type does not hold the kinds at which its constructors are used. Instead every variable in the
//! kind of a constructor counts as quantified, and gets a new meta at each use.

use hoc_resolve::hir::TypeVarId;
use rustc_hash::FxHashMap;

use super::{Node, Reach, Substitution, Ty, Types};

/// What `loosen` has put for the variables that it has met.
struct Loosening<'s> {
    chosen: &'s Substitution,
    made: FxHashMap<Node, Ty>,
    copies_metas: bool,
}

impl Types {
    /// Kinds are generalised by declaration and not by level, so their metas are deeper than any scope.
    pub fn fresh_kind(&mut self) -> Ty {
        self.meta(u32::MAX, false)
    }

    /// A kind for one use: without quantifiers, and with new metas for its variables.
    pub fn loosen(&mut self, kind: Ty) -> Ty {
        let chosen = &Substitution::default();
        self.loosened(kind, &mut Loosening { chosen, made: FxHashMap::default(), copies_metas: false })
    }

    /// The same for the kinds of a scheme's variables, in which what is still open counts as quantified.
    pub fn loosen_all(&mut self, kinds: &[Ty], chosen: &Substitution) -> Vec<Ty> {
        let mut loosening = Loosening { chosen, made: FxHashMap::default(), copies_metas: true };
        kinds.iter().map(|&kind| self.loosened(kind, &mut loosening)).collect()
    }

    fn loosened(&mut self, kind: Ty, loosening: &mut Loosening) -> Ty {
        match self.plain(kind) {
            Node::Rigid(var) if let Some(chosen) = loosening.chosen.get(var) => chosen,
            Node::Meta(_) if !loosening.copies_metas => kind,
            node @ (Node::Rigid(_) | Node::Meta(_)) => {
                *loosening.made.entry(node).or_insert_with(|| self.fresh_kind())
            }
            Node::Forall(scheme) => self.loosened(self.schemes[scheme].body, loosening),
            Node::Apply(head, arg) => {
                let parts = (self.loosened(head, loosening), self.loosened(arg, loosening));
                if parts == (head, arg) { kind } else { self.apply(parts.0, &[parts.1]) }
            }
            Node::Family(application) => {
                let application = self.loosened(application, loosening);
                self.nodes.push(Node::Family(application))
            }
            _ => kind,
        }
    }

    /// A family that does not reduce is given the benefit of the doubt, and so is a scope with equalities.
    pub fn unify_kinds(&mut self, expected: Ty, found: Ty) -> bool {
        let progress = self.progress;
        let is_same = self.unify_partly(expected, found, Reach::All).is_ok() || self.assumed.is_some();
        self.progress = progress;
        is_same
    }

    pub fn could_be_same_kind(&mut self, first: Ty, second: Ty) -> bool {
        let [first, second] =
            [first, second].map(|kind| self.loosen_all(&[kind], &Substitution::default())[0]);
        self.unify_kinds(first, second)
    }

    /// Brings the kinds of some variables that have just been copied up to date with what else was replaced.
    pub fn substitute_kinds(&mut self, vars: &[TypeVarId], with: &Substitution) {
        for &var in vars {
            self.var_kinds[var] = self.var_kinds[var].map(|kind| self.substitute(kind, with));
        }
    }

    /// A parameter whose argument the rest of the kind mentions, as `name`.
    pub fn named_param(&mut self, name: Ty, kind: Ty) -> Ty {
        self.apply(self.con(self.named_kind), &[name, kind])
    }

    /// The name of a parameter, if it has one, and its kind.
    pub fn split_param(&mut self, param: Ty) -> (Option<Ty>, Ty) {
        match self.spine(param) {
            (Node::Con(con), parts) if con == self.named_kind => (Some(parts[0]), parts[1]),
            _ => (None, param),
        }
    }

    /// Nothing if that is not known. A tuple may be a type or a constraint.
    pub fn kind_of(&mut self, ty: Ty) -> Option<Ty> {
        let (mut head, mut args) = self.spine(ty);
        if let Node::Family(application) = head {
            let (family, own) = self.family_parts(application);
            (head, args) = (Node::Con(family), own.into_iter().chain(args).collect());
        }
        let mut kind = match head {
            Node::Con(con) => {
                let kind = self.con_kinds[con]?;
                if con.is_tuple() && self.arity(kind) == args.len() {
                    return None;
                }
                self.loosen(kind)
            }
            Node::Rigid(var) => self.var_kinds[var].filter(|&kind| self.as_scheme(kind).is_none())?,
            Node::Literal(id) => self.reducer.kind_of_literal(&self.literals[id]),
            _ => return None,
        };
        for arg in args {
            let (param, result) = self.as_function(kind)?;
            let (name, param) = self.split_param(param);
            if let Some(name) = name {
                self.unify_kinds(name, arg);
            } else if matches!(head, Node::Con(_))
                && !self.metas_in(&[result]).is_empty()
                && let Some(found) = self.kind_of(arg)
            {
                self.unify_kinds(param, found);
            }
            kind = result;
        }
        Some(kind)
    }
}
