//! How compiled programs meet their limits, and what their environment can ask of them.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use crate::process::{Ran, Sandbox};

crate::tests![
    an_exhausted_stack_is_reported,
    an_exhausted_heap_is_reported,
    an_impossible_array_is_reported,
    a_small_address_space_is_enough,
    a_closed_pipe_ends_the_program_quietly,
    lost_output_is_reported,
    files_that_do_not_block_are_waited_for,
    a_wrong_setting_is_named,
    statistics_count_what_happens,
    threads_do_not_change_the_code,
];

fn built(program: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::with("prog.hl", program);
    sandbox.hoc(&format!("build prog.hl {flags}")).succeeds();
    sandbox
}

fn run_with(sandbox: &Sandbox, name: &str, value: &str) -> Ran {
    sandbox.run(sandbox.command(sandbox.path("prog")).env(name, value))
}

const DEEP: &str = "main = putStr \"begun \" >> print (foldr (-) 0 [1 .. 1000000 :: Int])";

fn an_exhausted_stack_is_reported() {
    let sandbox = built(DEEP, "-O0");
    let ran = run_with(&sandbox, "HOC_MAX_STACK", "1m");
    ran.ends(2, "stack overflow");
    assert_eq!(ran.stdout, "begun ");
    assert_eq!(run_with(&sandbox, "HOC_MAX_STACK", "1g").succeeds(), "begun -500000\n");
}

fn an_exhausted_heap_is_reported() {
    let sandbox = built("main = putStr \"begun \" >> print (length (reverse [1 :: Int ..]))", "-O0");
    let ran = run_with(&sandbox, "HOC_MAX_HEAP", "32m");
    ran.ends(2, "heap exhausted");
    assert_eq!(ran.stdout, "begun ");
}

fn an_impossible_array_is_reported() {
    for prim in ["array_new(4611686018427387904, box(0), token)", "bytes_new(9223372036854775807, token)"] {
        let text = format!("hoc-kernel 1 fun main(token) -> value {{ return prim {prim} }}");
        Sandbox::with("prog.hk", text).hoc("run prog.hk -O0").ends(2, "heap exhausted");
    }
}

fn a_small_address_space_is_enough() {
    let sandbox = built(DEEP, "-O0");
    let ran = sandbox.run(sandbox.command("sh").args(["-c", "ulimit -v 2000000 && ./prog"]));
    assert_eq!(ran.succeeds(), "begun -500000\n");
}

fn a_closed_pipe_ends_the_program_quietly() {
    let sandbox = built("main = mapM_ print [1 :: Int ..]", "-O0");
    let mut command = sandbox.command(sandbox.path("prog"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &[][..]));
}

fn lost_output_is_reported() {
    let sandbox = built("main = putStrLn \"short enough to wait in the buffer\"", "-O0");
    let ran = sandbox.run(sandbox.command("sh").args(["-c", "./prog > /dev/full"]));
    ran.ends(1, "<stdout>: output was lost: No space left on device");
}

fn files_that_do_not_block_are_waited_for() {
    let sandbox = built(
        "import System.IO\nmain = putStrLn \"?\" >> hFlush stdout >> readLn >>= putStr . flip replicate 'x'",
        "-O0",
    );
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let [input, output] = [theirs.try_clone().unwrap(), theirs].map(OwnedFd::from);
    let mut child = sandbox.command(sandbox.path("prog")).stdin(input).stdout(output).spawn().unwrap();
    // The pauses let the program find no input, and then no room.
    let pause = || std::thread::sleep(std::time::Duration::from_millis(100));
    ours.read_exact(&mut [0; 2]).unwrap();
    pause();
    ours.write_all(b"2000000\n").unwrap();
    pause();
    assert_eq!(ours.read_to_end(&mut Vec::new()).unwrap(), 2_000_000);
    assert!(child.wait().unwrap().success());
}

fn a_wrong_setting_is_named() {
    run_with(&built("main = return ()", "-O0"), "HOC_MAX_HEAP", "lots").ends(2, "HOC_MAX_HEAP is `lots`");
}

fn statistics_count_what_happens() {
    let report = run_with(&built(DEEP, "-O0 --counts"), "HOC_STATS", "1").stderr;
    let figure = |name| report.lines().find_map(|line| line.strip_prefix(name)?.parse::<u64>().ok()).unwrap();
    assert!(figure("bytes allocated: ") > 24_000_000 && figure("collections: ") > 5, "{report}");
    assert!(figure("thunks made: ") > 1_000_000 && figure("unknown calls: ") > 1_000_000, "{report}");
}

fn threads_do_not_change_the_code() {
    let text = Sandbox::with("prog.hl", DEEP).hoc("opt prog.hl -O0").succeeds();
    let program = hoc::kernel::text::parse(&text, hoc::source::Span::NONE.file).unwrap();
    let object =
        |threads| hoc_codegen::object(&program, &hoc_codegen::Options { threads, ..Default::default() });
    assert!(object(1).unwrap() == object(5).unwrap());
}
