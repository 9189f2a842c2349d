//! The code of each primitive.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Opcode, Value};
use hoc_abi::word::{self, CARD_SHIFT, ELEMENTS, ENUM_SHIFT, OBJECT, PAYLOAD, TAG_MASK};
use hoc_abi::{Routine, header};
use hoc_kernel::{Prim, Rep};

use super::code::{TRUSTED, machine_type};
use super::division::Rounding::{Down, TowardZero, Unsigned};
use super::{Emitter, threads};
use crate::layout::{Layout, offset};
use crate::plan::Symbol;
use crate::statics::TEXT_UNIT;

/// Where a reference has its content, and an array its length.
const CONTENT: i32 = offset(PAYLOAD, OBJECT);
const FIRST: i32 = offset(ELEMENTS, OBJECT);

impl Emitter<'_> {
    /// Takes a value for each operand that is not a token, and gives the result unless that is one.
    pub fn prim(&mut self, prim: Prim, args: &[Value]) -> Option<Value> {
        let signature = prim.signature();
        if let Prim::Host(service) = prim {
            return self.call_c(Symbol::Service(service.name), args, machine_type(signature.result));
        } else if let Prim::Foreign(callee) = prim {
            return self.foreign(callee, args);
        } else if let Some(service) = prim.service_on_runs() {
            let args = self.with_addresses(&signature.params, args);
            return self.call_c(Symbol::Service(service), &args, Some(I64));
        } else if let Some(routine) = routine(prim) {
            return Some(self.call_routine(routine, args)[0]);
        } else if prim.uses_raw_memory() {
            return self.raw_memory(prim, args);
        } else if threads::steers(prim) {
            return self.control(prim, args);
        }
        match (machine_type(signature.result), args) {
            (None, _) => {
                self.write(prim, args);
                None
            }
            (_, []) if prim == Prim::ForcedOnce => Some(self.word(0)),
            (_, &[x]) => Some(self.unary(prim, x)),
            _ if signature.is_test => {
                let condition = self.comparison(prim, args);
                Some(self.ins().uextend(I64, condition))
            }
            _ => Some(self.binary(prim, args)),
        }
    }

    /// Joins each byte array and the offset after it into an address. No service moves the array.
    fn with_addresses(&mut self, params: &[Rep], args: &[Value]) -> Vec<Value> {
        let mut joined = Vec::new();
        for (index, &arg) in args.iter().enumerate() {
            if index > 0 && params[index - 1] == Rep::Value {
                let element = self.element(args[index - 1], arg, 1);
                joined.push(self.ins().iadd_imm_s(element, i64::from(FIRST)));
            } else if params[index] != Rep::Value {
                joined.push(arg);
            }
        }
        joined
    }

    fn unary(&mut self, prim: Prim, x: Value) -> Value {
        match prim {
            Prim::IntPopCount => self.ins().popcnt(x),
            Prim::IntLeadingZeros => self.ins().clz(x),
            Prim::IntTrailingZeros => self.ins().ctz(x),
            Prim::DoubleNegate => self.ins().fneg(x),
            Prim::DoubleAbs => self.ins().fabs(x),
            Prim::DoubleTruncate => self.rounded(Opcode::Trunc, x),
            Prim::DoubleFloor => self.rounded(Opcode::Floor, x),
            Prim::DoubleCeiling => self.rounded(Opcode::Ceil, x),
            Prim::DoubleRound => self.rounded(Opcode::Nearest, x),
            Prim::DoubleSqrt => self.ins().sqrt(x),
            Prim::DoubleNarrow => {
                let single = self.ins().fdemote(F32, x);
                self.ins().fpromote(F64, single)
            }
            Prim::SingleNegate
            | Prim::SingleAbs
            | Prim::SingleSqrt
            | Prim::SingleFromInt
            | Prim::SingleFromDouble
            | Prim::SingleToDouble
            | Prim::SingleFromBits
            | Prim::SingleToBits => self.single_unary(prim, x),
            Prim::DoubleFromInt => self.ins().fcvt_from_sint(F64, x),
            Prim::DoubleToInt => self.double_to_int(x),
            Prim::DoubleLowBits => self.double_low_bits(x),
            Prim::DoubleFromBits => self.ins().bitcast(F64, MemFlagsData::new(), x),
            Prim::DoubleToBits => self.ins().bitcast(I64, MemFlagsData::new(), x),
            Prim::IntegerFromInt => self.tag_or_call(x, Routine::IntegerFromInt),
            Prim::IntegerFromDouble => self.integer_from_double(x),
            Prim::IntegerPopCount => self.integer_pop_count(x),
            Prim::IntegerToInt => self.integer_to_int(x),
            Prim::IntegerToDouble => self.integer_to_double(x),
            Prim::IntegerFitsInt => self.integer_fits_int(x),
            Prim::EnumTag => self.ins().ushr_imm_u(x, i64::from(ENUM_SHIFT)),
            Prim::Evaluated | Prim::Opaque => x,
            Prim::IsEvaluated => {
                let tag = self.test(x, TAG_MASK);
                let is_tagged = self.compare(IntCC::NotEqual, tag, 0);
                self.ins().uextend(I64, is_tagged)
            }
            Prim::RefNew => self.allocate(&Layout::of_reference(), &[x]),
            Prim::WordRefNew => self.allocate(&Layout::of_word_reference(), &[x]),
            Prim::SoftNew => self.allocate(&Layout::of_soft_cell(), &[x]),
            Prim::RefRead | Prim::WordRefRead | Prim::SoftRead | Prim::ArrayLength | Prim::BytesLength => {
                self.load(x, CONTENT)
            }
            _ => unreachable!("`{}` does not take one operand", prim.name()),
        }
    }

    fn comparison(&mut self, prim: Prim, args: &[Value]) -> Value {
        let (x, y) = (args[0], args[1]);
        match prim {
            Prim::IntEq | Prim::SameObject | Prim::SoftDropped => self.ins().icmp(IntCC::Equal, x, y),
            Prim::IntLt => self.ins().icmp(IntCC::SignedLessThan, x, y),
            Prim::IntLe => self.ins().icmp(IntCC::SignedLessThanOrEqual, x, y),
            Prim::WordLt => self.ins().icmp(IntCC::UnsignedLessThan, x, y),
            Prim::WordLe => self.ins().icmp(IntCC::UnsignedLessThanOrEqual, x, y),
            Prim::DoubleEq => self.ins().fcmp(FloatCC::Equal, x, y),
            Prim::DoubleLt => self.ins().fcmp(FloatCC::LessThan, x, y),
            Prim::DoubleLe => self.ins().fcmp(FloatCC::LessThanOrEqual, x, y),
            Prim::SingleEq => self.compare_singles(FloatCC::Equal, x, y),
            Prim::SingleLt => self.compare_singles(FloatCC::LessThan, x, y),
            Prim::SingleLe => self.compare_singles(FloatCC::LessThanOrEqual, x, y),
            Prim::IntegerEq => self.integer_compare(IntCC::Equal, args),
            Prim::IntegerLt => self.integer_compare(IntCC::SignedLessThan, args),
            Prim::IntegerLe => self.integer_compare(IntCC::SignedLessThanOrEqual, args),
            Prim::IntegerTestBit => self.integer_test_bit(x, y),
            _ => unreachable!("`{}` is not a comparison", prim.name()),
        }
    }

    fn binary(&mut self, prim: Prim, args: &[Value]) -> Value {
        let (x, y) = (args[0], args[1]);
        match prim {
            Prim::IntAdd => self.ins().iadd(x, y),
            Prim::IntSub => self.ins().isub(x, y),
            Prim::IntMul => self.product(x, y),
            Prim::IntQuot => self.quotient(TowardZero, x, y),
            Prim::IntRem => self.remainder(TowardZero, x, y),
            Prim::IntDiv => self.quotient(Down, x, y),
            Prim::IntMod => self.remainder(Down, x, y),
            Prim::WordQuot => self.quotient(Unsigned, x, y),
            Prim::WordRem => self.remainder(Unsigned, x, y),
            Prim::IntAnd => self.ins().band(x, y),
            Prim::IntOr => self.ins().bor(x, y),
            Prim::IntXor => self.ins().bxor(x, y),
            Prim::IntShiftLeft => self.ins().ishl(x, y),
            Prim::IntShiftRight => self.ins().sshr(x, y),
            Prim::WordShiftRight => self.ins().ushr(x, y),
            Prim::DoubleAdd | Prim::DoubleSub | Prim::DoubleMul | Prim::DoubleDiv => {
                self.float_arithmetic(prim, x, y)
            }
            Prim::SingleAdd | Prim::SingleSub | Prim::SingleMul | Prim::SingleDiv => {
                self.float_arithmetic(prim, x, y)
            }
            Prim::FloatAdd | Prim::FloatSub | Prim::FloatMul | Prim::FloatDiv => {
                self.float_arithmetic(prim, x, y)
            }
            Prim::IntegerAdd => self.integer_arithmetic(Routine::IntegerAdd, args),
            Prim::IntegerSub => self.integer_arithmetic(Routine::IntegerSub, args),
            Prim::IntegerMul => self.integer_arithmetic(Routine::IntegerMul, args),
            Prim::IntegerAnd => self.integer_arithmetic(Routine::IntegerAnd, args),
            Prim::IntegerOr => self.integer_arithmetic(Routine::IntegerOr, args),
            Prim::IntegerXor => self.integer_arithmetic(Routine::IntegerXor, args),
            Prim::IntegerQuot => self.integer_quotient(Routine::IntegerQuot, TowardZero, args),
            Prim::IntegerDiv => self.integer_quotient(Routine::IntegerDiv, Down, args),
            Prim::IntegerRem => self.integer_remainder(Routine::IntegerRem, TowardZero, args),
            Prim::IntegerMod => self.integer_remainder(Routine::IntegerMod, Down, args),
            Prim::IntegerShiftLeft => self.integer_shift_left(x, y),
            Prim::IntegerShiftRight => self.integer_shift_right(x, y),
            _ => self.read(prim, x, y),
        }
    }

    fn product(&mut self, x: Value, y: Value) -> Value {
        let shift = |factor| {
            self.as_constant(factor).filter(|factor| factor.count_ones() == 1).map(i64::trailing_zeros)
        };
        match (shift(x), shift(y)) {
            (_, Some(shift)) => self.ins().ishl_imm_u(x, i64::from(shift)),
            (Some(shift), _) => self.ins().ishl_imm_u(y, i64::from(shift)),
            _ => self.ins().imul(x, y),
        }
    }

    /// `base + index * size`
    fn element(&mut self, base: Value, index: Value, size: usize) -> Value {
        let distance = if size == 1 { index } else { self.ins().ishl_imm_u(index, i64::from(size.ilog2())) };
        self.ins().iadd(base, distance)
    }

    fn read(&mut self, prim: Prim, array: Value, index: Value) -> Value {
        let address = self.element(array, index, element_size(prim));
        match prim {
            Prim::TextAt => self.ins().sload32(TRUSTED, address, 0),
            Prim::BytesRead8 => self.ins().uload8(I64, TRUSTED, address, FIRST),
            Prim::BytesRead16 => self.ins().uload16(I64, TRUSTED, address, FIRST),
            Prim::BytesRead32 => self.ins().uload32(TRUSTED, address, FIRST),
            Prim::BytesRead64 | Prim::ArrayRead | Prim::ArrayIndex | Prim::IntegerPart => {
                self.load(address, FIRST)
            }
            _ => unreachable!("`{}` is not a read", prim.name()),
        }
    }

    fn write(&mut self, prim: Prim, args: &[Value]) {
        let &[array, index, value] = args else {
            if let (Prim::RefWrite | Prim::WordRefWrite, &[reference, value]) = (prim, args) {
                self.store(value, reference, CONTENT);
                if prim == Prim::RefWrite {
                    self.make_dirty(reference, [header::CLEAN_REFERENCE, header::REFERENCE]);
                }
            }
            return;
        };
        let address = self.element(array, index, element_size(prim));
        match prim {
            Prim::BytesWrite8 => self.ins().istore8(TRUSTED, value, address, FIRST),
            Prim::BytesWrite16 => self.ins().istore16(TRUSTED, value, address, FIRST),
            Prim::BytesWrite32 if let Some(single) = self.single_with_bits(value) => {
                self.ins().store(TRUSTED, single, address, FIRST)
            }
            Prim::BytesWrite32 => self.ins().istore32(TRUSTED, value, address, FIRST),
            _ => self.ins().store(TRUSTED, value, address, FIRST),
        };
        if prim == Prim::ArrayWrite {
            let (length, card) =
                (self.load(array, CONTENT), self.ins().ushr_imm_u(index, i64::from(CARD_SHIFT)));
            let cards = self.element(array, length, word::BYTES);
            let address = self.element(cards, card, 1);
            self.store_byte(1, address, FIRST);
            self.make_dirty(array, [header::CLEAN_ARRAY, header::ARRAY]);
        }
    }
}

