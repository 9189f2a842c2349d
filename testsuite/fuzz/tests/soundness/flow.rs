//! Theorem 1 of Stefanescu and Zhou as a test: each value that a label gets in a run is in the set that
//! was computed for the frame of its call string.

use std::rc::Rc;

use hoc_flow::{CallGraph, Closure, Constants, Flow, Frame, LastSites, Numbers, Options, Partition, Shape};
use hoc_kernel::interpret::{Content, Object, Observer, Site, Value, run_observed};
use hoc_kernel::{Atom, ConId, FunId, OriginKind, Program, Var};
use rustc_hash::FxHashMap;

use crate::{Fuel, batches, both_forms, load_text, on_large_stack, small_programs};

/// The frames that cover one activation. A closure that escapes may be analysed in the root frame too.
type Frames = Vec<Frame>;

struct Witness<'a> {
    program: &'a Program,
    flow: &'a Flow,
    constants: &'a Constants,
    successors: FxHashMap<(Frame, hoc_flow::Site), Vec<Frame>>,
    activations: Vec<Frames>,
    running: usize,
    /// Who built each thunk. It is kept, so that its address is not used again.
    creators: FxHashMap<*const Object, (Rc<Object>, usize)>,
    forced: Option<(Site, usize)>,
    shapes: FxHashMap<(Frame, FunId, Var), Option<Vec<Shape>>>,
    /// The values that were checked against a set which is not "anything".
    checked: usize,
    fuel: Fuel,
}

/// What a value is, looking through a box and a thunk that has run.
enum Seen {
    Shape(Shape),
    Int(i64),
    Integer(Option<i64>),
    Unevaluated,
}

fn seen(value: &Value) -> Seen {
    let closure = |fun, held, is_partial| Shape::Closure(Closure { fun, held, is_partial });
    Seen::Shape(match value {
        Value::Constant(Atom::Int(number) | Atom::BoxedInt(number)) => return Seen::Int(*number),
        Value::Constant(Atom::Integer(number)) => return Seen::Integer(Some(*number)),
        Value::Constant(Atom::Float(_) | Atom::BoxedFloat(_)) => Shape::Float,
        Value::Constant(Atom::Con(con)) => Shape::Con(*con),
        Value::Constant(Atom::Fun(fun)) => closure(*fun, 0, false),
        Value::Constant(_) => return Seen::Unevaluated,
        Value::Object(object) => match &*object.content() {
            Content::Con(ConId::INT | ConId::FLOAT, fields) => return seen(&fields[0]),
            Content::Con(con, _) => Shape::Con(*con),
            Content::Closure(fun, held) => closure(*fun, held.len(), false),
            Content::Partial(fun, held) => closure(*fun, held.len(), true),
            Content::Finished(_, value) => return seen(value),
            Content::Integer(_) => return Seen::Integer(None),
            Content::Array(_) => Shape::Mutable,
            Content::Bytes(_) => Shape::Bytes,
            _ => return Seen::Unevaluated,
        },
    })
}

fn covers(shape: Shape, value: &Seen) -> bool {
    match (shape, value) {
        (Shape::Int(range), &Seen::Int(number)) | (Shape::Integer(range), &Seen::Integer(Some(number))) => {
            range.contains(number)
        }
        (Shape::Integer(range), Seen::Integer(None)) => range.constant().is_none(),
        (_, Seen::Shape(found)) => shape == *found,
        _ => false,
    }
}

