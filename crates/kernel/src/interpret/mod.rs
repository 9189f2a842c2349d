//! The reference interpreter, which defines what a kernel program means.
//!
//! It is a plain stack machine that takes no short cut, and it reports as a [`Fault`] whatever the language
//! leaves undefined. It counts references and keeps each variable until its function returns, so it may
//! need far more memory than compiled code.

mod machine;
mod outside;
mod prims;
mod sandbox;
mod value;

use std::fmt;
use std::io::Write;
use std::rc::Rc;

use machine::{Ending, Machine};
#[doc(hidden)]
pub use sandbox::{Evaluator, Stop};
pub use value::{Content, Object, Site, Value};

use crate::{FunId, Program, Span, Var};

/// Watches a run, so that a test can compare what an analysis predicts with what happens.
pub trait Observer {
    /// The instruction at `site` enters a function: by `call`, by `apply`, or by `eval` of a thunk.
    fn enter(&mut self, _site: Site, _callee: FunId, _args: &[Value]) {}

    /// The next `enter` runs this thunk.
    fn force(&mut self, _thunk: &Rc<Object>) {}

    /// Control comes back to an activation, so all later ones have ended. Each `enter` starts one, and they
    /// are numbered from 0.
    fn resume(&mut self, _activation: usize, _is_throwing: bool) {}

    /// A variable gets its value. The label of a tail call never does.
    fn bind(&mut self, _fun: FunId, _var: Var, _value: &Value) {}

    /// Asked before each step. A run that is stopped ends in a [`Fault`].
    fn should_stop(&mut self) -> bool {
        false
    }
}

impl Observer for () {}

/// The program has done something whose result is not defined, or has run out of room.
#[derive(Clone, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct Fault {
    /// The last instruction that was started.
    pub span: Span,
    /// What went wrong.
    pub message: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}

impl From<Fault> for hoc_source::Diagnostic {
    fn from(fault: Fault) -> hoc_source::Diagnostic {
        hoc_source::Diagnostic::error(fault.message).at(fault.span, "at or after this")
    }
}

/// Runs a verified program, flushes its output, and gives its exit status.
pub fn run(program: &Program) -> Result<i32, Fault> {
    run_observed(program, &mut ())
}

/// The same, while `observer` watches.
pub fn run_observed(program: &Program, observer: &mut impl Observer) -> Result<i32, Fault> {
    let mut machine = Machine::new(program, observer);
    let start = machine.enter(Site::Start, program.main, vec![Value::TOKEN]);
    let status = match machine.finish(Ok(start)).inspect_err(|_| hoc_host::finish())? {
        Ending::Returned(_) => 0,
        Ending::Exit(status) => status,
        Ending::Uncaught => die("uncaught exception"),
        Ending::Looped => die("<<loop>>"),
    };
    machine.run_finalisers();
    Ok(hoc_host::finish_with(status))
}

/// Reports a failure that nothing has handled, as compiled code does, and gives the exit status.
fn die(message: &str) -> i32 {
    hoc_host::finish();
    _ = writeln!(std::io::stderr(), "{}: {message}", hoc_host::program_name());
    1
}
