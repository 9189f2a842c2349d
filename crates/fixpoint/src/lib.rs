//! Lattices and fixpoint solvers. This crate knows no compiler.
//!
//! State a system of [`Equations`] over a [`Lattice`], and any [`Solver`] finds the part of its least
//! solution that you ask for. Here a node's value is the set of nodes that it reaches:
//!
//! ```
//! use std::collections::BTreeSet;
//! use hoc_fixpoint::{Fixpoint, Solver, check, from_fn};
//!
//! let edges = [vec![1], vec![2], vec![1], vec![0]];
//! let reaches = from_fn(|&node: &usize, env| {
//!     let mut found: BTreeSet<usize> = edges[node].iter().copied().collect();
//!     edges[node].iter().for_each(|next| found.extend(env.get(next)));
//!     found
//! });
//! for solver in Solver::ALL {
//!     let mut fixpoint = Fixpoint::new(&reaches, solver);
//!     assert_eq!(fixpoint.solve(&0), Ok(BTreeSet::from([1, 2])));
//!     assert_eq!(fixpoint.counters().variables, 3); // Nothing needed node 3.
//!     assert!(check(&reaches, fixpoint.solution()).is_ok());
//! }
//! ```
//!
//! | for | use |
//! | --- | --- |
//! | equations over any lattice of finite height | [`Fixpoint`], with a [`domain`] or your own |
//! | inclusions between sets, which grow as they are solved | [`differential`] |
//! | one value flowing into another, on very many numbered nodes | [`Propagation`] |
//! | functions that take and return functions | [`higher_order`] |
//! | just the calls that the answer rests on | [`minimal_function_graph`] |
//! | a proof that one value is below a bound | [`prove`] |
//! | trusting none of these | [`check`] |

#![warn(missing_docs)]

mod check;
mod components;
pub mod differential;
pub mod domain;
mod equations;
pub mod higher_order;
mod induction;
mod minimal;
mod propagation;
mod solve;

pub use check::{Unsatisfied, check};
pub use components::{Components, components};
pub use domain::Lattice;
pub use equations::{Env, Equations, from_fn};
pub use induction::{Clause, Verdict, prove};
pub use minimal::minimal_function_graph;
pub use propagation::Propagation;
pub use solve::{Counters, Exhausted, Fixpoint, Solver, UnknownSolver};
