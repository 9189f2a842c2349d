//! What is decided for the whole program before any code is written.

use std::fmt::Write;

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_abi::{Routine, header};
use hoc_kernel::{Atom, Exit, Foreign, Fun, FunId, GlobalId, Op, Pattern, Prim, Program};
use rustc_hash::FxHashSet;

use crate::layout::Layout;
use crate::reach::{Item, Mentions};
use crate::statics::Statics;
use crate::{Error, Options, target};

/// A closure that awaits more pointers than this takes them in stages.
pub const MAX_AWAITED: usize = 12;

/// A function of at most this many instructions is worth copying, to save its thunk or closure a call.
const COPIED_SIZE: usize = 24;

/// The arguments that an `apply` gives, or that a closure awaits.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Shape {
    pub pointers: usize,
    pub has_token: bool,
}

impl Shape {
    pub fn awaited(fun: &Fun, given: usize) -> Shape {
        let pointers = fun.params.len() - given - usize::from(fun.is_action());
        Shape { pointers: pointers.min(MAX_AWAITED), has_token: fun.is_action() && pointers <= MAX_AWAITED }
    }

    /// The kind in the header of a closure that awaits this.
    pub fn kind(self) -> u8 {
        header::CLOSURE + 2 * self.pointers as u8 + u8::from(self.has_token)
    }
}

/// One machine function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Unit {
    /// The C entry point.
    Main,
    Direct(FunId),
    /// Takes a thunk of the function, and gives its value.
    Thunk(FunId),
    /// Takes the awaited arguments, and then a closure with this many operands.
    Closure(FunId, usize),
    /// Takes arguments, and then a closure that awaits fewer or more.
    Apply(Shape),
    /// The code of a partial application.
    Partial {
        held: usize,
        awaited: usize,
    },
    /// Takes a thunk and another whose value it is to have.
    Settle,
    /// The code of a thunk that stands for another.
    Alias,
    Catch,
    /// Takes a handler and an exception.
    Handle,
    /// Evaluates and runs an action.
    Perform,
    KeepAlive,
    /// Takes a reason, and runs the hook if it may start.
    Poll,
    /// The code of a black hole in a program with threads, and whether it has waited before.
    Wait(bool),
    /// What C calls in place of a function that this wrapper has wrapped.
    Adapter(&'static Foreign),
}

impl Unit {
    pub fn of_closure(program: &Program, fun: FunId, given: usize) -> Unit {
        // The closure comes last, so a function that has no use for it may ignore its register.
        let pointers = Shape::awaited(&program.funs[fun], given).pointers;
        if given == 0 && pointers < target::ARGUMENT_REGISTERS {
            Unit::Direct(fun)
        } else {
            Unit::Closure(fun, given)
        }
    }

    pub fn fun(self) -> Option<FunId> {
        match self {
            Unit::Direct(fun) | Unit::Thunk(fun) | Unit::Closure(fun, _) => Some(fun),
            _ => None,
        }
    }
}

