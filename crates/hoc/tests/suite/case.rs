//! A program of the test suite, and what its comments and neighbours expect. See `testsuite/README.md`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::{Ran, Sandbox};

#[derive(Clone)]
pub struct Case {
    /// Such as `core/queens`.
    pub name: String,
    pub source: PathBuf,
    text: String,
}

impl Case {
    /// The cases in a folder and below it, in order.
    pub fn all_in(folder: &Path, prefix: &str) -> Vec<Case> {
        let mut paths: Vec<PathBuf> =
            fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        let cases_at = |path: PathBuf| {
            let name = format!("{prefix}{}", path.file_stem().unwrap().display());
            let source = if path.is_dir() { path.join("Main.hl") } else { path.clone() };
            match source.extension().and_then(|it| it.to_str()) {
                _ if path.join("runs").exists() => Vec::new(),
                _ if !source.exists() => Case::all_in(&path, &format!("{name}/")),
                Some("hl" | "hs" | "lhs" | "hk") => {
                    let text = String::from_utf8_lossy(&fs::read(&source).unwrap()).into_owned();
                    vec![Case { name, source, text }]
                }
                _ => Vec::new(),
            }
        };
        paths.into_iter().flat_map(cases_at).collect()
    }

    /// What follows `-- key:` at the start of a line.
    pub fn directive(&self, key: &str) -> Option<&str> {
        let start = format!("-- {key}:");
        self.text.lines().find_map(|line| Some(line.strip_prefix(&start)?.trim()))
    }

    pub fn neighbour(&self, extension: &str) -> Option<PathBuf> {
        Some(self.source.with_extension(extension)).filter(|path| path.exists())
    }

    /// Runs a command with the case's arguments and input, and checks what it does.
    pub fn run(&self, sandbox: &Sandbox, command: &mut Command) -> Ran {
        command.args(shlex::split(self.directive("args").unwrap_or_default()).unwrap());
        if let Some(input) = self.neighbour("stdin") {
            command.stdin(File::open(input).unwrap());
        }
        let ran = sandbox.run(command);
        let status = self.directive("exit").map_or(0, |status| status.parse().unwrap());
        ran.ends(status, self.directive("stderr").unwrap_or_default());

        let expected = fs::read(self.source.with_extension("stdout")).expect("a case has a .stdout file");
        let expected = String::from_utf8_lossy(&expected);
        let lines = ran.stdout.lines().zip(expected.lines()).zip(1..);
        lines.for_each(|((found, expected), line)| {
            assert_eq!(found, expected, "on line {line} of the output")
        });
        assert_eq!(ran.stdout.len(), expected.len(), "the output has the wrong length");
        ran
    }
}
