//! The command line as a value, which a plugin extends before it runs it.

use std::ffi::OsString;
use std::process::ExitCode;

use hoc_flow::{Partition, Partitioning};
use hoc_kernel::Pass;

use crate::{Place, cli, crash, interrupt};

/// The `hoc` command, with any passes and partitions added to it.
#[derive(Default)]
#[must_use]
pub struct Compiler {
    pub(crate) passes: Vec<(Place, Box<dyn Pass + Sync>)>,
    pub(crate) partitions: Vec<(String, Partitioning)>,
}

impl Compiler {
    /// The command as it is shipped.
    pub fn new() -> Compiler {
        Compiler::default()
    }

    /// Adds a pass to every build. `--passes` and `--print-after` know it by its name, and the
    /// verifier checks what it leaves.
    pub fn pass(mut self, place: Place, pass: impl Pass + Sync + 'static) -> Compiler {
        self.passes.push((place, Box::new(pass)));
        self
    }

    /// Adds a choice to `--partition`.
    pub fn partition(mut self, name: &str, partition: impl Partition + Send + Sync + 'static) -> Compiler {
        self.partitions.push((name.to_string(), Partitioning::fixed(partition)));
        self
    }

    /// Does what the arguments of the process ask. It takes over the panic hook and Ctrl-C.
    pub fn main(&self) -> ExitCode {
        let args: Vec<OsString> = std::env::args_os().collect();
        interrupt::install();
        // The allocator has switched them off for this process, and the programs that it runs would inherit that.
        #[cfg(feature = "mimalloc")]
        let _ = rustix::thread::disable_transparent_huge_pages(false);
        crash::guard(|| cli::run(self, &args)).into()
    }
}
