//! Typed trees to the kernel: patterns, dictionaries and specialisation.
