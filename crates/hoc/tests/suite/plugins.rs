//! Passes from outside the compiler: the examples work, and a plugin that misbehaves is named.

use crate::command_line::HELLO;
use crate::process::{Sandbox, repository};

/// With this variable set, the test binary acts as the example plugin.
pub const BE_THE_PLUGIN: &str = "HOC_TEST_BE_THE_PLUGIN";

crate::tests! {
    a_plugin_that_changes_nothing,
    a_plugin_that_misbehaves,
    the_rust_example_counts_calls,
    the_python_example_drops_what_never_runs,
}

fn a_plugin_that_changes_nothing() {
    let sandbox = Sandbox::with("hello.hl", HELLO);
    assert_eq!(sandbox.hoc("opt hello.hl --plugin cat").succeeds(), sandbox.hoc("opt hello.hl").succeeds());
    let ran = sandbox.hoc("run hello.hl --plugin cat --plugin 'cat -' --plugin-at after:simplify");
    assert_eq!(ran.succeeds(), "hello\n");
}

fn a_plugin_that_misbehaves() {
    let sandbox = Sandbox::with("hello.hl", HELLO);
    let faults = [
        ("no-such-plugin", "it cannot start"),
        ("false", "it ended with exit status: 1"),
        ("echo nonsense", "it returned a broken program"),
        ("sed s/prim.int_add(/prim\\\\ double_add(/", "it returned a broken program"),
        ("sleep 100", "it did not finish"),
    ];
    for (command, saying) in faults {
        let limit = if command.starts_with("sleep") { 0.1 } else { 60.0 };
        let ran = sandbox.hoc(&format!("build hello.hl -O0 --plugin-timeout {limit} --plugin \"{command}\""));
        ran.ends(1, &format!("the pass `{}", command.split(' ').next().unwrap()));
        ran.ends(1, saying);
        assert_eq!(sandbox.files(), ["hello.hl"]);
    }
}

fn the_rust_example_counts_calls() {
    let sandbox = Sandbox::with(
        "fib.hl",
        "fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)\nmain = print (fib 10)",
    );
    let mut plugin = sandbox.command(std::env::current_exe().unwrap());
    assert_eq!(sandbox.run(plugin.env(BE_THE_PLUGIN, "1").args(["run", "fib.hl"])).succeeds(), "55\n");
    assert_eq!(
        sandbox.read("fib.profile"),
        b"hoc-profile 1\n177\tcalls of Main.fib\n1\tcalls of Main.main\n"
    );
}

fn the_python_example_drops_what_never_runs() {
    let sandbox = Sandbox::with(
        "pick.hl",
        "dead x = x + 1\npick (Left x) = dead x\npick (Right x) = x\nmain = print (pick (Right 2))",
    );
    sandbox.write(
        "plugin.py",
        std::fs::read(repository().join("crates/hoc/examples/drop_unreached.py")).unwrap(),
    );
    let options = "pick.hl -O0 --plugin 'python3 plugin.py'";
    assert_eq!(sandbox.hoc(&format!("run {options}")).succeeds(), "2\n");
    let kernel = sandbox.hoc(&format!("opt {options}")).succeeds();
    assert_eq!(
        kernel.lines().skip_while(|line| !line.starts_with("fun dead(")).nth(1),
        Some("  unreachable")
    );
}
