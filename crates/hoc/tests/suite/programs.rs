//! Runs each program of `testsuite/` in every way that suits it, and the benchmarks at `-O2`.

use std::process::Command;

use libtest_mimic::Trial;

use crate::case::Case;
use crate::process::{HOC, Sandbox, repository};
use crate::trial;

/// Their programs do too much work for the interpreter, or for a collection every few allocations.
const HEAVY_FOLDERS: [&str; 1] = ["semantics/"];

type Way = (&'static str, fn(&Case));

const NATIVE: [Way; 3] = [("O0", |it| native(it, "-O0")), ("O1", through_kernel_text), ("O2", optimised)];

pub fn trials() -> Vec<Trial> {
    let tests = Case::all_in(&repository().join("testsuite"), "").into_iter().map(|case| (ways(&case), case));
    let benchmarks = ["programs", "pairs", "cliffs", "packed", "higher_order", "payoff"]
        .map(|name| Case::all_in(&repository().join("benches").join(name), "benches/"));
    let benchmarks =
        benchmarks.into_iter().flatten().map(|case| (vec![("counted", counted as fn(&Case))], case));
    let trials_of = |(ways, case): (Vec<Way>, Case)| {
        ways.into_iter().map(move |(way, test)| {
            let case = case.clone();
            trial(format!("{}::{way}", case.name), move || test(&case))
        })
    };
    tests.chain(benchmarks).flat_map(trials_of).collect()
}

fn ways(case: &Case) -> Vec<Way> {
    if case.directive("error").is_some() {
        return vec![("rejected", rejected)];
    } else if case.name.starts_with("messages/") {
        return vec![("messages", messages)];
    }
    let interpreted: Way = ("interpreted", interpreted);
    NATIVE.into_iter().chain(is_light(case).then_some(interpreted)).collect()
}

fn is_light(case: &Case) -> bool {
    case.directive("heavy").is_none() && !HEAVY_FOLDERS.iter().any(|folder| case.name.starts_with(folder))
}

fn hoc(sandbox: &Sandbox, command: &str, case: &Case, flags: &[&str]) -> Command {
    let mut hoc = sandbox.command(HOC);
    hoc.arg(command).arg(&case.source).args(flags);
    hoc
}

fn build(case: &Case, level: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&mut hoc(&sandbox, "build", case, &[level, "--verify", "-o", "prog"])).succeeds();
    sandbox
}

/// Runs the executable in a folder of its own.
fn run(case: &Case, built: &Sandbox, environment: &[(&str, &str)]) {
    let sandbox = Sandbox::new();
    let ran = case.run(&sandbox, sandbox.command(built.path("prog")).envs(environment.iter().copied()));
    if let Some(limit) = case.directive("max-mb") {
        assert!(ran.peak_megabytes <= limit.parse().unwrap(), "it took {} MB", ran.peak_megabytes);
    }
}

fn native(case: &Case, level: &str) {
    run(case, &build(case, level), &[]);
}

fn optimised(case: &Case) {
    let built = build(case, "-O2");
    run(case, &built, &[]);
    if is_light(case) {
        run(case, &built, &[("HOC_GC_STRESS", "1")]);
    }
}

/// A benchmark's counts repeat, unlike its time. They may not rise far above those in `NAME.counts`.
fn counted(case: &Case) {
    let sandbox = Sandbox::new();
    sandbox.run(&mut hoc(&sandbox, "build", case, &["--verify", "--counts", "-o", "prog"])).succeeds();
    let ran = case.run(&sandbox, sandbox.command(sandbox.path("prog")).env("HOC_STATS", "1"));
    let path = case.source.with_extension("counts");
    if std::env::var_os("UPDATE_EXPECT").is_some() {
        let lines = ["bytes allocated", "thunks made", "unknown calls"]
            .map(|name| format!("{name}: {}\n", ran.statistic(name)));
        std::fs::write(&path, lines.concat()).unwrap();
    }
    for line in std::fs::read_to_string(path).unwrap().lines() {
        let (name, recorded) = line.split_once(": ").unwrap();
        let (found, recorded) = (ran.statistic(name), recorded.parse::<u64>().unwrap());
        assert!(found <= recorded + recorded / 20 + 10_000, "{name} rose from {recorded} to {found}");
    }
}

/// Printing the kernel program and reading it back changes neither its text nor what it does.
fn through_kernel_text(case: &Case) {
    let sandbox = Sandbox::new();
    let text = sandbox.run(&mut hoc(&sandbox, "opt", case, &["-O1", "--verify"])).succeeds();
    sandbox.write("prog.hk", &text);
    assert!(sandbox.hoc("opt prog.hk -O0").succeeds() == text, "the text changes when it is read back");
    sandbox.hoc("build prog.hk -O1 --passes ''").succeeds();
    run(case, &sandbox, &[]);
}

fn interpreted(case: &Case) {
    let sandbox = Sandbox::new();
    case.run(&sandbox, &mut hoc(&sandbox, "run", case, &["-O0", "--interpret", "--"]));
}

/// `-- error: 7-9 foo` wants a message that points at one of those lines and names `foo`.
fn rejected(case: &Case) {
    let sandbox = Sandbox::new();
    let ran = sandbox.run(&mut hoc(&sandbox, "build", case, &[]));
    let mut words = case.directive("error").unwrap().split_whitespace();
    let lines: Vec<u32> = words.next().unwrap().split('-').map(|line| line.parse().unwrap()).collect();
    ran.ends(1, "error");
    words.for_each(|word| ran.ends(1, word));
    let file = case.source.file_name().unwrap().display();
    let is_marked = |line| ran.stderr.contains(&format!("{file}:{line}:"));
    assert!((lines[0]..=lines[lines.len() - 1]).any(is_marked), "the wrong line is marked:\n{}", ran.stderr);
    assert_eq!(sandbox.files(), [""; 0]);
}

/// What `hoc check` says is just what the `.stderr` file holds.
fn messages(case: &Case) {
    let sandbox = Sandbox::new();
    let mut check = sandbox.command(HOC);
    check.current_dir(case.source.parent().unwrap()).arg("check").arg(case.source.file_name().unwrap());
    let ran = sandbox.run(&mut check);
    assert_eq!(ran.status, Some(i32::from(ran.stderr.starts_with("error"))), "{}", ran.stderr);
    expect_test::expect_file![case.source.with_extension("stderr")].assert_eq(&ran.stderr);
}
