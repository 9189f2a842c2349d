//! The groups of options that several commands share, and what each does to a session.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use hoc_fixpoint::Solver;
use hoc_flow::Partitioning;
use hoc_kernel::{Pass, Program};
use hoc_lower::Roots;
use hoc_passes::{Level, PASSES, Plan, phase_names};
use hoc_source::Diagnostic;

use super::Invocation;
use crate::failure::{Failure, Outcome};
use crate::pipeline::split_run;
use crate::script::Script;
use crate::{Compiler, Pipeline, Place, TargetCpu};

#[derive(Args, Clone)]
#[command(next_help_heading = "Source")]
pub(super) struct SourceOptions {
    /// Also look for modules in this folder
    #[arg(short = 'I', value_name = "DIR")]
    pub import_dirs: Vec<PathBuf>,
    /// Switch on a language extension, as in -XBangPatterns
    #[arg(short = 'X', value_name = "EXTENSION")]
    pub extensions: Vec<String>,
    /// Define a macro for CPP, as in -DDEBUG or -DSIZE=8
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    pub macros: Vec<String>,
    /// Start the program with another action than `main`, as in --main-is Tool.start
    #[arg(long, value_name = "NAME")]
    pub main_is: Option<String>,
    /// Also look for packages in this folder, each a folder or a tarball
    #[arg(long = "packages", value_name = "DIR")]
    pub package_dirs: Vec<PathBuf>,
    /// Set flags of the cabal project, as in --flags="+fast -debug"
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    pub flags: Vec<String>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Analyses")]
pub(super) struct AnalysisOptions {
    /// How flow analysis tells calls apart: refined (the default), graph, 0cfa, 1cfa or any Ncfa
    #[arg(long, value_name = "NAME")]
    pub partition: Option<String>,
    /// Give the passes only what a textbook has: 0CFA, and first-order demands with no function graphs
    #[arg(long, conflicts_with = "partition")]
    pub textbook: bool,
    /// The fixpoint solver of both analyses; the facts are the same under each
    #[arg(long, value_name = "NAME")]
    pub solver: Option<Solver>,
    /// Check each flow solution, and a certificate of each strictness analysis
    #[arg(long)]
    pub certify: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Optimisation")]
pub(super) struct PassOptions {
    /// 0 runs no pass, 1 those that need no analysis, and 2 all
    #[arg(short = 'O', value_name = "LEVEL", default_value = "2", value_parser = level, overrides_with = "level")]
    pub level: Level,
    /// Leave out the passes that need flow analysis
    #[arg(long)]
    no_flow: bool,
    /// Leave out the passes that need strictness analysis
    #[arg(long)]
    no_strictness: bool,
    /// Run just these passes, in this order
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    passes: Option<Vec<String>>,
    /// Pipe the kernel program through a command
    #[arg(long = "plugin", value_name = "CMD")]
    plugins: Vec<String>,
    /// Where the commands run: start, end, before:NAME or after:NAME, of a pass, a run such as eager#2, or a phase
    #[arg(long, value_name = "PLACE", default_value = "end")]
    plugin_at: Place,
    /// How long each command may take
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    plugin_timeout: Duration,
    /// Verify the program after every pass
    #[arg(long)]
    verify: bool,
    /// Print the program on standard error after these passes or phases; `lift` comes before all
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    print_after: Vec<String>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Executable")]
pub(super) struct LinkOptions {
    /// Let the program take +RTS ... -RTS among its arguments
    #[arg(long)]
    rtsopts: bool,
    /// C files, objects and archives that the program's foreign imports need
    #[arg(value_name = "C_FILE", value_parser = link_file)]
    link_files: Vec<PathBuf>,
    /// Link with this C library
    #[arg(short = 'l', value_name = "NAME")]
    libraries: Vec<String>,
    /// Also look for C libraries in this folder
    #[arg(short = 'L', value_name = "DIR")]
    library_dirs: Vec<PathBuf>,
    /// Pass this option to the C compiler
    #[arg(long = "cc-option", value_name = "OPTION", allow_hyphen_values = true)]
    c_options: Vec<String>,
    /// The processors that the executable is for
    #[arg(long, value_name = "LEVEL", default_value = "v2")]
    target_cpu: TargetCpu,
}

fn link_file(text: &str) -> Result<PathBuf, &'static str> {
    let is_known = crate::output::has_extension(Path::new(text), &["c", "s", "S", "o", "a", "so"])
        || text.contains(".so.");
    is_known
        .then(|| text.into())
        .ok_or("this is no C file, object or library; the program's own arguments go after `--`")
}

impl LinkOptions {
    /// Headers are also looked for beside the main module.
    pub fn apply(&self, main: &Path, invocation: &mut Invocation) {
        invocation.session.settings.takes_runtime_options = self.rtsopts;
        let settings = &mut invocation.session.settings;
        settings.link_files.extend_from_slice(&self.link_files);
        settings.libraries.extend_from_slice(&self.libraries);
        settings.library_dirs.extend_from_slice(&self.library_dirs);
        settings.c_options.extend_from_slice(&self.c_options);
        settings.include_dirs.extend(main.parent().filter(|folder| folder.is_dir()).map(PathBuf::from));
        settings.target_cpu = self.target_cpu;
    }
}

/// All that decides the kernel program of a file.
#[derive(Args, Clone)]
pub(super) struct CompileOptions {
    #[command(flatten)]
    pub source: SourceOptions,
    #[command(flatten)]
    pub passes: PassOptions,
    #[command(flatten)]
    pub analyses: AnalysisOptions,
}

fn level(text: &str) -> Result<Level, &'static str> {
    match text {
        "0" => Ok(Level::O0),
        "1" => Ok(Level::O1),
        "2" => Ok(Level::O2),
        _ => Err("the levels are 0, 1 and 2"),
    }
}

fn is_phase(name: &str) -> bool {
    phase_names().any(|phase| phase == name)
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or("this is not a number of seconds")
}

impl SourceOptions {
    pub fn apply(&self, invocation: &mut Invocation) {
        invocation.session.settings.import_dirs.clone_from(&self.import_dirs);
        invocation.session.settings.extensions.clone_from(&self.extensions);
        invocation.session.settings.macros.clone_from(&self.macros);
        invocation.session.settings.main_is.clone_from(&self.main_is);
        invocation.session.settings.package_dirs.clone_from(&self.package_dirs);
        invocation.session.settings.flags.clone_from(&self.flags);
    }
}

impl AnalysisOptions {
    /// Puts the options of both analyses in the session's context.
    pub fn apply(&self, invocation: &mut Invocation) -> Outcome {
        let mut flow = hoc_flow::Options::default();
        if let Some(name) = &self.partition {
            flow.partition = invocation.compiler.find_partition(name)?;
        }
        if self.textbook {
            flow.partition = "0cfa".parse().expect("this partition is built in");
        }
        flow.solver = self.solver;
        flow.certify = self.certify;
        let mut strictness = hoc_strictness::Options::default();
        strictness.solver = self.solver.unwrap_or(strictness.solver);
        strictness.certify = self.certify;
        strictness.uses_graphs = !self.textbook;
        invocation.session.context.set(flow);
        invocation.session.context.set(strictness);
        Ok(())
    }
}

impl PassOptions {
    /// The passes that these options ask for, but for the commands.
    pub fn pipeline<'a>(&self, compiler: &'a Compiler) -> Outcome<Pipeline<'a>> {
        match &self.passes {
            Some(names) => compiler.chosen_pipeline(names),
            None => compiler.pipeline(Plan {
                level: self.level,
                flow: !self.no_flow,
                strictness: !self.no_strictness,
            }),
        }
    }
}

