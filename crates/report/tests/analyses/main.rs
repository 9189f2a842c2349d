//! The analyses on source programs: the facts that they must find, and how they are reported.

mod facts;
mod reports;

use std::path::{Path, PathBuf};

use hoc_flow::{Constants, Flow, LastSites, Liveness, Numbers, Partitioning};
use hoc_kernel::Program;
use hoc_lower::Roots;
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
}
