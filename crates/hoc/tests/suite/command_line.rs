//! The commands, as a user meets them: what they write, and how they fail.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::process::{HOC, Sandbox};

crate::tests! {
    the_whole_library_is_well_typed,
    build_names_the_executable_after_the_file,
    run_passes_on_arguments_and_status,
    folders_and_extensions_come_from_flags,
    ghcs_flags_are_understood,
    every_form_can_be_emitted,
    opt_runs_chosen_passes,
    a_wrong_program_leaves_the_old_output,
    a_missing_file_is_named,
    only_a_build_needs_main,
    a_missing_linker_is_named,
    a_failing_linker_leaves_no_litter,
    an_interrupt_leaves_no_litter,
    sources_are_never_overwritten,
    output_that_cannot_be_written_is_named,
    a_wrong_command_line_exits_with_2,
    odd_file_names_work,
    builds_repeat_from_any_folder,
    a_failed_match_names_its_place,
    help_version_and_completions,
    bench_compares_the_levels,
    bench_refuses_builds_that_disagree,
}

pub const HELLO: &str = "main = putStrLn \"hello\"\n";

fn hello() -> Sandbox {
    Sandbox::with("hello.hl", HELLO)
}

/// Builds with a shell script as `cc`.
fn build_with_linker(sandbox: &Sandbox, script: &str) -> crate::process::Ran {
    // Another process writes it: a file that this one has open may be inherited, and then cannot run.
    sandbox.write("bin/script", format!("#!/bin/sh\n{script}\n"));
    sandbox.run(sandbox.command("cp").args(["bin/script", "bin/cc"])).succeeds();
    fs::set_permissions(sandbox.path("bin/cc"), Permissions::from_mode(0o755)).unwrap();
    sandbox.run(sandbox.command(HOC).args(["build", "hello.hl", "-O0"]).env("PATH", sandbox.path("bin")))
}

fn the_whole_library_is_well_typed() {
    Sandbox::new().hoc("check --library").succeeds();
}

fn build_names_the_executable_after_the_file() {
    let sandbox = Sandbox::with("src/hello.hs", HELLO);
    assert_eq!(sandbox.hoc("build src/hello.hs").succeeds(), "");
    assert_eq!(sandbox.files(), ["hello", "src"]);
    assert_eq!(sandbox.run(&mut sandbox.command(sandbox.path("hello"))).succeeds(), "hello\n");
}

fn run_passes_on_arguments_and_status() {
    let program = "import System.Environment\nimport System.Exit\n\
                   main = getProgName >>= putStr >> getArgs >>= print >> exitWith (ExitFailure 3)";
    let sandbox = Sandbox::with("echo.hl", program);
    for flag in ["-O0", "--interpret"] {
        let ran = sandbox.hoc(&format!("run echo.hl {flag} -- -O1 'a b'"));
        assert_eq!((ran.status, ran.stdout.as_str()), (Some(3), "echo[\"-O1\",\"a b\"]\n"), "{ran:?}");
    }
    assert_eq!(sandbox.files(), ["echo.hl"]);
}

fn folders_and_extensions_come_from_flags() {
    let sandbox = Sandbox::with("Main.hl", "import Util.Pick\nmain = print (pick True)");
    sandbox.write("lib/Util/Pick.hs", "module Util.Pick where\npick = \\case { True -> 1; False -> 2 }");
    sandbox.hoc("check Main.hl").ends(1, "Util.Pick");
    sandbox.hoc("check Main.hl -I lib").ends(1, "LambdaCase");
    assert_eq!(sandbox.hoc("run Main.hl --interpret -Ilib -XLambdaCase").succeeds(), "1\n");
}

fn ghcs_flags_are_understood() {
    let main = "module Tool where\nimport Size\nimport System.Environment\n\
        start = getArgs >>= \\args -> print (args, size * SCALE) >> print (foldr (+) 0 [1 .. 100000 * length args])";
    let sandbox = Sandbox::with("Tool.hs", main);
    sandbox.write("lib/Size.hs", "module Size where\n#if ON\nsize = 2\n#endif");
    sandbox
        .hoc("build Tool.hs -O0 -Wall -cpp -DON -DSCALE=21 -iother:lib -main-is Tool.start -rtsopts -o tool")
        .succeeds();
    let run = |args: &str| sandbox.run(sandbox.command(sandbox.path("tool")).args(args.split(' ')));
    let ran = run("a +RTS -s -A4m -RTS b");
    assert!(ran.statistic("bytes allocated") > 0);
    assert_eq!(ran.stdout, "([\"a\",\"b\"],42)\n20000100000\n");
    run("a +RTS -K300k").ends(2, "stack overflow");
    run("+RTS -Mlots").ends(2, "`-Mlots` needs a size");
}

