//! How remarks speak of the parts of a program.

use hoc_kernel::VarInfo;

/// A parameter, by its name if the user gave it one.
pub fn parameter(info: VarInfo) -> String {
    if info.name.is_empty() { "an argument".into() } else { format!("`{}`", info.name) }
}
