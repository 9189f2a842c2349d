//! Floating-point primitives that are more than one instruction.
//!
//! The kernel has one `float` representation, which is an `f64` here. A single is the low half of one, so each
//! primitive on singles views its operands as `f32`s and its result as an `f64`. A view goes through a vector, of
//! which only the first lane is read, and `target` sees that it costs no instruction.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F32X4, F64, F64X2, I32, I64};
use cranelift_codegen::ir::{Endianness, InstBuilder, InstructionData, MemFlagsData, Opcode, Type, Value};
use hoc_kernel::Prim;

use super::Emitter;
use crate::target::TRUNCATION;

const MANTISSA_BITS: i64 = 52;
/// The stored exponent of a double whose last bit stands for 1.
const UNIT_EXPONENT: i64 = 1023 + MANTISSA_BITS;

impl Emitter<'_> {
    /// The operand of the instruction that made a value, if that has this opcode.
    fn operand_of(&self, wanted: Opcode, value: Value) -> Option<Value> {
        match self.definition(value)? {
            InstructionData::Unary { opcode, arg } if opcode == wanted => Some(arg),
            _ => None,
        }
    }

    fn as_double_constant(&self, value: Value) -> Option<f64> {
        let InstructionData::UnaryIeee64 { imm, .. } = self.definition(value)? else { return None };
        Some(f64::from_bits(imm.bits()))
    }

    /// The low bits of a register as the first lane of another type of vector.
    fn view(&mut self, scalar: Value, from: Type, to: Type) -> Value {
        let vector = self.ins().scalar_to_vector(from, scalar);
        let recast = self.ins().bitcast(to, MemFlagsData::new().with_endianness(Endianness::Little), vector);
        self.ins().extractlane(recast, 0)
    }

    /// What a value is a view of.
    fn viewed(&self, value: Value) -> Option<Value> {
        let InstructionData::BinaryImm8 { opcode: Opcode::Extractlane, arg, .. } = self.definition(value)?
        else {
            return None;
        };
        self.operand_of(Opcode::ScalarToVector, self.before_cast(arg)?)
    }

    fn before_cast(&self, value: Value) -> Option<Value> {
        match self.definition(value)? {
            InstructionData::LoadNoOffset { opcode: Opcode::Bitcast, arg, .. } => Some(arg),
            _ => None,
        }
    }

    /// The single in the low half of a `float`.
    fn low_half(&mut self, float: Value) -> Value {
        if let Some(single) = self.viewed(float) {
            return single;
        }
        if let Some(constant) = self.as_double_constant(float) {
            return self.ins().f32const(f32::from_bits(constant.to_bits() as u32));
        }
        self.view(float, F64X2, F32X4)
    }

    fn as_float(&mut self, single: Value) -> Value {
        self.view(single, F32X4, F64X2)
    }

    /// A primitive of one operand that takes or gives a single.
    pub fn single_unary(&mut self, prim: Prim, x: Value) -> Value {
        let result = match prim {
            Prim::SingleFromInt => self.ins().fcvt_from_sint(F32, x),
            Prim::SingleFromDouble => self.ins().fdemote(F32, x),
            Prim::SingleFromBits => {
                let low = self.ins().ireduce(I32, x);
                self.ins().bitcast(F32, MemFlagsData::new(), low)
            }
            _ => {
                let x = self.low_half(x);
                match prim {
                    Prim::SingleNegate => self.ins().fneg(x),
                    Prim::SingleAbs => self.ins().fabs(x),
                    Prim::SingleSqrt => self.ins().sqrt(x),
                    Prim::SingleToDouble => return self.ins().fpromote(F64, x),
                    _ => {
                        let bits = self.ins().bitcast(I32, MemFlagsData::new(), x);
                        return self.ins().uextend(I64, bits);
                    }
                }
            }
        };
        self.as_float(result)
    }

    /// Rounds to a whole number. The instruction for one lane waits for whatever last wrote its register,
    /// which chains the rounds of a loop together. That for a whole vector does not.
    pub fn rounded(&mut self, opcode: Opcode, x: Value) -> Value {
        if self.plan.options.processor == crate::Processor::Baseline {
            let name = match opcode {
                Opcode::Trunc => "trunc",
                Opcode::Floor => "floor",
                Opcode::Ceil => "ceil",
                _ => "nearbyint",
            };
            return self.call_c(crate::plan::Symbol::C(name), &[x], Some(F64)).unwrap_or(x);
        }
        let both = self.ins().splat(F64X2, x);
        let (inst, graph) = self.ins().Unary(opcode, F64X2, both);
        let wholes = graph.first_result(inst);
        self.ins().extractlane(wholes, 0)
    }

    fn arithmetic(&mut self, prim: Prim, x: Value, y: Value) -> Value {
        // Only the second operand can be read from memory, where the constants are.
        let is_constant = match self.definition(x) {
            Some(InstructionData::UnaryIeee32 { imm, .. }) => !imm.is_nan(),
            _ => self.as_double_constant(x).is_some_and(|constant| !constant.is_nan()),
        };
        let (first, second) = if is_constant { (y, x) } else { (x, y) };
        match prim {
            Prim::DoubleAdd | Prim::SingleAdd | Prim::FloatAdd => self.ins().fadd(first, second),
            Prim::DoubleMul | Prim::SingleMul | Prim::FloatMul => self.ins().fmul(first, second),
            Prim::DoubleSub | Prim::SingleSub | Prim::FloatSub => self.ins().fsub(x, y),
            _ => self.ins().fdiv(x, y),
        }
    }

    /// One of the four operations, in either precision.
    pub fn float_arithmetic(&mut self, prim: Prim, x: Value, y: Value) -> Value {
        match prim {
            Prim::SingleAdd | Prim::SingleSub | Prim::SingleMul | Prim::SingleDiv => {
                let (x, y) = (self.low_half(x), self.low_half(y));
                let result = self.arithmetic(prim, x, y);
                self.as_float(result)
            }
            Prim::FloatAdd | Prim::FloatSub | Prim::FloatMul | Prim::FloatDiv => {
                let (x, y) = (self.ins().fdemote(F32, x), self.ins().fdemote(F32, y));
                let result = self.arithmetic(prim, x, y);
                self.ins().fpromote(F64, result)
            }
            _ => self.arithmetic(prim, x, y),
        }
    }

    pub fn compare_singles(&mut self, condition: FloatCC, x: Value, y: Value) -> Value {
        let (x, y) = (self.low_half(x), self.low_half(y));
        self.ins().fcmp(condition, x, y)
    }

    /// The single that these are the bits of, if they were just taken from one.
    pub fn single_with_bits(&self, bits: Value) -> Option<Value> {
        self.before_cast(self.operand_of(Opcode::Uextend, bits)?)
    }

    /// The whole part, or the least `Int` if that does not fit. `target` turns the marked move into a conversion.
    pub fn double_to_int(&mut self, x: Value) -> Value {
        let inst = self.marked(TRUNCATION, |this| {
            let bits = this.ins().bitcast(I64, MemFlagsData::new(), x);
            this.cursor.func.dfg.value_def(bits).unwrap_inst()
        });
        self.cursor.func.dfg.first_result(inst)
    }

    /// The rare path makes no call, so a loop around it keeps its variables in registers.
    pub fn double_low_bits(&mut self, x: Value) -> Value {
        let (huge, next) = (self.cold_block(), self.block());
        let whole = self.double_to_int(x);
        let is_least = self.compare(IntCC::Equal, whole, i64::MIN as u64);
        self.leave_if(is_least, huge);
        self.jump(next, &[whole]);

        self.go_on_in(huge);
        let bits = self.ins().bitcast(I64, MemFlagsData::new(), x);
        let (fraction, top) =
            (self.test(bits, (1 << MANTISSA_BITS) - 1), self.ins().ushr_imm_u(bits, MANTISSA_BITS));
        let (mantissa, exponent) =
            (self.ins().bor_imm_s(fraction, 1 << MANTISSA_BITS), self.test(top, 0x7ff));
        let count = self.ins().iadd_imm_s(exponent, -UNIT_EXPONENT);
        let (shifted, zero) = (self.ins().ishl(mantissa, count), self.word(0));
        let is_near = self.compare(IntCC::UnsignedLessThan, count, 64);
        let (magnitude, sign) = (self.ins().select(is_near, shifted, zero), self.ins().sshr_imm_u(bits, 63));
        let flipped = self.ins().bxor(magnitude, sign);
        let low = self.ins().isub(flipped, sign);
        self.jump(next, &[low]);

        self.go_on_in(next);
        self.param(next, I64)
    }
}
