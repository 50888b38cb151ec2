//! Searching many positions, each by one worker. Their results are stored as analyses.

mod planner;

pub use planner::{ReviewPlanner, Reviewed, Subject};
