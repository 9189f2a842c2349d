//! Compares what two programs do in the interpreter.
//!
//! `main` is run. If it gives a function, that is applied to every combination of some sample arguments, among
//! them an undefined one. The kernel has no types, so a combination on which the first program faults is taken
//! to be ill-typed, and is left out.

use hoc_kernel::interpret::{Content, Evaluator, Stop, Value};
use hoc_kernel::{Atom, Program, Rep};

const SAMPLES: &str = "
global sample.undefined = thunk sample.throw()
global sample.numbers = con Cons(box(3), sample.tail)
global sample.lists = con Cons(Nil, sample.last)
global sample.last = con Cons(sample.numbers, Nil)
global sample.tail = thunk sample.make_tail()
global sample.pair = con Pair(box(1), sample.just)
global sample.just = con Just(box(2))
global sample.cell = thunk sample.make_cell()
fun sample.throw() -> value { prim throw(Nil)  unreachable }
fun sample.make_tail() -> value { return con Cons(box(-4), Nil) }
fun sample.make_cell() -> value { let cell = prim ref_new(box(5), token)  return cell }
fun sample.twice(x) -> value { return con Pair(x, x) }
";

/// For each run, and for each part of its result. What takes more counts as undefined.
const STEPS: u64 = 2000;
const DEPTH: u32 = 12;

/// Takes kernel text. The samples are added only now, so that no pass can have seen them.
pub fn compare(before: &str, after: &str) -> Result<(), String> {
    let before = crate::parse(&format!("{before}{SAMPLES}"))?;
    let after = crate::parse(&format!("{after}{SAMPLES}"))?;
    let (count, mut well_typed) = (samples(&before).len(), 0);
    let arity = arity(&before);
    for number in 0..count.pow(arity) {
        let choice = Vec::from_iter((0..arity).map(|digit| number / count.pow(digit) % count));
        let Ok(expected) = observe(&before, &choice) else { continue };
        well_typed += 1;
        let found = observe(&after, &choice).unwrap_or_else(|fault| format!("a fault, {fault}"));
        if found != expected {
            return Err(format!("on the samples {choice:?} it gave {expected}, and now gives {found}"));
        }
    }
    if well_typed == 0 { Err("every run faults".into()) } else { Ok(()) }
}

fn samples(program: &Program) -> Vec<Atom> {
    let mut samples =
        vec![Atom::BoxedInt(0), Atom::BoxedInt(7), Atom::BoxedInt(-9), Atom::BoxedFloat(0), Atom::Integer(6)];
    for name in ["Nil", "Nothing"] {
        samples
            .extend(program.cons.keys().find(|&con| program.cons[con].name.as_str() == name).map(Atom::Con));
    }
    let own_globals =
        program.globals.iter().filter(|(_, global)| global.name.as_str().starts_with("sample."));
    samples.extend(own_globals.map(|(id, _)| Atom::Global(id)));
    samples.extend(program.funs.keys().next_back().map(Atom::Fun));
    samples
}

/// Runs `main`, and gives its value.
fn start(program: &Program, evaluator: &mut Evaluator) -> Result<Value, Stop> {
    *evaluator.steps() = STEPS;
    let results = evaluator.call(program.main, vec![Value::Constant(Atom::Token)])?;
    evaluator.force(&results[0])
}

/// How many pointers the function that `main` gives takes.
fn arity(program: &Program) -> u32 {
    match start(program, &mut Evaluator::new(program)) {
        Ok(Value::Constant(Atom::Fun(fun))) => {
            program.funs[fun].param_reps().filter(|&rep| rep != Rep::Token).count() as u32
        }
        _ => 0,
    }
}

/// The result of one run and the number of its effects, or its fault.
fn observe(program: &Program, choice: &[usize]) -> Result<String, String> {
    let (mut evaluator, samples) = (Evaluator::new(program), samples(program));
    let mut result = start(program, &mut evaluator);
    if let Ok(function @ Value::Constant(Atom::Fun(fun))) = &result {
        let mut args = Vec::from_iter(choice.iter().map(|&index| evaluator.constant(samples[index])));
        if program.funs[*fun].is_action() {
            args.push(Value::Constant(Atom::Token));
        }
        result = evaluator.apply(function, args);
    }
    let effects = evaluator.barriers();
    Ok(format!("{} after {effects} effects", show(program, &mut evaluator, result, DEPTH)?))
}

fn show(
    program: &Program,
    evaluator: &mut Evaluator,
    value: Result<Value, Stop>,
    depth: u32,
) -> Result<String, String> {
    *evaluator.steps() = STEPS;
    let object = match value.and_then(|pointer| evaluator.force(&pointer)) {
        Err(Stop::Undefined(fault)) => return Err(fault.message),
        Err(_) => return Ok("undefined".into()),
        Ok(Value::Object(object)) => object,
        Ok(Value::Constant(atom)) => return Ok(show_constant(program, atom)),
    };
    let (con, fields) = match &*object.content() {
        Content::Con(con, fields) => (*con, fields.clone()),
        Content::Closure(..) | Content::Partial(..) => return Ok("a function".into()),
        Content::Integer(number) => return Ok(number.to_string()),
        _ => return Ok("an array".into()),
    };
    let mut shown = Vec::new();
    for field in fields.into_iter().filter(|_| depth > 0) {
        shown.push(show(program, evaluator, Ok(field), depth - 1)?);
    }
    Ok(format!("{}({})", program.cons[con].name, shown.join(", ")))
}

fn show_constant(program: &Program, atom: Atom) -> String {
    match atom {
        Atom::Con(con) => program.cons[con].name.to_string(),
        Atom::Fun(_) => "a function".into(),
        Atom::BoxedInt(number) => format!("Int({:?})", Atom::Int(number)),
        Atom::BoxedFloat(bits) => format!("Float({:?})", Atom::Float(bits)),
        _ => format!("{atom:?}"),
    }
}
