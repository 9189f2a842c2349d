//! Each pass on small kernel programs: where it must fire, and where it must not.
//!
//! The folders mirror those of the passes. A file holds cases of this form, and `UPDATE_EXPECT=1 cargo test`
//! rewrites what follows `==>`.
//!
//! ```text
//! ## what it shows: pass,pass
//! fun subject(x) -> value { .. }
//! ==>
//! the functions that have changed
//! ```
//!
//! A title that starts with "leaves" asserts that nothing changes, and any other that something does. Each
//! program also runs in the interpreter, before and after the passes, and must behave the same.

mod behaviour;

use std::fs;
use std::path::{Path, PathBuf};

use hoc_kernel::{Context, Program, text, verify};
use hoc_passes::PASSES;
use hoc_source::SourceMap;
use libtest_mimic::{Arguments, Failed, Trial};

const PRELUDE: &str = "hoc-kernel 1
data List = Nil | Cons(lazy, lazy)
data Pair = Pair(lazy, lazy)
data Maybe = Nothing | Just(lazy)
";
/// For a case without an entry of its own. Nothing is known of the arguments of `subject`.
const ENTRY: &str = "fun main(_: token) -> value { return subject }";

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/rewrites");
    let mut trials = vec![Trial::test("a_wrong_rewrite_is_noticed", a_wrong_rewrite_is_noticed)];
    for folder in entries(&root).into_iter().filter(|path| path.is_dir()) {
        for path in entries(&folder) {
            let name = path.strip_prefix(&root).unwrap().with_extension("").display().to_string();
            trials.push(Trial::test(name, move || file(&path)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn a_wrong_rewrite_is_noticed() -> Result<(), Failed> {
    let subject = |body: &str| text::print(&parse(&format!("{PRELUDE}{ENTRY} fun subject{body}")).unwrap());
    let pairs = [
        ("(x) -> value { return con Just(x) }", "(x) -> value { let v = eval x  return con Just(v) }"),
        ("(x, y) -> value { return con Pair(x, y) }", "(x, y) -> value { return con Pair(y, x) }"),
        (
            "(x, _: token) -> lazy { prim barrier(token)  let v = eval x  return v }",
            "(x, _: token) -> lazy { let v = eval x  prim barrier(token)  return v }",
        ),
    ];
    for (right, wrong) in pairs {
        behaviour::compare(&subject(right), &subject(right))?;
        assert!(behaviour::compare(&subject(right), &subject(wrong)).is_err(), "{wrong}");
    }
    Ok(())
}

fn file(path: &Path) -> Result<(), Failed> {
    let (mut cases, mut faults) = (Vec::new(), Vec::new());
    for case in fs::read_to_string(path)?.split("## ").skip(1) {
        let (heading, rest) = case.split_once('\n').ok_or("a case has no program")?;
        let (title, passes) = heading.rsplit_once(": ").ok_or("a case names no passes")?;
        let source = rest.split("==>").next().unwrap_or_default().trim_end();
        let changed = changes(source, passes).map_err(|error| format!("{title}: {error}"))?;
        if changed.is_empty() != title.starts_with("leaves") {
            faults.push(format!("{title}: the changes are:\n{changed}"));
        }
        let outcome = if changed.is_empty() { String::new() } else { format!("==>\n{changed}") };
        cases.push(format!("## {heading}\n{source}\n{outcome}"));
    }
    if !faults.is_empty() {
        return Err(faults.join("\n").into());
    }
    expect_test::expect_file![path].assert_eq(&cases.join("\n"));
    Ok(())
}

fn parse(source: &str) -> Result<Program, String> {
    let mut sources = SourceMap::default();
    let file = sources.add("case.hk".into(), source.into(), false);
    let program = text::parse(source, file)
        .map_err(|error| format!("{}: {}", sources.place(error.span()), error.title))?;
    verify(&program).map_err(|error| error.to_string())?;
    Ok(program)
}

/// The declarations that `passes` add or change, or failing that those that they remove. What `simplify` and
/// `prune` do alone does not count, unless they are the only passes.
fn changes(source: &str, passes: &str) -> Result<String, String> {
    let program =
        parse(&format!("{PRELUDE}{source}\n{}", if source.contains("fun main") { "" } else { ENTRY }))?;
    let tidies = |name: &&str| ["simplify", "prune"].contains(name) && passes != *name;
    let tidying = passes.split(',').map(|name| if name == "specialise" { "simplify" } else { name });
    let before = run(program.clone(), tidying.filter(tidies))?;
    let after = run(program.clone(), passes.split(','))?;
    behaviour::compare(&text::print(&program), &after)?;

    let only_in = |one: &str, other: &str| {
        let is_new = |part: &&str| !other.split("\n\n").any(|old| old.trim() == part.trim());
        String::from_iter(one.split("\n\n").filter(is_new).map(|part| format!("{}\n", part.trim())))
    };
    Ok(match (only_in(&after, &before), only_in(&before, &after)) {
        (added, removed) if added.is_empty() && !removed.is_empty() => format!("-- removed:\n{removed}"),
        (added, _) => added,
    })
}

fn run<'a>(mut program: Program, passes: impl Iterator<Item = &'a str>) -> Result<String, String> {
    let mut printed = text::print(&program);
    for name in passes {
        let pass = PASSES.iter().find(|pass| pass.name() == name).ok_or(format!("`{name}` is no pass"))?;
        let mut context = Context::default();
        context.run(*pass, &mut program)?;
        let before = std::mem::replace(&mut printed, text::print(&program));
        verify(&program).map_err(|error| format!("after `{name}`: {error}\n{printed}"))?;
        if !context.has_changed() && printed != before {
            return Err(format!("`{name}` has changed the program, but says that it has not"));
        }
    }
    Ok(printed)
}