fn element_size(prim: Prim) -> usize {
    match prim {
        Prim::TextAt => TEXT_UNIT,
        Prim::BytesRead8 | Prim::BytesWrite8 => 1,
        Prim::BytesRead16 | Prim::BytesWrite16 => 2,
        Prim::BytesRead32 | Prim::BytesWrite32 => 4,
        _ => word::BYTES,
    }
}

/// The routine that does all of a primitive's work.
fn routine(prim: Prim) -> Option<Routine> {
    Some(match prim {
        Prim::IntegerGcd => Routine::IntegerGcd,
        Prim::IntegerQuotRem => Routine::IntegerQuotRem,
        Prim::IntegerDivMod => Routine::IntegerDivMod,
        Prim::IntegerBitLength => Routine::IntegerBitLength,
        Prim::IntegerDigits => Routine::IntegerDigits,
        Prim::ArrayNew => Routine::ArrayNew,
        Prim::BytesNew => Routine::BytesNew,
        Prim::ArrayClone | Prim::BytesClone => Routine::Clone,
        Prim::Throw | Prim::ThrowIo => Routine::Throw,
        Prim::OnLoop => Routine::OnLoop,
        Prim::ThrowAsync => Routine::ThrowAsync,
        Prim::OnInterrupt => Routine::OnInterrupt,
        Prim::OnAlarm => Routine::OnAlarm,
        Prim::CallbackFree => Routine::CallbackFree,
        Prim::Collect => Routine::CollectNow,
        Prim::BufferNew => Routine::BufferNew,
        Prim::WeakNew => Routine::WeakNew,
        Prim::WeakArm => Routine::WeakArm,
        Prim::WeakCall => Routine::WeakCall,
        Prim::WeakHold => Routine::WeakHold,
        Prim::WeakRead => Routine::WeakRead,
        Prim::WeakKill => Routine::WeakKill,
        Prim::WeakDue => Routine::WeakDue,
        Prim::StableName => Routine::StableName,
        Prim::Exit => Routine::Exit,
        _ => return None,
    })
}
