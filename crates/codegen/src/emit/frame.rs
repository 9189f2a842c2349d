//! Tracks where each variable is: in a register, in a slot of the frame, or both.
//!
//! Nothing stays in a register across a call. A variable is stored at the first call that it outlives, and
//! loaded again when it is next used. So the collector finds every root in a slot, a path that makes no call
//! touches no slot, and the prologue seldom has a register to save.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};
use cranelift_entity::packed_option::ReservedValue;
use hoc_abi::word;
use hoc_kernel::{Rep, Var};
use smallvec::SmallVec;

use super::code::machine_type;
use super::parked::Parked;
use super::{Emitter, Values};
use crate::liveness::Live;
use crate::reach::Item;

/// A rare call stores and reloads at most this many variables. The others go to their slots for good.
const KEPT_IN_REGISTERS: usize = 10;

/// A frame with more variables than this parks all the idle ones but the newest half as many.
pub const CROWDED: usize = 64;

/// The variable for the thunk that the unit is evaluating.
pub fn own_thunk() -> Var {
    Var::from_u32(Var::reserved_value().as_u32() - 1)
}

#[derive(Clone, Copy)]
struct Place {
    var: Var,
    rep: Rep,
    register: Option<Value>,
    slot: Option<u32>,
}

impl Place {
    fn machine_type(self) -> Type {
        machine_type(self.rep).unwrap_or(I64)
    }
}

#[derive(Clone, Default)]
pub struct State {
    /// Oldest first.
    places: Vec<Place>,
    parked: Parked,
    /// Whether the heap pointer has been checked since the last call or jump backwards.
    pub may_allocate: bool,
    /// The heap pointer as it was read, and how many bytes have been taken since.
    pub heap: Option<(Value, i32)>,
}

impl State {
    fn place(&self, var: Var) -> Option<Place> {
        self.places.iter().rfind(|place| place.var == var).copied()
    }

    /// Forgets the variables that are no longer needed.
    pub fn keep(&mut self, live: &Live) {
        self.places.retain(|place| place.var == own_thunk() || live.contains(place.var));
        self.parked.keep(live);
    }

    fn park_if_crowded(&mut self) {
        if self.places.len() <= CROWDED {
            return;
        }
        let old = ..self.places.len() - CROWDED / 2;
        let is_idle = |place: &mut Place| place.register.is_none() && place.var != own_thunk();
        for place in self.places.extract_if(old, is_idle) {
            self.parked.insert(place.var, place.rep, place.slot.expect("a variable is somewhere"));
        }
    }

    /// Gives the index of its place.
    fn unpark(&mut self, var: Var) -> usize {
        let (rep, slot) = self.parked.remove(var).expect("a used variable is live");
        self.places.push(Place { var, rep, register: None, slot: Some(slot) });
        self.places.len() - 1
    }

    /// Leaves parked only what `other` has parked alike.
    fn agree_with(&mut self, other: &State) {
        for var in self.parked.difference(&other.parked) {
            self.unpark(var);
        }
    }
}

/// What the collector must know about a frame that waits for a call.
#[derive(Clone)]
pub struct CallSite {
    /// A bit for each slot that holds a pointer.
    pub masks: SmallVec<[u32; 2]>,
    /// The slot of the thunk that is being evaluated.
    pub thunk: Option<u32>,
    pub reach: Option<Item>,
    /// `SITE_UPDATES` and `SITE_SETTLES`.
    pub flags: u32,
}

/// A block that is complete but for its jump.
pub struct Edge {
    block: Block,
    state: State,
    args: Values,
}

/// The start of a loop, and where it expects each variable.
pub struct Header {
    block: Block,
    registers: Vec<Var>,
}

