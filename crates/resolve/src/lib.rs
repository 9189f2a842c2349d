//! Modules, scopes, fixities and binding groups.
