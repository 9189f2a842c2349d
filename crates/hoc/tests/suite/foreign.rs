//! Linking with C, the choice of processor, and programs as processes.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use crate::process::{HOC, Sandbox};

crate::tests![
    c_files_objects_and_libraries_are_linked,
    a_missing_symbol_is_named,
    cc_is_honoured_and_gold_may_be_broken,
    every_processor_level_computes_the_same,
    an_interrupt_runs_cleanups_and_flushes,
    a_second_interrupt_ends_any_loop,
    the_limit_that_is_reached_is_named,
    unreachable_handles_are_closed,
];

const CALLER: &str = "foreign import ccall twice :: Int -> Int\nmain = print (twice 21)";

fn shell(sandbox: &Sandbox, line: &str) -> crate::process::Ran {
    sandbox.run(sandbox.command("sh").args(["-c", line]))
}

fn c_files_objects_and_libraries_are_linked() {
    let sandbox = Sandbox::with("prog.hl", CALLER);
    sandbox.write("twice.c", "long twice(long n) { return FACTOR * n; }");
    assert_eq!(sandbox.hoc("run prog.hl twice.c --cc-option -DFACTOR=2").succeeds(), "42\n");
    let make = "cc -DFACTOR=3 -fPIC -c twice.c && mkdir lib && cc -shared twice.o -o lib/libtwice.so";
    shell(&sandbox, make).succeeds();
    assert_eq!(sandbox.hoc("run prog.hl twice.o").succeeds(), "63\n");
    assert_eq!(sandbox.hoc("run prog.hl -L lib -l twice").succeeds(), "63\n");
    sandbox.hoc("build prog.hl twice.c").ends(1, "FACTOR");
    sandbox.hoc("build prog.hl twice.o -o twice.o").ends(1, "would overwrite");
}

fn a_missing_symbol_is_named() {
    Sandbox::with("prog.hl", CALLER).hoc("build prog.hl").ends(1, "no C file or library defines `twice`");
}

fn cc_is_honoured_and_gold_may_be_broken() {
    let sandbox = Sandbox::with("prog.hl", "main = print 1");
    sandbox.write(
        "my-cc",
        "#!/bin/sh\ncase \"$*\" in *gold*) exit 1;; esac\ntouch \"$1\"; shift; exec cc \"$@\"\n",
    );
    std::fs::set_permissions(sandbox.path("my-cc"), PermissionsExt::from_mode(0o755)).unwrap();
    let compiler = format!("./my-cc '{}'", sandbox.path("used").display());
    assert_eq!(
        sandbox.run(sandbox.command(HOC).args(["run", "prog.hl"]).env("CC", compiler)).succeeds(),
        "1\n"
    );
    assert!(sandbox.path("used").exists());
}

fn every_processor_level_computes_the_same() {
    let program = "import Data.Bits\nimport System.Environment\nmain = getArgs >>= mapM_ (\\text -> do
      let (x, n) = (read text :: Double, truncate x :: Int)
      print (n, [floor x, ceiling x, round x :: Int], round (realToFrac x * 3 :: Float) :: Int, popCount n, countLeadingZeros n))";
    let sandbox = Sandbox::with("prog.hl", program);
    for level in ["baseline", "v2", "native"] {
        let printed = sandbox.hoc(&format!("run prog.hl --target-cpu {level} -- 6.5 -1.5")).succeeds();
        assert_eq!(printed, "(6,[6,7,6],20,2,61)\n(-1,[-2,-1,-2],-4,64,0)\n", "{level}");
    }
}

/// Sends Ctrl-C after each line on standard error, and gives the output of a program that dies of it.
fn interrupted(body: &str) -> String {
    let sandbox =
        Sandbox::with("prog.hl", format!("import Control.Exception\nimport System.IO\nmain = {body}"));
    sandbox.hoc("build prog.hl").succeeds();
    let mut command = sandbox.command(sandbox.path("prog"));
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    for _ in BufReader::new(child.stderr.take().unwrap()).lines() {
        shell(&sandbox, &format!("kill -INT {}", child.id())).succeeds();
    }
    let mut output = String::new();
    child.stdout.take().unwrap().read_to_string(&mut output).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(2));
    output
}

fn an_interrupt_runs_cleanups_and_flushes() {
    for work in ["getLine >>= putStr", "print (length (concatMap show [1 :: Integer ..]))"] {
        let body =
            format!("(putStr \"so far \" >> hPutStrLn stderr \"\" >> {work}) `finally` putStr \"clean\"");
        assert_eq!(interrupted(&body), "so far clean");
    }
}

fn a_second_interrupt_ends_any_loop() {
    let wait = "try (hPutStrLn stderr \"\" >> getLine) :: IO (Either AsyncException String)";
    let body = format!("({wait}) >>= print >> hPutStrLn stderr \"\" >> print (length [1 :: Int ..])");
    assert_eq!(interrupted(&body), "Left user interrupt\n");
}

fn the_limit_that_is_reached_is_named() {
    let program = "import System.Environment\nmain = getArgs >>= \\[n] -> print (length (reverse [1 .. read n :: Int]))";
    let sandbox = Sandbox::with("prog.hl", program);
    sandbox.hoc("build prog.hl -O0").succeeds();
    for flag in ["-v", "-d"] {
        assert_eq!(shell(&sandbox, &format!("ulimit {flag} 100000; ./prog 300000")).succeeds(), "300000\n");
        let ran = shell(&sandbox, &format!("ulimit {flag} 100000; ./prog 100000000"));
        ran.ends(2, &format!("102400000 bytes (set by `ulimit {flag}`)"));
    }
}

fn unreachable_handles_are_closed() {
    let program = "import System.IO\nmain = do
      mapM_ (\\_ -> openFile \"prog.hl\" ReadMode) [1 .. 500]
      openFile \"note\" WriteMode >>= (`hPutStr` \"flushed\")
      mapM_ (\\_ -> openFile \"prog.hl\" ReadMode) [1 .. 500]
      readFile \"note\" >>= putStr";
    let sandbox = Sandbox::with("prog.hl", program);
    sandbox.hoc("build prog.hl").succeeds();
    assert_eq!(shell(&sandbox, "ulimit -n 64; ./prog").succeeds(), "flushed");
}