impl Emitter<'_> {
    pub fn define(&mut self, var: Var, rep: Rep, value: Value) {
        self.state.places.push(Place { var, rep, register: Some(value), slot: None });
        self.relieve_registers();
    }

    /// Spills the older variables if there are very many: allocating registers would take quadratic time.
    pub fn relieve_registers(&mut self) {
        if self.state.places.len() > 2 * CROWDED {
            let held = self.state.places.iter().filter(|place| place.register.is_some()).count();
            let mut left = KEPT_IN_REGISTERS..held;
            self.spill(|_| left.next().is_some());
        }
    }

    pub fn variable(&mut self, var: Var) -> Value {
        let found = self.state.places.iter().rposition(|place| place.var == var);
        let index = found.unwrap_or_else(|| self.state.unpark(var));
        let place = self.state.places[index];
        let value = place.register.unwrap_or_else(|| {
            let (slots, slot) = (self.written.slots, place.slot.expect("a variable is somewhere"));
            self.ins().stack_load(I64, place.machine_type(), slots, slot as i32 * word::BYTES as i32)
        });
        *self.state.places[index].register.insert(value)
    }

    /// Puts the chosen variables in slots, and frees their registers.
    fn spill(&mut self, mut is_chosen: impl FnMut(&Place) -> bool) {
        let mut taken = self.state.parked.taken.clone();
        self.state.places.iter().filter_map(|place| place.slot).for_each(|slot| taken.insert(slot));
        for index in 0..self.state.places.len() {
            let place = self.state.places[index];
            let Some(value) = place.register.filter(|_| is_chosen(&place)) else { continue };
            self.state.places[index].register = None;
            if place.slot.is_some() {
                continue;
            }
            let (slots, slot) = (self.written.slots, taken.claim());
            self.ins().stack_store(I64, value, slots, slot as i32 * word::BYTES as i32);
            self.state.places[index].slot = Some(slot);
            self.slot_count = self.slot_count.max(slot + 1);
            // Until the first call, nothing can observe that a thunk is running.
            if place.var == own_thunk() {
                self.mark_running(value);
            }
        }
        self.state.park_if_crowded();
    }

    /// Moves every variable to its slot, and gives the index of the site that says so.
    pub fn prepare_call(&mut self, flags: u32) -> u32 {
        self.commit_heap();
        self.spill(|_| true);
        let mut roots = self.state.parked.roots.clone();
        for place in &self.state.places {
            if let (Some(slot), true) = (place.slot, place.rep.is_pointer()) {
                roots.insert(slot);
            }
        }
        let thunk = self.state.place(own_thunk()).and_then(|place| place.slot);
        self.written.sites.push(CallSite { masks: roots.into_masks(), thunk, reach: self.reach, flags });
        self.written.sites.len() as u32 - 1
    }

    /// Bounds the work of a rare call, before the branch that leads to it.
    pub fn prepare_branch(&mut self) {
        self.commit_heap();
        let held = self.state.places.iter().filter(|place| place.register.is_some()).count();
        if held > KEPT_IN_REGISTERS {
            let mut left = KEPT_IN_REGISTERS..held;
            self.spill(|_| left.next().is_some());
        }
    }

    /// Computes a result by `common`, which may leave for the block that it is given. `rare` is written there,
    /// and may call.
    pub fn with_fallback(
        &mut self,
        common: impl FnOnce(&mut Self, Block) -> Values,
        rare: impl FnOnce(&mut Self) -> Values,
    ) -> Values {
        self.prepare_branch();
        let (aside, state) = (self.cold_block(), self.state.clone());
        let results = common(self, aside);
        let first = self.edge(&results);
        self.resume(aside, state);
        let results = rare(self);
        let second = self.edge(&results);
        self.merge(vec![first, second])
    }

    pub fn resume(&mut self, block: Block, state: State) {
        self.go_on_in(block);
        self.state = state;
    }

    /// Leaves the current block open, for [`Self::merge`] to finish.
    pub fn edge(&mut self, args: &[Value]) -> Edge {
        self.commit_heap();
        let block = self.cursor.current_block().expect("code is being written");
        Edge { block, state: std::mem::take(&mut self.state), args: args.into() }
    }

    /// Goes on where the edges meet, and gives their arguments. All hold the same variables.
    pub fn merge(&mut self, mut edges: Vec<Edge>) -> Values {
        if let [_] = edges[..]
            && let Some(Edge { block, state, args }) = edges.pop()
        {
            self.resume(block, state);
            return args;
        }
        if let [first, others @ ..] = &mut edges[..] {
            others.iter().for_each(|other| first.state.agree_with(&other.state));
            others.iter_mut().for_each(|other| other.state.agree_with(&first.state));
        }
        let is_cold: Vec<bool> =
            edges.iter().map(|edge| self.cursor.func.layout.is_cold(edge.block)).collect();
        let leader = is_cold.iter().position(|is_cold| !is_cold);
        self.go_on_in(edges[leader.unwrap_or(0)].block);
        let block = self.block();
        let mut merged = edges[leader.unwrap_or(0)].state.clone();
        merged.may_allocate = edges.iter().all(|edge| edge.state.may_allocate);
        let mut passed = Vec::new();
        for (index, place) in merged.places.iter_mut().enumerate() {
            let (mut same_slot, mut same_register, mut usually_held) = (true, true, true);
            for (edge, &is_cold) in edges.iter().zip(&is_cold) {
                let likely = edge.state.places.get(index).copied().filter(|other| other.var == place.var);
                let other =
                    likely.or_else(|| edge.state.place(place.var)).expect("edges hold the same variables");
                same_slot &= other.slot == place.slot;
                same_register &= other.register == place.register;
                usually_held &= other.register.is_some() || (is_cold && leader.is_some());
            }
            place.slot = place.slot.filter(|_| same_slot);
            if place.slot.is_some() && !usually_held {
                place.register = None;
            } else if place.register.is_none() || !same_register {
                place.register = Some(self.param(block, place.machine_type()));
                passed.push(place.var);
            }
        }
        let params = self.params_like(block, &edges[0].args);
        for edge in edges {
            self.resume(edge.block, edge.state);
            self.jump_with(block, &passed, &edge.args);
        }
        self.resume(block, merged);
        params
    }

    fn params_like(&mut self, block: Block, args: &[Value]) -> Values {
        args.iter().map(|&arg| self.param(block, self.cursor.func.dfg.value_type(arg))).collect()
    }

    fn jump_with(&mut self, block: Block, vars: &[Var], args: &[Value]) {
        self.commit_heap();
        let values: Values = vars.iter().map(|&var| self.variable(var)).chain(args.iter().copied()).collect();
        self.jump(block, &values);
    }

    /// Starts a loop that keeps the chosen variables in registers, and the others in slots. Gives its parameters.
    pub fn enter_loop(&mut self, args: &[Value], is_chosen: impl Fn(Var) -> bool) -> (Header, Values) {
        let room = KEPT_IN_REGISTERS.saturating_sub(args.len());
        let chosen = self.state.places.iter().rev().map(|place| place.var).filter(|&var| is_chosen(var));
        let registers: Vec<Var> = chosen.take(room).collect();
        self.spill(|place| !registers.contains(&place.var));
        let block = self.block();
        self.jump_with(block, &registers, args);
        self.go_on_in(block);
        self.state.may_allocate = false;
        for &var in &registers {
            let Some(index) = self.state.places.iter().position(|place| place.var == var) else { continue };
            self.state.places[index].register =
                Some(self.param(block, self.state.places[index].machine_type()));
        }
        let params = self.params_like(block, args);
        (Header { block, registers }, params)
    }

    pub fn repeat(&mut self, header: &Header, args: &[Value]) {
        self.jump_with(header.block, &header.registers, args);
    }
}
