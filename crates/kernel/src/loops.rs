//! Tail calls of a function to itself, as loops.

use crate::{Atom, Block, Exit, Fun, FunId, Join, Op, Stmt, Var};

impl Block {
    /// The arguments with which this block ends in a tail call of `id`, if it does.
    pub fn tail_call_of(&self, id: FunId) -> Option<&[Atom]> {
        match self.tail_call() {
            Some(Op::Call(callee, args)) if *callee == id => Some(args),
            _ => None,
        }
    }
}

impl Fun {
    /// Replaces the tail calls of `id` by jumps to the start of this function. True if there were any.
    /// A parameter that every such call passes on unchanged stays outside the loop.
    pub fn make_loop(&mut self, id: FunId) -> bool {
        let (mut varies, mut is_loop) = (vec![false; self.params.len()], false);
        self.body.for_each_block(&mut |block| {
            let Some(args) = block.tail_call_of(id) else { return };
            is_loop = true;
            for ((varies, &param), &arg) in varies.iter_mut().zip(&self.params).zip(args) {
                *varies |= arg != param.into() && arg != Atom::Token;
            }
        });
        if !is_loop {
            return false;
        }

        let join = self.new_join();
        self.body.for_each_block_mut(&mut |block| {
            let Some(args) = block.tail_call_of(id) else { return };
            block.exit = Exit::Jump(
                join,
                args.iter().zip(&varies).filter(|(_, varies)| **varies).map(|(&arg, _)| arg).collect(),
            );
            block.stmts.pop();
        });
        let (mut params, mut first): (Vec<Var>, Vec<Atom>) = (Vec::new(), Vec::new());
        for (param, _) in self.params.iter_mut().zip(&varies).filter(|(_, varies)| **varies) {
            params.push(*param);
            *param = self.vars.push(self.vars[*param]);
            first.push((*param).into());
        }
        let body = std::mem::replace(&mut self.body, Exit::Jump(join, first).into());
        self.body.stmts.push(Stmt::Join(Join { id: join, is_loop: true, params, body }));
        true
    }
}
