//! The primitive operations, with their signatures and effects.

use hoc_host::{Kind, Service};
use smallvec::SmallVec;

use crate::{Foreign, Rep};

/// What an optimiser may do with a primitive.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Effect {
    /// Total and bounded: it may run early, be shared or be dropped.
    Total,
    /// Has no effect, but is costly or defined only behind its guard: it may not run early.
    Pure,
    /// Reads or allocates mutable memory: it keeps its place, but may be dropped.
    Read,
    /// Writes mutable memory. Demands pass through it.
    Write,
    /// Seen by the outside world, or transfers control. No demand is carried back across it.
    Io,
    /// Raises an imprecise exception, which counts as undefined.
    Diverge,
}

/// How a primitive passes pointers on, for the analyses that follow them. Numbers are operand positions.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Passing {
    /// It keeps no operand. If it gives a pointer, that is an `Integer`, or a pair of them that no
    /// instruction but a primitive looks into.
    Nothing,
    /// It keeps no operand, and gives a new byte array.
    NewBytes,
    /// It gives its first operand.
    Same,
    /// It gives its first operand, perhaps at another type.
    Cast,
    /// It gives a new reference or array that holds this operand.
    NewCell(usize),
    /// It gives a new array that holds what its first operand holds.
    CopyCell,
    /// It gives something that its first operand holds.
    Load,
    /// It stores this operand in its first operand.
    Store(usize),
    /// Its first operand may reach any handler.
    Raise,
    /// It runs its first operand, and may apply its second to whatever is raised. It gives what they give.
    Handle,
    /// It may run its first operand, which is an action, at any later time and any number of times.
    Keep,
}

/// The operands, result and effect of a primitive.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Signature {
    /// One for each operand.
    pub params: SmallVec<[Rep; 6]>,
    /// `Token` when there is nothing to give.
    pub result: Rep,
    /// Whether the result is 0 or 1, which the source language sees as a `Bool`.
    pub is_test: bool,
    /// The same as [`Prim::effect`].
    pub effect: Effect,
}

