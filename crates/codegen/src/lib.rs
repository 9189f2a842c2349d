//! Turns a kernel program into an object file for x86-64 Linux, through Cranelift.
//!
//! `plan` decides which units of code exist and `statics` where the constants lie. Each unit is then
//! written by `emit` and compiled by `target`, on any thread, and `image` joins them in a fixed order.
//! `docs/runtime.md` describes the code that results.

mod emit;
mod image;
mod layout;
mod listing;
mod liveness;
mod plan;
mod reach;
mod shims;
mod statics;
mod target;

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

use hoc_kernel::{Program, Span};
use rustc_hash::FxHashSet;

use crate::plan::{Plan, Symbol, Unit};
pub use crate::shims::source as c_source;
pub use crate::target::Processor;
use crate::target::{Compiled, Compiler, Detail};

/// Blocks nest as deeply as the source's longest `do` block is long.
const WORKER_STACK: usize = 1 << 30;

#[derive(Clone, Debug)]
pub struct Options {
    /// Copies small functions into the code of their thunks and closures.
    pub optimises: bool,
    /// Makes the program count its thunks and unknown calls, for `HOC_STATS`.
    pub counts: bool,
    /// Makes the program read `+RTS ... -RTS` among its arguments.
    pub takes_runtime_options: bool,
    /// Runs Cranelift's verifier on every unit.
    pub verifies: bool,
    /// How many threads compile, or 0 for one on each core. The output does not depend on it.
    pub threads: usize,
    pub processor: Processor,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            optimises: true,
            counts: false,
            takes_runtime_options: false,
            verifies: false,
            threads: 0,
            processor: Processor::default(),
        }
    }
}

/// Why a program could not be compiled.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Error {
    message: String,
    limit: Option<Span>,
}

impl Error {
    fn fault(message: String) -> Error {
        Error { message, limit: None }
    }

    fn limit(message: String, place: Span) -> Error {
        Error { message, limit: Some(place) }
    }

    /// Where the program passes a limit, unless the fault is the compiler's.
    pub fn passed_limit(&self) -> Option<Span> {
        self.limit
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// An ELF object that defines `main`, to be linked with the runtime. The program must be verified.
pub fn object(program: &Program, options: &Options) -> Result<Vec<u8>, Error> {
    let plan = Plan::new(program, options)?;
    image::write(&plan, &compile_all(&plan, Detail::Code)?)
}

/// The Cranelift IR of every unit.
pub fn clif(program: &Program, options: &Options) -> Result<String, Error> {
    let plan = Plan::new(program, options)?;
    Ok(listing::write(&plan, &compile_all(&plan, Detail::Clif)?))
}

/// The machine instructions of every unit, for reading.
pub fn assembly(program: &Program, options: &Options) -> Result<String, Error> {
    let plan = Plan::new(program, options)?;
    Ok(listing::write(&plan, &compile_all(&plan, Detail::Assembly)?))
}

/// Compiles the planned units, then the helpers that they turn out to need, and so on.
fn compile_all(plan: &Plan, detail: Detail) -> Result<Vec<Compiled>, Error> {
    let mut wanted = plan.units.clone();
    let mut seen: FxHashSet<Unit> = wanted.iter().copied().collect();
    let mut done = Vec::new();
    while !wanted.is_empty() {
        let wave = compile_in_parallel(plan, &wanted, detail)?;
        let mentioned = wave.iter().flat_map(|compiled| &compiled.symbols).filter_map(Symbol::as_unit);
        wanted = mentioned.filter(|&unit| seen.insert(unit)).collect();
        done.extend(wave);
    }
    Ok(done)
}

fn compile_in_parallel(plan: &Plan, units: &[Unit], detail: Detail) -> Result<Vec<Compiled>, Error> {
    let next = AtomicUsize::new(0);
    let work = || {
        let mut compiler = Compiler::new(plan.options, detail);
        let claims = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let compile = |index| Some((index, compiler.compile(plan, *units.get(index)?)));
        claims.map_while(compile).collect::<Vec<(usize, _)>>()
    };
    let threads = match plan.options.threads {
        0 => std::thread::available_parallelism().map_or(1, usize::from),
        threads => threads,
    };
    let mut results = std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().stack_size(WORKER_STACK).spawn_scoped(scope, work).ok();
        let workers: Vec<_> = (0..threads.min(units.len().div_ceil(8))).filter_map(spawn).collect();
        let finished = workers.into_iter().map(|worker| worker.join());
        finished
            .flat_map(|done| done.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect::<Vec<_>>()
    });
    if results.is_empty() {
        // The system has refused every thread.
        results = work();
    }
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, compiled)| compiled).collect()
}
