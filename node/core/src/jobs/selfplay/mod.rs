//! Games of the engine against itself, for training. They are written to a file, and not to the store.

mod executor;
mod planner;

pub(super) use executor::register;
pub use planner::games;
pub use planner::{Played, SelfPlayPlanner};
