//! One wave by any of the general solvers: each set that the wave can reach is a variable, equal to the
//! union of what it has and all that flows to it.

use std::rc::Rc;

use super::Token;
use super::sets::{List, Sets};
use crate::solve::table::Map;
use crate::{Fixpoint, Lattice, Solver, from_fn};

/// Ascending tokens, or anything.
#[derive(Clone)]
struct Whole(Option<Rc<[Token]>>);

impl Lattice for Whole {
    fn bottom() -> Whole {
        Whole(Some(Rc::default()))
    }

    fn join(&mut self, other: &Whole) -> bool {
        if other.leq(self) {
            return false;
        }
        self.0 = self.0.as_ref().zip(other.0.as_ref()).map(|(mine, theirs)| {
            let mut union = [&mine[..], theirs].concat();
            union.sort();
            union.dedup();
            union.into()
        });
        true
    }

    fn leq(&self, other: &Whole) -> bool {
        let Some(theirs) = &other.0 else { return true };
        self.0.as_ref().is_some_and(|mine| mine.iter().all(|token| theirs.binary_search(token).is_ok()))
    }
}

impl Sets {
    pub fn solve_with(&mut self, solver: Solver) {
        let region = self.region();
        let equations = from_fn(|&index: &usize, env| {
            let (&node, sources) = region.get_index(index).expect("a set of the region");
            let set = self.set(node);
            let mut whole = Whole((!set.must_saturate).then(|| set.tokens[..].into()));
            whole.join(&Whole(Some(set.inbox[..].into())));
            sources.iter().for_each(|source| _ = whole.join(&env.get(source)));
            Whole(whole.0.filter(|tokens| tokens.len() <= self.limit))
        });
        let mut fixpoint = Fixpoint::new(equations, solver);
        fixpoint.solve_all(0..region.len()).expect("there is no budget");
        let node = |index: usize| *region.get_index(index).expect("a set of the region").0;
        let solution: Vec<_> =
            fixpoint.solution().map(|(&index, whole)| (node(index), whole.0.clone())).collect();
        drop(fixpoint);
        for (node, _) in solution.iter().filter(|(_, tokens)| tokens.is_none()) {
            self.make_saturated(*node);
        }
        for (node, tokens) in solution {
            let Some(tokens) = tokens else { continue };
            self.set_mut(node).inbox = List::from_slice(&tokens);
            let new = self.take_new(node);
            self.grow(node, &new);
            if self.set(node).successors.iter().any(|&next| self.set(next).is_saturated) {
                self.escape(&new);
            }
        }
    }

    /// The sets that have news and all that lie downstream, each with the positions of its sources.
    fn region(&mut self) -> Map<u32, Vec<usize>> {
        let mut region: Map<u32, Vec<usize>> = Map::default();
        while let Some(node) = self.dequeue() {
            self.set_mut(node).inbox = self.take_new(node);
            if self.set(node).must_saturate || !self.set(node).inbox.is_empty() {
                region.insert(node, Vec::new());
            }
        }
        let mut source = 0;
        while let Some((&node, _)) = region.get_index(source) {
            for &next in self.set(node).successors.iter().filter(|&&next| !self.set(next).is_saturated) {
                region.entry(next).or_default().push(source);
            }
            source += 1;
        }
        region
    }
}
