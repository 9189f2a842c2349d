//! Runs the builds of one program in turn, so that a change in the machine's load falls on all alike.

use std::fs::File;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use hoc_source::Diagnostic;

use super::subject::Subject;
use crate::failure::{Failure, Outcome};
use crate::interrupt;
use crate::progress::Bar;

pub(super) struct Built {
    pub name: String,
    pub executable: PathBuf,
    pub build_time: Duration,
    pub is_ghc: bool,
}

pub(super) struct Measured {
    pub name: String,
    pub build_time: Duration,
    /// The elapsed seconds of each run, from least to most.
    pub seconds: Vec<f64>,
    pub allocated: Option<u64>,
}

pub(super) struct Comparison {
    pub program: String,
    pub builds: Vec<Measured>,
}

impl Measured {
    pub fn median(&self) -> f64 {
        let count = self.seconds.len();
        self.seconds[(count - 1) / 2].midpoint(self.seconds[count / 2])
    }

    /// From the quickest run to the slowest, as a share of the median.
    pub fn spread(&self) -> f64 {
        (self.seconds[self.seconds.len() - 1] - self.seconds[0]) / self.median()
    }
}

impl Comparison {
    pub fn speed_up(&self, build: usize) -> f64 {
        self.builds[0].median() / self.builds[build].median()
    }
}

pub(super) fn compare(
    subject: &Subject,
    builds: Vec<Built>,
    runs: u32,
    bar: &mut Bar,
) -> Outcome<Comparison> {
    let program = subject.file.display().to_string();
    let start = |built: &Built| Measured {
        name: built.name.clone(),
        build_time: built.build_time,
        seconds: Vec::new(),
        allocated: None,
    };
    let mut measured: Vec<Measured> = builds.iter().map(start).collect();
    let mut expected = None;
    let total = runs as usize * builds.len();
    for (done, (position, built)) in builds.iter().enumerate().cycle().take(total).enumerate() {
        bar.draw(done, total, &format!("{} {program}", built.name));
        let (output, time) = run(subject, built)?;
        interrupt::check()?;
        measured[position].seconds.push(time.as_secs_f64());
        measured[position].allocated = allocation(&String::from_utf8_lossy(&output.stderr));
        let expected = expected.get_or_insert_with(|| output.clone());
        if let Some(difference) = difference(expected, &output) {
            let title =
                format!("the builds `{}` and `{}` of `{program}` disagree", builds[0].name, built.name);
            let error = Diagnostic::error(title).note(difference);
            return Err(error.note("times are compared only between runs that give the same output").into());
        }
    }
    if let Some(Output { status, stderr, .. }) = expected.filter(|output| !output.status.success()) {
        let said = String::from_utf8_lossy(&stderr).lines().next().unwrap_or_default().to_string();
        let error = Diagnostic::error(format!("`{program}` fails, with {status}")).note(said);
        return Err(error.help("a program's arguments go after `--`").into());
    }
    measured.iter_mut().for_each(|it| it.seconds.sort_by(f64::total_cmp));
    Ok(Comparison { program, builds: measured })
}

fn run(subject: &Subject, built: &Built) -> Outcome<(Output, Duration)> {
    let stdin = match &subject.input {
        Some(input) => File::open(input).map_err(|error| Failure::file("read", input, &error))?.into(),
        None => Stdio::null(),
    };
    let mut command = Command::new(&built.executable);
    command.args(&subject.args).stdin(stdin).env("HOC_STATS", "1");
    if built.is_ghc {
        command.args(["+RTS", "-t", "-RTS"]).env("LC_ALL", "C.UTF-8");
    }
    let started = Instant::now();
    let output = command.output().map_err(|error| Failure::file("run", &built.executable, &error))?;
    Ok((output, started.elapsed()))
}

/// Reads our line `bytes allocated: 1024`, or GHC's `<<ghc: 1024 bytes, ...`.
fn allocation(stderr: &str) -> Option<u64> {
    let (_, rest) = stderr.rsplit_once("bytes allocated: ").or_else(|| stderr.rsplit_once("<<ghc: "))?;
    rest.split_whitespace().next()?.parse().ok()
}

fn difference(first: &Output, second: &Output) -> Option<String> {
    if first.status != second.status {
        return Some(format!("one ends with {}, and the other with {}", first.status, second.status));
    }
    let same = first.stdout.iter().zip(&second.stdout).take_while(|(a, b)| a == b);
    let line = 1 + same.filter(|(byte, _)| **byte == b'\n').count();
    (first.stdout != second.stdout).then(|| format!("their outputs differ on line {line}"))
}
