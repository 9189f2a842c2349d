//! How much machine code a piece of kernel code will make. Every limit on copying is in these units.

use hoc_kernel::{Block, ConId, Exit, Op, Prim, Program, Stmt};

/// An estimate of the machine code for a block, in which simple instructions count 1.
pub fn size(block: &Block) -> u32 {
    let mut total = 0;
    block.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            total += match stmt {
                Stmt::Let(_, op) => op_size(op),
                Stmt::Rec(group) => group.iter().map(|(_, op)| op_size(op)).sum(),
                Stmt::Join(_) => 0,
            };
        }
        if let Exit::Case(case) = &block.exit {
            total += case.branches().count() as u32 - 1;
        }
    });
    total
}

/// The size of all functions together.
pub fn program_size(program: &Program) -> u32 {
    program.funs.values().map(|fun| size(&fun.body)).sum()
}

fn op_size(op: &Op) -> u32 {
    match op {
        Op::Prim(Prim::Evaluated, _) => 0,
        Op::Eval(_) | Op::Prim(..) | Op::Con(ConId::INT, _) => 1,
        _ => 2 + op.operands().count() as u32 / 2,
    }
}