/// Something whose address is not known until the program is linked.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Symbol {
    Unit(Unit),
    Routine(Routine),
    /// A service of `hoc_host`, by its name.
    Service(&'static str),
    C(&'static str),
    /// The C function that `shims` writes for an import.
    Shim(&'static Foreign),
    Image,
}

impl Symbol {
    pub fn as_unit(&self) -> Option<Unit> {
        if let Symbol::Unit(unit) = self { Some(*unit) } else { None }
    }
}

pub struct Plan<'a> {
    pub program: &'a Program,
    pub options: &'a Options,
    /// The units that the program's own instructions call for.
    pub units: Vec<Unit>,
    pub statics: Statics,
    pub mentions: Mentions,
    /// The most pointers that any closure awaits.
    pub max_awaited: usize,
    /// Whether there is a hook, so that every loop has to test the alarm.
    pub has_hook: bool,
    pub has_callbacks: bool,
    /// How many of the units run each function.
    entries: SecondaryMap<FunId, u32>,
    planned: FxHashSet<Unit>,
}

impl<'a> Plan<'a> {
    pub fn new(program: &'a Program, options: &'a Options) -> Result<Plan<'a>, Error> {
        let survey = Survey::of(program);
        check_sizes(program, &survey.units)?;
        Ok(Plan {
            program,
            options,
            statics: Statics::new(program, &survey.globals, &survey.constants)?,
            mentions: Mentions::new(program, survey.edges),
            units: survey.units,
            max_awaited: survey.max_awaited,
            has_hook: survey.has_hook,
            has_callbacks: survey.has_callbacks,
            entries: survey.entries,
            planned: survey.seen_units,
        })
    }

    /// Whether the program builds thunks of a function.
    pub fn is_delayed(&self, fun: FunId) -> bool {
        self.planned.contains(&Unit::Thunk(fun))
    }

    /// Whether the code of the function's thunks and closures holds its body, and not a call of it.
    pub fn is_inlined(&self, fun: FunId) -> bool {
        let size = || {
            let mut size = 0;
            self.program.funs[fun].body.for_each_block(&mut |block| size += block.stmts.len() + 1);
            size
        };
        self.entries[fun] == 1 || (self.options.optimises && size() <= COPIED_SIZE)
    }

    /// The name that profilers and listings show.
    pub fn name(&self, symbol: Symbol) -> String {
        let unit = match symbol {
            Symbol::Unit(unit) => unit,
            Symbol::Routine(routine) => return routine.symbol().into(),
            Symbol::Service(name) => return format!("hoc_{name}"),
            Symbol::C(name) => return name.into(),
            Symbol::Shim(import) => return crate::shims::symbol(import),
            Symbol::Image => return "hoc_image".into(),
        };
        let mut name = unit.fun().map_or("hoc".into(), |fun| {
            let origin = self.program.funs[fun].origin;
            let dot = if origin.module.is_empty() { "" } else { "." };
            format!("{}{dot}{}.{}", origin.module, origin.name, fun.index()).replace('\0', "")
        });
        _ = match unit {
            Unit::Main => return "main".into(),
            Unit::Direct(_) => Ok(()),
            Unit::Thunk(_) => write!(name, ".thunk"),
            Unit::Closure(_, given) => write!(name, ".closure{given}"),
            Unit::Apply(shape) => {
                write!(name, ".apply{}{}", shape.pointers, if shape.has_token { "t" } else { "" })
            }
            Unit::Partial { held, awaited } => write!(name, ".partial{held}.{awaited}"),
            Unit::Settle => write!(name, ".settle"),
            Unit::Alias => write!(name, ".alias"),
            Unit::Catch => write!(name, ".catch"),
            Unit::Handle => write!(name, ".handle"),
            Unit::Perform => write!(name, ".perform"),
            Unit::KeepAlive => write!(name, ".keep_alive"),
            Unit::Poll => write!(name, ".poll"),
            Unit::Wait(has_waited) => write!(name, ".wait{}", if has_waited { "_again" } else { "" }),
            Unit::Adapter(wrapper) => write!(name, ".adapter{}", wrapper.params.len()),
        };
        name
    }
}

/// Only a constructor can be wide.
fn check_sizes(program: &Program, units: &[Unit]) -> Result<(), Error> {
    for &unit in units {
        if unit.fun().is_none_or(|fun| program.funs[fun].params.len() <= header::MAX_SCALARS) {
            continue;
        }
        let (fun, layout) = match unit {
            Unit::Thunk(fun) => (fun, Layout::of_thunk(program, fun)),
            // One that takes its arguments in stages comes to hold nearly all of them.
            Unit::Closure(fun, given) => {
                (fun, Layout::of_closure(program, fun, given.max(program.funs[fun].params.len() - 1)))
            }
            _ => continue,
        };
        if layout.counts.is_some() {
            let (origin, pointers, scalars) =
                (program.funs[fun].origin, header::MAX_POINTERS, header::MAX_SCALARS);
            let message = format!(
                "a closure of `{}` holds more than {pointers} values or {scalars} unboxed numbers",
                origin.name
            );
            return Err(Error::limit(message, origin.span));
        }
    }
    Ok(())
}

