//! Inclusions between sets of tokens, solved by sending only differences, in the order of the strongly
//! connected components: section 6.1 of Stefanescu and Zhou, "An Equational Framework for the Flow
//! Analysis of Higher Order Functional Programs".
//!
//! A conditional constraint is a *watcher*. It hears of each token that reaches its node, and may answer
//! with more nodes and constraints, so that equations are made only on demand.
//!
//! ```
//! use hoc_fixpoint::differential::{Event, Network, Settings};
//!
//! let mut network = Network::new(Settings::default());
//! let [function, argument, parameter] = [(); 3].map(|()| network.node());
//! network.insert(function, 7);
//! network.insert(argument, 1);
//! // If token 7 reaches `function`, then `argument` flows to `parameter`.
//! network.watch(function, (argument, parameter));
//! while let Some(event) = network.next_event()? {
//!     if let Event::Arrived((from, to), 7) = event {
//!         network.flow(from, to);
//!     }
//! }
//! assert_eq!(network.tokens(parameter), Some(&[1][..]));
//! # Ok::<(), hoc_fixpoint::Exhausted>(())
//! ```
//!
//! The solver works in waves: it closes the sets under the present inclusions, and then reports what
//! changed, in a fixed order. So the events do not depend on how a wave is computed.

mod general;
mod sets;
mod substitute;
mod wave;

use crate::{Exhausted, Solver};
use sets::{News, Sets};

/// An element of a set. What it stands for is the caller's business.
pub type Token = u32;

/// A variable whose value is a set of tokens.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Node(u32);

/// How a [`Network`] is solved. The default is differential, with no limits.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// A set with more tokens than this *saturates*: it stands for anything, as does every set that it
    /// flows to, and the tokens that reach it *escape*.
    pub set_limit: usize,
    /// How many steps are allowed. Each node, constraint and event is one.
    pub budget: u64,
    /// A general solver to compute each wave from whole sets, in place of differences.
    pub solver: Option<Solver>,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { set_limit: usize::MAX, budget: u64::MAX, solver: None }
    }
}

/// Something that the owner of a [`Network`] may have to answer. Each is reported once.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Event<W> {
    /// A token reached the node of this watcher.
    Arrived(W, Token),
    /// The node of this watcher saturated. It will hear nothing more.
    Saturated(W),
    /// A token reached a saturated set.
    Escaped(Token),
}

/// A growing system of inclusions, with watchers of type `W`.
pub struct Network<W> {
    settings: Settings,
    sets: Sets,
    watchers: Vec<W>,
    /// The events of the last wave that are not yet reported, the next one last.
    due: Vec<News>,
    steps: u64,
}

impl<W: Clone> Network<W> {
    /// A network with no nodes.
    pub fn new(settings: Settings) -> Self {
        Network {
            settings,
            sets: Sets::new(settings.set_limit),
            watchers: Vec::new(),
            due: Vec::new(),
            steps: 0,
        }
    }

    /// Adds a node whose set is empty.
    pub fn node(&mut self) -> Node {
        self.steps += 1;
        Node(self.sets.add())
    }

    /// Requires `node` to hold `token`. Tokens index a table, so keep them small.
    pub fn insert(&mut self, node: Node, token: Token) {
        self.steps += 1;
        self.sets.send(node.0, &[self.sets.current(token)]);
    }

    /// Requires `node` to stand for anything.
    pub fn saturate(&mut self, node: Node) {
        self.steps += 1;
        self.sets.send_saturation(node.0);
    }

    /// Requires `to` to hold all that `from` holds.
    pub fn flow(&mut self, from: Node, to: Node) {
        self.steps += 1;
        self.sets.connect(from.0, to.0);
    }

    /// Has `watcher` hear of every token in `node`, those already there too.
    pub fn watch(&mut self, node: Node, watcher: W) {
        self.steps += 1;
        self.watchers.push(watcher);
        self.sets.watch(node.0);
    }

    /// The next event, or `None` when all constraints hold and all is reported.
    pub fn next_event(&mut self) -> Result<Option<Event<W>>, Exhausted> {
        if self.steps > self.settings.budget {
            return Err(Exhausted);
        }
        if self.due.is_empty() {
            match self.settings.solver {
                None => self.sets.send_differences(),
                Some(solver) => self.sets.solve_with(solver),
            }
            self.sets.take_news(&mut self.due);
            self.steps += self.due.len() as u64;
        }
        let watcher = |index: u32| self.watchers[index as usize].clone();
        Ok(self.due.pop().map(|news| match news {
            News::Arrived(index, token) => Event::Arrived(watcher(index), token),
            News::Saturated(index) => Event::Saturated(watcher(index)),
            News::Escaped(token) => Event::Escaped(token),
        }))
    }

    /// The tokens of `node` after the last wave, in ascending order, or `None` if it is saturated.
    pub fn tokens(&self, node: Node) -> Option<&[Token]> {
        self.sets.tokens(node.0)
    }

    /// The sets that have more than `count` tokens after the last wave. Some may come more than once.
    pub fn sets_larger_than(&self, count: usize) -> impl Iterator<Item = &[Token]> {
        self.sets.sets.iter().map(|set| &set.tokens[..]).filter(move |tokens| tokens.len() > count)
    }

    /// Puts the second token of each pair in the place of the first, in all sets and from now on. Watchers hear of
    /// a substitute like any other token. It takes time for every node, so give it many pairs at once.
    pub fn substitute(&mut self, pairs: &[(Token, Token)]) {
        self.sets.substitute(pairs, &mut self.due);
    }

    /// How often a token has been put in a set or sent on. Unlike the steps, this depends on the solver.
    pub fn moves(&self) -> u64 {
        self.sets.moves
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.sets.len()
    }

    /// How much of the budget is spent.
    pub fn steps(&self) -> u64 {
        self.steps
    }
}
