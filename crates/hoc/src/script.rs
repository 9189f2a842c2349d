//! A pass that is another program, in any language.
//!
//! It reads kernel text on its standard input and writes kernel text on its standard output. The file
//! that `HOC_FACTS` names holds what the analyses found, as JSON; `docs/plugins.md` describes it.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use hoc_flow::Flow;
use hoc_kernel::{Context, FunId, Pass, Program, Span, Var, text};
use hoc_source::{Diagnostic, SourceMap};
use hoc_strictness::Strictness;
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome, cause};
use crate::{interrupt, output};

/// A plugin may write this many times the text that it was given, and `MIN_OUTPUT_LIMIT` in any case.
const MAX_GROWTH: u64 = 100;
const MIN_OUTPUT_LIMIT: u64 = 64 << 20;
const POLL: Duration = Duration::from_millis(2);

pub(crate) struct Script {
    /// As the user wrote it.
    command: String,
    words: Vec<String>,
    time_limit: Duration,
}

impl Script {
    /// Splits the command into words as a shell would, but expands nothing.
    pub fn new(command: &str, time_limit: Duration) -> Outcome<Script> {
        match shlex::split(command).filter(|words| !words.is_empty()) {
            Some(words) => Ok(Script { command: command.to_string(), words, time_limit }),
            None => {
                Err(Failure::usage(Diagnostic::error(format!("the plugin `{command}` is not a command"))))
            }
        }
    }

    /// Runs the command on files, so that neither side can block the other on a full pipe.
    fn converse(&self, folder: &Path, given: &str, facts: &Value) -> Result<String, String> {
        let [input, answer, facts_file] = ["in.hk", "out.hk", "facts.json"].map(|name| folder.join(name));
        let prepare = || {
            fs::write(&input, given)?;
            fs::write(&facts_file, facts.to_string())?;
            Ok((File::open(&input)?, File::create(&answer)?))
        };
        let (stdin, stdout) =
            prepare().map_err(|error| format!("cannot write its input: {}", cause(&error)))?;
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).env("HOC_FACTS", &facts_file).stdin(stdin).stdout(stdout);
        let mut child = command.spawn().map_err(|error| format!("it cannot start: {}", cause(&error)))?;
        let size_limit = MIN_OUTPUT_LIMIT.max(MAX_GROWTH * given.len() as u64);
        let status = self.wait(&mut child, &answer, size_limit).inspect_err(|_| {
            _ = child.kill();
            _ = child.wait();
        })?;
        if !status.success() {
            return Err(format!("it ended with {status}"));
        }
        fs::read_to_string(&answer).map_err(|error| format!("its output cannot be read: {}", cause(&error)))
    }

    fn wait(&self, child: &mut Child, answer: &Path, size_limit: u64) -> Result<ExitStatus, String> {
        let started = Instant::now();
        loop {
            let status = child.try_wait().map_err(|error| cause(&error))?;
            if answer.metadata().is_ok_and(|found| found.len() > size_limit) {
                return Err(format!("it wrote more than {} MB", size_limit >> 20));
            } else if let Some(status) = status {
                return Ok(status);
            } else if started.elapsed() > self.time_limit || interrupt::check().is_err() {
                return Err(format!(
                    "it did not finish in {:?}; `--plugin-timeout` sets the limit",
                    self.time_limit
                ));
            }
            std::thread::sleep(POLL);
        }
    }
}

impl Pass for Script {
    fn name(&self) -> &str {
        &self.command
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let (given, facts) = (text::print(program), facts(program, context));
        let answer = output::with_scratch(|folder| Ok(self.converse(folder, &given, &facts)));
        let answer = answer.map_err(|failure| failure.diagnostics[0].title.clone())??;
        let mut sources = SourceMap::default();
        let file = sources.add("<output>".to_string(), answer, false);
        let parsed = text::parse(&sources.file(file).text, file);
        let checked = parsed.and_then(|parsed| Ok(hoc_kernel::verify(&parsed).map(|()| parsed)?));
        *program = checked
            .map_err(|error| format!("it returned a broken program\n{}", error.render(&sources, false)))?;

        // The spans point into a text that is about to be dropped.
        for fun in program.funs.values_mut() {
            fun.origin.span = Span::NONE;
            fun.vars.values_mut().for_each(|var| var.span = Span::NONE);
        }
        Ok(())
    }
}

fn facts(program: &Program, context: &mut Context) -> Value {
    let (flow, strictness) = (context.facts::<Flow>(program), context.facts::<Strictness>(program));
    let names = text::Spellings::new(program);
    let variable = |fun: FunId, var: Var| {
        let closure = |it: hoc_flow::Closure| json!({ "function": names.fun(it.fun), "held": it.held });
        let closures = flow.closures(fun, var).map(|all| all.into_iter().map(closure).collect::<Value>());
        let cons =
            flow.constructors(fun, var).map(|all| all.into_iter().map(|it| names.con(it)).collect::<Value>());
        json!({
            "strict": strictness.is_needed(fun, var),
            "may_be_thunk": flow.may_be_thunk(fun, var),
            "closures": closures,
            "constructors": cons,
        })
    };
    let function = |(id, fun): (FunId, &hoc_kernel::Fun)| {
        let pointers = names.vars(id).into_iter().filter(|(var, _)| fun.vars[*var].rep.is_pointer());
        let variables: serde_json::Map<_, _> =
            pointers.map(|(var, name)| (name, variable(id, var))).collect();
        let facts = json!({
            "reached": flow.is_reached(id),
            "diverges": strictness.diverges(id),
            "variables": variables,
        });
        (names.fun(id), facts)
    };
    json!({ "version": 1, "functions": program.funs.iter().map(function).collect::<serde_json::Map<_, _>>() })
}
