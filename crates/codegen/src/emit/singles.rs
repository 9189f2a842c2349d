//! Keeps a number in single precision where paths meet, and so round a loop.
//!
//! ```text
//! block1(v1: f64): v2 = fdemote v1 ...  jump block1(fpromote v3)
//!   ==>  block1(v2: f32): ...  jump block1(v3)
//! ```
//!
//! A parameter that is narrowed gets a twin, to which every jump passes the narrowed argument. That changes no
//! result, whatever the parameter holds. If it only ever holds a single, its other uses widen the twin, so that
//! one after a loop costs nothing inside it. A wide parameter that nothing needs is then removed.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::{F32, F64};
use cranelift_codegen::ir::{Block, Function, Inst, InstBuilder, InstructionData, Opcode, Value, ValueDef};
use rustc_hash::{FxHashMap, FxHashSet};

use super::floats::is_single;

pub fn run(func: &mut Function) {
    let mut narrowings = Vec::new();
    for block in func.layout.blocks() {
        for inst in func.layout.block_insts(block) {
            if let InstructionData::Unary { opcode: Opcode::Fdemote, arg } = func.dfg.insts[inst] {
                narrowings.push((inst, arg));
            }
        }
    }
    if narrowings.is_empty() {
        return;
    }
    let mut twins = Twins { jumps: jumps(func), func, of: FxHashMap::default(), made: Vec::new() };
    for (inst, wide) in narrowings {
        if let Some(twin) = twins.twin(wide) {
            let narrow = twins.func.dfg.first_result(inst);
            twins.func.dfg.clear_results(inst);
            twins.func.dfg.change_to_alias(narrow, twin);
            twins.func.layout.remove_inst(inst);
        }
    }
    // Passing arguments may make more twins. Each block gets them in the order of its parameters.
    let mut done = 0;
    while let Some(&wide) = twins.made.get(done) {
        twins.pass_arguments(wide);
        done += 1;
    }
    twins.func.dfg.resolve_all_aliases();
    twins.widen_at_uses();
    twins.remove_unused();
}

/// The jumps to each block that only jumps lead to.
fn jumps(func: &Function) -> FxHashMap<Block, Vec<Inst>> {
    let (mut jumps, mut branched_to) = (FxHashMap::<_, Vec<_>>::default(), FxHashSet::default());
    for inst in func.layout.blocks().filter_map(|block| func.layout.last_inst(block)) {
        let data = &func.dfg.insts[inst];
        for call in data.branch_destination(&func.dfg.jump_tables, &func.dfg.exception_tables) {
            let block = call.block(&func.dfg.value_lists);
            jumps.entry(block).or_default().push(inst);
            if data.opcode() != Opcode::Jump {
                branched_to.insert(block);
            }
        }
    }
    jumps.retain(|block, _| !branched_to.contains(block));
    jumps
}

struct Twins<'a> {
    func: &'a mut Function,
    jumps: FxHashMap<Block, Vec<Inst>>,
    of: FxHashMap<Value, Value>,
    /// The parameters that have a twin, oldest first.
    made: Vec<Value>,
}

