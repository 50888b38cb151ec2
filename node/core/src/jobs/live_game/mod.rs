//! A public game: its moves, kept safe on one host or two, and the analysis of every position in it.

mod command;
mod credit;
mod host;
mod log;
mod note;
mod outline;
mod outlining;
mod pairing;
mod planner;
mod record;

pub use command::{Command, Refusal};
pub use credit::credit_search;
pub use host::{Changes, GameStore, Host, HostSetup, Receipt};
pub use note::{Author, Note};
pub use pairing::{Partners, Standing};
pub use planner::{HostNode, LiveGamePlanner};
pub use record::{HostedGame, first_moves, shared_positions};
