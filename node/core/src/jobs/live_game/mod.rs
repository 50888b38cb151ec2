//! A public game: its moves, kept safe, and the analysis of every position in it.

mod command;
mod host;
mod planner;
mod record;

pub use command::{Command, Refusal};
pub use host::{GameStore, Host, HostNode};
pub use planner::LiveGamePlanner;
pub use record::{Author, HostedGame};
pub use record::{first_moves, shared_positions};
