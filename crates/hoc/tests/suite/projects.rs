//! The commands in a cabal project, and files that import packages.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::process::{HOC, Sandbox, repository};

crate::tests![
    checksum,
    ledger,
    routes,
    a_build_is_named_after_its_component,
    a_suite_runs_like_a_program,
    only_the_users_packages_get_warnings,
    a_single_file_imports_a_package,
    a_grammar_goes_through_its_tool,
    errors_say_what_to_do,
];

fn copy(folder: &Path, prefix: &str, sandbox: &Sandbox) {
    for entry in fs::read_dir(folder).unwrap().flatten() {
        let name = format!("{prefix}{}", entry.file_name().display());
        if entry.path().is_dir() {
            copy(&entry.path(), &format!("{name}/"), sandbox);
        } else {
            sandbox.write(&name, fs::read(entry.path()).unwrap());
        }
    }
}

/// Each line of `runs` has the arguments of one `hoc run`, and `expected.stdout` all that cabal's builds print.
fn runs_as_with_cabal(project: &str) {
    let sandbox = Sandbox::new();
    copy(&repository().join("testsuite/projects").join(project), "", &sandbox);
    let text = |name| String::from_utf8(sandbox.read(name)).unwrap();
    let printed: String =
        text("runs").lines().map(|line| sandbox.hoc(&format!("run {line}")).succeeds()).collect();
    assert_eq!(printed, text("expected.stdout"));
}

fn checksum() {
    runs_as_with_cabal("checksum");
}

fn ledger() {
    runs_as_with_cabal("ledger");
}

fn routes() {
    runs_as_with_cabal("routes");
}

const PACKAGE: &str = "name: hello\nversion: 1\n\
    executable hello\n main-is: Main.hs\n hs-source-dirs: app\n build-depends: base, words\n\
    test-suite checks\n type: exitcode-stdio-1.0\n main-is: Checks.hs\n build-depends: base\n";

/// A project with its one dependency in `vendor`. Each has a match that is not complete.
fn hello() -> Sandbox {
    let sandbox = Sandbox::with("hello.cabal", PACKAGE);
    sandbox.write("app/Main.hs", "import Words\nmain = putStrLn (own True)\nown True = greeting True\n");
    sandbox.write("Checks.hs", "import System.Exit\nmain = exitWith (ExitFailure 3)\n");
    let words = "name: words\nversion: 2\nlibrary\n exposed-modules: Words Unreached\n build-depends: base\n";
    sandbox.write("vendor/words/words.cabal", words);
    sandbox.write("vendor/words/Words.hs", "module Words where\ngreeting True = \"hello\"\n");
    sandbox.write("vendor/words/Unreached.hs", "this is no Haskell");
    sandbox
}

fn a_build_is_named_after_its_component() {
    let sandbox = hello();
    sandbox.hoc("build -O0").succeeds();
    assert_eq!(sandbox.run(&mut sandbox.command(sandbox.path("hello"))).succeeds(), "hello\n");
    assert_eq!(sandbox.hoc("run hello --interpret").succeeds(), "hello\n");
    let from_below =
        sandbox.run(sandbox.command(HOC).current_dir(sandbox.path("app")).args(["run", "--interpret"]));
    assert_eq!(from_below.succeeds(), "hello\n");
    assert!(sandbox.hoc("bench --builds O0 --runs 1").succeeds().contains("-O0"));
    sandbox.hoc("explain exe:hello -O0").succeeds();
}

fn a_suite_runs_like_a_program() {
    hello().hoc("run checks --interpret").ends(3, "");
}

fn only_the_users_packages_get_warnings() {
    let ran = hello().hoc("check");
    ran.ends(0, "app/Main.hs:3");
    assert!(!ran.stderr.contains("Words.hs"), "{}", ran.stderr);
}

fn a_single_file_imports_a_package() {
    let sandbox = hello();
    sandbox.hoc("run app/Main.hs --interpret").ends(1, "cannot find the module `Words`");
    assert_eq!(sandbox.hoc("run app/Main.hs --interpret --packages vendor").succeeds(), "hello\n");
    let mut command = sandbox.command(HOC);
    command.args(["run", "app/Main.hs", "--interpret"]).env("HOC_PACKAGES", "elsewhere:vendor");
    assert_eq!(sandbox.run(&mut command).succeeds(), "hello\n");
}

/// The tool here only takes the marks off the lines.
fn a_grammar_goes_through_its_tool() {
    let sandbox = hello();
    sandbox.write("app/Main.hs", "import Lexer\nmain = putStrLn token\n");
    sandbox.write("app/Lexer.x", "@module Lexer where\n@token = case True of True -> \"made\"\n");
    let run =
        || sandbox.run(sandbox.command(HOC).args(["run", "--interpret"]).env("PATH", sandbox.path("bin")));
    run().ends(1, "`app/Lexer.x` needs `alex`");
    sandbox.write("bin/alex", "#!/bin/sh\nwhile read -r line; do echo \"${line#@}\"; done <\"$3\" >\"$2\"\n");
    fs::set_permissions(sandbox.path("bin/alex"), fs::Permissions::from_mode(0o755)).unwrap();
    assert_eq!(run().succeeds(), "made\n");
    assert_eq!(sandbox.hoc("check").stderr, "");
}

fn errors_say_what_to_do() {
    let sandbox = hello();
    sandbox.hoc("run helo").ends(2, "the project has `hello`, `checks`");
    sandbox.hoc("run --flags=fast").ends(2, "no flag `fast`");
    Sandbox::new().hoc("build").ends(2, "there is no cabal project here");
    sandbox.write("hello.cabal", PACKAGE.replace("words", "words >= 3"));
    sandbox.hoc("build").ends(1, "`cabal get -d ~/.local/share/hoc/packages 'words >= 3'`");
    sandbox.write("hello.cabal", PACKAGE.replace("app\n", "app\n default-extensions: LambdaCas\n"));
    sandbox.hoc("build").ends(1, "hello.cabal:6:22");
}