fn every_form_can_be_emitted() {
    let sandbox = hello();
    for (form, mark) in [("kernel", "hoc-kernel 1"), ("clif", "block0"), ("asm", "%rsp")] {
        assert!(
            sandbox.hoc(&format!("build hello.hl -O0 --emit {form}")).succeeds().contains(mark),
            "{form}"
        );
    }
    sandbox.hoc("build hello.hl -O0 --emit obj").succeeds();
    assert!(sandbox.read("hello.o").starts_with(b"\x7fELF"));
    assert_eq!(sandbox.files(), ["hello.hl", "hello.o"]);
}

fn opt_runs_chosen_passes() {
    let sandbox = hello();
    assert!(sandbox.hoc("opt --list-passes").succeeds().lines().any(|name| name == "simplify"));
    let ran = sandbox.hoc("opt hello.hl --passes simplify,prune --print-after prune --time-passes");
    ran.ends(0, &format!("-- after prune\n{}", ran.stdout));
    ran.ends(0, "\nsimplify ");
    assert!(ran.stdout.len() < sandbox.hoc("opt hello.hl -O0").succeeds().len());
}

fn a_wrong_program_leaves_the_old_output() {
    let sandbox = Sandbox::with("bad.hl", "main = putStrLn True\n");
    sandbox.write("bad", "old");
    sandbox.hoc("build bad.hl").ends(1, "bad.hl:1:17");
    assert_eq!(sandbox.read("bad"), b"old");
    sandbox.write("bad.hk", "hoc-kernel 1\nfun main(_: token) -> lazy { return nothing }\n");
    sandbox.hoc("build bad.hk").ends(1, "bad.hk:2:");
}

fn a_missing_file_is_named() {
    let sandbox = Sandbox::new();
    for (command, file) in
        [("build", "gone.hl"), ("run", "gone.hk"), ("check", "gone.hs"), ("bench", "gone.hl")]
    {
        sandbox.hoc(&format!("{command} {file}")).ends(1, &format!("cannot read `{file}`"));
    }
    assert_eq!(sandbox.files(), [""; 0]);
}

fn only_a_build_needs_main() {
    let sandbox = Sandbox::with("Lib.hl", "module Lib where\ntwice f = f . f\n");
    sandbox.hoc("check Lib.hl").succeeds();
    sandbox.hoc("build Lib.hl").ends(1, "`main`");
}

fn a_missing_linker_is_named() {
    let sandbox = hello();
    sandbox
        .run(sandbox.command(HOC).args(["build", "hello.hl", "-O0"]).env("PATH", ""))
        .ends(1, "cannot find `cc`");
    assert_eq!(sandbox.files(), ["hello.hl"]);
}

fn a_failing_linker_leaves_no_litter() {
    let sandbox = hello();
    build_with_linker(&sandbox, "echo 'out of order' >&2; exit 1").ends(1, "out of order");
    assert_eq!(sandbox.files(), ["bin", "hello.hl"]);
}

fn an_interrupt_leaves_no_litter() {
    let sandbox = hello();
    build_with_linker(&sandbox, "kill -INT $PPID; exit 1").ends(130, "interrupted");
    assert_eq!(sandbox.files(), ["bin", "hello.hl"]);
}

fn sources_are_never_overwritten() {
    let sandbox = hello();
    sandbox.write("Other.hs", HELLO);
    sandbox.write("script", HELLO);
    std::os::unix::fs::symlink("hello.hl", sandbox.path("link")).unwrap();
    for line in
        ["build hello.hl -o ./hello.hl", "build hello.hl -o Other.hs", "opt hello.hl -o link", "build script"]
    {
        sandbox.hoc(&format!("{line} -O0")).ends(1, "would overwrite the source file");
    }
    ["hello.hl", "Other.hs", "script"]
        .iter()
        .for_each(|name| assert_eq!(sandbox.read(name), HELLO.as_bytes()));
}