impl Twins<'_> {
    fn definition(&self, value: Value) -> Option<InstructionData> {
        self.func.dfg.value_def(value).inst().map(|inst| self.func.dfg.insts[inst])
    }

    /// Each jump that gives a parameter its value, with that value.
    fn arguments(&self, param: Value) -> Vec<(Inst, Value)> {
        let ValueDef::Param(block, position) = self.func.dfg.value_def(param) else { return Vec::new() };
        let argument = |&jump: &Inst| Some((jump, self.func.dfg.inst_values(jump).nth(position)?));
        self.jumps.get(&block).into_iter().flatten().filter_map(argument).collect()
    }

    fn twin(&mut self, wide: Value) -> Option<Value> {
        if let Some(&twin) = self.of.get(&wide) {
            return Some(twin);
        }
        // A true double would be narrowed on every jump, though perhaps only needed so after its loop.
        let is_computed = |&(_, value): &(Inst, Value)| {
            use Opcode::{Fadd, Fdiv, Fmul, Fsub, Sqrt};
            self.definition(value).is_some_and(|it| matches!(it.opcode(), Fadd | Fsub | Fmul | Fdiv | Sqrt))
        };
        let arguments = self.arguments(wide);
        if arguments.is_empty() || arguments.iter().any(is_computed) {
            return None;
        }
        let block = self.func.dfg.value_def(wide).unwrap_block();
        let twin = self.func.dfg.append_block_param(block, F32);
        self.of.insert(wide, twin);
        self.made.push(wide);
        Some(twin)
    }

    fn pass_arguments(&mut self, param: Value) {
        for (jump, wide) in self.arguments(param) {
            let narrow = match (self.definition(wide), self.twin(wide)) {
                (_, Some(twin)) => twin,
                (Some(InstructionData::Unary { opcode: Opcode::Fpromote, arg }), _) => arg,
                _ => FuncCursor::new(self.func).at_inst(jump).ins().fdemote(F32, wide),
            };
            let graph = &mut self.func.dfg;
            if let InstructionData::Jump { destination, .. } = &mut graph.insts[jump] {
                destination.append_argument(narrow, &mut graph.value_lists);
            }
        }
    }

    /// The parameters that are given nothing but widened singles.
    fn exact(&self) -> FxHashSet<Value> {
        let (mut inexact, mut receivers) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for &param in &self.made {
            for (_, argument) in self.arguments(param) {
                match self.definition(argument) {
                    Some(InstructionData::Unary { opcode: Opcode::Fpromote, .. }) => {}
                    Some(InstructionData::UnaryIeee64 { imm, .. })
                        if is_single(f64::from_bits(imm.bits())) => {}
                    _ if self.of.contains_key(&argument) => {
                        receivers.entry(argument).or_default().push(param)
                    }
                    _ => inexact.push(param),
                }
            }
        }
        let mut exact = FxHashSet::from_iter(self.made.iter().copied());
        while let Some(param) = inexact.pop() {
            if exact.remove(&param) {
                inexact.extend(receivers.remove(&param).unwrap_or_default());
            }
        }
        exact
    }

    /// Each operand that has a twin, with its instruction, unless it only goes to a parameter that `is_passed_over`.
    fn uses(&self, is_passed_over: impl Fn(&Value) -> bool) -> Vec<(Inst, Value)> {
        let (graph, layout, mut uses) = (&self.func.dfg, &self.func.layout, Vec::new());
        for inst in layout.blocks().flat_map(|block| layout.block_insts(block)) {
            let params = match graph.insts[inst] {
                InstructionData::Jump { destination, .. } => {
                    graph.block_params(destination.block(&graph.value_lists))
                }
                _ => &[],
            };
            for (position, value) in graph.inst_values(inst).enumerate() {
                if self.of.contains_key(&value) && !params.get(position).is_some_and(&is_passed_over) {
                    uses.push((inst, value));
                }
            }
        }
        uses
    }

    fn widen_at_uses(&mut self) {
        let exact = self.exact();
        for (inst, wide) in self.uses(|param| exact.contains(param)) {
            if exact.contains(&wide) {
                let widened = FuncCursor::new(self.func).at_inst(inst).ins().fpromote(F64, self.of[&wide]);
                self.func.dfg.map_inst_values(inst, |value| if value == wide { widened } else { value });
            }
        }
    }

    /// Removes the wide parameters that are only handed on to others of their kind.
    fn remove_unused(&mut self) {
        let uses = self.uses(|param| self.of.contains_key(param));
        let mut pending = Vec::from_iter(uses.into_iter().map(|(_, value)| value));
        let mut used = FxHashSet::default();
        while let Some(value) = pending.pop() {
            if self.of.contains_key(&value) && used.insert(value) {
                pending.extend(self.arguments(value).into_iter().map(|(_, argument)| argument));
            }
        }
        for &param in self.made.iter().filter(|param| !used.contains(param)) {
            let graph = &mut self.func.dfg;
            let ValueDef::Param(block, position) = graph.value_def(param) else { continue };
            for &jump in &self.jumps[&block] {
                if let InstructionData::Jump { destination, .. } = &mut graph.insts[jump] {
                    destination.remove(position, &mut graph.value_lists);
                }
            }
            graph.remove_block_param(param);
        }
    }
}
