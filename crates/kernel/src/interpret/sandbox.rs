//! Runs pieces of a program inside the compiler: within a budget, and cut off from the outside world.

use dashu_int::ops::{BitTest, UnsignedAbs};

use super::machine::{Ending, Machine, Outcome, Step};
use super::{Content, Fault, Site, Value};
use crate::{Atom, Effect, FunId, Op, Prim, Program};

/// Why there is no value.
#[derive(Clone, Debug)]
pub enum Stop {
    /// The code throws, or needs its own value.
    Failed,
    /// It has used up its steps.
    OutOfSteps,
    /// It would do input or output, or end the program.
    ReachesOut,
    /// It does something whose result is not defined.
    Undefined(Fault),
}

/// Computes values of one program. What one question has evaluated stays so for the next.
pub struct Evaluator<'a>(Machine<'a, ()>);

impl<'a> Evaluator<'a> {
    /// It has no steps until it is given some.
    pub fn new(program: &'a Program) -> Evaluator<'a> {
        // The observer has no size, so nothing is really leaked.
        let mut machine = Machine::new(program, Box::leak(Box::new(())));
        machine.sandbox = Some(Sandbox::default());
        Evaluator(machine)
    }

    fn sandbox(&mut self) -> &mut Sandbox {
        self.0.sandbox.get_or_insert_default()
    }

    /// The steps that are left, which the caller may change.
    pub fn steps(&mut self) -> &mut u64 {
        &mut self.sandbox().steps
    }

    /// How many times a `barrier` has been passed. It does nothing, but marks code that is not pure.
    pub fn barriers(&mut self) -> u64 {
        self.sandbox().barriers
    }

    /// The value of an atom that is not a variable.
    pub fn constant(&self, atom: Atom) -> Value {
        self.0.constant(atom)
    }

    /// Calls a function, and gives its results.
    pub fn call(&mut self, fun: FunId, args: Vec<Value>) -> Result<Vec<Value>, Stop> {
        let start = self.0.enter(Site::Start, fun, args);
        self.finish(Ok(start))
    }

    /// Applies a function value.
    pub fn apply(&mut self, function: &Value, args: Vec<Value>) -> Result<Value, Stop> {
        let start = self.0.apply(Site::Start, function, args);
        Ok(self.finish(start)?.swap_remove(0))
    }

    /// Evaluates a pointer as far as its outermost constructor.
    pub fn force(&mut self, pointer: &Value) -> Result<Value, Stop> {
        Ok(self.finish(Ok(Step::Eval(Site::Start, pointer.clone())))?.swap_remove(0))
    }

    fn finish(&mut self, start: Outcome<Step<'a>>) -> Result<Vec<Value>, Stop> {
        let ending = self.0.finish(start);
        self.0.abandon();
        match ending {
            Ok(Ending::Returned(values)) => Ok(values),
            Ok(Ending::Uncaught | Ending::Looped) => Err(Stop::Failed),
            Ok(Ending::Exit(_)) => Err(Stop::ReachesOut),
            Err(fault) => Err(self.sandbox().stop.take().unwrap_or(Stop::Undefined(fault))),
        }
    }
}

#[derive(Default)]
pub(super) struct Sandbox {
    steps: u64,
    barriers: u64,
    /// Why it has refused to go on.
    stop: Option<Stop>,
}

impl Sandbox {
    /// False if there are not that many steps left.
    pub fn spend(&mut self, steps: u64) -> bool {
        if steps > self.steps {
            self.stop = Some(Stop::OutOfSteps);
            return false;
        }
        self.steps -= steps;
        true
    }

    /// Pays for an instruction before it runs, or refuses it.
    pub fn admit(&mut self, op: &Op, operands: &[Value]) -> Outcome<()> {
        let mut steps = 1;
        if let Op::Prim(prim, _) = *op {
            if reaches_out(prim) {
                self.stop = Some(Stop::ReachesOut);
                return Err("an action of the host".into());
            }
            self.barriers += u64::from(prim == Prim::Barrier);
            steps = cost(prim, operands);
        }
        if self.spend(steps) { Ok(()) } else { Err("out of steps".into()) }
    }
}

fn reaches_out(prim: Prim) -> bool {
    match prim {
        Prim::Catch | Prim::ThrowIo | Prim::OnLoop | Prim::Barrier | Prim::Exit => false,
        Prim::Foreign(_) => true,
        _ => prim.effect() == Effect::Io || prim.uses_raw_memory(),
    }
}

/// At least the words that a primitive allocates, and roughly its time: one could otherwise fill the memory.
fn cost(prim: Prim, operands: &[Value]) -> u64 {
    let is_on_integers = operands.iter().any(|operand| match operand {
        Value::Constant(atom) => matches!(atom, Atom::Integer(_)),
        Value::Object(object) => matches!(*object.content(), Content::Integer(_)),
    });
    let mut words: u64 = 1;
    for operand in operands {
        let more = match operand {
            Value::Constant(Atom::Int(length)) if matches!(prim, Prim::ArrayNew | Prim::BytesNew) => {
                length.unsigned_abs()
            }
            Value::Constant(Atom::Int(length)) if prim.service_on_runs().is_some() => {
                length.unsigned_abs() / 8
            }
            // A count of bits, as in a shift.
            Value::Constant(Atom::Int(bits)) if is_on_integers => bits.unsigned_abs() / 64,
            Value::Constant(_) => 0,
            Value::Object(object) => match &*object.content() {
                Content::Integer(number) => number.clone().unsigned_abs().bit_len() as u64 / 64,
                Content::Array(elements) if prim == Prim::ArrayClone => elements.len() as u64,
                Content::Bytes(bytes) if prim == Prim::BytesClone => bytes.len() as u64 / 8,
                _ => 0,
            },
        };
        words = words.saturating_add(more);
    }
    words
}
