//! Runs commands in an empty folder, with a time limit, and watches their memory.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// Only a hang should reach this, even on a busy machine.
const TIME_LIMIT: Duration = Duration::from_secs(300);

pub const HOC: &str = env!("CARGO_BIN_EXE_hoc");

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

pub struct Sandbox(TempDir);

#[derive(Debug)]
pub struct Ran {
    /// Absent if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    pub peak_megabytes: u64,
}

impl Sandbox {
    pub fn new() -> Sandbox {
        let sandbox = Sandbox(TempDir::new().unwrap());
        ["work", "tmp"].iter().for_each(|name| fs::create_dir(sandbox.0.path().join(name)).unwrap());
        sandbox
    }

    /// A sandbox whose folder holds one file.
    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write(name, content);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join("work").join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names in the folder and in its `TMPDIR`, in order.
    pub fn files(&self) -> Vec<String> {
        let entries =
            ["work", "tmp"].into_iter().flat_map(|name| fs::read_dir(self.0.path().join(name)).unwrap());
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path("")).env("TMPDIR", self.0.path().join("tmp")).stdin(Stdio::null());
        // No package of whoever runs the tests may be found.
        command.env("HOME", self.0.path().join("home"));
        for name in ["HOC_PACKAGES", "CABAL_DIR", "XDG_DATA_HOME", "XDG_CACHE_HOME"] {
            command.env_remove(name);
        }
        command
    }

    /// Runs `hoc` with these words, split as a shell would.
    pub fn hoc(&self, line: &str) -> Ran {
        self.run(self.command(HOC).args(shlex::split(line).unwrap()))
    }

    pub fn run(&self, command: &mut Command) -> Ran {
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| self.0.path().join(name));
        command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap());
        let (mut child, started, mut peak_megabytes) = (command.spawn().unwrap(), Instant::now(), 0);
        while child.try_wait().unwrap().is_none() && started.elapsed() < TIME_LIMIT {
            peak_megabytes = peak_megabytes.max(peak_of(child.id()).unwrap_or(0));
            std::thread::sleep(Duration::from_millis(4));
        }
        _ = child.kill();
        let status = child.wait().unwrap().code();
        assert!(started.elapsed() < TIME_LIMIT, "{command:?} did not finish");
        let [stdout, stderr] =
            [stdout, stderr].map(|file| String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned());
        Ran { status, stdout, stderr, peak_megabytes }
    }
}

fn peak_of(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()? / 1024)
}

impl Ran {
    /// Gives the output of a command that succeeded and said nothing else.
    #[track_caller]
    pub fn succeeds(self) -> String {
        assert!(
            self.status == Some(0) && self.stderr.is_empty(),
            "status {:?}\n{}",
            self.status,
            self.stderr
        );
        self.stdout
    }

    /// A figure that `HOC_STATS` has printed.
    pub fn statistic(&self, name: &str) -> u64 {
        self.stderr
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")?.parse().ok())
            .expect(name)
    }

    #[track_caller]
    pub fn ends(&self, status: i32, saying: &str) {
        let is_right = self.status == Some(status) && self.stderr.contains(saying);
        assert!(
            is_right,
            "expected status {status} and {saying:?}, found {:?} and\n{}",
            self.status, self.stderr
        );
    }
}
