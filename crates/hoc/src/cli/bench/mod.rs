//! `hoc bench`: builds each program in several ways, checks that the builds agree, and times them.

mod measure;
mod report;
mod subject;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{Args, ValueEnum};
use hoc_lower::Roots;
use hoc_passes::{Level, Plan};

use super::Invocation;
use super::build::deliver;
use super::options::{AnalysisOptions, SourceOptions};
use crate::failure::Outcome;
use crate::project::Root;
use crate::{Emit, output};
use measure::{Built, Comparison};
use subject::{Subject, build_with_cabal};

#[derive(Args)]
pub(super) struct Bench {
    /// Programs, folders of them, or a cabal project's folder or components
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
    /// The builds to compare; speed-ups are against the first
    #[arg(long, value_name = "A,B", value_delimiter = ',', default_value = "O0,O1,O2")]
    builds: Vec<Variant>,
    /// Also build at -O2 with each of these partitions
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    partitions: Vec<String>,
    /// Also build with another compiler
    #[arg(long, value_name = "COMPILER")]
    vs: Option<Rival>,
    /// How many times each build runs
    #[arg(long, value_name = "N", default_value = "3", value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Also draw a chart in this file
    #[arg(long, value_name = "OUT")]
    svg: Option<PathBuf>,
    /// The programs' own arguments; by default those of a line `-- args: ...` in each
    #[arg(last = true)]
    args: Vec<OsString>,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    analyses: AnalysisOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Variant {
    #[value(name = "O0")]
    O0,
    #[value(name = "O1")]
    O1,
    #[value(name = "O2")]
    O2,
    NoFlow,
    NoStrictness,
    Textbook,
}

#[derive(Clone, Copy, ValueEnum)]
enum Rival {
    /// ghc -O2 -with-rtsopts=-A4m
    Ghc,
}

impl Variant {
    fn plan(self) -> (&'static str, Plan) {
        let full = Plan { level: Level::O2, flow: true, strictness: true };
        match self {
            Variant::O0 => ("-O0", Plan { level: Level::O0, ..full }),
            Variant::O1 => ("-O1", Plan { level: Level::O1, ..full }),
            Variant::O2 => ("-O2", full),
            Variant::NoFlow => ("-O2 --no-flow", Plan { flow: false, ..full }),
            Variant::NoStrictness => ("-O2 --no-strictness", Plan { strictness: false, ..full }),
            Variant::Textbook => ("-O2 --textbook", full),
        }
    }
}

impl Bench {
    pub fn execute(self, invocation: &mut Invocation) -> Outcome {
        self.source.apply(invocation);
        let mut comparisons: Vec<Comparison> = Vec::new();
        for subject in Subject::find(&self.paths, &self.args, &mut invocation.session)? {
            let mut comparison = output::with_scratch(|folder| {
                let builds = self.build_all(&subject, folder, invocation)?;
                measure::compare(&subject, builds, self.runs, &mut invocation.session.bar)
            })?;
            if subject.file == Path::new(".") {
                comparison.program = invocation.session.program_name.display().to_string();
            }
            if !self.json {
                deliver(report::table(&comparison).as_bytes(), None, invocation)?;
            }
            comparisons.push(comparison);
        }
        let ending = if self.json { report::json(&comparisons) } else { report::summary(&comparisons) };
        deliver(ending.as_bytes(), None, invocation)?;
        match &self.svg {
            Some(path) => deliver(report::chart(&comparisons).as_bytes(), Some(path), invocation),
            None => Ok(()),
        }
    }

    fn build_all(
        &self,
        subject: &Subject,
        folder: &Path,
        invocation: &mut Invocation,
    ) -> Outcome<Vec<Built>> {
        let levels = self.builds.iter().map(|&variant| {
            let (name, plan) = variant.plan();
            let textbook = self.analyses.textbook || matches!(variant, Variant::Textbook);
            (name.to_string(), plan, AnalysisOptions { textbook, ..self.analyses.clone() })
        });
        let partitions = self.partitions.iter().map(|name| {
            let analyses =
                AnalysisOptions { partition: Some(name.clone()), textbook: false, ..self.analyses.clone() };
            (format!("-O2 --partition {name}"), Variant::O2.plan().1, analyses)
        });
        let (mut builds, mut files) = (Vec::new(), Vec::new());
        for (name, plan, analyses) in levels.chain(partitions) {
            analyses.apply(invocation)?;
            let (started, executable) = (Instant::now(), folder.join(format!("build-{}", builds.len())));
            let session = &mut invocation.session;
            session.sources = Default::default();
            let mut program = session.load(&subject.file, Roots::Main)?;
            session.optimise(&mut program, &invocation.compiler.pipeline(plan)?)?;
            let object = session.emit(&program, plan.level, Emit::Obj)?;
            session.link(&object, &executable)?;
            builds.push(Built { name, executable, build_time: started.elapsed(), is_ghc: false });
            files = session
                .sources
                .files()
                .filter(|it| !it.1.is_library)
                .map(|it| PathBuf::from(&it.1.name))
                .collect();
        }
        if let Some(Rival::Ghc) = self.vs {
            invocation.session.bar.draw(0, 1, "ghc");
            builds.push(match invocation.session.program_root(&subject.file)? {
                Root::File(_) => subject.build_with_ghc(&files, &self.source, folder)?,
                Root::Component(project, target) => build_with_cabal(&project, target, &self.source, folder)?,
            });
        }
        Ok(builds)
    }
}
