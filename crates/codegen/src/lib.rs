//! Kernel programs to object files, through Cranelift.