macro_rules! prims {
    (@rep Test) => { Rep::Int };
    (@rep $rep:ident) => { Rep::$rep };
    (@is_test Test) => { true };
    (@is_test $rep:ident) => { false };
    (@passing) => { Passing::Nothing };
    (@passing $passing:expr) => {{ use Passing::*; $passing }};
    ($(
        $(#[$doc:meta])*
        $prim:ident $name:literal ($($param:ident),*) -> $result:ident, $effect:ident $(, $passing:expr)?;
    )*) => {
        /// An operation that is built in.
        #[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
        #[non_exhaustive]
        pub enum Prim {
            $(#[doc = concat!("`", $name, "`.")] $(#[$doc])* $prim,)*
            /// A scalar service. If it is an action, a token follows its operands.
            Host(&'static Service),
            /// A call of C.
            Foreign(&'static Foreign),
        }

        impl Prim {
            /// The primitive that kernel text and `foreign import prim` call `name`.
            pub fn from_name(name: &str) -> Option<Prim> {
                match name {
                    $($name => Some(Prim::$prim),)*
                    _ => hoc_host::find(name).map(Prim::Host).or_else(|| Foreign::from_name(name).map(Prim::Foreign)),
                }
            }

            /// Its name in kernel text.
            pub fn name(self) -> &'static str {
                match self {
                    $(Prim::$prim => $name,)*
                    Prim::Host(service) => service.name,
                    Prim::Foreign(foreign) => foreign.name,
                }
            }

            /// What an optimiser may do with it.
            pub fn effect(self) -> Effect {
                match self {
                    $(Prim::$prim => Effect::$effect,)*
                    Prim::Host(service) if service.is_action => Effect::Io,
                    Prim::Host(_) => Effect::Pure,
                    Prim::Foreign(foreign) => foreign.effect(),
                }
            }

            /// Where the pointers that it is given may go, and where the one that it gives comes from.
            pub fn passing(self) -> Passing {
                match self {
                    $(Prim::$prim => prims!(@passing $($passing)?),)*
                    Prim::Host(_) | Prim::Foreign(_) => Passing::Nothing,
                }
            }

            /// What it takes and gives.
            pub fn signature(self) -> Signature {
                match self {
                    $(Prim::$prim => Signature {
                        params: SmallVec::from_slice(&[$(Rep::$param),*]),
                        result: prims!(@rep $result),
                        is_test: prims!(@is_test $result),
                        effect: Effect::$effect,
                    },)*
                    Prim::Host(service) => host_signature(service),
                    Prim::Foreign(foreign) => foreign.signature(),
                }
            }
        }
    };
}

fn host_signature(service: &'static Service) -> Signature {
    let rep = |kind: &Kind| if *kind == Kind::Int { Rep::Int } else { Rep::Float };
    let params = service.params.iter().map(rep).chain(service.is_action.then_some(Rep::Token)).collect();
    Signature { params, result: rep(&service.result), is_test: false, effect: Prim::Host(service).effect() }
}

// Each line: the variant, its name, operands, result, effect, and how it passes pointers on, if it does.
prims! {
    IntAdd "int_add" (Int, Int) -> Int, Total;
    IntSub "int_sub" (Int, Int) -> Int, Total;
    IntMul "int_mul" (Int, Int) -> Int, Total;
    /// The four signed divisions need a divisor that is neither 0 nor -1.
    IntQuot "int_quot" (Int, Int) -> Int, Pure;
    IntRem "int_rem" (Int, Int) -> Int, Pure;
    IntDiv "int_div" (Int, Int) -> Int, Pure;
    IntMod "int_mod" (Int, Int) -> Int, Pure;
    /// The unsigned divisions need a divisor that is not 0.
    WordQuot "word_quot" (Int, Int) -> Int, Pure;
    WordRem "word_rem" (Int, Int) -> Int, Pure;
    IntAnd "int_and" (Int, Int) -> Int, Total;
    IntOr "int_or" (Int, Int) -> Int, Total;
    IntXor "int_xor" (Int, Int) -> Int, Total;
    /// Shifts take their count modulo 64.
    IntShiftLeft "int_shift_left" (Int, Int) -> Int, Total;
    IntShiftRight "int_shift_right" (Int, Int) -> Int, Total;
    WordShiftRight "word_shift_right" (Int, Int) -> Int, Total;
    IntPopCount "int_pop_count" (Int) -> Int, Total;
    IntLeadingZeros "int_leading_zeros" (Int) -> Int, Total;
    IntTrailingZeros "int_trailing_zeros" (Int) -> Int, Total;
    IntEq "int_eq" (Int, Int) -> Test, Total;
    IntLt "int_lt" (Int, Int) -> Test, Total;
    IntLe "int_le" (Int, Int) -> Test, Total;
    WordLt "word_lt" (Int, Int) -> Test, Total;
    WordLe "word_le" (Int, Int) -> Test, Total;

    DoubleAdd "double_add" (Float, Float) -> Float, Total;
    DoubleSub "double_sub" (Float, Float) -> Float, Total;
    DoubleMul "double_mul" (Float, Float) -> Float, Total;
    DoubleDiv "double_div" (Float, Float) -> Float, Total;
    DoubleNegate "double_negate" (Float) -> Float, Total;
    DoubleAbs "double_abs" (Float) -> Float, Total;
    DoubleSqrt "double_sqrt" (Float) -> Float, Total;
    /// These four give a whole number, or leave an infinity or NaN as it is.
    DoubleTruncate "double_truncate" (Float) -> Float, Total;
    DoubleFloor "double_floor" (Float) -> Float, Total;
    DoubleCeiling "double_ceiling" (Float) -> Float, Total;
    /// Ties go to the even number.
    DoubleRound "double_round" (Float) -> Float, Total;
    /// Rounds to the nearest single-precision number.
    DoubleNarrow "double_narrow" (Float) -> Float, Total;
    /// Single-precision arithmetic on doubles, which first rounds its operands.
    FloatAdd "float_add" (Float, Float) -> Float, Total;
    FloatSub "float_sub" (Float, Float) -> Float, Total;
    FloatMul "float_mul" (Float, Float) -> Float, Total;
    FloatDiv "float_div" (Float, Float) -> Float, Total;
    DoubleEq "double_eq" (Float, Float) -> Test, Total;
    DoubleLt "double_lt" (Float, Float) -> Test, Total;
    DoubleLe "double_le" (Float, Float) -> Test, Total;
    DoubleFromInt "double_from_int" (Int) -> Float, Total;
    /// Truncates. NaN and numbers out of range give the least `Int`.
    DoubleToInt "double_to_int" (Float) -> Int, Total;
    /// The low 64 bits of what `integer_from_double` gives.
    DoubleLowBits "double_low_bits" (Float) -> Int, Total;
    DoubleFromBits "double_from_bits" (Int) -> Float, Total;
    DoubleToBits "double_to_bits" (Float) -> Int, Total;

    /// These hold a single-precision number in the low 32 bits of a `float`. The other half means nothing.
    SingleAdd "single_add" (Float, Float) -> Float, Total;
    SingleSub "single_sub" (Float, Float) -> Float, Total;
    SingleMul "single_mul" (Float, Float) -> Float, Total;
    SingleDiv "single_div" (Float, Float) -> Float, Total;
    SingleNegate "single_negate" (Float) -> Float, Total;
    SingleAbs "single_abs" (Float) -> Float, Total;
    SingleSqrt "single_sqrt" (Float) -> Float, Total;
    SingleEq "single_eq" (Float, Float) -> Test, Total;
    SingleLt "single_lt" (Float, Float) -> Test, Total;
    SingleLe "single_le" (Float, Float) -> Test, Total;
    /// These two round once, to nearest.
    SingleFromInt "single_from_int" (Int) -> Float, Total;
    SingleFromDouble "single_from_double" (Float) -> Float, Total;
    SingleToDouble "single_to_double" (Float) -> Float, Total;
    /// Takes the low 32 bits.
    SingleFromBits "single_from_bits" (Int) -> Float, Total;
    /// Extends with zeros.
    SingleToBits "single_to_bits" (Float) -> Int, Total;

    IntegerFromInt "integer_from_int" (Int) -> Value, Total;
    /// Truncates. An infinity or NaN counts as the finite number that its bits would stand for.
    IntegerFromDouble "integer_from_double" (Float) -> Value, Total;
    /// The low 64 bits, in two's complement.
    IntegerToInt "integer_to_int" (Value) -> Int, Total;
    /// Rounds to nearest, ties to even.
    IntegerToDouble "integer_to_double" (Value) -> Float, Pure;
    IntegerFitsInt "integer_fits_int" (Value) -> Test, Total;
    IntegerAdd "integer_add" (Value, Value) -> Value, Pure;
    IntegerSub "integer_sub" (Value, Value) -> Value, Pure;
    IntegerMul "integer_mul" (Value, Value) -> Value, Pure;
    /// The four divisions need a divisor that is not 0.
    IntegerQuot "integer_quot" (Value, Value) -> Value, Pure;
    IntegerRem "integer_rem" (Value, Value) -> Value, Pure;
    IntegerDiv "integer_div" (Value, Value) -> Value, Pure;
    IntegerMod "integer_mod" (Value, Value) -> Value, Pure;
    /// These two divide once, by a divisor that is not 0, and give a pair that only `integer_part` may take.
    IntegerQuotRem "integer_quot_rem" (Value, Value) -> Value, Pure;
    IntegerDivMod "integer_div_mod" (Value, Value) -> Value, Pure;
    /// The quotient of such a pair for 0, and the remainder for 1.
    IntegerPart "integer_part" (Value, Int) -> Value, Pure;
    /// Never negative; 0 for two zeros.
    IntegerGcd "integer_gcd" (Value, Value) -> Value, Pure;
    IntegerAnd "integer_and" (Value, Value) -> Value, Pure;
    IntegerOr "integer_or" (Value, Value) -> Value, Pure;
    IntegerXor "integer_xor" (Value, Value) -> Value, Pure;
    /// Both shifts need a count that is not negative. A right shift rounds down.
    IntegerShiftLeft "integer_shift_left" (Value, Int) -> Value, Pure;
    IntegerShiftRight "integer_shift_right" (Value, Int) -> Value, Pure;
    /// The number of bits in the magnitude.
    IntegerBitLength "integer_bit_length" (Value) -> Int, Pure;
    /// A bit of the two's complement. The position is unsigned.
    IntegerTestBit "integer_test_bit" (Value, Int) -> Test, Pure;
    /// The number of ones in the magnitude.
    IntegerPopCount "integer_pop_count" (Value) -> Int, Pure;
    IntegerEq "integer_eq" (Value, Value) -> Test, Pure;
    IntegerLt "integer_lt" (Value, Value) -> Test, Pure;
    IntegerLe "integer_le" (Value, Value) -> Test, Pure;
    /// The decimal form in ASCII, with `-` if negative, as a byte array.
    IntegerDigits "integer_digits" (Value) -> Value, Pure, NewBytes;

    /// The code point at an index of a string literal, or -1 just past its end.
    TextAt "text_at" (Int, Int) -> Int, Pure;
    /// The tag of a constructor that has no fields.
    EnumTag "enum_tag" (Value) -> Int, Total;
    /// Its operand, which an analysis has shown never to be a thunk.
    Evaluated "evaluated" (Lazy) -> Value, Pure, Same;
    /// Its operand, about which nothing is then assumed: for a cast that a run-time test guards.
    Opaque "opaque" (Value) -> Value, Pure, Cast;
    /// Whether `evaluated` may be applied to a pointer. A thunk may be answered with no, though it has run.
    IsEvaluated "is_evaluated" (Lazy) -> Test, Pure;
    /// Gives 0. As the first statement of a function, it says that no thunk of that function is forced twice, so none
    /// need keep its value. If that is wrong, work is repeated.
    ForcedOnce "forced_once" () -> Int, Pure;
    /// Whether two references, or two arrays, are the same one.
    SameObject "same_object" (Value, Value) -> Test, Total;

    RefNew "ref_new" (Lazy, Token) -> Value, Read, NewCell(0);
    RefRead "ref_read" (Value, Token) -> Lazy, Read, Load;
    RefWrite "ref_write" (Value, Lazy, Token) -> Token, Write, Store(1);

    /// A reference that holds 64 bits, and no pointer.
    WordRefNew "word_ref_new" (Int, Token) -> Value, Read, NewBytes;
    WordRefRead "word_ref_read" (Value, Token) -> Int, Read;
    WordRefWrite "word_ref_write" (Value, Int, Token) -> Token, Write;

    /// A cell that holds a pointer until the collector finds that it keeps too much alive.
    SoftNew "soft_new" (Lazy) -> Value, Read, NewCell(0);
    /// What a soft cell holds. It may be used only where `soft_dropped` has answered no.
    SoftRead "soft_read" (Value) -> Lazy, Read, Load;
    /// Takes what `soft_read` gave, and the cell: whether the cell had let go.
    SoftDropped "soft_dropped" (Lazy, Value) -> Test, Pure;

    /// Takes a length that is not negative, and the first content. No array operation checks its index.
    ArrayNew "array_new" (Int, Lazy, Token) -> Value, Read, NewCell(1);
    ArrayLength "array_length" (Value) -> Int, Total;
    ArrayRead "array_read" (Value, Int, Token) -> Lazy, Read, Load;
    ArrayWrite "array_write" (Value, Int, Lazy, Token) -> Token, Write, Store(2);
    /// Reads an array that will not be written again.
    ArrayIndex "array_index" (Value, Int) -> Lazy, Pure, Load;
    ArrayClone "array_clone" (Value, Token) -> Value, Read, CopyCell;

    /// A byte array of zeros. Its accessors count in elements, and the narrow ones extend with zeros.
    BytesNew "bytes_new" (Int, Token) -> Value, Read, NewBytes;
    BytesLength "bytes_length" (Value) -> Int, Total;
    BytesClone "bytes_clone" (Value, Token) -> Value, Read, NewBytes;
    BytesRead8 "bytes_read8" (Value, Int, Token) -> Int, Read;
    BytesRead16 "bytes_read16" (Value, Int, Token) -> Int, Read;
    BytesRead32 "bytes_read32" (Value, Int, Token) -> Int, Read;
    BytesRead64 "bytes_read64" (Value, Int, Token) -> Int, Read;
    BytesWrite8 "bytes_write8" (Value, Int, Int, Token) -> Token, Write;
    BytesWrite16 "bytes_write16" (Value, Int, Int, Token) -> Token, Write;
    BytesWrite32 "bytes_write32" (Value, Int, Int, Token) -> Token, Write;
    BytesWrite64 "bytes_write64" (Value, Int, Int, Token) -> Token, Write;

    /// Here and below, each byte array is followed by the offset and the length of a run in it.
    /// [`Prim::service_on_runs`] names the service that does the work.
    BytesCopy "bytes_copy" (Value, Int, Int, Value, Int, Int, Token) -> Int, Write;
    BytesFill "bytes_fill" (Value, Int, Int, Int, Token) -> Int, Write;
    BytesCompare "bytes_compare" (Value, Int, Int, Value, Int, Int, Token) -> Int, Read;
    BytesFind "bytes_find" (Value, Int, Int, Int, Token) -> Int, Read;
    BytesFindLast "bytes_find_last" (Value, Int, Int, Int, Token) -> Int, Read;
    BytesCount "bytes_count" (Value, Int, Int, Int, Token) -> Int, Read;
    BytesSearch "bytes_search" (Value, Int, Int, Value, Int, Int, Token) -> Int, Read;
    BytesSearchLast "bytes_search_last" (Value, Int, Int, Value, Int, Int, Token) -> Int, Read;
    BytesHash "bytes_hash" (Value, Int, Int, Int, Token) -> Int, Read;
    Utf8Valid "utf8_valid" (Value, Int, Int, Token) -> Int, Read;
    Utf8Count "utf8_count" (Value, Int, Int, Token) -> Int, Read;
    Utf8Skip "utf8_skip" (Value, Int, Int, Int, Token) -> Int, Read;
    /// These two copy from and to an address, which is followed by a length too.
    BytesImport "bytes_import" (Value, Int, Int, Int, Int, Token) -> Int, Io;
    BytesExport "bytes_export" (Int, Int, Value, Int, Int, Token) -> Int, Io;
    /// The address of a run. In a program that has this, no array from `bytes_new` ever moves.
    BytesAddress "bytes_address" (Value, Int, Int, Token) -> Int, Io;
    BytesInput "bytes_input" (Int, Value, Int, Int, Int, Token) -> Int, Io;
    BytesOutput "bytes_output" (Int, Value, Int, Int, Token) -> Int, Io;

    /// Takes a length and an alignment, and gives a byte array whose first word is the address of a *buffer*: memory
    /// that is not cleared, never moves, and lives as long as that array.
    BufferNew "buffer_new" (Int, Int, Token) -> Value, Read, NewBytes;
    /// Keeps a pointer alive until here.
    Touch "touch" (Lazy, Token) -> Token, Write;
    /// These take an address, which need not be aligned. The narrow ones extend with zeros.
    MemoryRead8 "memory_read8" (Int, Token) -> Int, Read;
    MemoryRead16 "memory_read16" (Int, Token) -> Int, Read;
    MemoryRead32 "memory_read32" (Int, Token) -> Int, Read;
    MemoryRead64 "memory_read64" (Int, Token) -> Int, Read;
    MemoryWrite8 "memory_write8" (Int, Int, Token) -> Token, Write;
    MemoryWrite16 "memory_write16" (Int, Int, Token) -> Token, Write;
    MemoryWrite32 "memory_write32" (Int, Int, Token) -> Token, Write;
    MemoryWrite64 "memory_write64" (Int, Int, Token) -> Token, Write;
    /// These four are C's `memmove`, `memset`, `memcmp` and `memchr`.
    MemoryCopy "memory_copy" (Int, Int, Int, Token) -> Token, Write;
    MemoryFill "memory_fill" (Int, Int, Int, Token) -> Token, Write;
    MemoryCompare "memory_compare" (Int, Int, Int, Token) -> Int, Read;
    MemoryFind "memory_find" (Int, Int, Int, Token) -> Int, Read;

    /// Takes an action and an adapter, and gives the address of a C function that runs the action.
    CallbackNew "callback_new" (Lazy, Int, Token) -> Int, Io, Keep;
    CallbackFree "callback_free" (Int, Token) -> Token, Io;

    /// A major collection, unless the operand is 0.
    Collect "collect" (Int, Token) -> Token, Io;
    /// Takes a value and a key, and gives a cell that keeps the value for as long as something else keeps the key.
    WeakNew "weak_new" (Lazy, Lazy, Token) -> Value, Io, NewCell(0);
    /// Takes a reference, an item, a new weak cell and a rank of `hoc_abi::control::weak`. When the key is lost, the
    /// item becomes due. The reference is never touched: it shows the analyses where the items go.
    WeakArm "weak_arm" (Value, Lazy, Value, Int, Token) -> Token, Io, Store(1);
    /// Takes that reference, and gives the oldest item that is due. There must be one.
    WeakDue "weak_due" (Value, Token) -> Lazy, Io, Load;
    /// Whether the cell is alive. If so, it stays so until the `weak_read` that has to follow in the same atomic section.
    WeakHold "weak_hold" (Value, Token) -> Test, Io;
    WeakRead "weak_read" (Value, Token) -> Lazy, Io, Load;
    /// Takes a key, a C function and two words for it. It is called when the cell dies, or else at the end.
    WeakCall "weak_call" (Lazy, Int, Int, Int, Token) -> Value, Io, NewBytes;
    /// Makes a weak cell die without its item. Whether it was alive.
    WeakKill "weak_kill" (Value, Token) -> Test, Io;
    /// A number that only this object has.
    StableName "stable_name" (Lazy, Token) -> Int, Io;

    /// These take the index of a word of `hoc_abi::control`.
    ControlRead "control_read" (Int, Token) -> Int, Io;
    ControlWrite "control_write" (Int, Int, Token) -> Token, Io;
    /// Names the exception that Ctrl-C throws while there is no hook.
    OnInterrupt "on_interrupt" (Lazy, Token) -> Token, Io, Raise;
    /// Names the *hook*, which runs soon after each alarm, between any two instructions, and starts a timer.
    OnAlarm "on_alarm" (Lazy, Token) -> Token, Io, Keep;
    /// No, only if no hook has been named. Lifting replaces it by whether the program could ever name one.
    HasHook "has_hook" (Token) -> Test, Io;
    /// Takes a reason, and does now what an alarm asks for.
    Poll "poll" (Int, Token) -> Token, Io;
    /// A *context* that will run an action, which must not return.
    ContextNew "context_new" (Lazy, Token) -> Value, Io, Keep;
    /// Leaves the stack in the first context, and goes on with that of the second.
    ContextSwitch "context_switch" (Value, Value, Token) -> Token, Io;
    /// Ends an atomic section, and throws. A thunk that this passes through keeps its work. If the thunk is evaluated again, this returns.
    ThrowAsync "throw_async" (Lazy, Token) -> Token, Io, Raise;
    /// Runs an action, and keeps the second operand alive meanwhile. That has the form of a handler, so that every
    /// pass keeps what it mentions, but is never run.
    KeepAlive "keep_alive" (Lazy, Lazy, Token) -> Lazy, Io, Handle;

    /// `Unreachable` follows both throws.
    Throw "throw" (Lazy) -> Token, Diverge, Raise;
    ThrowIo "throw_io" (Lazy, Token) -> Token, Io, Raise;
    /// Evaluates and runs an action. If either throws, applies the handler to the exception and a token,
    /// with asynchronous exceptions masked.
    Catch "catch" (Lazy, Lazy, Token) -> Lazy, Io, Handle;
    /// Names the exception that a thunk throws when it needs its own value.
    OnLoop "on_loop" (Lazy, Token) -> Token, Io, Raise;
    /// Does nothing, but keeps later demands from being carried back across it.
    Barrier "barrier" (Token) -> Token, Io;
    /// Flushes every handle and ends the program with a status. `Unreachable` follows it.
    Exit "exit" (Int, Token) -> Token, Io;
}

impl Prim {
    /// The service that does its work, which takes each byte array and the offset after it as one address.
    pub fn service_on_runs(self) -> Option<&'static str> {
        Some(match self {
            Prim::BytesCopy | Prim::BytesImport | Prim::BytesExport => "run_copy",
            Prim::BytesAddress => "run_address",
            Prim::BytesFill => "run_fill",
            Prim::BytesCompare => "run_compare",
            Prim::BytesFind => "run_find",
            Prim::BytesFindLast => "run_find_last",
            Prim::BytesCount => "run_count",
            Prim::BytesSearch => "run_search",
            Prim::BytesSearchLast => "run_search_last",
            Prim::BytesHash => "run_hash",
            Prim::Utf8Valid => "run_utf8_valid",
            Prim::Utf8Count => "run_utf8_count",
            Prim::Utf8Skip => "run_utf8_skip",
            Prim::BytesInput => "handle_get_bytes",
            Prim::BytesOutput => "handle_put_bytes",
            _ => return None,
        })
    }

    /// Whether it writes at an address, where no analysis can tell who reads.
    pub fn writes_raw_memory(self) -> bool {
        use Prim::*;
        matches!(self, MemoryWrite8 | MemoryWrite16 | MemoryWrite32 | MemoryWrite64 | MemoryCopy | MemoryFill)
    }

    /// Whether it reads, writes or gives out memory at an address.
    pub fn uses_raw_memory(self) -> bool {
        use Prim::*;
        let reads = matches!(self, MemoryRead8 | MemoryRead16 | MemoryRead32 | MemoryRead64);
        reads || self.writes_raw_memory() || matches!(self, MemoryCompare | MemoryFind | BufferNew)
    }

    /// Whether control can reach the statement after it.
    pub fn returns(self) -> bool {
        !matches!(self, Prim::Throw | Prim::ThrowIo | Prim::Exit)
    }
}