/// A walk over all that `main` mentions.
#[derive(Default)]
struct Survey {
    units: Vec<Unit>,
    globals: Vec<GlobalId>,
    /// Every atom that may need static data.
    constants: Vec<Atom>,
    /// Each function or global, with one that it mentions.
    edges: Vec<(Item, Item)>,
    entries: SecondaryMap<FunId, u32>,
    max_awaited: usize,
    has_hook: bool,
    has_callbacks: bool,
    seen_units: FxHashSet<Unit>,
    seen_items: FxHashSet<Item>,
    pending: Vec<Item>,
}

impl Survey {
    fn of(program: &Program) -> Survey {
        let mut survey = Survey { units: vec![Unit::Main], ..Survey::default() };
        survey.enter(Item::Fun(program.main), Unit::Direct(program.main));
        while let Some(item) = survey.pending.pop() {
            match item {
                Item::Fun(fun) => survey.fun(program, fun),
                Item::Global(global) => {
                    survey.globals.push(global);
                    survey.op(program, item, &program.globals[global].init);
                }
                Item::Node(_) => {}
            }
        }
        survey
    }

    fn fun(&mut self, program: &Program, id: FunId) {
        let (fun, from) = (&program.funs[id], Item::Fun(id));
        fun.body.for_each_block(&mut |block| {
            let loops = block.tail_call_of(id).is_some();
            for (index, stmt) in block.stmts.iter().enumerate() {
                for op in crate::liveness::ops(stmt) {
                    match loops && index + 1 == block.stmts.len() {
                        true => op.operands().for_each(|atom| self.atom(program, from, atom)),
                        false => self.op(program, from, op),
                    }
                }
            }
            block.exit.operands().iter().for_each(|&atom| self.atom(program, from, atom));
            // A pattern compares with the address of a closure's code, even if nothing builds that closure.
            for arm in if let Exit::Case(case) = &block.exit { &case.arms[..] } else { &[] } {
                if let Pattern::Closure(code) = arm.pattern {
                    self.closure(program, from, code, arm.fields.len());
                }
            }
        });
    }

    fn op(&mut self, program: &Program, from: Item, op: &Op) {
        match op {
            Op::Call(fun, _) => self.enter(from, Unit::Direct(*fun)),
            Op::Thunk(fun, _) => self.enter(from, Unit::Thunk(*fun)),
            Op::Prim(Prim::OnAlarm, _) => self.has_hook = true,
            Op::Prim(Prim::CallbackNew, _) => self.has_callbacks = true,
            Op::Closure(fun, given) => {
                self.closure(program, from, *fun, given.len());
                self.constants.extend(given.is_empty().then_some(Atom::Fun(*fun)));
            }
            _ => {}
        }
        op.operands().for_each(|atom| self.atom(program, from, atom));
    }

    fn atom(&mut self, program: &Program, from: Item, atom: Atom) {
        match atom {
            Atom::Var(_) | Atom::Int(_) | Atom::Float(_) | Atom::Token | Atom::Con(_) => return,
            Atom::Global(global) => return self.mention(from, Item::Global(global)),
            Atom::Fun(fun) => self.closure(program, from, fun, 0),
            Atom::Text(_) | Atom::BoxedInt(_) | Atom::BoxedFloat(_) | Atom::Integer(_) => {}
        }
        self.constants.push(atom);
    }

    fn closure(&mut self, program: &Program, from: Item, fun: FunId, given: usize) {
        self.max_awaited = self.max_awaited.max(Shape::awaited(&program.funs[fun], given).pointers);
        self.enter(from, Unit::of_closure(program, fun, given));
    }

    fn enter(&mut self, from: Item, unit: Unit) {
        let Some(fun) = unit.fun() else { return };
        if self.seen_units.insert(unit) {
            self.units.push(unit);
            self.entries[fun] += 1;
        }
        self.mention(from, Item::Fun(fun));
    }

    fn mention(&mut self, from: Item, item: Item) {
        self.edges.push((from, item));
        if self.seen_items.insert(item) {
            self.pending.push(item);
        }
    }
}
