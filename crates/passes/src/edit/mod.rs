//! Ways to change a program that several passes share. None decides whether a change pays.

mod constants;
mod copier;
mod graft;
mod outline;
mod pieces;
mod prune;
mod reshape;
mod sweep;
mod tally;
mod wrappers;

pub use constants::{name_constants, unshare_constants};
pub use copier::Copier;
pub use graft::{graft, graft_at};
pub use outline::outline;
pub use pieces::{atoms, filler, operand, replace_var, take_body, take_exit, value_of};
pub use prune::prune;
pub use reshape::{Change, Changes, reshape};
pub use sweep::{Swept, sweep};
pub use tally::Tally;
pub use wrappers::{Wrappers, forwarder, forwarding_call};
