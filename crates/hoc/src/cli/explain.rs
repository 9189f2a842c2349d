//! `hoc explain`: what was optimised, what was not, and why.

use std::path::{Path, PathBuf};

use clap::Args;
use hoc_flow::{Flow, Numbers};
use hoc_report::{Explanation, Optimised, Profile};
use hoc_source::Diagnostic;
use hoc_strictness::Strictness;

use super::Invocation;
use super::analyze::Findings;
use super::build::deliver;
use super::options::CompileOptions;
use crate::failure::{Failure, Outcome};

#[derive(Args)]
pub(super) struct Explain {
    /// The main module (.hl, .hs or .lhs), a kernel program (.hk), or a cabal project's folder or component
    #[arg(default_value = ".")]
    file: PathBuf,
    /// Put the costly remarks first, by what a run of `hoc build --profile` counted
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Print the remarks as JSON
    #[arg(long, conflicts_with = "html")]
    json: bool,
    /// Write a page with the source, the remarks and the facts
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    #[command(flatten)]
    options: CompileOptions,
}

fn read_profile(path: &Path) -> Outcome<Profile> {
    let bytes = std::fs::read(path).map_err(|error| Failure::file("read", path, &error))?;
    Profile::read(&String::from_utf8_lossy(&bytes)).map_err(|why| {
        let error = Diagnostic::error(format!("`{}` is not a profile: {why}", path.display()));
        error.help("build with `--profile`; a run then writes `NAME.profile`").into()
    })
}

impl Explain {
    pub fn execute(self, invocation: &mut Invocation) -> Outcome {
        let profile = self.profile.as_deref().map_or(Ok(Profile::default()), read_profile)?;
        invocation.session.context.collect_remarks();
        let mut before = None;
        let after =
            &self.options.compile_with(&self.file, invocation, |loaded| before = Some(loaded.clone()))?;
        let (before, session) = (&before.unwrap_or_default(), &mut invocation.session);
        let flow = &Flow::new(after, &session.context.setting());
        let strictness = &Strictness::new(after, &session.context.setting());
        let (sources, remarks) = (&session.sources, session.context.remarks());
        let explanation =
            Explanation::new(Optimised { sources, before, after, remarks, flow, strictness }, profile);
        if !explanation.fits_profile() {
            let warning =
                Diagnostic::warning("the profile has counts for places where this program costs nothing");
            session.report(&[warning.help("make it again, from the same source and with the same options")]);
        }
        let text = match (&self.html, self.json) {
            (Some(_), _) => {
                let findings = Findings::new(before, session, Numbers::Signs, None);
                hoc_report::page(findings.facts(&session.sources, before), after, &explanation)
            }
            (None, true) => format!("{:#}\n", explanation.to_json(&session.sources)),
            (None, false) => explanation.to_text(&session.sources),
        };
        deliver(text.as_bytes(), self.html.as_deref(), invocation)
    }
}