fn output_that_cannot_be_written_is_named() {
    let sandbox = hello();
    sandbox.hoc("build hello.hl -O0 -o absent/hello").ends(1, "cannot write `absent/hello`");
    sandbox.hoc("build hello.hl -O0 -o .").ends(1, "is a folder");
    sandbox.hoc("opt hello.hl -O0 -o absent/hello.hk").ends(1, "cannot write `absent/hello.hk`");
    assert_eq!(sandbox.files(), ["hello.hl"]);
}

fn a_wrong_command_line_exits_with_2() {
    let sandbox = hello();
    let lines = [
        ("", "Usage"),
        ("biuld hello.hl", "build"),
        ("build", "name the file"),
        ("build hello.hl -O3", "0, 1 and 2"),
        ("build hello.hl --partition fine", "no partition `fine`"),
        ("build hello.hl --solver quick", "quick"),
        ("build hello.hl --print-after polish", "no pass `polish`"),
        ("opt hello.hl --passes prune,polish", "no pass `polish`"),
    ];
    lines.iter().for_each(|(line, saying)| sandbox.hoc(line).ends(2, saying));
}

fn odd_file_names_work() {
    let name = "-my prög $(x);'*";
    let sandbox = Sandbox::with(&format!("{name}.hl"), HELLO);
    sandbox.run(sandbox.command(HOC).args(["build", "-O0", "--", &format!("{name}.hl")])).succeeds();
    assert_eq!(sandbox.run(&mut sandbox.command(sandbox.path(name))).succeeds(), "hello\n");
}

const PARTIAL: &str =
    "first :: [Int] -> Int\nfirst (x : _) = x\nmain = getContents >>= print . first . map read . words\n";

fn builds_repeat_from_any_folder() {
    let (here, there) = (Sandbox::with("p.hl", PARTIAL), Sandbox::with("deep/down/p.hl", PARTIAL));
    here.hoc("build p.hl").succeeds();
    there.hoc("build deep/down/p.hl").succeeds();
    assert!(here.read("p") == there.read("p"));
}

fn a_failed_match_names_its_place() {
    let ran = Sandbox::with("p.hl", PARTIAL).hoc("run p.hl --interpret -O0");
    ran.ends(1, "p.hl:2:1-17: Non-exhaustive patterns in function first");
}

fn help_version_and_completions() {
    let sandbox = Sandbox::new();
    assert!(sandbox.hoc("--help").succeeds().contains("Examples:"));
    assert_eq!(sandbox.hoc("--version").succeeds(), format!("hoc {}\n", env!("CARGO_PKG_VERSION")));
    assert!(sandbox.hoc("completions bash").succeeds().contains("--no-strictness"));
}

fn bench_compares_the_levels() {
    let program = "-- args: 100000\nimport System.Environment\n\
                   main = getArgs >>= \\[n] -> print (sum [1 .. read n :: Int])\n";
    let sandbox = Sandbox::with("suite/sum.hl", program);
    let json = sandbox.hoc("bench suite --builds O0,O2 --runs 2 --json --svg chart.svg").succeeds();
    let builds = &serde_json::from_str::<Value>(&json).unwrap()["programs"][0]["builds"];
    assert_eq!([&builds[0]["name"], &builds[1]["name"]], ["-O0", "-O2"]);
    assert_eq!(builds[1]["seconds"].as_array().unwrap().len(), 2);
    assert!(builds[1]["bytes_allocated"].as_u64().unwrap() < builds[0]["bytes_allocated"].as_u64().unwrap());
    assert!(sandbox.read("chart.svg").starts_with(b"<svg"));
    assert_eq!(sandbox.files(), ["chart.svg", "suite"]);
}

fn bench_refuses_builds_that_disagree() {
    let sandbox =
        Sandbox::with("grow.hl", "main = appendFile \"log\" \"x\" >> readFile \"log\" >>= putStrLn\n");
    sandbox.hoc("bench grow.hl --builds O0,O1").ends(1, "their outputs differ on line 1");
}
