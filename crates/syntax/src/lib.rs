//! Haskell text to syntax trees: lexer, layout and parser.
