//! The small steps that all code is made of: constants, memory, branches and calls.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{
    self, Block, BlockArg, FuncRef, Inst, InstBuilder, InstructionData, MemFlagsData,
};
use cranelift_codegen::ir::{ExternalName, Opcode, Signature, SourceLoc, TrapCode, Type, Value};
use hoc_abi::Routine;
use hoc_kernel::Rep;
use smallvec::SmallVec;

use super::{Emitter, Values, c_signature, signature, words_to_word};
use crate::plan::{Symbol, Unit};
use crate::target::EPILOGUE;

pub const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// A token has none.
pub fn machine_type(rep: Rep) -> Option<Type> {
    match rep {
        Rep::Lazy | Rep::Value | Rep::Int => Some(I64),
        Rep::Float => Some(F64),
        Rep::Token => None,
    }
}

#[derive(Clone, Copy)]
pub enum Callee {
    Unit(Unit),
    /// Code that takes words and gives one.
    Address(Value),
}

impl<'a> Emitter<'a> {
    pub fn ins(&mut self) -> ir::InsertBuilder<'_, &mut FuncCursor<'a>> {
        self.cursor.ins()
    }

    pub fn word(&mut self, bits: u64) -> Value {
        self.ins().iconst(I64, bits as i64)
    }

    pub fn definition(&self, value: Value) -> Option<InstructionData> {
        let graph = &self.cursor.func.dfg;
        graph.value_def(value).inst().map(|inst| graph.insts[inst])
    }

    pub fn as_constant(&self, value: Value) -> Option<i64> {
        match self.definition(value)? {
            InstructionData::UnaryImm { opcode: Opcode::Iconst, imm } => Some(imm.bits()),
            _ => None,
        }
    }

    /// The comparison that a number is the outcome of, as 0 or 1.
    pub fn as_condition(&self, value: Value) -> Option<Value> {
        let InstructionData::Unary { opcode: Opcode::Uextend, arg } = self.definition(value)? else {
            return None;
        };
        matches!(self.definition(arg)?.opcode(), Opcode::Icmp | Opcode::Fcmp).then_some(arg)
    }

    /// Whether the instruction that made a number shows that it fits in an immediate.
    pub fn is_narrow(&self, value: Value) -> bool {
        let Some(definition) = self.definition(value) else { return false };
        let constant = |args: [Value; 2]| self.as_constant(args[1]).or(self.as_constant(args[0]));
        match definition {
            InstructionData::Binary { opcode: Opcode::Band, args } => {
                constant(args).is_some_and(|mask| mask >> 62 == 0)
            }
            InstructionData::Binary { opcode: Opcode::Sshr, args } => {
                self.as_constant(args[1]).is_some_and(|by| by & 63 > 0)
            }
            InstructionData::Binary { opcode: Opcode::Ushr, args } => {
                self.as_constant(args[1]).is_some_and(|by| by & 63 > 1)
            }
            _ => {
                use Opcode::{Clz, Ctz, Popcnt, Sload32, Uextend, Uload8, Uload16, Uload32};
                matches!(
                    definition.opcode(),
                    Uextend | Uload8 | Uload16 | Uload32 | Sload32 | Popcnt | Clz | Ctz
                )
            }
        }
    }

    pub fn load(&mut self, base: Value, offset: i32) -> Value {
        self.ins().load(I64, TRUSTED, base, offset)
    }

    pub fn store(&mut self, value: Value, base: Value, offset: i32) {
        self.ins().store(TRUSTED, value, base, offset);
    }

    pub fn store_byte(&mut self, byte: u8, base: Value, offset: i32) {
        let byte = self.ins().iconst(ir::types::I8, i64::from(byte));
        self.store(byte, base, offset);
    }

    /// Adds one to the word at a fixed address, in a build that counts.
    pub fn count(&mut self, address: usize) {
        if self.plan.options.counts {
            let address = self.word(address as u64);
            let count = self.load(address, 0);
            let count = self.ins().iadd_imm_s(count, 1);
            self.store(count, address, 0);
        }
    }

