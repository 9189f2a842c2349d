use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use clap::Parser;
use hoc_fuzz::{Comparison, Program, WAYS, Way};

/// Compares every way of running random programs, and prints the smallest on which they disagree
#[derive(Parser)]
struct Options {
    /// The compiler to test
    hoc: PathBuf,
    /// How many programs to try
    #[arg(long, default_value = "1000")]
    programs: u64,
    /// The seed of the first
    #[arg(long, default_value = "0")]
    seed: u64,
    /// How many programs share an executable
    #[arg(long, default_value = "10", value_parser = clap::value_parser!(u64).range(1..))]
    batch: u64,
    /// Write programs that fork, interrupt and time out
    #[arg(long)]
    threads: bool,
    /// Also compare with `ghc -O0`
    #[arg(long)]
    ghc: bool,
    /// Compare only -O2 with -O0
    #[arg(long)]
    quick: bool,
    /// Print a disagreement as it is found, without making it smaller
    #[arg(long)]
    no_shrink: bool,
    /// Print the first module, and run nothing
    #[arg(long)]
    print: bool,
}

fn main() -> ExitCode {
    let options = Options::parse();
    let end = options.seed + options.programs;
    let write = if options.threads { Program::with_threads } else { Program::new };
    let batch = |first: u64| Vec::from_iter((first..end.min(first + options.batch)).map(write));
    if options.print {
        print!("{}", hoc_fuzz::source(&batch(options.seed)));
        return ExitCode::SUCCESS;
    }
    let ways = WAYS
        .into_iter()
        .take(if options.quick { 1 } else { WAYS.len() })
        .chain(options.ghc.then_some(Way::Ghc));
    let comparison = Comparison {
        hoc: std::path::absolute(&options.hoc).unwrap_or(options.hoc.clone()),
        ways: ways.collect(),
    };
    let (next, compared) = (AtomicU64::new(options.seed), AtomicUsize::new(0));
    let work = || {
        let firsts = std::iter::repeat_with(|| next.fetch_add(options.batch, Relaxed))
            .take_while(|&first| first < end);
        let mut outcomes = firsts
            .map(|first| comparison.check(&batch(first)).map(|count| compared.fetch_add(count, Relaxed)));
        outcomes.find_map(Result::err).inspect(|_| next.store(end, Relaxed))
    };
    let found = std::thread::scope(|scope| {
        let workers = Vec::from_iter(
            (0..std::thread::available_parallelism().map_or(1, usize::from)).map(|_| scope.spawn(work)),
        );
        workers.into_iter().find_map(|worker| worker.join().expect("a worker does not panic"))
    });
    eprintln!("{} programs agree", compared.into_inner());
    let Some(found) = found else { return ExitCode::SUCCESS };
    eprintln!("{:?} disagrees in the batch from seed {}", found.way, found.programs[0].seed);
    print!("{}", if options.no_shrink { found } else { comparison.shrink(found) });
    ExitCode::FAILURE
}
