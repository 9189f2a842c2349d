//! The form that all of the compiler's own passes share.

use hoc_kernel::{Context, Pass, Program};

/// A pass that cannot fail. Each file of a pass declares one, as `PASS`.
pub struct Rewrite {
    pub name: &'static str,
    pub tidying: Tidying,
    /// Gives true if it has changed the program.
    pub run: fn(&mut Program, &mut Context) -> bool,
}

/// How a pass stands to `simplify`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Tidying {
    /// It simplifies the whole program as it goes.
    Included,
    /// It writes code that pays only once it is simplified, such as a box that is built and at once opened.
    Needed,
    /// What it leaves can wait for the next run.
    CanWait,
}

impl Pass for Rewrite {
    fn name(&self) -> &str {
        self.name
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        if !(self.run)(program, context) {
            context.unchanged();
        }
        Ok(())
    }
}