impl CompileOptions {
    /// The program of a file after its passes.
    pub fn compile(&self, file: &Path, invocation: &mut Invocation) -> Outcome<Program> {
        self.compile_with(file, invocation, |_| ())
    }

    /// The same, and shows the program to `observe` before the first pass.
    pub fn compile_with(
        &self,
        file: &Path,
        invocation: &mut Invocation,
        observe: impl FnOnce(&Program),
    ) -> Outcome<Program> {
        let (options, compiler) = (&self.passes, invocation.compiler);
        self.source.apply(invocation);
        self.analyses.apply(invocation)?;
        for name in &options.print_after {
            if name != "lift" && !options.plugins.contains(name) && !is_phase(name) {
                compiler.find_pass(name)?;
            }
        }
        let scripts = options.plugins.iter().map(|command| Script::new(command, options.plugin_timeout));
        let scripts = scripts.collect::<Outcome<Vec<_>>>()?;
        let mut pipeline = options.pipeline(compiler)?;
        compiler.check_place(&options.plugin_at)?;
        if let Some(first) = pipeline.position(&options.plugin_at) {
            for (index, script) in scripts.iter().enumerate() {
                pipeline.insert_at(first + index, script);
            }
        }

        let session = &mut invocation.session;
        session.settings.verify = options.verify;
        session.settings.print_after.clone_from(&options.print_after);
        let mut program = session.load(file, Roots::Main)?;
        observe(&program);
        session.optimise(&mut program, &pipeline)?;
        Ok(program)
    }
}

