//! The interpreter bears out what the analyses claim, on the small programs of the suite and on random ones.

mod flow;
mod strictness;

use std::path::Path;

use hoc::{Roots, Session, Settings};
use hoc_kernel::interpret::{Observer, run_observed};
use hoc_kernel::{Atom, Context, Effect, Fun, Op, OriginKind, Prim, Program, Rep, Span, Stmt, VarInfo};
use hoc_passes::{Level, Plan};

/// How many random programs share a module, and so the work of loading the library.
const BATCH: u64 = 8;

/// The random programs that a test tries, in batches. `HOC_SEEDS` asks for more.
fn batches() -> impl Iterator<Item = Vec<hoc_fuzz::Program>> {
    let seeds = std::env::var("HOC_SEEDS").map_or(64, |count| count.parse().expect("HOC_SEEDS is a number"));
    (0..seeds).step_by(BATCH as usize).map(|first: u64| {
        println!("the batch from seed {first}");
        (first..first + BATCH).map(hoc_fuzz::Program::new).collect()
    })
}

/// The programs of two folders of the suite that read no input.
fn small_programs() -> impl Iterator<Item = Program> {
    let mut paths = Vec::new();
    for folder in ["analysis", "core"] {
        for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).read_dir().unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|it| it == "hl") && !path.with_extension("stdin").exists() {
                paths.push(path);
            }
        }
    }
    paths.sort();
    paths.into_iter().map(|path| {
        println!("{}", path.display());
        load(&path)
    })
}

/// The program as it is written, but silent.
fn load(path: &Path) -> Program {
    let mut session = Session::new(Settings::default());
    let loaded = session.load(path, Roots::UsersFunctions);
    let mut program = loaded.unwrap_or_else(|failure| panic!("{}", session.render(&failure)));
    // These roots allow a module without `main`, whose run would bear out nothing.
    let is_main = |fun: &Fun| {
        fun.origin.name.as_str() == "main" && matches!(fun.origin.kind, OriginKind::Binding { .. })
    };
    assert!(program.funs.iter().any(|(_, fun)| is_main(fun)), "{} has no `main`", path.display());
    silence(&mut program);
    program
}

fn load_text(source: &str) -> Program {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("Main.hs");
    std::fs::write(&path, source).unwrap();
    load(&path)
}

/// Turns each action of the host into a `barrier` that gives 0, or for the command line and the environment
/// "no more".
fn silence(program: &mut Program) {
    for fun in program.funs.values_mut() {
        fun.body.for_each_block_mut(&mut |block| {
            for mut stmt in std::mem::take(&mut block.stmts) {
                if let Stmt::Let(_, Op::Prim(prim @ Prim::Host(_), args)) = &mut stmt
                    && prim.effect() == Effect::Io
                {
                    let token = fun.vars.push(VarInfo { rep: Rep::Token, name: "".into(), span: Span::NONE });
                    block.stmts.push(Stmt::bind(token, Op::Prim(Prim::Barrier, vec![Atom::Token])));
                    (*prim, *args) = match (prim.name(), prim.signature().result) {
                        ("command_word" | "environment_entry", _) => {
                            (Prim::IntSub, vec![Atom::Int(0), Atom::Int(1)])
                        }
                        (_, Rep::Int) => (Prim::IntPopCount, vec![Atom::Int(0)]),
                        _ => (Prim::DoubleFromInt, vec![Atom::Int(0)]),
                    };
                }
                block.stmts.push(stmt);
            }
        });
    }
}

/// The program as it is written, and as the optimiser leaves it without the analyses: with loops, unboxed
/// values and several results.
fn both_forms(written: Program) -> [Program; 2] {
    let (mut optimised, mut context) = (written.clone(), Context::default());
    for pass in hoc_passes::pipeline(Plan { level: Level::O1, flow: false, strictness: false }) {
        context.run(pass, &mut optimised).unwrap();
    }
    [written, optimised]
}

/// Runs a test on a stack that suits the compiler's recursion.
fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    let outcome = std::thread::Builder::new().stack_size(1 << 28).spawn(test).unwrap().join();
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
}

/// Stops a run that has had its share of steps.
struct Fuel(u32);

impl Fuel {
    fn is_spent(&mut self) -> bool {
        self.0 = self.0.saturating_sub(1);
        self.0 == 0
    }
}

impl Observer for Fuel {
    fn should_stop(&mut self) -> bool {
        self.is_spent()
    }
}

/// Runs that spent all their steps in some silenced service would bear out any claim.
#[test]
fn most_silent_programs_run_to_their_end() {
    on_large_stack(|| {
        let ends =
            |batch: Vec<_>| run_observed(&load_text(&hoc_fuzz::source(&batch)), &mut Fuel(300_000)) == Ok(0);
        let endings = Vec::from_iter(batches().map(ends));
        assert!(2 * endings.iter().filter(|&&has_ended| has_ended).count() > endings.len(), "{endings:?}");
    });
}
