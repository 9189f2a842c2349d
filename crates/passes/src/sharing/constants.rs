//! Computes small constants at compile time, in the reference interpreter, into static data.
//!
//!     global modulus = thunk power(10, 9)    ==>    box(1000000000), wherever `modulus` stood
//!
//! A constant is taken only if all of it comes out, within a budget of steps and of size. One that fails or
//! runs on stays a thunk, and does the same at run time if anybody asks. A cheap stream, such as a string,
//! stays too: it is smaller as code, and may be fused.

use std::rc::Rc;

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_kernel::interpret::{Content, Evaluator, Object, Site, Value};
use hoc_kernel::{Atom, ConId, Context, FunId, Global, GlobalId, Op, Program};
use rustc_hash::FxHashMap;

use crate::edit::prune;
use crate::facts::{Classes, Purity, Question, Work, work};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "constants", tidying: Tidying::CanWait, run };

/// In steps of the interpreter: for one constant, and for all in each run of the pass.
const MAX_STEPS: u64 = 30_000;
const BUDGET: u64 = 200_000;
/// In objects, for one constant.
const MAX_SIZE: usize = 256;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let candidates = candidates(program, context);
    let (mut values, mut added) = (SecondaryMap::<GlobalId, Option<Atom>>::new(), Vec::new());
    let (mut evaluator, mut budget) = (Evaluator::new(program), BUDGET);
    for (id, code) in candidates {
        let allowed = budget.min(MAX_STEPS);
        *evaluator.steps() = allowed;
        let first = program.globals.len() + added.len();
        let pointer = evaluator.constant(Atom::Global(id));
        let mut freezer = Freezer {
            program,
            evaluator: &mut evaluator,
            first,
            inits: Vec::new(),
            known: FxHashMap::default(),
        };
        let span = program.funs[code].origin.span;
        if let Some(value) = freezer.freeze(&pointer) {
            let name = Global::plain_name(program.globals[id].name);
            added.extend(freezer.inits.into_iter().map(|init| Global { name, init }));
            values[id] = Some(value);
            context.applied(span, || "this is computed when the program is compiled".into());
        }
        budget -= allowed - *evaluator.steps();
    }
    drop(evaluator);
    if values.values().all(Option::is_none) {
        return false;
    }
    let mut replace = |atom: &mut Atom| {
        if let Atom::Global(global) = *atom {
            *atom = values[global].unwrap_or(*atom);
        }
    };
    for global in program.globals.values_mut() {
        global.init.operands_mut().for_each(&mut replace);
    }
    for fun in program.funs.values_mut() {
        fun.body.for_each_atom_mut(&mut replace);
    }
    for global in added {
        program.globals.push(global);
    }
    prune(program);
    true
}

/// The global thunks to try, each with its code. Numbers come first, since they gain most.
fn candidates(program: &Program, context: &mut Context) -> Vec<(GlobalId, FunId)> {
    let (classes, purity) = (context.facts::<Classes>(program), context.facts::<Purity>(program));
    let (mut bounded, mut tables) = (Vec::new(), Vec::new());
    for (id, global) in &program.globals {
        let (Op::Thunk(code, _), class) = (&global.init, classes.of_global(id)) else { continue };
        if !purity.mentions_only_pure(&global.init) || classes.may_hold_function(class) {
            continue;
        }
        if classes.is_bounded(program, class) {
            bounded.push((id, *code));
        } else if work(program, [*code], Question::Keeping) != Work::Stream {
            tables.push((id, *code));
        }
    }
    bounded.append(&mut tables);
    bounded
}

/// Writes one value of the interpreter as globals.
struct Freezer<'e, 'p> {
    program: &'p Program,
    evaluator: &'e mut Evaluator<'p>,
    /// The number that the first of `inits` will have.
    first: usize,
    inits: Vec<Op>,
    /// The objects that have been met, so that sharing and cycles are kept.
    known: FxHashMap<*const Object, Atom>,
}

impl Freezer<'_, '_> {
    fn freeze(&mut self, pointer: &Value) -> Option<Atom> {
        let object = match self.evaluator.force(pointer).ok()? {
            Value::Constant(atom) => return Some(atom),
            Value::Object(object) => object,
        };
        if let Site::Global(global) = object.site
            && !matches!(self.program.globals[global].init, Op::Thunk(..))
        {
            return Some(Atom::Global(global));
        }
        if let Some(&known) = self.known.get(&Rc::as_ptr(&object)) {
            return Some(known);
        }
        // Arrays and long `Integer`s have no static form.
        let Content::Con(con, fields) = &*object.content() else { return None };
        match (*con, &fields[..]) {
            (ConId::INT, &[Value::Constant(Atom::Int(number))]) => return Some(Atom::BoxedInt(number)),
            (ConId::FLOAT, &[Value::Constant(Atom::Float(bits))]) => return Some(Atom::BoxedFloat(bits)),
            _ if self.inits.len() >= MAX_SIZE => return None,
            _ => {}
        }
        let index = self.inits.len();
        let atom = Atom::Global(GlobalId::new(self.first + index));
        self.inits.push(Op::Con(*con, Vec::new()));
        self.known.insert(Rc::as_ptr(&object), atom);
        let fields = fields.iter().map(|field| self.freeze(field)).collect::<Option<_>>()?;
        self.inits[index] = Op::Con(*con, fields);
        Some(atom)
    }
}
