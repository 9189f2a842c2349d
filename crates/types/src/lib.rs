//! Kinds, type inference, classes and deriving.
