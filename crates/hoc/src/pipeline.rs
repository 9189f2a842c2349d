//! A list of passes, and the one loop that runs, times, prints and verifies them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::str::FromStr;

use hoc_kernel::{Pass, Program};
use hoc_passes::{PASSES, Plan, Tidying};
use hoc_source::Diagnostic;
use hoc_strictness::Audit;

use crate::failure::{Failure, Outcome};
use crate::{Session, interrupt, output};

/// Where a pass is added. It parses from `start`, `end`, `before:NAME` and `after:NAME`.
///
/// A name is that of a pass, such as `eager`; of one run of it, counted from 1, such as `eager#2`; or of a
/// phase, such as `laziness`.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Place {
    /// On the program as written, at every level.
    Start,
    /// Just before code generation, at every level.
    End,
    /// Before the first step that has this name, at the levels that have it.
    Before(String),
    /// After the last step that has this name, at the levels that have it.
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
            _ => Err("a place is `start`, `end`, `before:NAME` or `after:NAME`".to_string()),
        }
    }
}

/// The pass and the number in a name such as `eager#2`.
pub(crate) fn split_run(name: &str) -> Option<(&str, usize)> {
    let (pass, number) = name.rsplit_once('#')?;
    Some((pass, number.parse().ok()?))
}

/// Passes, in the order in which they run.
#[derive(Clone, Default)]
pub struct Pipeline<'a> {
    steps: Vec<Step<'a>>,
}

#[derive(Clone, Copy)]
struct Step<'a> {
    pass: &'a dyn Pass,
    /// Nothing for a pass that has been added.
    phase: Option<&'static str>,
    simplifies: bool,
    only_tidies: bool,
}

impl<'a> Pipeline<'a> {
    /// The compiler's own passes for a level.
    pub fn new(plan: Plan) -> Pipeline<'a> {
        let mut steps = Vec::new();
        for hoc_passes::Step { pass, phase, tidying, only_tidies, .. } in hoc_passes::steps(plan) {
            steps.push(Step {
                pass,
                phase: Some(phase),
                simplifies: tidying == Tidying::Included,
                only_tidies,
            });
        }
        Pipeline { steps }
    }

    /// Adds a pass, if this pipeline has the place.
    pub fn insert(&mut self, place: &Place, pass: &'a dyn Pass) {
        if let Some(position) = self.position(place) {
            self.insert_at(position, pass);
        }
    }

    pub(crate) fn insert_at(&mut self, position: usize, pass: &'a dyn Pass) {
        self.steps.insert(position, Step { pass, phase: None, simplifies: false, only_tidies: false });
    }

    /// How many steps come before `place`.
    pub(crate) fn position(&self, place: &Place) -> Option<usize> {
        match place {
            Place::Start => Some(0),
            Place::End => Some(self.steps.len()),
            Place::Before(name) => self.steps_called(name).first().copied(),
            Place::After(name) => self.steps_called(name).last().map(|last| last + 1),
        }
    }

    /// A pass's own name comes first, so that a plugin may be called anything.
    fn steps_called(&self, name: &str) -> Vec<usize> {
        let those = |test: &dyn Fn(&Step) -> bool| {
            Vec::from_iter((0..self.steps.len()).filter(|&at| test(&self.steps[at])))
        };
        let runs = those(&|step| step.pass.name() == name);
        if !runs.is_empty() {
            return runs;
        }
        let Some((pass, number)) = split_run(name) else { return those(&|step| step.phase == Some(name)) };
        let runs = those(&|step| step.pass.name() == pass);
        number.checked_sub(1).and_then(|index| runs.get(index).copied()).into_iter().collect()
    }

    /// A line for each phase, with its steps as a place would name them.
    pub(crate) fn describe(&self) -> String {
        let (mut text, mut seen) = (String::new(), Vec::new());
        let mut phase = None;
        for step in &self.steps {
            if step.phase.is_some() && step.phase != phase {
                phase = step.phase;
                text += &format!("\n{}:", phase.unwrap_or_default());
            }
            let name = step.pass.name();
            seen.push(name);
            text += &format!(" {name}#{}", seen.iter().filter(|&&earlier| earlier == name).count());
        }
        if text.is_empty() { text } else { format!("{}\n", text.trim_start()) }
    }
}

fn is_ours(name: &str) -> bool {
    name == "lift" || PASSES.iter().any(|pass| pass.name() == name)
}

/// Differs, but for chance, between programs that differ.
fn fingerprint(program: &Program) -> u64 {
    let hasher = &mut DefaultHasher::new();
    (program.main, program.cons.len()).hash(hasher);
    for global in program.globals.values() {
        global.init.hash(hasher);
    }
    for fun in program.funs.values() {
        (&fun.params, &fun.results, &fun.body).hash(hasher);
        for info in fun.vars.values() {
            info.rep.hash(hasher);
        }
    }
    hasher.finish()
}

impl Session {
    /// Runs the passes of `pipeline` on `program`.
    pub fn optimise(&mut self, program: &mut Program, pipeline: &Pipeline) -> Outcome {
        self.context.forget();
        let mut is_simplified = false;
        for (done, step) in pipeline.steps.iter().enumerate() {
            if !(step.only_tidies && is_simplified) {
                self.bar.draw(done, pipeline.steps.len(), step.pass.name());
                self.run_pass(step.pass, program)?;
                is_simplified = step.simplifies || is_simplified && !self.context.has_changed();
            }
            if let Some(phase) = step.phase
                && pipeline.steps[done + 1..].iter().all(|later| later.phase != step.phase)
            {
                self.print_if_asked(phase, program);
            }
        }
        if let Some(reason) = &self.context.memory::<hoc_flow::Audit>().rejection {
            return Err(Failure::internal(reason.to_string()));
        }
        match &self.context.memory::<Audit>().rejection {
            Some(reason) => {
                Err(Failure::internal(format!("a strictness certificate was rejected: {reason}")))
            }
            None => Ok(()),
        }
    }

    fn run_pass(&mut self, pass: &dyn Pass, program: &mut Program) -> Outcome {
        let (name, is_plugin) = (pass.name(), !is_ours(pass.name()));
        let before = if self.settings.verify || is_plugin { Some(fingerprint(program)) } else { None };
        let outcome = self.timed(name, |session| session.context.run(pass, program));
        interrupt::check()?;
        outcome.map_err(|reason| Diagnostic::error(format!("the pass `{name}` failed: {reason}")))?;
        // Facts have been kept on its word.
        if !self.context.has_changed() && before.is_some_and(|before| before != fingerprint(program)) {
            return Err(blame(
                is_plugin,
                format!("the pass `{name}` changed the program, but said that it did not"),
            ));
        }
        self.inspect(name, program, is_plugin)
    }

    fn print_if_asked(&mut self, after: &str, program: &Program) {
        if self.settings.print_after.iter().any(|name| name == after) {
            self.bar.erase();
            output::note(&format!("-- after {after}\n{}", hoc_kernel::text::print(program)));
        }
    }

    /// Prints and verifies the program that a pass has left, as far as the settings ask.
    pub(crate) fn inspect(&mut self, pass: &str, program: &Program, is_plugin: bool) -> Outcome {
        self.print_if_asked(pass, program);
        if !self.settings.verify && !is_plugin {
            return Ok(());
        }
        let verdict = self.timed("verify", |_| hoc_kernel::verify(program));
        verdict.map_err(|error| blame(is_plugin, format!("the pass `{pass}` left a broken program: {error}")))
    }
}

fn blame(is_plugin: bool, message: String) -> Failure {
    if is_plugin { Diagnostic::error(message).into() } else { Failure::internal(message) }
}
