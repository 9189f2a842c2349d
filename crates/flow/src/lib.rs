//! Flow analysis: which closures, constructors, thunks and numbers may reach each variable.
//!
//! After Stefanescu and Zhou, "An Equational Framework for the Flow Analysis of Higher Order Functional
//! Programs". An unknown is a variable in a *frame*, a class of call strings under some [`Partition`].
//! Equations are made only for the frames and branches that are reached, and are solved by sending
//! differences. In a set that grows large, the values of one function or constructor become one.
//!
//! [`Signs`], [`Constants`] and [`Liveness`] are the small analyses of Rosendahl, "Introduction to
//! Abstract Interpretation". [`Observed`] uses flow to find the writes that evaluation may not be moved across.
//!
//! ```
//! use hoc_flow::{Flow, Options};
//!
//! let source = "hoc-kernel 1
//!     fun main(_: token) -> lazy { return call at_one(same) }
//!     fun same(x) -> value { return eval x }
//!     fun at_one(f: value) -> value { return apply f(box(1)) }";
//! let file = hoc_source::SourceMap::default().add("one.hk".into(), source.into(), false);
//! let program = hoc_kernel::text::parse(source, file).unwrap();
//! let flow = Flow::new(&program, &Options::default());
//! let (id, at_one) = program.funs.iter().next_back().unwrap();
//! let closures = flow.closures(id, at_one.params[0]).unwrap();
//! assert_eq!(program.funs[closures[0].fun].origin.name.as_str(), "same");
//! ```

#![warn(missing_docs)]

mod closures;
mod small;

use hoc_fixpoint::Solver;

pub use closures::attempts::stop_refining;
pub use closures::check::{Audit, Unsound};
pub use closures::facts::{Arrivals, Call, Flow, Statistics};
pub use closures::observed::Observed;
pub use closures::partition::{CallGraph, LastSites, Partition, Partitioning, Site};
pub use closures::system::{Closure, Frame, Shape};
pub use closures::thunks::{ThunkRoutes, ThunkSource};
pub use small::constants::Constants;
pub use small::liveness::Liveness;
pub use small::numbers::{Numbers, Range};
pub use small::signs::Signs;

/// How the analysis runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Which calls share a frame.
    pub partition: Partitioning,
    /// What is remembered of a number.
    pub numbers: Numbers,
    /// A general solver, in place of the differential one. The facts are the same.
    pub solver: Option<Solver>,
    /// In steps: each instruction read, unknown, constraint and arrival of a value is one. Past it the
    /// analysis starts again with one frame and very small sets.
    pub budget: u64,
    /// A set with more values than this stands for anything that escapes. Values of one function or constructor
    /// are merged long before the default is reached.
    pub set_limit: usize,
    /// Further calls of a function with this many frames share [`Frame::ROOT`].
    pub frames_per_function: usize,
    /// Whether each solution that a pass asks for is also checked. See [`Audit`].
    pub certify: bool,
    /// Whether a branch counts only when a value that takes it arrives. If not, all branches count.
    pub follows_branches: bool,
    /// Whether to remember why each branch is taken, and where constructors without fields are written.
    pub traces_origins: bool,
    /// How many moves of tokens a run may take, besides its steps.
    moves: u64,
    /// Whether each place that makes a byte array has a token of its own.
    tells_bytes_apart: bool,
    /// Whether the frame of a closure's code follows from where the closure is built, not from where it is applied.
    closures_keep_frames: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            partition: Partitioning::default(),
            numbers: Numbers::default(),
            solver: None,
            budget: 30_000_000,
            set_limit: 1024,
            frames_per_function: 64,
            certify: false,
            follows_branches: true,
            traces_origins: false,
            moves: u64::MAX,
            tells_bytes_apart: false,
            closures_keep_frames: false,
        }
    }
}
