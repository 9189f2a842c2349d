//! Records which top-level thunks the code from each point on can still mention.
//!
//! The collector follows this graph from the return addresses and closures that it finds, and frees the
//! value of every top-level thunk that it does not reach.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Block, Exit, Fun, FunId, GlobalId, JoinId, Op, Program, Stmt, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::liveness::{label, ops};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Item {
    /// All that the function mentions.
    Fun(FunId),
    Global(GlobalId),
    /// All that a node of the same unit holds.
    Node(usize),
}

/// The functions and globals that lead to a top-level thunk. No others are worth recording.
pub struct Mentions {
    leading: FxHashSet<Item>,
    /// Each of them that is a function, with those that it mentions.
    pub of_funs: Vec<(FunId, Vec<Item>)>,
}

impl Mentions {
    pub fn new(program: &Program, mut edges: Vec<(Item, Item)>) -> Mentions {
        edges.sort_unstable();
        edges.dedup();
        let mut users: FxHashMap<Item, Vec<Item>> = FxHashMap::default();
        edges.iter().for_each(|&(from, to)| users.entry(to).or_default().push(from));
        let thunks = program.globals.iter().filter(|(_, global)| matches!(global.init, Op::Thunk(..)));
        let mut pending: Vec<Item> = thunks.map(|(global, _)| Item::Global(global)).collect();
        let mut leading = FxHashSet::default();
        while let Some(item) = pending.pop() {
            if leading.insert(item) {
                pending.extend(users.remove(&item).unwrap_or_default());
            }
        }
        edges.retain(|(_, to)| leading.contains(to));
        let of_fun = |group: &[(Item, Item)]| match group[0].0 {
            Item::Fun(fun) => Some((fun, group.iter().map(|&(_, to)| to).collect())),
            _ => None,
        };
        Mentions { of_funs: edges.chunk_by(|a, b| a.0 == b.0).filter_map(of_fun).collect(), leading }
    }

    /// The item, unless nothing is lost by leaving it out.
    pub fn relevant(&self, item: Item) -> Option<Item> {
        self.leading.contains(&item).then_some(item)
    }
}

/// The part of the graph that lies inside one function.
#[derive(Default)]
pub struct Reach {
    pub nodes: Vec<Vec<Item>>,
    /// Before and after each instruction, by its label.
    pub around: SecondaryMap<Var, [Option<Item>; 2]>,
    /// At the start of each join point.
    pub joins: SecondaryMap<JoinId, Option<Item>>,
}

impl Reach {
    pub fn new(mentions: &Mentions, id: FunId, fun: &Fun) -> Reach {
        let mut reach = Reach::default();
        if mentions.relevant(Item::Fun(id)).is_some() {
            reach.block(mentions, &fun.body);
        }
        reach
    }

    fn block(&mut self, mentions: &Mentions, block: &Block) -> Option<Item> {
        for stmt in &block.stmts {
            let Stmt::Join(join) = stmt else { continue };
            if join.is_loop {
                let node = self.nodes.len();
                self.nodes.push(Vec::new());
                self.joins[join.id] = Some(Item::Node(node));
                self.nodes[node] = self.block(mentions, &join.body).into_iter().collect();
            } else {
                self.joins[join.id] = self.block(mentions, &join.body);
            }
        }
        let mut items: Vec<Item> = match &block.exit {
            Exit::Jump(join, _) => self.joins[*join].into_iter().collect(),
            Exit::Case(case) => case.branches().filter_map(|branch| self.block(mentions, branch)).collect(),
            Exit::Return(_) | Exit::Unreachable => Vec::new(),
        };
        items.extend(block.exit.operands().iter().filter_map(|&atom| mentions.relevant(item(atom)?)));
        let mut after = self.node(items);
        for stmt in block.stmts.iter().rev() {
            let Some(label) = label(stmt) else { continue };
            let own =
                ops(stmt).flat_map(|op| op.operands().filter_map(item).chain(op.callee().map(Item::Fun)));
            let before = self.node(own.filter_map(|item| mentions.relevant(item)).chain(after).collect());
            self.around[label] = [before, after];
            after = before;
        }
        after
    }

    fn node(&mut self, mut items: Vec<Item>) -> Option<Item> {
        items.sort_unstable();
        items.dedup();
        if items.len() <= 1 {
            return items.pop();
        }
        self.nodes.push(items);
        Some(Item::Node(self.nodes.len() - 1))
    }
}

fn item(atom: Atom) -> Option<Item> {
    match atom {
        Atom::Fun(fun) => Some(Item::Fun(fun)),
        Atom::Global(global) => Some(Item::Global(global)),
        _ => None,
    }
}
