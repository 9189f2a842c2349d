//! GHC's ways of writing options, so that a makefile written for it works unchanged.

use std::ffi::OsString;

/// Beginnings of flags that tune GHC's warnings, its optimiser or its own memory, and mean nothing here.
const IGNORED_PREFIXES: [&str; 6] = ["-W", "-f", "-H", "-package=", "-with-rtsopts", "-dcore-lint"];
const IGNORED: [&str; 7] = ["-w", "--make", "-threaded", "-v0", "-v1", "-static", "-i"];

/// The same arguments, with each of GHC's flags replaced by what it means to `hoc`.
pub(super) fn translate(args: &[OsString]) -> Vec<OsString> {
    let mut translated = Vec::new();
    let mut rest = args.iter().peekable();
    while let Some(arg) = rest.next() {
        match arg.to_str().unwrap_or_default() {
            "--" => {
                translated.push(arg.clone());
                translated.extend(rest.by_ref().cloned());
            }
            // Its value may start with a dash.
            "--flags" => translated.extend([arg].into_iter().chain(rest.next()).cloned()),
            "-package" => _ = rest.next(),
            "-main-is" => translated.push("--main-is".into()),
            "-cpp" => translated.push("-XCPP".into()),
            "-fglasgow-exts" => translated.push("-X=-fglasgow-exts".into()),
            "-rtsopts" | "-rtsopts=all" | "-rtsopts=some" => translated.push("--rtsopts".into()),
            "-O" if !rest.peek().is_some_and(|level| ["0", "1", "2"].iter().any(|it| level == it)) => {
                translated.push("-O1".into())
            }
            flag if IGNORED.contains(&flag)
                || flag.starts_with("-rtsopts=")
                || IGNORED_PREFIXES.iter().any(|it| flag.starts_with(it)) => {}
            flag if let Some(folders) = flag.strip_prefix("-i") => {
                translated.extend(
                    folders
                        .split(':')
                        .filter(|it| !it.is_empty())
                        .map(|folder| format!("-I={folder}").into()),
                );
            }
            _ => translated.push(arg.clone()),
        }
    }
    translated
}

#[test]
fn flags_are_translated_up_to_the_programs_own() {
    let words = |line: &str| line.split(' ').map(OsString::from).collect::<Vec<_>>();
    let written =
        "hoc run A.hs -Wall -isrc:lib -package mtl -main-is A.go -O -O 2 --flags -fast -- -Wall -ix";
    assert_eq!(
        translate(&words(written)),
        words("hoc run A.hs -I=src -I=lib --main-is A.go -O1 -O 2 --flags -fast -- -Wall -ix")
    );
}
