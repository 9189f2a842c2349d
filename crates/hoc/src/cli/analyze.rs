//! `hoc analyze`, `hoc verify` and `hoc check --safety`: the analyses on the program as written.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use hoc_flow::{Constants, Flow, LastSites, Liveness, Numbers, Partitioning};
use hoc_kernel::Program;
use hoc_lower::Roots;
use hoc_report::{Details, Facts, Report};
use hoc_source::{Diagnostic, SourceMap};
use hoc_strictness::{Certificate, Questions, Strictness};

use super::Invocation;
use super::build::deliver;
use super::options::{AnalysisOptions, SourceOptions};
use crate::failure::{Failure, Outcome};
use crate::{Session, output};

#[derive(Args)]
pub(super) struct Analyze {
    /// Any module (.hl, .hs or .lhs), or a kernel program (.hk)
    file: PathBuf,
    /// Print the facts as JSON
    #[arg(long)]
    json: bool,
    /// Print the call graph by frames, for Graphviz
    #[arg(long, conflicts_with_all = ["json", "frames", "graphs"])]
    dot: bool,
    /// Also show the callees in each frame
    #[arg(long)]
    frames: bool,
    /// Also show the graph and needs of a function
    #[arg(long = "graph", value_name = "FUNCTION")]
    graphs: Vec<String>,
    /// What to find out about numbers: signs, constants, or one for nothing
    #[arg(long, value_name = "KIND", default_value = "signs")]
    numbers: Numbers,
    /// Print the size and time of each analysis on standard error
    #[arg(long)]
    stats: bool,
    /// Write the proof of every strictness claim, for `hoc verify`
    #[arg(long, value_name = "OUT")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    analyses: AnalysisOptions,
}

#[derive(Args)]
pub(super) struct Verify {
    /// The module or kernel program that was analysed
    program: PathBuf,
    /// What `hoc analyze --certificate` wrote
    certificate: PathBuf,
    #[command(flatten)]
    source: SourceOptions,
}

fn timed<T>(session: &mut Session, phase: &str, work: impl FnOnce() -> T) -> (T, Duration) {
    let started = Instant::now();
    (session.timed(phase, |_| work()), started.elapsed())
}

impl Analyze {
    pub fn execute(self, invocation: &mut Invocation) -> Outcome {
        self.source.apply(invocation);
        self.analyses.apply(invocation)?;
        let session = &mut invocation.session;
        let program = &session.load(&self.file, Roots::UsersFunctions)?;

        let partition = self
            .analyses
            .partition
            .as_ref()
            .map(|_| session.context.setting::<hoc_flow::Options>().partition);
        let findings = Findings::new(program, session, self.numbers, partition);
        let Findings { flow, strictness, .. } = &findings;
        session.report(&shortfalls(program, flow, strictness));
        if self.stats {
            output::note(&findings.statistics(program));
        }

        if self.analyses.certify {
            flow.check(program).map_err(|why| Failure::internal(why.to_string()))?;
        }
        if self.certificate.is_some() || self.analyses.certify {
            let claimed = hoc_report::users_functions(program);
            let certificate =
                Certificate::with_lists(&mut Questions::new(program, strictness, flow), claimed);
            certificate
                .check_with_flow(program, flow)
                .map_err(|why| Failure::internal(format!("a strictness certificate was rejected: {why}")))?;
            if let Some(path) = &self.certificate {
                deliver(certificate.write(program).as_bytes(), Some(path), invocation)?;
            }
        }
        let session = &mut invocation.session;
        if self.dot {
            return output::print(hoc_report::call_graph(&session.sources, program, flow));
        }
        let details = Details { frames: self.frames, graphs: self.graphs };
        let report =
            session.timed("report", |it| Report::new(findings.facts(&it.sources, program), &details));
        let report = report.map_err(|reason| Failure::usage(Diagnostic::error(reason)))?;
        output::print(if self.json { format!("{:#}\n", report.to_json()) } else { report.to_string() })
    }
}

/// Every analysis of a program as it is written.
pub(super) struct Findings {
    flow: Flow,
    strictness: Strictness,
    numbers: Flow,
    constants: Constants,
    liveness: Liveness,
    times: [Duration; 2],
}

