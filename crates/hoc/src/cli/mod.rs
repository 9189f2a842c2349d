//! The command line: its commands, and how each ends. `docs/usage.md` is its manual.

mod analyze;
mod bench;
mod build;
mod explain;
mod ghc_flags;
mod options;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use crate::failure::Outcome;
use crate::{Compiler, Session, Settings, output};

const EXAMPLES: &str = "\
Examples:
  hoc run queens.hl -- 8         build a program and run it
  hoc build Main.hs -I lib -o p  write the executable `p`
  hoc run NAME -- ARGS           run a component of the cabal project here
  hoc analyze queens.hl          see what the analyses found
  hoc explain queens.hl          see what was optimised, and what was not
  hoc bench queens.hl --vs ghc   measure what each level gains";

/// A whole-program optimising compiler for Haskell
#[derive(Parser)]
#[command(name = "hoc", version, after_help = EXAMPLES, propagate_version = true)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    /// Print the time of each phase on standard error
    #[arg(long, global = true, display_order = 100)]
    time_passes: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Write a native executable
    Build(build::Build),
    /// Build a program and run it
    Run(build::Run),
    /// Report errors and warnings, and build nothing
    Check(build::Check),
    /// Print what the analyses found
    Analyze(analyze::Analyze),
    /// Say what was optimised, what was not, and why
    Explain(explain::Explain),
    /// Check a certificate of strictness against a program
    Verify(analyze::Verify),
    /// Compare the speed of builds of the same programs
    Bench(bench::Bench),
    /// Run passes and print the kernel program
    Opt(build::Opt),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// What a command works with.
struct Invocation<'a> {
    compiler: &'a Compiler,
    session: Session,
    prints_timings: bool,
}

impl Invocation<'_> {
    /// Clears the terminal's last line and prints the timings, once the compiler's own work is over.
    fn finish(&mut self) {
        self.session.bar.erase();
        if std::mem::take(&mut self.prints_timings) {
            output::note(&self.session.timings.table());
        }
    }
}

/// Gives the exit status.
pub(crate) fn run(compiler: &Compiler, args: &[OsString]) -> u8 {
    let line = match CommandLine::try_parse_from(ghc_flags::translate(args)) {
        Ok(line) => line,
        Err(message) => {
            _ = message.print();
            return message.exit_code() as u8;
        }
    };
    let session = Session::new(Settings::default());
    let mut invocation = Invocation { compiler, session, prints_timings: line.time_passes };
    let status = dispatch(line.command, &mut invocation).unwrap_or_else(|failure| {
        invocation.prints_timings = false;
        invocation.session.report(&failure.diagnostics);
        failure.status
    });
    invocation.finish();
    status
}

fn dispatch(command: Command, invocation: &mut Invocation) -> Outcome<u8> {
    match command {
        Command::Run(run) => return run.execute(invocation),
        Command::Build(build) => build.execute(invocation),
        Command::Check(check) => check.execute(invocation),
        Command::Analyze(analyze) => analyze.execute(invocation),
        Command::Explain(explain) => explain.execute(invocation),
        Command::Verify(verify) => verify.execute(invocation),
        Command::Bench(bench) => bench.execute(invocation),
        Command::Opt(opt) => opt.execute(invocation),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut CommandLine::command(), "hoc", &mut script);
            output::print(script)
        }
    }
    .map(|()| 0)
}
