//! Floating-point primitives that are more than one instruction.
//!
//! The kernel has one `float` representation, so each single-precision primitive narrows its operands and widens
//! its result. An operand that has just been widened is used as it was, and Cranelift drops a widening that
//! nothing uses. `singles` does the same where paths meet. So a chain of them stays in 32 bits.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, F64X2, I32, I64};
use cranelift_codegen::ir::{InstBuilder, InstructionData, MemFlagsData, Opcode, Value};
use hoc_kernel::Prim;

use super::Emitter;
use crate::target::TRUNCATION;

const MANTISSA_BITS: i64 = 52;
/// The stored exponent of a double whose last bit stands for 1.
const UNIT_EXPONENT: i64 = 1023 + MANTISSA_BITS;

/// Whether single precision holds a number exactly.
pub fn is_single(number: f64) -> bool {
    f64::from(number as f32) == number
}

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

    /// A double, rounded to single precision.
    pub fn single(&mut self, double: Value) -> Value {
        if let Some(single) = self.operand_of(Opcode::Fpromote, double) {
            return single;
        }
        if let Some(constant) = self.as_double_constant(double) {
            return self.ins().f32const(constant as f32);
        }
        self.ins().fdemote(F32, double)
    }

    pub fn widened(&mut self, single: Value) -> Value {
        self.ins().fpromote(F64, single)
    }

    /// An operation on the sign, in the precision that its operand came in.
    pub fn change_sign(&mut self, opcode: Opcode, x: Value) -> Value {
        let single = self.operand_of(Opcode::Fpromote, x);
        let (inst, graph) =
            self.ins().Unary(opcode, if single.is_some() { F32 } else { F64 }, single.unwrap_or(x));
        let result = graph.first_result(inst);
        if single.is_some() { self.widened(result) } else { result }
    }

    /// Rounds to a whole number. The instruction for one lane waits for whatever last wrote its register,
    /// which chains the rounds of a loop together. That for a whole vector does not.
    pub fn rounded(&mut self, opcode: Opcode, x: Value) -> Value {
        let both = self.ins().splat(F64X2, x);
        let (inst, graph) = self.ins().Unary(opcode, F64X2, both);
        let wholes = graph.first_result(inst);
        self.ins().extractlane(wholes, 0)
    }

    /// One of the four operations, in either precision.
    pub fn float_arithmetic(&mut self, prim: Prim, mut x: Value, mut y: Value) -> Value {
        use Prim::{DoubleAdd, DoubleMul, DoubleSub, FloatAdd, FloatDiv, FloatMul, FloatSub};
        // Only the second operand can be read from memory, where the constants are.
        let commutes = matches!(prim, DoubleAdd | DoubleMul | FloatAdd | FloatMul);
        if commutes && self.as_double_constant(x).is_some_and(|constant| !constant.is_nan()) {
            (x, y) = (y, x);
        }
        let is_single = matches!(prim, FloatAdd | FloatSub | FloatMul | FloatDiv);
        if is_single {
            (x, y) = (self.single(x), self.single(y));
        }
        let result = match prim {
            DoubleAdd | FloatAdd => self.ins().fadd(x, y),
            DoubleSub | FloatSub => self.ins().fsub(x, y),
            DoubleMul | FloatMul => self.ins().fmul(x, y),
            _ => self.ins().fdiv(x, y),
        };
        if is_single { self.widened(result) } else { result }
    }

    pub fn compare_floats(&mut self, condition: FloatCC, x: Value, y: Value) -> Value {
        let is_narrow = |value| {
            self.operand_of(Opcode::Fpromote, value).is_some()
                || self.as_double_constant(value).is_some_and(is_single)
        };
        let (x, y) = if is_narrow(x) && is_narrow(y) { (self.single(x), self.single(y)) } else { (x, y) };
        self.ins().fcmp(condition, x, y)
    }

    pub fn float_to_bits(&mut self, x: Value) -> Value {
        let single = self.single(x);
        let bits = self.ins().bitcast(I32, MemFlagsData::new(), single);
        self.ins().uextend(I64, bits)
    }

    /// The single that these are the bits of, if they were just taken from one.
    pub fn single_with_bits(&self, bits: Value) -> Option<Value> {
        match self.definition(self.operand_of(Opcode::Uextend, bits)?)? {
            InstructionData::LoadNoOffset { opcode: Opcode::Bitcast, arg, .. } => Some(arg),
            _ => None,
        }
    }

    pub fn float_from_bits(&mut self, bits: Value) -> Value {
        let low = self.ins().ireduce(I32, bits);
        let single = self.ins().bitcast(F32, MemFlagsData::new(), low);
        self.widened(single)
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
