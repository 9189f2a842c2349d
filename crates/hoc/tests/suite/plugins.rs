//! Passes from outside the compiler: the examples work, and a plugin that misbehaves is named.

use crate::command_line::HELLO;
use crate::process::Sandbox;

crate::tests! {
    a_plugin_that_changes_nothing,
    a_plugin_that_misbehaves,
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
