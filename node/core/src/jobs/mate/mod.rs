//! Mate problems, solved by proof-number search.
//!
//! A `problem` is first proved, on a `proof_tree` if there are workers to spare. Then its main line may be worked out, and after
//! that every other check along it is a problem of its own (`cooks`).

mod cooks;
mod executor;
mod goal;
mod kept_solver;
mod main_line;
mod orders;
mod planner;
mod problem;
mod proof_tree;
mod record;

pub(super) use executor::register;
pub use goal::{Conclusion, Cook, CookKind, Goal, MainLines, Solved};
pub use planner::MatePlanner;
pub use record::{recall, remember};
