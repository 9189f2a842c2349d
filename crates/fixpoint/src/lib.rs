//! Lattices and fixpoint solvers.
