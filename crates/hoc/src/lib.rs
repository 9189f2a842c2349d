//! A whole-program optimising compiler for Haskell 2010.
