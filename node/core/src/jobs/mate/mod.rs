//! Mate problems, solved by proof-number search.

mod executor;
mod goal;
mod planner;
mod problem;
mod proof_tree;

pub(super) use executor::register;
pub use goal::{Conclusion, Goal, Solved};
pub use planner::MatePlanner;
