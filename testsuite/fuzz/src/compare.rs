//! Runs a module in every way, and compares the outputs and the memory that is kept alive.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::program::{Program, source};

/// A program that runs for longer without optimisation is left out.
const REFERENCE_LIMIT: Duration = Duration::from_secs(2);
const TIME_LIMIT: Duration = Duration::from_secs(120);
/// A build may need twice the heap of `-O0`, since the collector runs at other moments, and this much more for
/// caches and a larger nursery. A stream that is kept whole takes several times as much.
const SPARE_BYTES: u64 = 16 << 20;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Way {
    /// Built with these flags. The executable also runs with a stressed collector.
    Native(&'static str),
    Interpreted,
    Ghc,
}

const REFERENCE: Way = Way::Native("-O0");

pub const WAYS: [Way; 7] = [
    Way::Native("-O2 --verify --certify"),
    Way::Native("-O1"),
    Way::Interpreted,
    Way::Native("-O2 --partition 0cfa"),
    Way::Native("-O2 --partition 1cfa"),
    Way::Native("-O2 --partition 2cfa"),
    Way::Native("-O2 --partition graph"),
];

pub struct Comparison {
    pub hoc: PathBuf,
    pub ways: Vec<Way>,
}

/// A way of running that disagrees with `-O0`.
pub struct Disagreement {
    pub way: Way,
    pub cause: String,
    pub programs: Vec<Program>,
}

enum Stop {
    TooSlow,
    Failed(String),
}

impl Stop {
    fn cause(self) -> String {
        match self {
            Stop::TooSlow => "it does not finish".into(),
            Stop::Failed(cause) => cause,
        }
    }
}

/// A run of one program's long stream.
struct Measurement {
    output: String,
    peak_bytes: u64,
}

impl Measurement {
    /// What is wrong with it, given that of `-O0`.
    fn fault(&self, reference: &Measurement) -> Option<String> {
        if self.output != reference.output {
            return Some(format!("(found, expected) is {:?}", (&self.output, &reference.output)));
        }
        if self.peak_bytes > 2 * reference.peak_bytes + SPARE_BYTES {
            return Some(format!(
                "its heap peaks at {} bytes, not {}",
                self.peak_bytes, reference.peak_bytes
            ));
        }
        None
    }
}

struct Folder(TempDir);

impl Folder {
    fn with(programs: &[Program]) -> Folder {
        let folder = Folder(TempDir::new().expect("a temporary folder can be made"));
        fs::write(folder.0.path().join("Main.hs"), source(programs)).expect("the module can be written");
        folder
    }

    /// Runs the long stream of one program, in the executable that was built last.
    fn measure(&self, seed: u64) -> Result<Measurement, String> {
        let mut command = Command::new(self.0.path().join("Main"));
        command.env("MEASURED", seed.to_string()).env("HOC_STATS", "1");
        let output = self.output(&mut command, TIME_LIMIT).map_err(Stop::cause)?;
        let statistics = fs::read_to_string(self.0.path().join("err")).map_err(|error| error.to_string())?;
        let peak = statistics.lines().find_map(|line| line.strip_prefix("peak heap: ")?.parse().ok());
        Ok(Measurement { output, peak_bytes: peak.ok_or("it reports no peak heap")? })
    }

    /// Measures each program against its reference. One that has none yet sets it.
    fn check_memory(&self, programs: &[Program], references: &mut Vec<Measurement>) -> Result<(), String> {
        for (index, Program { seed, .. }) in programs.iter().enumerate() {
            let blame = |cause| format!("with MEASURED={seed}, {cause}");
            let measurement = self.measure(*seed).map_err(blame)?;
            if index == references.len() {
                references.push(measurement);
            } else if let Some(fault) = measurement.fault(&references[index]) {
                return Err(blame(fault));
            }
        }
        Ok(())
    }

    fn output(&self, command: &mut Command, limit: Duration) -> Result<String, Stop> {
        let [out, err] = ["out", "err"].map(|name| self.0.path().join(name));
        let failed = |error: std::io::Error| Stop::Failed(error.to_string());
        command.current_dir(self.0.path()).env("HOC_MAX_HEAP", "1g").stdin(Stdio::null());
        command.stdout(File::create(&out).map_err(failed)?).stderr(File::create(&err).map_err(failed)?);
        let (mut child, started) = (command.spawn().map_err(failed)?, Instant::now());
        while child.try_wait().map_err(failed)?.is_none() {
            if started.elapsed() > limit {
                _ = (child.kill(), child.wait());
                return Err(Stop::TooSlow);
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        match child.wait().map_err(failed)? {
            status if status.success() => fs::read_to_string(out).map_err(failed),
            status => Err(Stop::Failed(format!("{status}: {}", fs::read_to_string(err).map_err(failed)?))),
        }
    }
}

impl Comparison {
    fn outputs(&self, folder: &Folder, way: Way) -> Result<Vec<String>, Stop> {
        let (hoc, program) = (|| Command::new(&self.hoc), || Command::new(folder.0.path().join("Main")));
        match way {
            Way::Interpreted => {
                Ok(vec![folder.output(hoc().args(["run", "Main.hs", "-O0", "--interpret"]), TIME_LIMIT)?])
            }
            Way::Ghc => {
                folder.output(Command::new("ghc").args(["-O0", "-w", "Main.hs"]), TIME_LIMIT)?;
                Ok(vec![folder.output(&mut program(), TIME_LIMIT)?])
            }
            Way::Native(flags) => {
                folder.output(hoc().args(["build", "Main.hs"]).args(flags.split(' ')), TIME_LIMIT)?;
                let plain = folder
                    .output(&mut program(), if way == REFERENCE { REFERENCE_LIMIT } else { TIME_LIMIT })?;
                Ok(vec![plain, folder.output(program().env("HOC_GC_STRESS", "256"), TIME_LIMIT)?])
            }
        }
    }

    /// Gives how many of the programs were compared, which is all but the slow ones.
    pub fn check(&self, programs: &[Program]) -> Result<usize, Disagreement> {
        self.check_in(&self.ways, programs)
    }

    fn check_in(&self, ways: &[Way], programs: &[Program]) -> Result<usize, Disagreement> {
        let folder = Folder::with(programs);
        let disagreement = |way, cause| Disagreement { way, cause, programs: programs.to_vec() };
        let (mut expected, mut measurements) = (None, Vec::new());
        for &way in [REFERENCE].iter().chain(ways) {
            let outputs = match (self.outputs(&folder, way), programs.split_at(programs.len() / 2)) {
                (Ok(outputs), _) => outputs,
                (Err(Stop::TooSlow), ([], _)) if way == REFERENCE => return Ok(0),
                (Err(Stop::TooSlow), (first, second)) if way == REFERENCE => {
                    return Ok(self.check_in(ways, first)? + self.check_in(ways, second)?);
                }
                (Err(stop), _) => return Err(disagreement(way, stop.cause())),
            };
            let expected = expected.get_or_insert_with(|| outputs[0].clone());
            if let Some(found) = outputs.iter().find(|&found| found != expected) {
                let difference =
                    found.lines().zip(expected.lines()).find(|(found, expected)| found != expected);
                return Err(disagreement(way, format!("(found, expected) is {difference:?}")));
            }
            if let Way::Native(_) = way {
                folder.check_memory(programs, &mut measurements).map_err(|cause| disagreement(way, cause))?;
            }
        }
        Ok(programs.len())
    }

    /// Drops programs, and then parts of those that are left, while the same way still disagrees.
    pub fn shrink(&self, mut found: Disagreement) -> Disagreement {
        let way = found.way;
        let fails = |programs: &[Program]| self.check_in(&[way], programs).err().filter(|it| it.way == way);
        let mut chunk = found.programs.len();
        while chunk > 1 {
            chunk = chunk.div_ceil(2);
            for start in (0..found.programs.len()).step_by(chunk).rev() {
                let mut fewer = found.programs.clone();
                fewer.drain(start..fewer.len().min(start + chunk));
                found = (!fewer.is_empty()).then(|| fails(&fewer)).flatten().unwrap_or(found);
            }
        }
        for index in 0..found.programs.len() {
            let mut programs = found.programs.clone();
            programs[index].clone().shrink(|smaller| {
                programs[index] = smaller.clone();
                fails(&programs).map(|smaller| found = smaller).is_some()
            });
        }
        found
    }
}

impl std::fmt::Display for Disagreement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let cause = self.cause.trim_end().replace('\n', "\n-- ");
        write!(f, "-- {:?} disagrees with -O0: {cause}\n{}", self.way, source(&self.programs))
    }
}
