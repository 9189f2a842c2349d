//! How long each phase of a build takes, and a bar on the terminal when that is long.

use std::fmt::Write;
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use crate::output;

/// A quicker build shows nothing.
const PATIENCE: Duration = Duration::from_secs(1);
const BAR_WIDTH: usize = 24;

/// One line of the terminal that is drawn over and over.
pub(crate) struct Bar {
    started: Instant,
    is_drawn: bool,
}

impl Bar {
    pub fn new() -> Bar {
        Bar { started: Instant::now(), is_drawn: false }
    }

    pub fn draw(&mut self, done: usize, total: usize, doing: &str) {
        if self.started.elapsed() > PATIENCE && io::stderr().is_terminal() {
            let filled = "=".repeat(BAR_WIDTH * done.min(total) / total.max(1));
            output::note(&format!("\r\x1b[K[{filled:BAR_WIDTH$}] {doing:.50}"));
            self.is_drawn = true;
        }
    }

    pub fn erase(&mut self) {
        if std::mem::take(&mut self.is_drawn) {
            output::note("\r\x1b[K");
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.erase();
    }
}

/// The time of each phase, in the order in which they first ran.
#[derive(Default)]
pub(crate) struct Timings(Vec<Phase>);

struct Phase {
    name: String,
    runs: u32,
    time: Duration,
}

impl Timings {
    pub fn add(&mut self, name: &str, time: Duration) {
        match self.0.iter_mut().find(|phase| phase.name == name) {
            Some(phase) => (phase.runs, phase.time) = (phase.runs + 1, phase.time + time),
            None => self.0.push(Phase { name: name.to_string(), runs: 1, time }),
        }
    }

    pub fn table(&self) -> String {
        let total: Duration = self.0.iter().map(|phase| phase.time).sum();
        let milliseconds = |time: Duration| time.as_secs_f64() * 1e3;
        let mut table = format!("{:<24} {:>5} {:>10} {:>6}\n", "phase", "runs", "ms", "share");
        for Phase { name, runs, time } in &self.0 {
            let share = 100.0 * time.div_duration_f64(total);
            _ = writeln!(table, "{name:<24} {runs:>5} {:>10.1} {share:>5.0}%", milliseconds(*time));
        }
        _ = writeln!(table, "{:<30} {:>10.1}", "total", milliseconds(total));
        table
    }
}
