//! The words through which the library, generated code and the runtime steer a thread.
//!
//! The library's `Hoc.Control` has the same numbers. `control_read` and `control_write` take them.

/// Not zero if a signal, the timer or the collector wants the *hook* to run: the action that `on_alarm` named.
pub const ALARM: usize = 0;
/// 0 if asynchronous exceptions may arrive, 1 if only while the thread waits, and 2 if not at all.
pub const MASK: usize = 1;
/// Not zero if there has to be a `poll` when [`MASK`] or [`ATOMIC`] is next cleared.
pub const DEFERRED: usize = 2;
/// Not zero while nothing may interrupt the thread. It is set whenever the hook or a callback starts.
pub const ATOMIC: usize = 3;
/// Why the hook runs: one of [`reason`].
pub const REASON: usize = 4;
/// How many items `weak_due` has to give.
pub const DUE: usize = 5;
/// Where the callback that has just started finds its arguments, and leaves its result.
pub const CALLBACK_WORDS: usize = 6;

/// An index is taken modulo this.
pub const COUNT: usize = 8;

pub mod reason {
    pub const ALARM: i64 = 0;
    /// A service of the host cannot go on yet.
    pub const WAITS_FOR_HOST: i64 = 1;
    /// Another thread is evaluating a thunk that this one needs.
    pub const WAITS_FOR_THUNK: i64 = 2;
    /// The same, and the thread has done nothing since it last asked.
    pub const STILL_WAITS_FOR_THUNK: i64 = 3;
}

/// The states of a weak cell. When keys are lost, the cells die in the order of these numbers, and what the items
/// of one rank lead to is alive for the next.
pub mod weak {
    pub const DEAD: u64 = 0;
    /// Its item wakes a thread that nothing else could.
    pub const GUARDIAN: u64 = 1;
    /// Its item starts a finaliser.
    pub const FINALISER: u64 = 2;
    /// It has no item.
    pub const PLAIN: u64 = 3;
    /// It calls a C function.
    pub const CALL: u64 = 4;
    /// It keeps its key alive, until `weak_arm` gives it a rank.
    pub const UNARMED: u64 = 5;
}
