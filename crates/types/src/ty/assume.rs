//! The equalities that a signature or a pattern provides, as rewrite rules.
//!
//! Each is taken apart until one side is a rigid variable or a family that does not reduce. `view`
//! then puts the other side for that one, for as long as the scope lasts.

use std::rc::Rc;

use hoc_resolve::hir::TypeVarId;

use super::{Fit, Node, Ty, Types};

/// How many equations one set may be taken apart into. `a ~ [F a]` can go on for ever.
const MAX_STEPS: usize = 2_000;

#[derive(Clone, Default)]
pub(crate) struct Assumptions {
    vars: Vec<(TypeVarId, Ty)>,
    /// The application of a family, and what it equals.
    families: Vec<(Ty, Ty)>,
    /// That of the innermost scope which has added to them.
    pub level: u32,
    /// Whether some equality waits for a meta, and so has been left out.
    pub is_unsettled: bool,
    /// Types that cannot be equal, so that the code under them never runs.
    clashes: Vec<(Ty, Ty)>,
}

impl Types {
    pub fn assume(&mut self, assumptions: Option<Rc<Assumptions>>) {
        if self.assumed.as_ref().map(Rc::as_ptr) != assumptions.as_ref().map(Rc::as_ptr) {
            self.assumed = assumptions;
            self.forget_reductions();
        }
    }

    pub(super) fn assumed_for(&self, var: TypeVarId) -> Option<Ty> {
        self.assumed.as_ref()?.vars.iter().find(|entry| entry.0 == var).map(|entry| entry.1)
    }

    pub(super) fn assumed_for_family(&mut self, application: Ty) -> Option<Ty> {
        let assumed = self.assumed.clone()?;
        let family = self.head_con(application);
        for &(known, meaning) in &assumed.families {
            // The rule for `F (F a)` must not be asked about `F a` while that is looked for in it.
            if self.head_con(known) == family && !self.reducer.asked.contains(&known) {
                self.reducer.asked.push(known);
                let fit = self.compare(&[known], &[application]);
                self.reducer.asked.pop();
                if fit == Fit::Yes {
                    return Some(meaning);
                }
            }
        }
        None
    }

    pub(super) fn is_assumed_clash(&mut self, first: Ty, second: Ty) -> bool {
        let Some(assumed) = self.assumed.clone() else { return false };
        let mut clashes = assumed.clashes.iter().flat_map(|&(left, right)| [[left, right], [right, left]]);
        clashes.any(|clash| self.compare(&clash, &[first, second]) == Fit::Yes)
    }

    /// How many of the assumptions say something of a type that is known at `level`, or was inferred there.
    pub fn assumptions_at(&self, level: u32) -> usize {
        let Some(assumed) = &self.assumed else { return 0 };
        let vars = assumed
            .vars
            .iter()
            .filter(|entry| self.rigids[entry.0].level <= level || self.rigids[entry.0].name.is_empty());
        vars.count() + assumed.families.len() + usize::from(assumed.is_unsettled)
    }

    /// Assumes these equalities and no others.
    pub fn assume_pairs(&mut self, pairs: &[(Ty, Ty)], level: u32) -> Rc<Assumptions> {
        self.assume(Some(Rc::new(Assumptions { level, ..Assumptions::default() })));
        let mut rest: Vec<(Ty, Ty)> = pairs.iter().rev().copied().collect();
        for _ in 0..MAX_STEPS {
            let Some((left, right)) = rest.pop() else { break };
            self.digest(left, right, &mut rest);
        }
        self.assumed.clone().expect("they have just been set")
    }

    fn change(&mut self) -> &mut Assumptions {
        self.forget_reductions();
        Rc::make_mut(self.assumed.get_or_insert_default())
    }

    fn digest(&mut self, left: Ty, right: Ty, rest: &mut Vec<(Ty, Ty)>) {
        if self.compare(&[left], &[right]) == Fit::Yes {
            return;
        }
        match (self.view(left), self.view(right)) {
            (Node::Family(first), Node::Family(second)) if self.size(&[first]) < self.size(&[second]) => {
                self.add_family(second, left, rest);
            }
            (Node::Family(application), _) => self.add_family(application, right, rest),
            (_, Node::Family(application)) => self.add_family(application, left, rest),
            (Node::Rigid(first), Node::Rigid(second))
                if self.rigids[first].level < self.rigids[second].level =>
            {
                self.add_var(second, left, rest);
            }
            (Node::Meta(meta), Node::Rigid(var)) | (Node::Rigid(var), Node::Meta(meta))
                if self.rigids[var].level > self.level(meta) =>
            {
                let meta = self.meta_type(meta);
                self.add_var(var, meta, rest);
            }
            (Node::Meta(_), _) | (_, Node::Meta(_)) => self.change().is_unsettled = true,
            (Node::Rigid(var), _) => self.add_var(var, right, rest),
            (_, Node::Rigid(var)) => self.add_var(var, left, rest),
            (Node::Apply(f, x), Node::Apply(g, y)) => rest.extend([(x, y), (f, g)]),
            (Node::Forall(_), Node::Forall(_)) => {}
            _ => self.change().clashes.push((left, right)),
        }
    }

    fn add_var(&mut self, var: TypeVarId, meaning: Ty, rest: &mut Vec<(Ty, Ty)>) {
        let mut meaning = self.normalise(meaning);
        let mut named = Vec::new();
        if self.mentions(meaning, var) {
            meaning = self.name_families(meaning, &mut named);
            if self.mentions(meaning, var) {
                return;
            }
        }
        self.change().vars.push((var, meaning));
        // What is known of the variable may let the families reduce.
        self.reopen_families(|_, _| true, rest);
        self.change().families.extend(named);
    }

    /// Puts a new variable for each application of a family, so that `a ~ [F a]` gives rules that end.
    pub(super) fn name_families(&mut self, ty: Ty, named: &mut Vec<(Ty, Ty)>) -> Ty {
        match self.plain(ty) {
            Node::Apply(head, arg) => {
                let (head, arg) = (self.name_families(head, named), self.name_families(arg, named));
                self.apply(head, &[arg])
            }
            Node::Family(application) => {
                let var = self.anonymous(0);
                named.push((application, self.rigid(var)));
                named[named.len() - 1].1
            }
            _ => ty,
        }
    }

    fn add_family(&mut self, application: Ty, meaning: Ty, rest: &mut Vec<(Ty, Ty)>) {
        let meaning = self.normalise(meaning);
        let holds = |types: &mut Types, ty: Ty| {
            types
                .written_families(ty)
                .into_iter()
                .any(|inner| types.compare(&[inner], &[application]) == Fit::Yes)
        };
        if holds(self, meaning) {
            return;
        }
        self.reopen_families(holds, rest);
        self.change().families.push((application, meaning));
    }

    /// Takes back the rules for the applications that `is_stale` picks, to be digested again.
    fn reopen_families(&mut self, is_stale: impl Fn(&mut Types, Ty) -> bool, rest: &mut Vec<(Ty, Ty)>) {
        for (application, meaning) in std::mem::take(&mut self.change().families) {
            if is_stale(self, application) {
                rest.insert(0, (self.nodes.push(Node::Family(application)), meaning));
            } else {
                self.change().families.push((application, meaning));
            }
        }
    }
}
