//! What a compiled program tells the runtime about itself, and what it may call.

/// The argument of [`Routine::Start`]. Every field is an address or a count.
#[repr(C)]
pub struct Image {
    /// The start of the generated code.
    pub code: usize,
    /// The code of the program's entry function.
    pub entry: usize,
    /// The first content of the memory at [`crate::address::STATIC_DATA`].
    pub statics: usize,
    pub static_words: usize,
    /// The static objects from this word on are soft thunks.
    pub first_soft_word: usize,
    pub rows: usize,
    pub row_count: usize,
    /// 32-bit words that hold the [`Site`]s. The one at index 0 is empty.
    pub sites: usize,
    /// 32-bit words that say which static objects code can still reach. A node is a count, followed by
    /// that many items: a static object's word, or the index of another node. Node 0 is empty.
    pub reach: usize,
    pub reach_words: usize,
    /// Not zero if the code counts thunks and unknown calls.
    pub has_counters: usize,
    /// Not zero if the code takes the address of a byte array. Then no array that it makes may move.
    pub pins_bytes: usize,
    /// Not zero if the program reads `+RTS ... -RTS` among its arguments.
    pub takes_options: usize,
    /// The level of x86-64 that the code needs, from 1 to 3.
    pub processor_level: usize,
}

/// One entry for the site map.
#[repr(C)]
pub struct SiteRow {
    /// The distance from [`Image::code`].
    pub offset: u32,
    pub entry: u32,
}

/// Describes a return address, or the entry of a thunk or closure.
#[repr(C)]
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Site {
    /// The node of all that the code from here on mentions.
    pub reach: u32,
    /// How many bytes slot 0 lies below the frame pointer.
    pub depth: u32,
    /// At a return address, one more than the slot of the thunk that the frame is evaluating, or 0.
    /// At the entry of a selector thunk, the index of the word that it selects.
    pub special: u32,
    /// How many 32-bit masks follow. They have a bit set for each slot that holds a live pointer.
    pub masks: u32,
}

impl Site {
    pub fn words(self) -> [u32; 4] {
        [self.reach, self.depth, self.special, self.masks]
    }
}

macro_rules! routines {
    ($($(#[$doc:meta])* $routine:ident $symbol:literal,)*) => {
        /// An entry into the runtime. Each follows the C convention, and takes and gives words.
        #[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
        pub enum Routine {
            $($(#[$doc])* $routine,)*
        }

        impl Routine {
            pub fn symbol(self) -> &'static str {
                match self {
                    $(Routine::$routine => concat!("hoc_rt_", $symbol),)*
                }
            }
        }
    };
}

routines! {
    /// `(image)`: runs the program, and never returns.
    Start "start",
    Collect "collect",
    /// `(action, code)`: gives what `code(action)` gives and 0, or what it throws and 1.
    Try "try",
    Throw "throw",
    /// The code of a black hole.
    Loop "loop",
    OnLoop "on_loop",
    /// Returns, if a thunk that it suspends is evaluated again.
    ThrowAsync "throw_async",
    OnInterrupt "on_interrupt",
    OnAlarm "on_alarm",
    /// `(reason)`: gives the hook if it is to run, and else an immediate.
    Poll "poll",
    /// `(black hole)`: returns only if another thread is evaluating it.
    Contend "contend",
    /// `(from, to, code)`. Here and below, `code(action)` runs an action.
    ContextSwitch "context_switch",
    /// `(action, adapter, code)`: gives the address of a C function that goes on to the adapter.
    CallbackNew "callback_new",
    CallbackFree "callback_free",
    /// `(words)`: what an adapter calls, with its arguments.
    Callback "callback",
    /// These two stand around a call of C that may call back. The site of the first describes the frame.
    CallOut "call_out",
    CallIn "call_in",
    /// Takes the arguments of the C function at [`crate::address::VARIADIC_TARGET`].
    CallVariadic "call_variadic",
    CollectNow "collect_now",
    BufferNew "buffer_new",
    WeakNew "weak_new",
    WeakArm "weak_arm",
    WeakCall "weak_call",
    WeakHold "weak_hold",
    WeakRead "weak_read",
    WeakKill "weak_kill",
    WeakDue "weak_due",
    StableName "stable_name",
    Exit "exit",
    /// `(number)`: the box of an `Int` that is too wide for an immediate.
    BoxInt "box_int",
    ArrayNew "array_new",
    BytesNew "bytes_new",
    /// Copies an array or bytes.
    Clone "clone",
    IntegerFromInt "integer_from_int",
    /// Takes the bits of the number.
    IntegerFromDouble "integer_from_double",
    /// Gives the bits of the number.
    IntegerToDouble "integer_to_double",
    IntegerFitsInt "integer_fits_int",
    /// Gives -1, 0 or 1.
    IntegerCompare "integer_compare",
    IntegerAdd "integer_add",
    IntegerSub "integer_sub",
    IntegerMul "integer_mul",
    IntegerQuot "integer_quot",
    IntegerRem "integer_rem",
    IntegerDiv "integer_div",
    IntegerMod "integer_mod",
    /// These two give an array of the quotient and the remainder.
    IntegerQuotRem "integer_quot_rem",
    IntegerDivMod "integer_div_mod",
    IntegerGcd "integer_gcd",
    IntegerAnd "integer_and",
    IntegerOr "integer_or",
    IntegerXor "integer_xor",
    IntegerShiftLeft "integer_shift_left",
    IntegerShiftRight "integer_shift_right",
    IntegerBitLength "integer_bit_length",
    IntegerTestBit "integer_test_bit",
    IntegerPopCount "integer_pop_count",
    IntegerDigits "integer_digits",
}
