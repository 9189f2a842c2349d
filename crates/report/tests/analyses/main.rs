//! The analyses on source programs: the facts that they must find, how they are reported, and whether
//! the interpreter bears them out.

mod facts;
mod flow_soundness;
mod generator;
mod reports;
mod strictness_soundness;

use std::path::{Path, PathBuf};

use hoc_flow::{Constants, Flow, LastSites, Liveness, Numbers, Partitioning};
use hoc_kernel::{Atom, Context, Effect, Op, Prim, Program, Rep, Span, Stmt};
use hoc_lower::Roots;
use hoc_passes::{Level, Plan};
use hoc_report::{Details, Facts, Report};
use hoc_source::SourceMap;
use hoc_strictness::Strictness;

struct Loaded {
    sources: SourceMap,
    program: Program,
}

fn load(path: &Path) -> Loaded {
    let mut sources = SourceMap::default();
    let options = hoc_resolve::Options { import_dirs: Vec::new(), extensions: Vec::new(), need_main: true };
    let tree = hoc_resolve::load(path, &options, hoc_library::MODULES, &mut sources).and_then(|resolved| {
        let mut checker = hoc_types::Checker::new(&resolved, &sources, hoc_types::Warnings::Cheap);
        let tree = (!checker.has_errors()).then(|| hoc_lower::lower(&mut checker, Roots::UsersFunctions));
        tree.ok_or_else(|| checker.take_diagnostics())
    });
    let tree = tree.unwrap_or_else(|errors| panic!("{}", errors[0].render(&sources, false)));
    Loaded { program: hoc_kernel::lift(tree), sources }
}

fn load_text(source: &str) -> Loaded {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("Main.hl");
    std::fs::write(&path, source).unwrap();
    load(&path)
}

fn suite_programs(folder: &str) -> Vec<PathBuf> {
    let entries =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../../testsuite").join(folder).read_dir().unwrap();
    let mut paths = Vec::from_iter(
        entries
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.extension().is_some_and(|it| it == "hl")),
    );
    paths.sort();
    paths
}

/// Runs a test on a stack that suits the compiler's recursion.
fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    let outcome = std::thread::Builder::new().stack_size(1 << 28).spawn(test).unwrap().join();
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
}

impl Loaded {
    fn report(
        &self,
        partition: &str,
        solver: Option<hoc_fixpoint::Solver>,
        details: &Details,
    ) -> Result<Report, String> {
        let Loaded { sources, program } = self;
        let (mut options, mut strictness_options) =
            (hoc_flow::Options::default(), hoc_strictness::Options::default());
        (options.partition, options.solver, options.follows_branches) = (partition.parse()?, solver, false);
        strictness_options.solver = solver.unwrap_or_default();
        let (flow, strictness) =
            (&Flow::new(program, &options), &Strictness::new(program, &strictness_options));
        (options.partition, options.numbers, options.follows_branches) =
            (Partitioning::fixed(LastSites(1)), Numbers::Signs, true);
        let (numbers, constants) = (&Flow::new(program, &options), &Constants::new(program, options.budget));
        let liveness = &Liveness::new(program, strictness_options.solver);
        Report::new(Facts { sources, program, strictness, flow, numbers, constants, liveness }, details)
    }

    /// The program as it is written and as the optimiser leaves it, with loops, unboxed values and
    /// several results. In both, each action of the host is a `barrier` that gives 0.
    fn silent_forms(&self) -> [Program; 2] {
        let mut written = self.program.clone();
        for fun in written.funs.values_mut() {
            fun.body.for_each_block_mut(&mut |block| {
                for mut stmt in std::mem::take(&mut block.stmts) {
                    if let Stmt::Let(_, Op::Prim(prim @ Prim::Host(_), args)) = &mut stmt
                        && prim.effect() == Effect::Io
                    {
                        let token = fun.vars.push(hoc_kernel::VarInfo {
                            rep: Rep::Token,
                            name: "".into(),
                            span: Span::NONE,
                        });
                        block.stmts.push(Stmt::bind(token, Op::Prim(Prim::Barrier, vec![Atom::Token])));
                        let zero = if prim.signature().result == Rep::Int {
                            Prim::IntPopCount
                        } else {
                            Prim::DoubleFromInt
                        };
                        (*prim, *args) = (zero, vec![Atom::Int(0)]);
                    }
                    block.stmts.push(stmt);
                }
            });
        }
        let (mut optimised, mut context) = (written.clone(), Context::default());
        for pass in hoc_passes::pipeline(Plan { level: Level::O1, flow: false, strictness: false }) {
            context.run(pass, &mut optimised).unwrap();
        }
        [written, optimised]
    }
}

/// Stops a run that has had its share of steps.
struct Fuel(u32);

impl Fuel {
    fn is_spent(&mut self) -> bool {
        self.0 = self.0.saturating_sub(1);
        self.0 == 0
    }
}

/// How many random programs a test tries. `HOC_SEEDS` asks for more.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("HOC_SEEDS").map_or(12, |count| count.parse().expect("HOC_SEEDS is a number"))
}
