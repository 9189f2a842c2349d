//! One wave by differences. A set is served after those that flow to it, and a cycle becomes one set.

use std::cmp::Reverse;
use std::mem;

use super::sets::{List, Sets};
use crate::components;

impl Sets {
    pub fn send_differences(&mut self) {
        loop {
            if self.disorder > 0 && !self.queue.is_empty() {
                self.order_components();
            }
            let Some(node) = self.dequeue() else { return };
            self.serve(node);
        }
    }

    /// Takes in the mail of `node`, and passes on what was new.
    fn serve(&mut self, node: u32) {
        let new = self.take_new(node);
        let set = self.set(node);
        if set.must_saturate || set.tokens.len() + new.len() > self.limit {
            self.escape(&new);
            self.make_saturated(node).into_iter().for_each(|next| self.send_saturation(next));
        } else if !new.is_empty() {
            self.grow(node, &new);
            let successors = mem::take(&mut self.set_mut(node).successors);
            successors.iter().for_each(|&next| self.send(next, &new));
            self.disorder += successors.len() as isize;
            self.set_mut(node).successors = successors;
        }
    }

    /// Ranks the sets afresh and merges each cycle. It runs again only after other work has cost a
    /// few times as much, so it never dominates.
    fn order_components(&mut self) {
        const PATIENCE: usize = 2;
        let successors =
            |node: usize| self.sets[node].successors.iter().map(|&next| self.owner[next as usize] as usize);
        let found = components(self.len(), successors);
        let mut leader: Vec<u32> = (0..self.len() as u32).collect();
        for (rank, members) in found.iter().rev().enumerate() {
            self.sets[members[0]].rank = rank as u32;
            if members.len() > 1 {
                self.merge(members);
                members.iter().for_each(|&member| leader[member] = members[0] as u32);
            }
        }
        self.owner.iter_mut().for_each(|owner| *owner = leader[*owner as usize]);
        for members in found.iter().filter(|members| members.len() > 1) {
            let (set, owner) = (&mut self.sets[members[0]], &self.owner);
            set.successors.iter_mut().for_each(|next| *next = owner[*next as usize]);
            set.successors.sort_unstable();
            set.successors.dedup();
            set.successors.retain(|next| *next as usize != members[0]);
        }
        let waiting = self.sets.iter_mut().zip(0..).filter_map(|(set, node)| {
            set.is_queued = set.must_saturate || !set.inbox.is_empty();
            set.is_queued.then_some(Reverse((set.rank, node)))
        });
        self.queue = waiting.collect();
        self.disorder = -((PATIENCE * (self.len() + self.edges)) as isize);
    }

    /// Moves all of a cycle into its first member. Components come sources first, so the sets that
    /// this sends to have not moved yet.
    fn merge(&mut self, members: &[usize]) {
        let mut all: List =
            members.iter().flat_map(|&member| self.sets[member].tokens.iter().copied()).collect();
        all.sort_unstable();
        all.dedup();
        let overflows = all.len() > self.limit;
        for &member in members.iter().filter(|_| !overflows) {
            let set = &self.sets[member];
            let new: List =
                all.iter().copied().filter(|token| set.tokens.binary_search(token).is_err()).collect();
            self.grow(member as u32, &new);
            self.sets[member].successors.clone().into_iter().for_each(|next| self.send(next, &new));
        }
        for &member in &members[1..] {
            let old = mem::take(&mut self.sets[member]);
            let first = &mut self.sets[members[0]];
            first.inbox.extend(old.inbox);
            first.successors.extend(old.successors);
            first.watchers.extend(old.watchers);
            first.must_saturate |= old.must_saturate;
        }
        if overflows {
            self.sets[members[0]].inbox.extend(all);
        }
    }
}
