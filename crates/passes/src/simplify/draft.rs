//! The function being written, as blocks that can be left open and continued later.

use cranelift_entity::{PrimaryMap, entity_impl};
use hoc_kernel::{Arm, Atom, Block, Case, Exit, Join, JoinId, Pattern, Stmt, Var};

use super::facts::Path;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct DraftId(u32);
entity_impl!(DraftId);

pub(super) struct Draft {
    /// The block around this one, which always has a lower number.
    parent: Option<DraftId>,
    pub stmts: Vec<Stmt>,
    /// They stand between the statements and the ending, the last one first.
    pub joins: Vec<DraftJoin>,
    pub ending: Ending,
    /// What is known after the statements, once the rewriter has left the block.
    pub path: Path,
}

pub(super) struct DraftJoin {
    pub id: JoinId,
    pub is_loop: bool,
    pub params: Vec<Var>,
    pub body: DraftId,
}

pub(super) enum Ending {
    Exit(Exit),
    Continue(DraftId),
    /// A branch without a pattern is the default.
    Case(Atom, Vec<(Option<Pattern>, Vec<Var>, DraftId)>),
}

#[derive(Default)]
pub(super) struct Drafts(pub PrimaryMap<DraftId, Draft>);

impl Drafts {
    pub fn add(&mut self, parent: Option<DraftId>, path: Path) -> DraftId {
        let ending = Ending::Exit(Exit::Unreachable);
        self.0.push(Draft { parent, stmts: Vec::new(), joins: Vec::new(), ending, path })
    }

    /// The innermost block around both.
    pub fn common(&self, mut first: DraftId, mut second: DraftId) -> DraftId {
        while first != second {
            let inner = if first.0 > second.0 { &mut first } else { &mut second };
            *inner = self.0[*inner].parent.expect("only the first block has no parent");
        }
        first
    }

    pub fn finish(&mut self, mut id: DraftId) -> Block {
        let mut stmts = std::mem::take(&mut self.0[id].stmts);
        loop {
            stmts.append(&mut self.0[id].stmts);
            while let Some(DraftJoin { id, is_loop, params, body }) = self.0[id].joins.pop() {
                stmts.push(Stmt::Join(Join { id, is_loop, params, body: self.finish(body) }));
            }
            match std::mem::replace(&mut self.0[id].ending, Ending::Exit(Exit::Unreachable)) {
                Ending::Exit(exit) => return Block { stmts, exit },
                Ending::Continue(next) => id = next,
                Ending::Case(scrutinee, branches) => {
                    let mut case =
                        Case { scrutinee, arms: Vec::with_capacity(branches.len()), default: None };
                    for (pattern, fields, body) in branches {
                        let body = self.finish(body);
                        match pattern {
                            Some(pattern) => case.arms.push(Arm { pattern, fields, body }),
                            None => case.default = Some(body),
                        }
                    }
                    return Block { stmts, exit: Exit::Case(Box::new(case)) };
                }
            }
        }
    }
}
