//! Files, spans, names and diagnostics. Knows nothing of Haskell.

mod diagnostic;
mod files;
mod symbol;

pub use diagnostic::{Diagnostic, Severity};
pub use files::{FileId, Position, SourceFile, SourceMap, Span};
pub use symbol::Symbol;
