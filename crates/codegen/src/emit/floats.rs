//! Floating-point primitives that are more than one instruction.
//!
//! The kernel has one `float` representation, so each single-precision primitive narrows its operands and widens
//! its result. An operand that has just been widened is used as it was, and Cranelift drops a widening that
//! nothing uses. `singles` does the same where paths meet. So a chain of them stays in 32 bits.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, F64X2, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, InstructionData, MemFlagsData, Opcode, Value};
use hoc_kernel::Prim;

use super::Emitter;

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

    fn is_whole(&self, x: Value) -> bool {
        use Opcode::{Ceil, Extractlane, Floor, Nearest, Trunc};
        let Some(InstructionData::BinaryImm8 { opcode: Extractlane, arg, .. }) = self.definition(x) else {
            return false;
        };
        self.definition(arg).is_some_and(|it| matches!(it.opcode(), Trunc | Floor | Ceil | Nearest))
    }

    pub fn float_arithmetic(&mut self, prim: Prim, x: Value, y: Value) -> Value {
        let (x, y) = (self.single(x), self.single(y));
        let result = match prim {
            Prim::FloatAdd => self.ins().fadd(x, y),
            Prim::FloatSub => self.ins().fsub(x, y),
            Prim::FloatMul => self.ins().fmul(x, y),
            _ => self.ins().fdiv(x, y),
        };
        self.widened(result)
    }

    pub fn compare_floats(&mut self, condition: FloatCC, x: Value, y: Value) -> Value {
        let is_single = |value| {
            self.operand_of(Opcode::Fpromote, value).is_some()
                || self
                    .as_double_constant(value)
                    .is_some_and(|constant| f64::from(constant as f32) == constant)
        };
        let (x, y) = if is_single(x) && is_single(y) { (self.single(x), self.single(y)) } else { (x, y) };
        self.ins().fcmp(condition, x, y)
    }

    pub fn float_to_bits(&mut self, x: Value) -> Value {
        let single = self.single(x);
        let bits = self.ins().bitcast(I32, MemFlagsData::new(), single);
        self.ins().uextend(I64, bits)
    }

    pub fn float_from_bits(&mut self, bits: Value) -> Value {
        let low = self.ins().ireduce(I32, bits);
        let single = self.ins().bitcast(F32, MemFlagsData::new(), low);
        self.widened(single)
    }

    /// The whole part of a number, unless that has more than 51 bits and it leaves for `huge`.
    ///
    /// Cranelift's own conversion jumps over its rare cases each time. Here, adding 1.5 * 2^52 leaves the whole
    /// part in the low bits, and the sum's exponent shows whether it fitted.
    pub fn whole_part(&mut self, x: Value, huge: Block) -> Value {
        const OFFSET: f64 = (3_u64 << (MANTISSA_BITS - 1)) as f64;
        let whole = if self.is_whole(x) { x } else { self.rounded(Opcode::Trunc, x) };
        let offset = self.ins().f64const(OFFSET);
        let sum = self.ins().fadd(whole, offset);
        let bits = self.ins().bitcast(I64, MemFlagsData::new(), sum);
        let exponent = self.ins().ushr_imm_u(bits, MANTISSA_BITS);
        let fits = self.compare(IntCC::Equal, exponent, UNIT_EXPONENT as u64);
        self.leave_unless(fits, huge);
        self.ins().iadd_imm_s(bits, -(OFFSET.to_bits() as i64))
    }

    pub fn double_to_int(&mut self, x: Value) -> Value {
        let (size, limit) = (self.ins().fabs(x), self.ins().f64const(-(i64::MIN as f64)));
        let fits = self.ins().fcmp(FloatCC::LessThan, size, limit);
        let (whole, least) = (self.ins().fcvt_to_sint_sat(I64, x), self.word(i64::MIN as u64));
        self.ins().select(fits, whole, least)
    }

    /// The rare path makes no call, so a loop around it keeps its variables in registers.
    pub fn double_low_bits(&mut self, x: Value) -> Value {
        let (huge, next) = (self.cold_block(), self.block());
        let whole = self.whole_part(x, huge);
        self.jump(next, &[whole]);

        self.go_on_in(huge);
        let bits = self.ins().bitcast(I64, MemFlagsData::new(), x);
        let (fraction, top) =
            (self.test(bits, (1 << MANTISSA_BITS) - 1), self.ins().ushr_imm_u(bits, MANTISSA_BITS));
        let (mantissa, exponent) =
            (self.ins().bor_imm_s(fraction, 1 << MANTISSA_BITS), self.test(top, 0x7ff));
        let count = self.ins().iadd_imm_s(exponent, -UNIT_EXPONENT);
        let (shifted, halved, zero) =
            (self.ins().ishl(mantissa, count), self.ins().ushr_imm_u(mantissa, 1), self.word(0));
        let is_near = self.compare(IntCC::UnsignedLessThan, count, 64);
        let has_fraction = self.compare(IntCC::SignedLessThan, count, 0);
        let magnitude = self.ins().select(is_near, shifted, zero);
        let magnitude = self.ins().select(has_fraction, halved, magnitude);
        let sign = self.ins().sshr_imm_u(bits, 63);
        let flipped = self.ins().bxor(magnitude, sign);
        let low = self.ins().isub(flipped, sign);
        self.jump(next, &[low]);

        self.go_on_in(next);
        self.param(next, I64)
    }
}
