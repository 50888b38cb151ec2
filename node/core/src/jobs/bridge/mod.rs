//! Choosing a bridge card, by solving many deals that fit what the player knows; and double-dummy tables.

mod executor;
mod parts;
mod planner;
mod record;
mod solved_worlds;
mod tables;

pub(super) use executor::register;
pub use planner::BridgePlanner;
pub use planner::solutions;
pub use record::{recall, remember};
pub use solved_worlds::Question;
pub use tables::TablePlanner;
