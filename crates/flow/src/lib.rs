//! Partitioned closure-flow analysis.