    pub fn compare(&mut self, condition: IntCC, value: Value, constant: u64) -> Value {
        self.ins().icmp_imm_s(condition, value, constant as i64)
    }

    /// Not zero if the word has any of these bits.
    pub fn test(&mut self, word: Value, bits: u64) -> Value {
        self.ins().band_imm_u(word, bits as i64)
    }

    fn is_cold(&self) -> bool {
        self.cursor.current_block().is_some_and(|block| self.cursor.func.layout.is_cold(block))
    }

    /// A new block, as rarely reached as the current one.
    pub fn block(&mut self) -> Block {
        let func = &mut *self.cursor.func;
        let block = func.dfg.make_block();
        func.layout.append_block(block);
        if self.is_cold() {
            self.cursor.func.layout.set_cold(block);
        }
        block
    }

    /// A new block that is placed out of the way.
    pub fn cold_block(&mut self) -> Block {
        let block = self.block();
        self.cursor.func.layout.set_cold(block);
        block
    }

    pub fn param(&mut self, block: Block, kind: Type) -> Value {
        self.cursor.func.dfg.append_block_param(block, kind)
    }

    pub fn go_on_in(&mut self, block: Block) {
        self.cursor.goto_bottom(block);
    }

    pub fn jump(&mut self, block: Block, args: &[Value]) {
        let args: SmallVec<[BlockArg; 6]> = args.iter().map(|&arg| arg.into()).collect();
        self.ins().jump(block, &args);
    }

    pub fn unreachable(&mut self) {
        self.ins().trap(TrapCode::unwrap_user(1));
    }

    pub fn branch(&mut self, condition: Value, then: Block, otherwise: Block) {
        self.ins().brif(condition, then, &[], otherwise, &[]);
    }

    /// Goes to `block` if the condition is not zero, and else on.
    pub fn leave_if(&mut self, condition: Value, block: Block) {
        let next = self.block();
        self.branch(condition, block, next);
        self.go_on_in(next);
    }

    pub fn leave_unless(&mut self, condition: Value, block: Block) {
        let next = self.block();
        self.branch(condition, next, block);
        self.go_on_in(next);
    }

    /// Runs `rare`, which calls nothing and moves no variable, if the condition is not zero.
    pub fn rarely(&mut self, condition: Value, rare: impl FnOnce(&mut Self)) {
        let (aside, next) = (self.cold_block(), self.block());
        self.branch(condition, aside, next);
        self.go_on_in(aside);
        rare(self);
        self.jump(next, &[]);
        self.go_on_in(next);
    }

    fn name(&mut self, symbol: Symbol) -> ExternalName {
        let symbols = &mut self.written.symbols;
        let index = *self.symbol_indices.entry(symbol).or_insert_with(|| {
            symbols.push(symbol);
            symbols.len() - 1
        });
        ExternalName::User(
            self.cursor.func.declare_imported_user_function(ir::UserExternalName::new(0, index as u32)),
        )
    }

    /// The address of a symbol, with `addend` added by the linker.
    pub fn address(&mut self, symbol: Symbol, addend: u64) -> Value {
        let (name, offset) = (self.name(symbol), (addend as i64).into());
        let data = ir::GlobalValueData::Symbol { name, offset, colocated: false, tls: false };
        let global = self.cursor.func.create_global_value(data);
        self.ins().symbol_value(I64, global)
    }

    fn import(&mut self, symbol: Symbol, signature: impl FnOnce() -> Signature) -> FuncRef {
        if let Some(&known) = self.callees.get(&symbol) {
            return known;
        }
        let (name, signature) = (self.name(symbol), self.cursor.func.import_signature(signature()));
        let data = ir::ExtFuncData { name, signature, colocated: true, patchable: false };
        *self.callees.entry(symbol).or_insert(self.cursor.func.import_function(data))
    }