impl Compiler {
    /// The compiler's own passes, and then those that were added.
    pub(super) fn all_passes(&self) -> impl Iterator<Item = &dyn Pass> {
        let added = self.passes.iter().map(|(_, pass)| &**pass as &dyn Pass);
        PASSES.iter().copied().chain(added)
    }

    fn find_pass(&self, name: &str) -> Outcome<&dyn Pass> {
        self.all_passes().find(|pass| pass.name() == name).ok_or_else(|| {
            let error = Diagnostic::error(format!("there is no pass `{name}`"));
            Failure::usage(error.help("`hoc opt --list-passes` lists them"))
        })
    }

    /// A level may lack the place, but the full pipeline must have it.
    fn check_place(&self, place: &Place) -> Outcome {
        let (Place::Before(name) | Place::After(name)) = place else { return Ok(()) };
        if self.find_pass(name).is_ok() || is_phase(name) {
            return Ok(());
        }
        let problem = match split_run(name) {
            Some((pass, number)) if self.find_pass(pass).is_ok() => {
                let has_it = |(flow, strictness)| {
                    Pipeline::new(Plan { level: Level::O2, flow, strictness }).position(place).is_some()
                };
                if number == 1 || [(true, true), (false, true)].into_iter().any(has_it) {
                    return Ok(());
                }
                format!("there is no run {number} of the pass `{pass}`")
            }
            _ => format!("there is no pass `{name}`, and no such phase"),
        };
        Err(Failure::usage(
            Diagnostic::error(problem).help("`hoc opt --list-steps` lists the phases and their passes"),
        ))
    }

    /// The passes of a level, with the added ones in their places.
    pub(super) fn pipeline(&self, plan: Plan) -> Outcome<Pipeline<'_>> {
        let mut pipeline = Pipeline::new(plan);
        for (place, pass) in &self.passes {
            self.check_place(place)?;
            pipeline.insert(place, &**pass);
        }
        Ok(pipeline)
    }

    fn chosen_pipeline(&self, names: &[String]) -> Outcome<Pipeline<'_>> {
        let mut pipeline = Pipeline::default();
        for name in names.iter().filter(|name| !name.is_empty()) {
            pipeline.insert(&Place::End, self.find_pass(name)?);
        }
        Ok(pipeline)
    }

    pub(super) fn find_partition(&self, name: &str) -> Outcome<Partitioning> {
        match self.partitions.iter().find(|added| added.0 == name) {
            Some((_, partition)) => Ok(partition.clone()),
            None => name.parse().map_err(|reason: String| Failure::usage(Diagnostic::error(reason))),
        }
    }
}
