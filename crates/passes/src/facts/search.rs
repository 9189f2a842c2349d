//! Whether a block holds something, at any depth.

use hoc_kernel::{Block, Exit, Op, Stmt};

pub trait Search {
    /// Whether `test` holds of this block, or of one inside it.
    fn any_block(&self, test: &mut impl FnMut(&Block) -> bool) -> bool;

    /// Whether `test` holds of some instruction.
    fn any_op(&self, mut test: impl FnMut(&Op) -> bool) -> bool {
        self.any_block(&mut |block| {
            block.stmts.iter().any(|stmt| match stmt {
                Stmt::Let(_, op) => test(op),
                Stmt::Rec(group) => group.iter().any(|(_, op)| test(op)),
                Stmt::Join(_) => false,
            })
        })
    }

    /// Whether it calls an unknown function.
    fn has_application(&self) -> bool {
        self.any_op(|op| matches!(op, Op::Apply(..)))
    }

    /// Whether one of its join points is a loop.
    fn has_loop(&self) -> bool {
        self.any_block(&mut |block| {
            block.stmts.iter().any(|stmt| matches!(stmt, Stmt::Join(join) if join.is_loop))
        })
    }
}

impl Search for Block {
    fn any_block(&self, test: &mut impl FnMut(&Block) -> bool) -> bool {
        test(self)
            || self.stmts.iter().any(|stmt| matches!(stmt, Stmt::Join(join) if join.body.any_block(test)))
            || matches!(&self.exit, Exit::Case(case) if case.branches().any(|branch| branch.any_block(test)))
    }
}
