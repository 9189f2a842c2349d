//! Writes a block from top to bottom, though what follows a `case` or a join point nests inside it.

use crate::{Arm, Atom, Block, Case, ConId, Exit, Join, JoinId, Op, Pattern, Stmt, Var};

/// A block that is being written.
#[derive(Default)]
pub struct Builder {
    /// Blocks whose innermost part is still being written, outermost first.
    open: Vec<(Vec<Stmt>, Opening)>,
    stmts: Vec<Stmt>,
}

enum Opening {
    Arm(Atom, ConId, Vec<Var>),
    Join(JoinId, Vec<Var>, Block),
}

impl Builder {
    /// Adds a statement.
    pub fn push(&mut self, stmt: Stmt) {
        self.stmts.push(stmt);
    }

    /// Adds `let var = op`, and gives `var`.
    pub fn bind(&mut self, var: Var, op: Op) -> Atom {
        self.push(Stmt::bind(var, op));
        Atom::Var(var)
    }

    /// Binds the fields of a value that is certain to be `con`.
    pub fn unpack(&mut self, value: Atom, con: ConId, fields: Vec<Var>) {
        self.open.push((std::mem::take(&mut self.stmts), Opening::Arm(value, con, fields)));
    }

    /// Runs `entry`, which jumps to `join`. What is written next is the body of `join`.
    pub fn merge(&mut self, entry: Block, join: JoinId, params: Vec<Var>) {
        self.open.push((std::mem::take(&mut self.stmts), Opening::Join(join, params, entry)));
    }

    /// The whole block, whose innermost part ends in `exit`.
    pub fn finish(self, exit: Exit) -> Block {
        let close = |body, (mut stmts, opening): (Vec<Stmt>, Opening)| match opening {
            Opening::Arm(scrutinee, con, fields) => {
                let arms = vec![Arm { pattern: Pattern::Con(con), fields, body }];
                Block { stmts, exit: Exit::Case(Box::new(Case { scrutinee, arms, default: None })) }
            }
            Opening::Join(id, params, entry) => {
                stmts.push(Stmt::Join(Join { id, is_loop: false, params, body }));
                stmts.extend(entry.stmts);
                Block { stmts, exit: entry.exit }
            }
        };
        self.open.into_iter().rev().fold(Block { stmts: self.stmts, exit }, close)
    }
}
