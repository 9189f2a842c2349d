//! A list of passes, and the one loop that runs, times, prints and verifies them.

use std::str::FromStr;

use hoc_kernel::{Pass, Program};
use hoc_passes::{PASSES, Plan};
use hoc_source::Diagnostic;
use hoc_strictness::Audit;

use crate::failure::{Failure, Outcome};
use crate::{Session, interrupt, output};

/// Where a pass is added. It parses from `start`, `end`, `before:NAME` and `after:NAME`.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Place {
    /// On the program as written, at every level.
    Start,
    /// Just before code generation, at every level.
    End,
    /// Before the first run of a pass, at the levels that have it.
    Before(String),
    /// After the last run of a pass, at the levels that have it.
    After(String),
}

impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> Result<Place, String> {
        match (text, text.split_once(':')) {
            ("start", _) => Ok(Place::Start),
            ("end", _) => Ok(Place::End),
            (_, Some(("before", name))) => Ok(Place::Before(name.to_string())),
            (_, Some(("after", name))) => Ok(Place::After(name.to_string())),
            _ => Err("a place is `start`, `end`, `before:PASS` or `after:PASS`".to_string()),
        }
    }
}

/// Passes, in the order in which they run.
#[derive(Clone, Default)]
pub struct Pipeline<'a> {
    passes: Vec<&'a dyn Pass>,
}

impl<'a> Pipeline<'a> {
    /// The compiler's own passes for a level.
    pub fn new(plan: Plan) -> Pipeline<'a> {
        Pipeline { passes: hoc_passes::pipeline(plan) }
    }

    pub fn insert(&mut self, place: &Place, pass: &'a dyn Pass) {
        let mut names = self.passes.iter().map(|pass| pass.name());
        let position = match place {
            Place::Start => Some(0),
            Place::End => Some(self.passes.len()),
            Place::Before(name) => names.position(|it| it == name),
            Place::After(name) => names.rposition(|it| it == name).map(|last| last + 1),
        };
        if let Some(position) = position {
            self.passes.insert(position, pass);
        }
    }
}

fn is_ours(name: &str) -> bool {
    name == "lift" || PASSES.iter().any(|pass| pass.name() == name)
}

impl Session {
    pub fn optimise(&mut self, program: &mut Program, pipeline: &Pipeline) -> Outcome {
        for (done, &pass) in pipeline.passes.iter().enumerate() {
            let name = pass.name();
            self.bar.draw(done, pipeline.passes.len(), name);
            let outcome = self.timed(name, |session| session.context.run(pass, program));
            interrupt::check()?;
            outcome.map_err(|reason| Diagnostic::error(format!("the pass `{name}` failed: {reason}")))?;
            self.inspect(name, program, !is_ours(name))?;
        }
        match &self.context.memory::<Audit>().rejection {
            Some(reason) => {
                Err(Failure::internal(format!("a strictness certificate was rejected: {reason}")))
            }
            None => Ok(()),
        }
    }

    /// Prints and verifies the program that a pass has left, as far as the settings ask.
    pub(crate) fn inspect(&mut self, pass: &str, program: &Program, is_plugin: bool) -> Outcome {
        if self.settings.print_after.iter().any(|name| name == pass) {
            self.bar.erase();
            output::note(&format!("-- after {pass}\n{}", hoc_kernel::text::print(program)));
        }
        if !self.settings.verify && !is_plugin {
            return Ok(());
        }
        self.timed("verify", |_| hoc_kernel::verify(program)).map_err(|error| {
            let message = format!("the pass `{pass}` left a broken program: {error}");
            if is_plugin { Diagnostic::error(message).into() } else { Failure::internal(message) }
        })
    }
}
