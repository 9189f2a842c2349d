//! Writes the Cranelift IR of one unit.
//!
//! `frame` and `code` know only the machine. `objects`, `thunks`, `closures`, `case` and `prims` build
//! the kernel's operations from them, and `body` walks a function.

mod body;
mod case;
mod closures;
mod code;
mod division;
mod floats;
mod foreign;
mod frame;
mod integers;
mod objects;
mod parked;
mod prims;
mod threads;
mod thunks;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, FuncRef, Function, Signature, StackSlot, Type, Value};
use cranelift_codegen::isa::CallConv;
use hoc_abi::{Routine, word};
use hoc_kernel::{FunId, Program};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use frame::CallSite;
use frame::State;

use crate::plan::{Plan, Symbol, Unit};
use crate::reach::Item;

type Values = SmallVec<[Value; 6]>;

/// What the IR of a unit does not say.
pub struct Written {
    /// By the index of their names in the function.
    pub symbols: Vec<Symbol>,
    pub sites: Vec<CallSite>,
    pub slots: StackSlot,
    pub nodes: Vec<Vec<Item>>,
}

struct Emitter<'a> {
    plan: &'a Plan<'a>,
    program: &'a Program,
    cursor: FuncCursor<'a>,
    state: State,
    /// What the code after the next call can mention.
    reach: Option<Item>,
    /// Where a thunk's code goes with the thunk and its value.
    update: Option<ir::Block>,
    symbol_indices: FxHashMap<Symbol, usize>,
    callees: FxHashMap<Symbol, FuncRef>,
    slot_count: u32,
    written: Written,
}

pub fn unit(plan: &Plan, unit: Unit, func: &mut Function) -> Written {
    func.signature = signature(plan.program, unit);
    let slots = func.create_sized_stack_slot(ir::StackSlotData::new(ir::StackSlotKind::ExplicitSlot, 0, 3));
    if let Unit::Adapter(wrapper) = unit {
        foreign::adapter(wrapper, func);
        return Written {
            symbols: vec![Symbol::Routine(Routine::Callback)],
            sites: vec![],
            slots,
            nodes: vec![],
        };
    }
    let mut emitter = Emitter {
        plan,
        program: plan.program,
        cursor: FuncCursor::new(func),
        state: State::default(),
        reach: None,
        update: None,
        symbol_indices: FxHashMap::default(),
        callees: FxHashMap::default(),
        slot_count: 0,
        written: Written { symbols: Vec::new(), sites: Vec::new(), slots, nodes: Vec::new() },
    };
    let params = emitter.enter();
    match unit {
        Unit::Main => emitter.main(),
        Unit::Direct(fun) => emitter.body(fun, &params),
        Unit::Thunk(fun) => emitter.thunk_code(fun, params[0]),
        Unit::Closure(fun, given) => emitter.closure_code(fun, given, &params),
        Unit::Apply(shape) => emitter.apply_code(shape, &params),
        Unit::Partial { held, .. } => emitter.partial_code(held, &params),
        Unit::Settle => emitter.settle_code(params[0], params[1]),
        Unit::Alias => emitter.alias_code(params[0]),
        Unit::Catch => emitter.catch_code(params[0], params[1]),
        Unit::Handle => emitter.handle_code(params[0], params[1]),
        Unit::Perform => emitter.perform_code(params[0]),
        Unit::KeepAlive => emitter.keep_alive_code(params[0], params[1]),
        Unit::Poll => emitter.poll_code(params[0]),
        Unit::Wait(has_waited) => emitter.wait_code(params[0], has_waited),
        Unit::Adapter(_) => unreachable!("an adapter is written above"),
    }
    emitter.cursor.func.sized_stack_slots[slots].size = emitter.slot_count * word::BYTES as u32;
    emitter.written
}

impl Emitter<'_> {
    fn enter(&mut self) -> Values {
        let entry = self.block();
        self.cursor.goto_bottom(entry);
        let params = self.cursor.func.signature.params.clone();
        params.iter().map(|param| self.cursor.func.dfg.append_block_param(entry, param.value_type)).collect()
    }

    fn main(&mut self) {
        let image = self.address(Symbol::Image, 0);
        self.call_routine(Routine::Start, &[image]);
        self.unreachable();
    }
}

fn signature(program: &Program, unit: Unit) -> Signature {
    match unit {
        Unit::Main => c_signature([], [I64]),
        Unit::Adapter(wrapper) => foreign::adapter_signature(wrapper),
        Unit::Direct(fun) => fun_signature(program, fun),
        Unit::Closure(fun, given) => {
            words_to_word(crate::plan::Shape::awaited(&program.funs[fun], given).pointers + 1)
        }
        Unit::Apply(shape) => words_to_word(shape.pointers + 1),
        Unit::Partial { awaited, .. } => words_to_word(awaited + 1),
        Unit::Thunk(_) | Unit::Alias | Unit::Perform | Unit::Poll | Unit::Wait(_) => words_to_word(1),
        Unit::Settle | Unit::Catch | Unit::Handle | Unit::KeepAlive => words_to_word(2),
    }
}

fn fun_signature(program: &Program, fun: FunId) -> Signature {
    let fun = &program.funs[fun];
    let results = fun.results.iter().copied().filter_map(code::machine_type);
    new_signature(CallConv::Tail, fun.param_reps().filter_map(code::machine_type), results)
}

fn words_to_word(count: usize) -> Signature {
    new_signature(CallConv::Tail, std::iter::repeat_n(I64, count), [I64])
}

fn c_signature(params: impl IntoIterator<Item = Type>, results: impl IntoIterator<Item = Type>) -> Signature {
    new_signature(CallConv::triple_default(&crate::target::TRIPLE), params, results)
}

fn new_signature(
    call_conv: CallConv,
    params: impl IntoIterator<Item = Type>,
    results: impl IntoIterator<Item = Type>,
) -> Signature {
    let params = params.into_iter().map(ir::AbiParam::new).collect();
    Signature { params, returns: results.into_iter().map(ir::AbiParam::new).collect(), call_conv }
}
