//! Higher-order strictness analysis on need-instrumented graphs.
