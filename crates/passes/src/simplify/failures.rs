//! Moves the code that builds an error out of line, so that what is left is small enough to inline.
//!
//!     case i { 0 -> let m = call message(n); prim throw(m); ... }    ==>    case i { 0 -> call fail(n); ... }

use hoc_kernel::{Atom, Exit, Fun, Op, Rep, Stmt};

use super::{Extension, Progress, Simplifier, Summary};
use crate::edit::{outline, take_body};
use crate::facts::size;

const MIN_SIZE: u32 = 5;

impl<E: Extension> Simplifier<'_, E> {
    pub(super) fn outline_failures(&mut self, fun: &mut Fun) {
        let Exit::Case(_) = fun.body.exit else { return };
        let mut body = take_body(fun);
        body.for_each_block_mut(&mut |block| {
            if block.exit == Exit::Unreachable
                && block.stmts.len() > 1
                && block.stmts.iter().all(is_pure_step)
                && size(block) >= MIN_SIZE
            {
                let (failure, args) = outline(fun, std::mem::take(&mut block.stmts), Exit::Unreachable);
                let size = size(&failure.body);
                let id = self.program.funs.push(failure);
                self.summaries[id] = Summary {
                    progress: Progress::Done,
                    mentions: 1,
                    size,
                    never_returns: true,
                    ..Summary::default()
                };
                block.stmts.push(Stmt::bind(fun.temporary(Rep::Value, fun.origin.span), Op::Call(id, args)));
            }
        });
        fun.body = body;
    }
}

fn is_pure_step(stmt: &Stmt) -> bool {
    matches!(stmt, Stmt::Let(_, op) if op.operands().all(|operand| operand != Atom::Token))
}
