//! `hoc analyze`: what the analyses find in the program as written.

use std::path::PathBuf;

use clap::Args;
use hoc_flow::Flow;
use hoc_lower::Roots;
use hoc_strictness::Strictness;

use super::Invocation;
use super::options::{AnalysisOptions, SourceOptions};
use crate::failure::Outcome;
use crate::output;

#[derive(Args)]
pub(super) struct Analyze {
    /// Any module (.hl, .hs or .lhs), or a kernel program (.hk)
    file: PathBuf,
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    analyses: AnalysisOptions,
}

impl Analyze {
    pub fn execute(self, invocation: &mut Invocation) -> Outcome {
        self.source.apply(invocation);
        self.analyses.apply(invocation)?;
        let session = &mut invocation.session;
        let program = session.load(&self.file, Roots::UsersFunctions)?;
        let flow = session.timed("flow", |it| it.context.facts::<Flow>(&program));
        let strictness = session.timed("strictness", |it| it.context.facts::<Strictness>(&program));
        output::print(format!("{:#?}\n{:#?}\n", flow.statistics(), strictness.statistics()))
    }
}