impl Observer for Witness<'_> {
    fn force(&mut self, thunk: &Rc<Object>) {
        self.forced =
            Some((thunk.site, self.creators.get(&Rc::as_ptr(thunk)).map_or(0, |creator| creator.1)));
    }

    fn enter(&mut self, site: Site, callee: FunId, args: &[Value]) {
        let mut frames = Vec::new();
        match self.forced.take().unwrap_or((site, self.running)) {
            (Site::Label(caller, label), activation) => {
                let site = hoc_flow::Site { caller, label, callee };
                frames.extend(
                    self.activations[activation]
                        .iter()
                        .filter_map(|&frame| self.successors.get(&(frame, site)))
                        .flatten(),
                );
                frames.extend(self.flow.escapes(callee).then_some(Frame::ROOT));
            }
            _ => frames.push(Frame::ROOT),
        }
        frames.sort_unstable();
        frames.dedup();
        let name = self.program.funs[callee].origin.name;
        assert!(
            !frames.is_empty() && self.flow.is_reached(callee),
            "the call of {name} at {site:?} is not foreseen"
        );
        for (position, arg) in args.iter().enumerate() {
            match (self.constants.argument(callee, position), seen(arg)) {
                (Some(constant), Seen::Int(number)) => assert_eq!(constant, Atom::Int(number), "{name}"),
                (Some(constant), Seen::Shape(Shape::Con(con))) => {
                    assert_eq!(constant, Atom::Con(con), "{name}")
                }
                _ => {}
            }
        }
        self.running = self.activations.len();
        self.activations.push(frames);
    }

    fn resume(&mut self, activation: usize, _: bool) {
        self.running = activation;
    }

    fn bind(&mut self, fun: FunId, var: Var, value: &Value) {
        let place = || format!("{var:?} in {fun:?}, `{}`", self.program.funs[fun].origin.name);
        if let Value::Object(object) = value {
            if let Some(code) = object.content().thunk_fun() {
                self.creators.entry(Rc::as_ptr(object)).or_insert_with(|| (object.clone(), self.running));
                assert!(
                    self.flow.thunks(fun, var).is_none_or(|all| all.contains(&code)),
                    "a thunk at {}",
                    place()
                );
            }
            if let Content::Con(con, fields) = &*object.content() {
                assert!(
                    fields
                        .iter()
                        .enumerate()
                        .all(|(at, field)| !field.is_thunk() || self.flow.stores_thunk(*con, at)),
                    "{}",
                    place()
                );
            }
        }
        let value = seen(value);
        let is_foreseen = |&frame: &Frame| {
            let shapes =
                self.shapes.entry((frame, fun, var)).or_insert_with(|| self.flow.shapes_in(frame, fun, var));
            self.checked += usize::from(shapes.is_some());
            shapes.as_ref().is_none_or(|shapes| shapes.iter().any(|&shape| covers(shape, &value)))
        };
        assert!(
            matches!(value, Seen::Unevaluated) || self.activations[self.running].iter().any(is_foreseen),
            "the value of {}",
            place()
        );
    }

    fn should_stop(&mut self) -> bool {
        self.fuel.is_spent()
    }
}

/// Gives the number of values that were checked.
fn witness(written: Program, steps: u32) -> usize {
    let settings: [(&str, Option<&dyn Partition>, Numbers, usize); 6] = [
        ("0cfa", Some(&LastSites(0)), Numbers::Signs, 32),
        ("1cfa", Some(&LastSites(1)), Numbers::Constants, 16),
        ("2cfa", Some(&LastSites(2)), Numbers::One, 1024),
        ("graph", Some(&CallGraph), Numbers::One, 64),
        ("refined", None, Numbers::One, 1024),
        ("refined", None, Numbers::Signs, 2),
    ];
    let mut checked = 0;
    for program in &both_forms(written) {
        let constants = &Constants::new(program, 1_000_000);
        for (name, partition, numbers, set_limit) in settings {
            let mut options = Options::default();
            (options.partition, options.numbers, options.set_limit, options.frames_per_function) =
                (name.parse().unwrap(), numbers, set_limit, 12);
            let flow = &Flow::new(program, &options);
            if numbers == Numbers::One {
                assert_eq!(flow.check(program), Ok(()));
            }
            let mut successors = FxHashMap::<_, Vec<Frame>>::default();
            for call in flow.calls() {
                let mut class = flow.call_string(call.caller_frame).to_vec();
                if let Some(partition) = partition.filter(|_| call.callee_frame != Frame::ROOT) {
                    if program.funs[call.site.callee].origin.kind != OriginKind::Delayed {
                        partition.advance(&mut class, call.site);
                    }
                    assert_eq!(flow.call_string(call.callee_frame), class);
                }
                successors.entry((call.caller_frame, call.site)).or_default().push(call.callee_frame);
            }
            let (activations, running, creators, forced, shapes, fuel) =
                (Vec::new(), 0, Default::default(), None, Default::default(), Fuel(steps));
            let mut witness = Witness {
                program,
                flow,
                constants,
                successors,
                activations,
                running,
                creators,
                forced,
                shapes,
                checked: 0,
                fuel,
            };
            assert!(run_observed(program, &mut witness).is_ok() || witness.fuel.is_spent());
            checked += witness.checked;
        }
    }
    checked
}

#[test]
fn on_the_small_programs_of_the_suite() {
    on_large_stack(|| {
        for program in small_programs() {
            assert!(witness(program, 15_000) > 500);
        }
    });
}

#[test]
fn on_random_programs() {
    on_large_stack(|| {
        let checked: usize =
            batches().map(|batch| witness(load_text(&hoc_fuzz::source(&batch)), 40_000)).sum();
        println!("{checked} values");
        assert!(checked > 100_000);
    });
}