impl Findings {
    pub fn new(
        program: &Program,
        session: &mut Session,
        numbers: Numbers,
        partition: Option<Partitioning>,
    ) -> Findings {
        // The report on calls is about the text, in which both branches of a conditional count.
        let mut options: hoc_flow::Options = session.context.setting();
        options.follows_branches = false;
        let (flow, flow_time) = timed(session, "flow", || Flow::new(program, &options));
        let strictness_options: hoc_strictness::Options = session.context.setting();
        let (strictness, strictness_time) =
            timed(session, "strictness", || Strictness::new(program, &strictness_options));

        // Arithmetic is a call before inlining, so numbers need the last site at least.
        (options.numbers, options.follows_branches) = (numbers, true);
        options.partition = partition.unwrap_or(Partitioning::fixed(LastSites(1)));
        Findings {
            flow,
            strictness,
            numbers: session.timed("numbers", |_| Flow::new(program, &options)),
            constants: session.timed("constants", |_| Constants::new(program, options.budget)),
            liveness: session.timed("liveness", |_| Liveness::new(program, strictness_options.solver)),
            times: [flow_time, strictness_time],
        }
    }

    pub fn facts<'a>(&'a self, sources: &'a SourceMap, program: &'a Program) -> Facts<'a> {
        let Findings { flow, strictness, numbers, constants, liveness, .. } = self;
        Facts { sources, program, strictness, flow, numbers, constants, liveness }
    }

    fn statistics(&self, program: &Program) -> String {
        let mut instructions = 0;
        program
            .funs
            .values()
            .for_each(|fun| fun.body.for_each_block(&mut |block| instructions += 1 + block.stmts.len()));
        let hoc_flow::Statistics { frames, activations, variables, steps, .. } = self.flow.statistics();
        let hoc_strictness::Statistics {
            steps: backward,
            higher_order_calls,
            graph_entries,
            higher_order_steps,
            ..
        } = self.strictness.statistics();
        let [flow_time, strictness_time] = self.times.map(|time| time.as_secs_f64() * 1e3);
        format!(
            "program:    {} functions, {instructions} instructions\n\
             flow:       {frames} frames, {activations} functions in frames, {variables} variables, {steps} steps, {flow_time:.1} ms\n\
             strictness: {higher_order_calls} calls with known functions, {graph_entries} graph entries, {} steps, {strictness_time:.1} ms\n",
            program.funs.len(),
            backward + higher_order_steps,
        )
    }
}

/// Says where a budget ran out.
fn shortfalls(program: &Program, flow: &Flow, strictness: &Strictness) -> Vec<Diagnostic> {
    let coarse = Diagnostic::warning("flow analysis ran out of steps")
        .help("its answers are sound but coarse; try a smaller `--partition`");
    let mut names = Vec::from_iter(
        strictness.unfinished().iter().map(|&fun| format!("`{}`", program.funs[fun].origin.name)),
    );
    names.sort_unstable();
    names.dedup();
    let lazy = Diagnostic::warning(format!("strictness analysis ran out of steps in {}", names.join(", ")))
        .note("what it did not finish counts as lazy");
    [flow.statistics().is_coarse.then_some(coarse), (!names.is_empty()).then_some(lazy)]
        .into_iter()
        .flatten()
        .collect()
}

impl Verify {
    pub fn execute(self, invocation: &mut Invocation) -> Outcome {
        self.source.apply(invocation);
        let text = std::fs::read_to_string(&self.certificate)
            .map_err(|error| Failure::file("read", &self.certificate, &error))?;
        let program = invocation.session.load(&self.program, Roots::UsersFunctions)?;
        let checked =
            Certificate::read(&program, &text).and_then(|it| it.check(&program).map(|()| it.size()));
        let clauses = checked.map_err(|why| {
            Diagnostic::error(format!("`{}` is rejected: {why}", self.certificate.display()))
        })?;
        output::print(format!("all {clauses} clauses hold\n"))
    }
}

/// Says which incomplete matches may fail. Those are warnings, so the command still succeeds.
pub(super) fn report_safety(file: &Path, partition: Option<&str>, invocation: &mut Invocation) -> Outcome {
    let mut options = hoc_flow::Options::default();
    options.partition = invocation.compiler.find_partition(partition.unwrap_or("2cfa"))?;
    let session = &mut invocation.session;
    let program = session.load(file, Roots::UsersFunctions)?;
    let safety = session.timed("safety", |it| hoc_report::safety(&it.sources, &program, &options));
    session.report(&safety.warnings);
    output::print(safety.summary)
}
