//! The object layout that generated code and the runtime share.
