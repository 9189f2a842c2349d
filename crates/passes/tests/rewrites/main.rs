//! Each pass on small kernel programs: where it must fire, and where it must not.
//!
//! A file of this folder holds cases of this form. `UPDATE_EXPECT=1 cargo test` rewrites what follows `==>`.
//!
//! ```text
//! ## what it shows: pass,pass
//! fun subject(x) -> value { .. }
//! ==>
//! the functions that have changed
//! ```
//!
//! A title that starts with "leaves" asserts that nothing changes, and any other that something does.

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
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/rewrites");
    let mut files: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension().is_some_and(|extension| extension == "txt"));
    files.sort();
    let trial =
        |path: PathBuf| Trial::test(path.file_stem().unwrap().display().to_string(), move || file(&path));
    libtest_mimic::run(&Arguments::from_args(), files.into_iter().map(trial).collect()).exit();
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

/// The declarations that `passes` add or change. What `simplify` and `prune` do alone does not count,
/// unless they are the only passes.
fn changes(source: &str, passes: &str) -> Result<String, String> {
    let source = format!("{PRELUDE}{source}\n{}", if source.contains("fun main") { "" } else { ENTRY });
    let mut sources = SourceMap::default();
    let file = sources.add("case.hk".into(), source.clone(), false);
    let program = text::parse(&source, file)
        .map_err(|error| format!("{}: {}", sources.place(error.span()), error.title))?;
    verify(&program).map_err(|error| error.to_string())?;

    let tidies = |name: &&str| ["simplify", "prune"].contains(name) && passes != *name;
    let tidying = passes.split(',').map(|name| if name == "specialise" { "simplify" } else { name });
    let before = run(program.clone(), tidying.filter(tidies))?;
    let after = run(program, passes.split(','))?;
    let is_new = |part: &&str| !before.split("\n\n").any(|old| old.trim() == part.trim());
    Ok(after.split("\n\n").filter(is_new).map(|part| format!("{}\n", part.trim())).collect())
}

fn run<'a>(mut program: Program, passes: impl Iterator<Item = &'a str>) -> Result<String, String> {
    for name in passes {
        let pass = PASSES.iter().find(|pass| pass.name() == name).ok_or(format!("`{name}` is no pass"))?;
        Context::default().run(*pass, &mut program)?;
        verify(&program).map_err(|error| format!("after `{name}`: {error}\n{}", text::print(&program)))?;
    }
    Ok(text::print(&program))
}