    fn import_unit(&mut self, unit: Unit) -> FuncRef {
        let program = self.program;
        self.import(Symbol::Unit(unit), || signature(program, unit))
    }

    fn results(&self, call: Inst) -> Values {
        self.cursor.func.dfg.inst_results(call).into()
    }

    /// Writes one instruction with a source location, by which `target` finds it again.
    pub fn marked(&mut self, mark: u32, write: impl FnOnce(&mut Self) -> Inst) -> Inst {
        let inst = write(self);
        self.cursor.func.set_srcloc(inst, SourceLoc::new(mark));
        inst
    }

    pub fn call(&mut self, callee: Callee, args: &[Value]) -> Values {
        self.call_with(0, callee, args)
    }

    /// The flags go into the site map.
    pub fn call_with(&mut self, flags: u32, callee: Callee, args: &[Value]) -> Values {
        let site = self.prepare_call(flags);
        self.state.may_allocate = false;
        let args = &self.detached(args);
        let call = self.marked(site, |this| match callee {
            Callee::Unit(unit) => {
                let callee = this.import_unit(unit);
                this.ins().call(callee, args)
            }
            Callee::Address(code) => {
                let signature = this.cursor.func.import_signature(words_to_word(args.len()));
                this.ins().call_indirect(signature, code, args)
            }
        });
        self.detached(&self.results(call))
    }

    /// Copies of the words, if the block is cold. The register allocator gives one register to a value and to
    /// all that it merges with, so the fixed registers of a rare call would cause moves on the common path.
    fn detached(&mut self, values: &[Value]) -> Values {
        let is_cold = self.is_cold();
        let detach = |&value: &Value| {
            let is_word = self.cursor.func.dfg.value_type(value) == I64 && self.as_constant(value).is_none();
            if is_cold && is_word { self.ins().iadd_imm_s(value, 0) } else { value }
        };
        values.iter().map(detach).collect()
    }

    pub fn tail_call(&mut self, callee: Callee, args: &[Value]) {
        self.commit_heap();
        self.marked(EPILOGUE, |this| match callee {
            Callee::Unit(unit) => {
                let callee = this.import_unit(unit);
                this.ins().return_call(callee, args)
            }
            Callee::Address(code) => {
                let signature = this.cursor.func.import_signature(words_to_word(args.len()));
                this.ins().return_call_indirect(signature, code, args)
            }
        });
    }

    pub fn ret(&mut self, results: &[Value]) {
        self.commit_heap();
        self.marked(EPILOGUE, |this| this.ins().return_(results));
    }

    /// Gives two words, though few routines set the second, and some set neither.
    pub fn call_routine(&mut self, routine: Routine, args: &[Value]) -> [Value; 2] {
        let site = self.prepare_call(0);
        self.state.may_allocate &=
            !matches!(routine, Routine::Try | Routine::ContextSwitch | Routine::CallOut);
        let signature = || c_signature(args.iter().map(|_| I64), [I64, I64]);
        let callee = self.import(Symbol::Routine(routine), signature);
        let args = self.detached(args);
        let call = self.marked(site, |this| this.ins().call(callee, &args));
        let results = self.detached(&self.results(call));
        [results[0], results[1]]
    }

    /// Calls a service or C, which never see the heap, so no pointer moves during the call.
    pub fn call_c(&mut self, symbol: Symbol, args: &[Value], result: Option<Type>) -> Option<Value> {
        self.commit_heap();
        let params = args.iter().map(|&arg| self.cursor.func.dfg.value_type(arg));
        // One symbol may be imported at several types.
        let (signature, name) = (c_signature(params, result), self.name(symbol));
        let signature = self.cursor.func.import_signature(signature);
        let data = ir::ExtFuncData { name, signature, colocated: true, patchable: false };
        let callee = self.cursor.func.import_function(data);
        let call = self.ins().call(callee, args);
        self.results(call).first().copied()
    }
}
