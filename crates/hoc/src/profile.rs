//! Makes a program count its allocations and unknown calls by place, for `hoc explain`.

use hoc_kernel::{Program, Stmt};
use hoc_passes::Tally;
use hoc_source::SourceMap;

pub(crate) fn instrument(program: &mut Program, sources: &SourceMap) {
    let (counters, mut tally) = (hoc_report::counters(sources, program), Tally::default());
    for (id, fun) in &mut program.funs {
        fun.body.for_each_block_mut(&mut |block| {
            for stmt in std::mem::take(&mut block.stmts) {
                let labels = match &stmt {
                    Stmt::Let(vars, _) => vec![vars[0]],
                    Stmt::Rec(group) => group.iter().map(|(var, _)| *var).collect(),
                    Stmt::Join(_) => Vec::new(),
                };
                for (counter, amount) in
                    labels.into_iter().filter_map(|label| counters.get(&(id, label))).flatten()
                {
                    block.stmts.push(tally.add(&mut fun.vars, counter, *amount as i64));
                }
                block.stmts.push(stmt);
            }
        });
    }
    tally.install(program);
}
