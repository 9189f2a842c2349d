//! The regions at fixed addresses. All lie below 2 GB, so an instruction can hold any of them.
//!
//! ```text
//! | survivors | nursery | survivors | site map | static objects |  ...  | old generation |
//! ```

/// The room reserved for each young space. Only the part in use takes memory.
pub const YOUNG_SPACE_BYTES: usize = 64 << 20;

pub const YOUNG_START: usize = 0x6000_0000;
pub const NURSERY: usize = YOUNG_START + YOUNG_SPACE_BYTES;
/// Code that finds the heap pointer below this may allocate freely until it next calls or loops.
pub const NURSERY_LIMIT: usize = NURSERY + (4 << 20) - 4096;
/// Every thunk from here on is old.
pub const YOUNG_END: usize = YOUNG_START + 3 * YOUNG_SPACE_BYTES;

/// A 32-bit entry for every four bytes of code: the index of its [`crate::Site`], or zero, above two flags.
pub const SITE_MAP: usize = YOUNG_END;
/// Added to the entry of a call whose result goes straight into a thunk. It accepts a thunk as that result.
pub const SITE_UPDATES: u32 = 1;
/// Added to the entry of the call that runs a chain of thunks in one frame.
pub const SITE_SETTLES: u32 = 2;
pub const SITE_SHIFT: u32 = 2;
/// All code lies below this.
pub const CODE_END: usize = 128 << 20;

pub const STATIC_START: usize = SITE_MAP + CODE_END;
pub const STATIC_END: usize = STATIC_START + (128 << 20);

/// Holds the address of the next free entry of the remembered set.
pub const REMEMBERED_TOP: usize = STATIC_START;
pub const THUNK_COUNTER: usize = STATIC_START + 8;
pub const UNKNOWN_CALL_COUNTER: usize = STATIC_START + 16;
/// The C function that [`crate::Routine::CallVariadic`] goes on to.
pub const VARIADIC_TARGET: usize = STATIC_START + 24;
/// The 32-bit number of the trampoline through which C has last called back.
pub const CALLBACK_NUMBER: usize = STATIC_START + 32;
const CONTROL: usize = STATIC_START + 64;
/// Where the program's own static data is copied when it starts.
pub const STATIC_DATA: usize = control(crate::control::COUNT);

/// The address of one of the words of [`crate::control`].
pub const fn control(index: usize) -> usize {
    CONTROL + index * crate::word::BYTES
}
