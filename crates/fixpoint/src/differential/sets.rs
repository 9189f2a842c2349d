//! The sets of a network, the inclusions between them, and the changes that wait to be applied.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use smallvec::SmallVec;

use super::Token;

pub type List = SmallVec<[u32; 4]>;

/// An event whose watcher is an index. The order is the one in which a wave reports them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum News {
    Arrived(u32, Token),
    Saturated(u32),
    Escaped(Token),
}

#[derive(Default)]
pub struct Set {
    /// Ascending.
    pub tokens: List,
    /// Sent here and not yet looked at: in any order, and perhaps not new.
    pub inbox: List,
    pub successors: List,
    pub watchers: List,
    /// Its place in the order of components.
    pub rank: u32,
    pub is_saturated: bool,
    pub must_saturate: bool,
    pub is_queued: bool,
}

pub struct Sets {
    pub limit: usize,
    pub sets: Vec<Set>,
    /// For each node, the one that holds its set. The nodes of a cycle share one.
    pub owner: Vec<u32>,
    /// The sets that have mail, by rank.
    pub queue: BinaryHeap<Reverse<(u32, u32)>>,
    pub edges: usize,
    /// How many tokens have been put in a set or sent on from it.
    pub moves: u64,
    /// Edges added and followed since the components were last found, less what finding them cost.
    pub disorder: isize,
    /// By token, the one that has taken its place.
    pub substitutes: Vec<Option<Token>>,
    pub has_escaped: Vec<bool>,
    pub news: Vec<News>,
    watched: Vec<u32>,
}

impl Sets {
    pub fn new(limit: usize) -> Sets {
        Sets {
            limit,
            sets: Vec::new(),
            owner: Vec::new(),
            queue: BinaryHeap::new(),
            edges: 0,
            moves: 0,
            disorder: 0,
            substitutes: Vec::new(),
            watched: Vec::new(),
            has_escaped: Vec::new(),
            news: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.sets.len()
    }

    pub fn add(&mut self) -> u32 {
        let node = u32::try_from(self.len()).expect("fewer than 2^32 nodes");
        self.sets.push(Set { rank: node, ..Set::default() });
        self.owner.push(node);
        node
    }

    pub fn set(&self, node: u32) -> &Set {
        &self.sets[self.owner[node as usize] as usize]
    }

    pub fn set_mut(&mut self, node: u32) -> &mut Set {
        &mut self.sets[self.owner[node as usize] as usize]
    }

    pub fn tokens(&self, node: u32) -> Option<&[Token]> {
        let set = self.set(node);
        (!set.is_saturated).then_some(&set.tokens)
    }

    fn enqueue(&mut self, node: u32) {
        let set = self.set_mut(node);
        if !mem::replace(&mut set.is_queued, true) {
            let rank = set.rank;
            self.queue.push(Reverse((rank, node)));
        }
    }

    pub fn dequeue(&mut self) -> Option<u32> {
        let Reverse((_, node)) = self.queue.pop()?;
        self.set_mut(node).is_queued = false;
        Some(self.owner[node as usize])
    }

    pub fn send(&mut self, node: u32, tokens: &[Token]) {
        if self.set(node).is_saturated {
            self.escape(tokens);
        } else if !tokens.is_empty() {
            self.set_mut(node).inbox.extend_from_slice(tokens);
            self.enqueue(node);
        }
    }

    pub fn send_saturation(&mut self, node: u32) {
        if !self.set(node).is_saturated {
            self.set_mut(node).must_saturate = true;
            self.enqueue(node);
        }
    }

    pub fn connect(&mut self, from: u32, to: u32) {
        let is_loop = self.owner[from as usize] == self.owner[to as usize];
        let source = self.set_mut(from);
        if source.is_saturated {
            self.send_saturation(to);
        } else if !is_loop && source.successors.last() != Some(&to) {
            source.successors.push(to);
            let tokens = mem::take(&mut source.tokens);
            self.send(to, &tokens);
            self.set_mut(from).tokens = tokens;
            self.edges += 1;
            self.disorder += 1;
        }
    }

    /// Adds the next watcher.
    pub fn watch(&mut self, node: u32) {
        let watcher = self.watched.len() as u32;
        self.watched.push(node);
        let set = &mut self.sets[self.owner[node as usize] as usize];
        if set.is_saturated {
            self.news.push(News::Saturated(watcher));
        } else {
            set.watchers.push(watcher);
            self.news.extend(set.tokens.iter().map(|&token| News::Arrived(watcher, token)));
        }
    }

    pub fn escape(&mut self, tokens: &[Token]) {
        for &token in tokens {
            if self.has_escaped.len() <= token as usize {
                self.has_escaped.resize(token as usize + 1, false);
            }
            if !mem::replace(&mut self.has_escaped[token as usize], true) {
                self.news.push(News::Escaped(token));
            }
        }
    }

    /// Empties the inbox of `node`, and gives what was new in it, ascending.
    pub fn take_new(&mut self, node: u32) -> List {
        let set = self.set_mut(node);
        let mut new = mem::take(&mut set.inbox);
        new.sort_unstable();
        new.dedup();
        new.retain(|token| set.tokens.binary_search(token).is_err());
        new
    }

    /// Adds tokens that are new and ascending, and tells the watchers.
    pub fn grow(&mut self, node: u32, new: &[Token]) {
        let set = &mut self.sets[self.owner[node as usize] as usize];
        set.tokens.extend_from_slice(new);
        self.moves += (new.len() * (1 + set.successors.len())) as u64;
        // The stable sort finds the two runs and merges them.
        set.tokens.sort();
        for &watcher in &set.watchers {
            self.news.extend(new.iter().map(|&token| News::Arrived(watcher, token)));
        }
    }

    /// Saturates a set and tells the watchers. Gives its successors, which it needs no longer.
    pub fn make_saturated(&mut self, node: u32) -> List {
        let set = self.set_mut(node);
        let old = mem::replace(set, Set { is_saturated: true, rank: set.rank, ..Set::default() });
        self.escape(&old.tokens);
        self.escape(&old.inbox);
        self.news.extend(old.watchers.into_iter().map(News::Saturated));
        old.successors
    }

    /// Moves the events of a finished wave into the empty `due`, the first one last.
    pub fn take_news(&mut self, due: &mut Vec<News>) {
        mem::swap(due, &mut self.news);
        // Which tokens a set got before it saturated depends on the order within the wave.
        due.retain(|&news| match news {
            News::Arrived(watcher, _) => !self.set(self.watched[watcher as usize]).is_saturated,
            _ => true,
        });
        due.sort_unstable_by_key(|&news| Reverse(news));
    }
}
