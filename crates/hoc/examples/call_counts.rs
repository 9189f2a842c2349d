//! A profiler as a plugin: `hoc`, whose programs count the calls of each function.
//!
//!     cargo run --release --example call_counts -- run prog.hl
//!     head prog.profile

use hoc::kernel::{Context, OriginKind, Pass, Program};
use hoc::{Compiler, Place, Tally};

struct CallCounts;

impl Pass for CallCounts {
    fn name(&self) -> &str {
        "call-counts"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let (flow, mut tally) = (context.facts::<hoc::flow::Flow>(program), Tally::default());
        for (id, fun) in &mut program.funs {
            let origin = fun.origin;
            if origin.span.is_users()
                && matches!(origin.kind, OriginKind::Binding { .. })
                && flow.is_reached(id)
            {
                let count =
                    tally.add(&mut fun.vars, &format!("calls of {}.{}", origin.module, origin.name), 1);
                fun.body.stmts.insert(0, count);
            }
        }
        tally.install(program);
        Ok(())
    }
}

pub fn main() -> std::process::ExitCode {
    // At the start, so that a function is counted even where it is later inlined.
    Compiler::new().pass(Place::Start, CallCounts).main()
}
