//! The time of each stage of the compiler, on two of the benchmark programs.

use std::path::Path;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use hoc::flow::Flow;
use hoc::strictness::Strictness;
use hoc::{Emit, Level, Pipeline, Plan, Roots, Session, Settings};

fn stages(criterion: &mut Criterion) {
    for name in ["parser", "mtl_checker"] {
        let file = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../benches/programs/{name}.hl"));
        let (session, mut group) = (|| Session::new(Settings::default()), criterion.benchmark_group(name));
        group.sample_size(10);
        let resolve = || {
            let (options, mut sources) = (
                hoc_resolve::Options { import_dirs: vec![], extensions: vec![], need_main: true },
                Default::default(),
            );
            (hoc_resolve::load(&file, &options, hoc_library::MODULES, &mut sources).unwrap(), sources)
        };
        group.bench_function("parse and resolve", |it| it.iter(resolve));
        let (resolved, sources) = resolve();
        let check = || hoc_types::Checker::new(&resolved, &sources, hoc_types::Warnings::Cheap);
        group.bench_function("check types", |it| it.iter(check));
        group.bench_function("lower", |it| {
            it.iter_batched_ref(check, |it| hoc_lower::lower(it, Roots::Main), BatchSize::LargeInput)
        });
        let lower = || hoc_lower::lower(&mut check(), Roots::Main);
        group.bench_function("lift", |it| it.iter_batched(lower, hoc::kernel::lift, BatchSize::LargeInput));

        let written = session().load(&file, Roots::Main).unwrap();
        group.bench_function("flow", |it| it.iter(|| Flow::new(&written, &Default::default())));
        group.bench_function("strictness", |it| it.iter(|| Strictness::new(&written, &Default::default())));
        let optimise = |level| {
            let mut program = written.clone();
            session()
                .optimise(&mut program, &Pipeline::new(Plan { level, flow: true, strictness: true }))
                .unwrap();
            program
        };
        group.bench_function("passes of -O1", |it| it.iter(|| optimise(Level::O1)));
        group.bench_function("passes of -O2", |it| it.iter(|| optimise(Level::O2)));

        let optimised = optimise(Level::O2);
        let generate = || session().emit(&optimised, Level::O2, Emit::Obj).unwrap();
        group.bench_function("generate code", |it| it.iter(generate));
        let (object, folder) = (generate(), tempfile::tempdir().unwrap());
        group.bench_function("link", |it| {
            it.iter(|| session().link(&object, &folder.path().join(name)).unwrap())
        });
    }
}

criterion_group!(benches, stages);
criterion_main!(benches);
