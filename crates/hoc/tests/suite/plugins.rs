//! Passes from outside the compiler: the examples work, and a plugin that misbehaves is named.

use crate::command_line::HELLO;
use crate::process::{Sandbox, repository};

/// With this variable set, the test binary acts as the example plugin.
pub const BE_THE_PLUGIN: &str = "HOC_TEST_BE_THE_PLUGIN";

crate::tests! {
    a_plugin_that_changes_nothing,
    a_plugin_that_misbehaves,
    a_place_may_be_a_phase_or_one_run,
    simplify_follows_only_a_change,
    textbook_differs_in_facts_alone,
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

/// The passes that have run, in order, of those that are asked for.
fn runs(sandbox: &Sandbox, options: &str, passes: &str) -> Vec<String> {
    let ran = sandbox.hoc(&format!("opt {options} --print-after {passes}"));
    assert_eq!(ran.status, Some(0), "{}", ran.stderr);
    ran.stderr.lines().filter_map(|line| line.strip_prefix("-- after ")).map(String::from).collect()
}

const IDLE: &str = "hoc-kernel 1 fun main(_: token) -> value { return box(0) }";

fn a_place_may_be_a_phase_or_one_run() {
    let sandbox = Sandbox::with("idle.hk", IDLE);
    let order = |place: &str| {
        runs(&sandbox, &format!("idle.hk --plugin cat --plugin-at {place}"), "cat,eager,fields").join(" ")
    };
    assert_eq!(order("before:eager"), "cat eager eager eager fields");
    assert_eq!(order("after:eager"), "eager eager eager cat fields");
    assert_eq!(order("after:eager#2"), "eager eager cat eager fields");
    assert_eq!(order("after:laziness"), "eager cat eager eager fields");
    assert_eq!(order("before:layout"), "eager eager cat eager fields");
    assert_eq!(order("after:layout"), "eager eager eager fields cat");
    sandbox
        .hoc("opt idle.hk --plugin cat --plugin-at after:eager#40")
        .ends(2, "there is no run 40 of the pass `eager`");
    sandbox.hoc("opt idle.hk --plugin cat --plugin-at after:lazyness").ends(2, "there is no pass `lazyness`");
    assert!(sandbox.hoc("opt --list-steps").succeeds().contains(" eager#2 "));
}

fn simplify_follows_only_a_change() {
    let sandbox = Sandbox::with("idle.hk", IDLE);
    assert_eq!(runs(&sandbox, "idle.hk", "simplify").len(), 1);
    // A command does not say whether it has changed anything.
    assert_eq!(runs(&sandbox, "idle.hk --plugin cat --plugin-at after:fields", "simplify").len(), 2);
}

fn textbook_differs_in_facts_alone() {
    let source = "hoc-kernel 1
        data List = Nil | Cons(lazy, lazy)
        fun force(x) -> value { return eval x }
        fun nil() -> value { return Nil }
        fun at(f: value, x) -> value { return apply f(x) }
        fun same(f: value) -> value { return f }
        fun other(x) -> value { return Nil }
        fun main(_: token) -> lazy {
          let t = thunk nil()  let r = call at(force, t)
          let g = call same(other)  let h = call same(force)  return apply g(r)
        }";
    let sandbox = Sandbox::with("both.hk", source);
    let opt = |options: &str| sandbox.hoc(&format!("opt both.hk {options}")).succeeds();
    assert_eq!(opt("--list-steps --textbook"), opt("--list-steps"));
    // Only a function graph shows that `t` is needed, and only frames that `g` is `other`.
    assert!(opt("--passes eager").contains("eval t"));
    assert!(!opt("--passes eager --textbook").contains("eval t"));
    assert!(opt("--passes direct-calls").contains("apply other("));
    assert!(!opt("--passes direct-calls --textbook").contains("apply other("));
    sandbox.hoc("opt both.hk --textbook --partition graph").ends(2, "cannot be used with");
    sandbox.write("hello.hl", HELLO);
    assert!(
        sandbox.hoc("bench hello.hl --builds textbook,O2 --runs 1").succeeds().contains("-O2 --textbook")
    );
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
