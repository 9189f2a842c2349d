//! Calls of C, calls back from it, and the memory that it shares.

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, Function, InstBuilder, MemFlagsData, Type, Value};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use hoc_abi::address::VARIADIC_TARGET;
use hoc_abi::{Routine, word};
use hoc_kernel::{CTarget, CType, Foreign, Prim};
use target_lexicon::PointerWidth;

use super::code::machine_type;
use super::{Emitter, c_signature};
use crate::plan::{Symbol, Unit};

/// The program vouches for an address, but not that it is aligned.
const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

impl Emitter<'_> {
    pub fn foreign(&mut self, callee: &'static Foreign, args: &[Value]) -> Option<Value> {
        let symbol = match callee.target {
            CTarget::Address(name) => return Some(self.address(Symbol::C(name), 0)),
            CTarget::Wrapper => return Some(self.address(Symbol::Unit(Unit::Adapter(callee)), 0)),
            CTarget::Function(name) => Some(Symbol::C(name)),
            CTarget::Dynamic => None,
            _ => Some(Symbol::Shim(callee)),
        };
        // Without a callback, no collection can happen before C returns.
        let may_call_back = callee.is_safe && self.plan.has_callbacks;
        if may_call_back {
            self.call_routine(Routine::CallOut, &[]);
        }
        let result = self.call_function(symbol, args, machine_type(callee.result.rep()));
        if may_call_back {
            self.call_c(Symbol::Routine(Routine::CallIn), &[], None);
        }
        result.map(|result| extended(&mut self.cursor, result, callee.result))
    }

    /// Without a symbol, the first argument is the function.
    fn call_function(
        &mut self,
        symbol: Option<Symbol>,
        all: &[Value],
        result: Option<Type>,
    ) -> Option<Value> {
        let args = &all[usize::from(symbol.is_none())..];
        let types: Vec<Type> = args.iter().map(|&arg| self.cursor.func.dfg.value_type(arg)).collect();
        // An import does not say whether the function is like `printf`, and that needs to be told of floats.
        let may_be_variadic = types.first() == Some(&I64) && types.iter().any(|it| it.is_float());
        match symbol {
            Some(symbol @ Symbol::Shim(_)) => self.call_c(symbol, args, result),
            _ if may_be_variadic => {
                let function = symbol.map_or(all[0], |symbol| self.address(symbol, 0));
                let holder = self.word(VARIADIC_TARGET as u64);
                self.store(function, holder, 0);
                self.call_c(Symbol::Routine(Routine::CallVariadic), args, result)
            }
            Some(symbol) => self.call_c(symbol, args, result),
            None => {
                self.commit_heap();
                let signature = self.cursor.func.import_signature(c_signature(types, result));
                let call = self.ins().call_indirect(signature, all[0], args);
                self.cursor.func.dfg.inst_results(call).first().copied()
            }
        }
    }

    pub fn raw_memory(&mut self, prim: Prim, args: &[Value]) -> Option<Value> {
        let address = args[0];
        match prim {
            Prim::MemoryRead8 => return Some(self.ins().uload8(I64, UNALIGNED, address, 0)),
            Prim::MemoryRead16 => return Some(self.ins().uload16(I64, UNALIGNED, address, 0)),
            Prim::MemoryRead32 => return Some(self.ins().uload32(UNALIGNED, address, 0)),
            Prim::MemoryRead64 => return Some(self.ins().load(I64, UNALIGNED, address, 0)),
            Prim::MemoryFind => return self.call_c(Symbol::C("memchr"), args, Some(I64)),
            Prim::MemoryCompare => {
                let order = self.call_c(Symbol::C("memcmp"), args, Some(I64))?;
                return Some(extended(&mut self.cursor, order, CType::Signed(32)));
            }
            Prim::MemoryWrite8 => _ = self.ins().istore8(UNALIGNED, args[1], address, 0),
            Prim::MemoryWrite16 => _ = self.ins().istore16(UNALIGNED, args[1], address, 0),
            Prim::MemoryWrite32 => _ = self.ins().istore32(UNALIGNED, args[1], address, 0),
            Prim::MemoryWrite64 => _ = self.ins().store(UNALIGNED, args[1], address, 0),
            Prim::MemoryCopy => _ = self.call_c(Symbol::C("memmove"), args, None),
            Prim::MemoryFill => _ = self.call_c(Symbol::C("memset"), args, None),
            _ => unreachable!("`{}` takes no address", prim.name()),
        }
        None
    }
}

/// C leaves the high bits of a narrow integer undefined.
fn extended(cursor: &mut FuncCursor, value: Value, kind: CType) -> Value {
    let (bits, is_signed) = match kind {
        CType::Signed(bits @ ..64) => (bits, true),
        CType::Unsigned(bits @ ..64) => (bits, false),
        CType::Bool => {
            let byte = cursor.ins().ireduce(I8, value);
            let is_true = cursor.ins().icmp_imm_s(ir::condcodes::IntCC::NotEqual, byte, 0);
            return cursor.ins().uextend(I64, is_true);
        }
        _ => return value,
    };
    let narrow = cursor.ins().ireduce(Type::int(bits.into()).unwrap_or(I8), value);
    if is_signed { cursor.ins().sextend(I64, narrow) } else { cursor.ins().uextend(I64, narrow) }
}

/// The code that C calls in place of a wrapped function. It puts each argument in a word, has the runtime run the
/// action, and gives what that has left in the first word. The runtime's stub is its only symbol.
pub fn adapter(wrapper: &Foreign, func: &mut Function) {
    let convention = func.signature.call_conv;
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(func, &mut context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let size = (wrapper.params.len().max(1) * word::BYTES) as u32;
    let words =
        builder.create_sized_stack_slot(ir::StackSlotData::new(ir::StackSlotKind::ExplicitSlot, size, 3));
    let address = builder.ins().stack_addr(I64, words, 0);
    for (index, &kind) in wrapper.params.iter().enumerate() {
        let param = builder.block_params(entry)[index];
        let param = extended(&mut builder.cursor(), param, kind);
        builder.ins().store(UNALIGNED, param, address, (index * word::BYTES) as i32);
    }
    let name =
        ir::ExternalName::User(builder.func.declare_imported_user_function(ir::UserExternalName::new(0, 0)));
    let signature = builder.import_signature(c_signature([I64], None));
    let stub =
        builder.import_function(ir::ExtFuncData { name, signature, colocated: true, patchable: false });
    builder.ins().call(stub, &[address]);
    let result =
        machine_type(wrapper.result.rep()).map(|kind| builder.ins().load(kind, UNALIGNED, address, 0));
    builder.ins().return_(result.as_slice());
    builder.finalize(TargetFrontendConfig {
        default_call_conv: convention,
        pointer_width: PointerWidth::U64,
        page_size_align_log2: 12,
    });
}

/// A narrow integer travels as a word, and a single as the low half of a double.
pub fn adapter_signature(wrapper: &Foreign) -> ir::Signature {
    let reps = wrapper.params.iter().map(|param| param.rep());
    c_signature(reps.filter_map(machine_type), machine_type(wrapper.result.rep()))
}
