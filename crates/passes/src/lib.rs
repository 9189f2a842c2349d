//! The rewrites of kernel programs, and their order.
